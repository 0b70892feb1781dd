"""What the first screen shows of a course: its main responses, strongest genes and best terms."""

from itertools import groupby
from typing import Any

import anndata
import numpy as np
import pandas as pd

from hstflow.study.arms import arm_of
from hstflow.study.clusters import SIDES, UNSURE
from hstflow.study.results import labels_of, relative_courses, response_sizes
from hstflow.study.samples import times_of
from hstflow.study.terms import distinct, leading_by_interval, passing

MAIN_RESPONSES = 4
STRONGEST = 10
LEADING_TERMS, OF_INTERVALS = 6, 3
_VERBS = {"up": "rises", "down": "falls", "flat": "stays level"}
_ACCESSION = r"\d{5}"  # as in AK090405, which annotation gives where it has no name


def _verbs(result: anndata.AnnData) -> dict[str, str]:
    """A gap can fall while both groups rise, so a contrast has words of its own."""
    arm = arm_of(result)
    if arm is None or not arm.reference:
        return _VERBS
    if arm.interaction:
        return {state: f"the interaction {verb}" for state, verb in _VERBS.items()}
    other = arm.reference
    return {"up": f"gains on {other}", "down": f"loses ground to {other}", "flat": "runs parallel"}


def in_words(result: anndata.AnnData, cluster: str) -> str:
    """Such as "Rises until d8, then stays level"."""
    words, verbs = cluster.split("-"), _verbs(result)
    side = {"above": "higher", "below": "lower"}.get(words[0])
    states = [word for word in words if word not in SIDES]
    if UNSURE in states:
        return f"{side}, by a gap that may move".capitalize()
    if set(states) <= {"flat"}:
        return f"{side} throughout".capitalize()
    by_pattern, times = result.uns["decode"]["group"] == "pattern", times_of(result)
    parts, end = [f"starts {side}"] if side else [], 0
    for state, run in groupby(states):
        end += len(list(run))
        until = f" until {times[end]}" if by_pattern and end < len(states) else ""
        parts.append(verbs[state] + until)
    if len(parts) == 1 and by_pattern and len(states) > 1:
        parts[0] += " throughout"
    sentence = ", then ".join(parts)
    return sentence[0].upper() + sentence[1:]


def main_responses(result: anndata.AnnData, cards: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The clusters that hold most of the change, which a large one of slight changes does not."""
    squares, clusters = response_sizes(result) ** 2, result.var["cluster"].to_numpy()
    ranked = sorted(cards, key=lambda card: -squares[clusters == card["pattern"]].sum())
    return ranked[:MAIN_RESPONSES]


def strongest_genes(result: anndata.AnnData) -> dict[str, list[tuple[int, str]]]:
    """Rows and names, by direction. With annotation, each gene's chosen probe set speaks for it."""
    listed = ((result.var["cluster"] != "") & (result.var["mapping"] != "control")).to_numpy()
    genes = listed & (result.var["chosen"].to_numpy() == np.arange(result.n_vars))
    symbols = result.var["symbol"].astype(str)
    named = genes & ((symbols != "") & ~symbols.str.contains(_ACCESSION)).to_numpy()
    rows = np.flatnonzero(next((some for some in (named, genes) if some.any()), listed))
    courses = relative_courses(result)[rows]
    peaks = courses[np.arange(len(rows)), np.abs(courses).argmax(axis=1)]
    order = np.argsort(-np.abs(peaks), kind="stable")
    titles, arm = ["Rise most", "Fall most"], arm_of(result)
    if arm and arm.reference:
        where = "in the interaction" if arm.interaction else f"in {arm.group}"
        titles = [f"Higher {where}", f"Lower {where}"]
    labels = labels_of(result)
    found = {
        title: [(row, labels[row]) for row in rows[order[sign * peaks[order] > 0][:STRONGEST]]]
        for title, sign in zip(titles, (1, -1), strict=True)
    }
    return {title: genes for title, genes in found.items() if genes}


def best_terms(result: anndata.AnnData, responses: list[str]) -> list[dict[Any, Any]]:
    """The best by interval, then the best of each main response, and then the best of the rest.

    Each is given with the interval in which it is strongest or, failing one, with its cluster.
    """
    in_intervals, in_clusters = passing(result.uns["go_intervals"]), passing(result.uns["go"])
    own = in_clusters[in_clusters["similar_to"] == ""]
    leads = own[own["pattern"].isin(responses) & ~own["pattern"].duplicated()]
    by_interval = leading_by_interval(result, LEADING_TERMS)
    candidates = pd.concat([by_interval.head(OF_INTERVALS), leads, by_interval, own])
    terms = []
    chosen = distinct(candidates, pd.concat([in_intervals, in_clusters]), LEADING_TERMS)
    for term in chosen.sort_values("pvalue", kind="stable").to_dict("records"):
        if peaks := in_intervals[in_intervals["term"] == term["term"]].to_dict("records"):
            joiner = " " if peaks[0]["direction"] in SIDES else ", "
            terms.append(peaks[0] | {"when": peaks[0]["direction"] + joiner + peaks[0]["interval"]})
        else:
            words = in_words(result, term["pattern"])
            terms.append(term | {"when": words[0].lower() + words[1:], "interval": ""})
    return terms
