"""Expression matrices inside other programs' objects: AnnData, and R's .rds."""

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import anndata
import h5py
import numpy as np
import pandas as pd

from hstflow.design.records import OTHER_NAME, Record, standard_names
from hstflow.errors import HstflowError
from hstflow.files import PathLike
from hstflow.inputs.matrices.layout import SYMBOL_COLUMNS
from hstflow.inputs.matrices.matrix import Matrix
from hstflow.inputs.table import clean
from hstflow.limits import check_size
from hstflow.wording import key


def as_text(value: Any) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.12g}" if isinstance(value, float) else clean(str(value))


def sample_records(samples: Sequence[str], columns: Mapping[Any, Any]) -> dict[str, Record]:
    """A table about samples as sheet rows. A `sample` column that is not their names is renamed."""
    cells: dict[str, list[str]] = {}
    for name, values in zip(standard_names(list(map(str, columns))), columns.values(), strict=True):
        own = [as_text(value) for value in values]
        name = OTHER_NAME if name == "sample" and own != list(samples) else name
        while cells.get(name, own) != own:
            name += " 2"
        cells[name] = own
    return {
        f"row {i + 1}": {name: values[i] for name, values in cells.items()} | {"sample": sample}
        for i, sample in enumerate(samples)
    }


def symbols_in(columns: Mapping[Any, Any]) -> list[str] | None:
    found = [values for name, values in columns.items() if key(str(name)) in SYMBOL_COLUMNS]
    return [as_text(value) for value in found[0]] if found else None


def from_anndata(data: anndata.AnnData, source: object) -> Matrix:
    if data.X is None:
        raise HstflowError(f"{source}: it has no X. Put the expression values in X.")
    check_size(source, data.n_vars, data.n_obs)
    dense = data.X.toarray() if hasattr(data.X, "toarray") else data.X
    samples = [str(name) for name in data.obs_names]
    return Matrix(
        np.array(dense, dtype=np.float64).T,
        [str(name) for name in data.var_names],
        samples,
        symbols_in(dict(data.var.items())),
        sample_records(samples, dict(data.obs.items())),
        titles=[os.path.basename(str(source))],
    )


def read_h5ad(path: PathLike) -> Matrix:
    try:
        with h5py.File(path) as file:
            if "X" in file:
                samples, genes = file["X"].attrs.get("shape", getattr(file["X"], "shape", (0, 0)))
                check_size(path, int(genes), int(samples))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # repeated names are reported later, in our own words
            return from_anndata(anndata.read_h5ad(path), path)
    except HstflowError:
        raise
    except Exception as error:  # anndata and h5py raise many types on a damaged file
        raise HstflowError(f"{path}: not a readable .h5ad ({error}). Write it again.") from None
