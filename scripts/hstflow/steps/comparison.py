"""Section 3.1 for any study: orders, criteria and the original analysis side by side."""

from collections.abc import Mapping
from dataclasses import replace

import anndata
import numpy as np
import pandas as pd

from hstflow.model.baselines import fold_filter_kmeans, pairwise
from hstflow.model.design import summarise
from hstflow.model.options import FLAT, ModelOptions
from hstflow.steps.decoded import decode_study
from hstflow.steps.fitted import fit_study
from hstflow.study.samples import design_of, intervals_of
from hstflow.study.stored_fit import fit_summary, observations_of, options_of, transition_table

# Beyond this the full chain has more histories than genes to estimate them from.
MAX_TIMES_FOR_FULL = 6


def fit_for_comparison(
    study: anndata.AnnData, options: ModelOptions, order: str, threads: int
) -> anndata.AnnData:
    if order != "full":
        return fit_study(study, replace(options, order=int(order)), threads)
    short = design_of(study).times <= MAX_TIMES_FOR_FULL
    return fit_study(study, replace(options, order="full" if short else 2), threads)


def _name(fitted: anndata.AnnData) -> str:
    order = options_of(fitted).order
    return "full order" if order == "full" else f"order {order}"


def _agreement(first: anndata.AnnData, other: anndata.AnnData) -> pd.DataFrame:
    a = first.var["cluster"].to_numpy(str) != ""
    b = other.var["cluster"].to_numpy(str) != ""
    first_states = np.where(a[:, None], first.varm["state"], FLAT)
    other_states = np.where(b[:, None], other.varm["state"], FLAT)
    same = first_states == other_states
    analysed = (first.var["status"] == "analysed").to_numpy()
    patterns = [set(first.var["pattern"][a]), set(other.var["pattern"][b])]

    def share(agrees: np.ndarray) -> float:
        return float(agrees.mean()) if len(agrees) else np.nan

    measures = {
        f"patterns of change, {_name(first)}": len(patterns[0]),
        f"patterns of change, {_name(other)}": len(patterns[1]),
        "patterns of change in common": len(patterns[0] & patterns[1]),
        "share of all genes with the same pattern": share(same[analysed].all(axis=1)),
        f"changed genes, {_name(first)}": a.sum(),
        f"changed genes, {_name(other)}": b.sum(),
        "changed genes in common": (a & b).sum(),
        "share of those with the same pattern": share(same[a & b].all(axis=1)),
    }
    for t, interval in enumerate(intervals_of(first)):
        measures[f"share of those with the same state, {interval}"] = share(same[a & b, t])
    return pd.DataFrame(
        {"measure": list(measures), "value": np.array(list(measures.values()), float)}
    )


def _pairwise_counts(first: anndata.AnnData, threads: int) -> list[int]:
    data, row = observations_of(first)
    states = pairwise(data, options_of(first), threads).argmax(axis=2)
    changed = states[row[row >= 0]] != FLAT
    return [*changed.sum(axis=0), changed.any(axis=1).sum()]


def compare(
    fits: Mapping[str, anndata.AnnData], fdr: float | None, group: str, sure: float, threads: int
) -> dict[str, pd.DataFrame]:
    """`fits` has the orders "0", "1" and "full". Returns the tables by file name."""
    results = {
        (order, criterion): decode_study(fits[order], criterion, fdr, group, threads, sure=sure)
        for order in ("1", "full")
        for criterion in ("mmp", "mjp")
    }
    first = results["1", "mmp"]
    counts = [
        [_name(r), criterion.upper(), *r.uns["fdr"]["genes"]]
        for (_, criterion), r in results.items()
    ]
    counts.append(["pairwise (no FDR limit)", "MMP", *_pairwise_counts(first, threads)])

    analysed = (first.var["status"] == "analysed").to_numpy()
    kmeans = np.zeros(first.n_vars, dtype=np.int64)
    means = summarise(np.asarray(first.X).T[analysed], design_of(first)).means
    kmeans[analysed] = fold_filter_kmeans(means)
    clusters = first.var["cluster"].to_numpy(str)
    crossed = pd.crosstab(clusters[analysed], kmeans[analysed])
    crossed = crossed.reindex([*first.uns["clusters"]["pattern"], ""], fill_value=0)
    crossed = crossed.rename(
        index={"": "no cluster"}, columns=lambda k: f"kmeans_{k}" if k else "below_filter"
    )
    return {
        "models": pd.DataFrame([fit_summary(fitted) for fitted in fits.values()]),
        "table2": transition_table(first),
        "table3": pd.DataFrame(
            counts, columns=["model", "criterion", *intervals_of(first), "overall"]
        ),
        "agreement": _agreement(first, results["full", "mmp"]),
        "kmeans": pd.DataFrame({"id": first.var_names, "cluster": clusters, "kmeans": kmeans}),
        "kmeans_crosstab": crossed.reset_index(names="pattern"),
    }
