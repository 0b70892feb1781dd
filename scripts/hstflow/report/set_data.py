"""Terms and signatures, with their genes, for sets.js."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

from hstflow.model.arrays import Ints
from hstflow.report.questions import MIN_R_SQUARED
from hstflow.steps.questions.signatures import stored_signatures
from hstflow.study.results import OF_ONE_GENE
from hstflow.study.terms import passing_terms


def _gaps(rows: Ints) -> list[int]:
    """From each row to the next, which packs far smaller than the rows."""
    return list(np.diff(np.sort(rows), prepend=0).tolist())


def _as_lists(table: pd.DataFrame) -> list[list[Any]]:
    """With null for what is missing."""
    return list(json.loads(table.to_json(orient="values", double_precision=4)))


def term_hits(result: anndata.AnnData) -> list[list[Any]]:
    """Every term that passes in an interval or a cluster, best first."""
    hits = passing_terms(result)
    columns = ["term", "interval", "direction", "pattern", "main_change", "cluster_hits"]
    shown = zip(_as_lists(hits[columns]), hits["expected_hits"], hits["qvalue_study"], strict=True)
    return [[*row, round(expected, 1), float(f"{q:.1g}")] for row, expected, q in shown]


def signature_rows(result: anndata.AnnData) -> list[dict[str, Any]]:
    """In the user's order if they are few, and otherwise surest first."""
    if "signatures" not in result.uns:
        return []
    table, count = result.uns["signatures"], len(result.uns["signature_genes"])
    steps = _as_lists(table[["change", "change_low", "change_high", "call"]])
    delays = _as_lists(result.uns["delay"].iloc[1:, 2:]) if "delay" in result.uns else []
    intervals = len(table) // count
    surest = np.fmin.reduce(table["pvalue"].to_numpy().reshape(count, -1), axis=1)
    return [
        {
            "term": f"signature {number}",
            "steps": steps[number * intervals : (number + 1) * intervals],
            "delay": delays[number] if delays else None,
            "fits": bool(delays) and (delays[number][-1] or 0) >= MIN_R_SQUARED,
        }
        for number in (np.argsort(surest, kind="stable") if count > 16 else range(count))
    ]


def set_members(
    results: Sequence[anndata.AnnData], annotation: anndata.AnnData, named: Iterable[str]
) -> dict[str, Any]:
    """Of the signatures, the terms that pass, and any others that the page has `named`."""
    terms = sorted({*named, *(term for own in results for term in passing_terms(own)["term"])})
    places = (
        pd.Series(range(annotation.n_vars), annotation.var["term"]).groupby(level=0).first()[terms]
    )
    members = sparse.csc_matrix(sparse.csr_matrix(annotation.X)[:, places.to_numpy()])
    counts = annotation.obs["mapping"].isin(OF_ONE_GENE).to_numpy()
    each = zip(
        terms,
        annotation.var["name"].iloc[places],
        np.split(members.indices, members.indptr[1:-1]),
        strict=False,
    )
    sets: dict[str, Any] = {
        term: {"name": name, "gaps": _gaps(rows[counts[rows]])} for term, name, rows in each
    }
    if "signature_genes" in results[0].uns:
        for number, own in enumerate(
            stored_signatures(results[0], results[0].uns["signature_genes"])
        ):
            sets[f"signature {number}"] = {
                "name": own.name,
                "listed": own.listed,
                "gaps": _gaps(own.rows),
            }
    return sets
