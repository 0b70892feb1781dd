"""Matrices that need R: .rds objects, and RNA-seq counts."""

import tempfile
from pathlib import Path

import numpy as np

from hstflow.bioconductor.session import call
from hstflow.errors import HstflowError
from hstflow.files import PathLike
from hstflow.inputs import text
from hstflow.inputs.matrices.matrix import Matrix
from hstflow.inputs.matrices.objects import sample_records, symbols_in
from hstflow.limits import MAX_GENES, MAX_TABLE_BYTES, MAX_VALUES, check_size
from hstflow.model.arrays import Bools, Floats, Ints


def read_rds(path: PathLike) -> Matrix:
    text.count_lines(path, MAX_TABLE_BYTES)
    with tempfile.TemporaryDirectory() as scratch:
        link = Path(scratch, "object.rds")  # R cannot open every name in every locale
        link.symlink_to(Path(path).resolve())
        try:
            limits = {"most_genes": MAX_GENES, "most_values": MAX_VALUES}
            found = call("matrices.R", "read_object", path=link, **limits)
        except HstflowError as error:
            raise HstflowError(
                f"{path}: {str(error).rstrip('.')}. An .rds matrix is an ExpressionSet, a "
                "SummarizedExperiment, a DGEList or tximport's list, written by saveRDS()."
            ) from None
    check_size(path, *map(int, found["shape"]))
    columns = found["samples"].items()  # getGEO() keeps GEO's account of the values among these
    accounts = [
        cell for name, cells in columns if name.startswith("data_processing") for cell in cells
    ]
    return Matrix(
        found["values"],
        found["ids"],
        found["names"],
        symbols_in(found["genes"]),
        sample_records(found["names"], found["samples"]),
        [f"Values are the object's assay {found['assay'][0]!r}."],
        [found["assay"][0], Path(path).name],
        found.get("lengths"),
        found.get("abundances"),
        processing=" ".join(dict.fromkeys(accounts)) or None,
    )


def normalise_counts(counts: Floats, time: Ints, source: object) -> tuple[Floats, Bools]:
    """edgeR's TMM log2 counts per million, and the genes that pass its filter."""
    complete = np.isfinite(counts).all(axis=1)
    values = np.full(counts.shape, np.nan)
    kept = np.zeros(len(counts), dtype=bool)
    try:
        found = call("matrices.R", "normalise_counts", counts=counts[complete], time=time)
    except HstflowError as error:
        raise HstflowError(
            f"{source}: {str(error).rstrip('.')}. Counts need every sample to have reads; if these "
            "are not counts, set scale: linear."
        ) from None
    values[complete], kept[complete] = found["values"], found["kept"] > 0
    return values, kept
