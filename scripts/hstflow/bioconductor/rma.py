"""Checks a study's CEL files, and runs Bioconductor affy's RMA on them.

RMA knows an array only by the checksum of its intensities. Its result therefore does not depend on
file names, sample names or times, and is safe to share through Snakemake's cache.
"""

import hashlib
import tempfile
from collections.abc import Sequence
from pathlib import Path

import anndata
import numpy as np
import pandas as pd

from hstflow.bioconductor import session
from hstflow.bioconductor.cdf import check_fits, prepare_cdf
from hstflow.errors import HstflowError, refuse_if_any
from hstflow.files import PathLike
from hstflow.inputs import chips, text
from hstflow.inputs.cel import read_header
from hstflow.inputs.intensities import read_intensities, xda_bytes
from hstflow.progress import Progress

PROBES_FOR_QC = 20_000
CELLS_COMPARED = 2_000
TEXT_ROUNDING = 0.051
_RESULT_PACKAGES = ("affy", "affyio", "preprocessCore")


def _same_arrays(cells: dict[str, np.ndarray]) -> list[str]:
    """By intensities, since one array can be saved in several formats."""
    paths, problems = list(cells), []
    for i, path in enumerate(paths):
        for earlier in paths[:i]:
            a, b = cells[earlier], cells[path]
            if a.shape == b.shape and np.abs(a - b).max() <= TEXT_ROUNDING:
                problems.append(f"{earlier} and {path} are the same array. List each array once.")
                break
    return problems


def check_arrays(files: Sequence[str], cdf: str | None, layout: PathLike) -> anndata.AnnData:
    """Refuse every bad file at once. Returns arrays by a sample of raw log2 probe intensities."""
    headers, problems = {}, []
    for path in files:
        try:
            headers[path] = read_header(path)
        except HstflowError as error:
            problems.append(str(error))
    problems += (clashes := chips.chip_problems(headers, cdf_given=cdf is not None))
    prepared, probes = None, np.zeros(0, dtype=np.int64)
    if headers and not clashes:
        named = max(headers.values(), key=lambda header: header.chip)
        cdf = cdf or chips.cdf_package(named.chip)
        try:
            prepared = prepare_cdf(cdf, layout)
            check_fits(prepared, cdf, named)
            probes = prepared.cells[:: max(len(prepared.cells) // PROBES_FOR_QC, 1)]
        except HstflowError as error:
            problems.append(str(error))

    digests, raw, compared = [], [], {}
    with Progress("Checking CEL files") as progress:
        for count, path in enumerate(headers):
            progress.status = f"{count} of {len(headers)}"
            try:
                values = read_intensities(path)[1]
            except HstflowError as error:
                problems.append(str(error))
                continue
            digests.append(hashlib.sha256(values.data).hexdigest())
            raw.append(np.log2(np.maximum(values[probes], 1)))
            compared[path] = values[:: max(len(values) // CELLS_COMPARED, 1)].copy()
    refuse_if_any("CEL files", problems + _same_arrays(compared))

    assert prepared is not None
    table = pd.DataFrame({"file": list(files), "chip": [headers[f].chip for f in files]}, digests)
    facts = {"chip": named.chip, "cdf": Path(str(cdf)).name, "recipe": _recipe(prepared.digest)}
    return anndata.AnnData(
        np.array(raw), obs=table, uns=facts | {"probe_sets": prepared.probe_sets}
    )


def _recipe(cdf_digest: str) -> str:
    """What decides RMA's result, and that Snakemake's cache key cannot see without conda."""
    found = session.versions()
    return ", ".join([f"CDF {cdf_digest[:16]}", *(f"{p} {found[p]}" for p in _RESULT_PACKAGES)])


def run_rma(arrays: anndata.AnnData, layout: PathLike) -> anndata.AnnData:
    """Arrays (by checksum) by probe sets, log2."""
    table, chip = arrays.obs.sort_index(), str(arrays.uns["chip"]) or "unnamed"
    with tempfile.TemporaryDirectory() as scratch, Progress("RMA", f"{len(table)} arrays"):
        staged = [Path(scratch, f"array{i}.CEL") for i in range(len(table))]
        for link, path, named in zip(staged, table["file"], table["chip"], strict=True):
            packed = text.first_bytes(path)[:2] in (b"BZ", b"PK", b"\xfd7")
            if named == chip and not packed:
                link.symlink_to(Path(path).resolve())
            else:  # affy insists on one chip name, and reads no compression but gzip
                header, values = read_intensities(path)
                link.write_bytes(xda_bytes(values, header.columns, chip))
        result = session.call("affy.R", "rma", files=list(map(str, staged)), cdf=layout)
    return anndata.AnnData(
        np.ascontiguousarray(result["values"].T),
        obs=pd.DataFrame(index=table.index),
        var=pd.DataFrame(index=result["ids"]),
        uns={"recipe": arrays.uns["recipe"]},
    )
