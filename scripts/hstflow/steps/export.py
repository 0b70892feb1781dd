"""Results as the objects that Bioconductor users work with."""

from collections import defaultdict
from typing import Any

import anndata
import numpy as np
import pandas as pd

from hstflow.bioconductor.session import call
from hstflow.files import PathLike, written_whole
from hstflow.study.answers import stored_answers
from hstflow.study.arms import arm_of, results_of
from hstflow.study.tables import gene_table, group_table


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


def write_summarized_experiment(result: anndata.AnnData, path: PathLike) -> None:
    """With groups, the rows' data are groups.tsv, and each arm's genes.tsv is in the metadata."""
    arms: dict[str, dict[str, Any]] = defaultdict(dict)
    courses = results_of(result)
    for course in courses:
        if arm := arm_of(course):
            arms["contrasts" if arm.reference else "groups"][arm.name] = _columns(
                gene_table(course)
            )
    answers = {name: _columns(table) for name, table in stored_answers(courses).items()}
    genes = _columns(group_table(result) if arms else gene_table(result))
    _write(
        "write_summarized_experiment", result, path, genes=genes, arms=dict(arms), answers=answers
    )
