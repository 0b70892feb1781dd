"""Choosing the terms to show. Only a cluster's card shows any that fail `qvalue_study`."""

from collections import defaultdict
from dataclasses import dataclass

import anndata
import pandas as pd

from hstflow.study.moves import sure_moves

TERM_FDR = 0.05
RISING, FALLING = ("up", "above"), ("down", "below")


def passing(terms: pd.DataFrame) -> pd.DataFrame:
    """Best first."""
    return terms[terms["qvalue_study"] <= TERM_FDR].sort_values("pvalue", kind="stable")


def passing_terms(result: anndata.AnnData) -> pd.DataFrame:
    """Of the intervals and of the clusters, best first. `tested_in` says which, in words."""
    in_intervals, in_clusters = result.uns["go_intervals"], result.uns["go"]
    in_timings = result.uns["go_timing"]
    tables = [
        in_intervals.assign(tested_in=in_intervals["direction"] + ", " + in_intervals["interval"]),
        in_clusters.assign(tested_in="cluster " + in_clusters["pattern"]),
        in_timings.assign(
            tested_in="cluster " + in_timings["pattern"] + ", mainly " + in_timings["main_change"]
        ),
    ]
    labels = ["interval", "direction", "pattern", "main_change"]
    every = pd.concat(tables, ignore_index=True)
    return passing(every.assign(**{name: every[name].astype(object).fillna("") for name in labels}))


def cluster_terms(result: anndata.AnnData, cluster: str, timing: str | None = None) -> pd.DataFrame:
    """Those of a cluster, or of its genes with that `main_change`, that are like no better one."""
    terms: pd.DataFrame = result.uns["go" if timing is None else "go_timing"]
    chosen = (terms["pattern"] == cluster) & (terms["similar_to"] == "")
    if timing is not None:
        chosen &= terms["main_change"] == timing
    return terms[chosen].sort_values("pvalue", kind="stable")


def distinct(candidates: pd.DataFrame, among: pd.DataFrame, most: int) -> pd.DataFrame:
    """The first candidates that are not like an earlier one in any set of `among`."""
    alike = defaultdict(set)
    for term, better in zip(among["term"], among["similar_to"], strict=True):
        if better:
            alike[term].add(better)
            alike[better].add(term)
    places: dict[str, int] = {}
    for place, term in enumerate(candidates["term"]):
        if len(places) < most and term not in places and not alike[term] & places.keys():
            places[term] = place
    return candidates.iloc[list(places.values())]


def leading_by_interval(result: anndata.AnnData, most: int) -> pd.DataFrame:
    """The best term of every set, then the second best, and so on."""
    terms = passing(result.uns["go_intervals"])
    leaders = terms[(terms["similar_to"] == "") & (terms["members"] != "")]
    ranks = leaders.groupby(["interval", "direction"]).cumcount()
    return distinct(leaders.iloc[ranks.argsort(kind="stable")], terms, most)


@dataclass(frozen=True)
class Timeline:
    """The leading terms against the intervals."""

    intervals: list[str]
    names: dict[str, str]  # by term, in the order in which they peak
    marks: pd.DataFrame  # their rows of go_intervals.tsv that pass


def timeline(result: anndata.AnnData, most: int = 28) -> Timeline:
    intervals = [move.interval for move in sure_moves(result)]
    marks = passing(result.uns["go_intervals"])
    marks = marks[marks["term"].isin(leading_by_interval(result, most)["term"])]
    peaks = marks.drop_duplicates("term")
    peaks = peaks.assign(
        place=peaks["interval"].map(intervals.index), falls=peaks["direction"].isin(FALLING)
    ).sort_values(["place", "falls"], kind="stable")
    return Timeline(intervals, dict(zip(peaks["term"], peaks["name"], strict=True)), marks)
