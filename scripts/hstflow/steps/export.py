"""Results as the objects that Bioconductor users work with."""

from typing import Any

import anndata
import numpy as np
import pandas as pd

from hstflow.bioconductor.session import call
from hstflow.files import PathLike, written_whole


def _columns(table: pd.DataFrame) -> dict[str, Any]:
    return {
        str(name): column.to_numpy() if column.dtype.kind in "fib" else [str(v) for v in column]
        for name, column in table.items()
    }


def _write(function: str, study: anndata.AnnData, path: PathLike, **more: Any) -> None:
    with written_whole(path) as scratch:
        call(
            "export.R",
            function,
            path=scratch,
            values=np.asarray(study.X).T,
            ids=list(study.var_names),
            names=list(study.obs_names),
            samples=_columns(study.obs),
            times=list(study.obs["time"].cat.categories),
            metadata={
                "format_version": study.uns["format_version"],
                "notes": list(study.uns["notes"]),
            },
            **more,
        )


def write_expression_set(study: anndata.AnnData, path: PathLike) -> None:
    _write("write_expression_set", study, path)


def write_summarized_experiment(
    result: anndata.AnnData, genes: pd.DataFrame, path: PathLike
) -> None:
    _write("write_summarized_experiment", result, path, genes=_columns(genes))
