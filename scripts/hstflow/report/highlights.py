"""What the first screen shows of a course: its main responses, strongest genes and best terms."""

from itertools import groupby
from typing import Any

import anndata
import numpy as np

from hstflow.model.arrays import Ints
from hstflow.study.arms import arm_of, is_contrast
from hstflow.study.clusters import SIDES
from hstflow.study.results import TERM_FDR, labels_of, relative_courses, response_sizes
from hstflow.study.samples import times_of

MAIN_RESPONSES = 4
STRONGEST = 10
LEADING_TERMS = 4
_VERBS = {"up": "rises", "down": "falls", "flat": "stays level"}
_GAP_VERBS = _VERBS | {"flat": "runs parallel"}
_ACCESSION = r"\d{5}"  # as in AK090405, which annotation gives where it has no name


def in_words(result: anndata.AnnData, cluster: str) -> str:
    """Such as "Rises until d8, then stays level"."""
    words, verbs = cluster.split("-"), _GAP_VERBS if is_contrast(result) else _VERBS
    side = {"above": "higher", "below": "lower"}.get(words[0])
    states = [word for word in words if word not in SIDES]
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


def strongest_genes(result: anndata.AnnData, chosen: Ints) -> dict[str, list[tuple[int, str]]]:
    """Rows and names, by direction. With annotation, each gene's chosen probe set speaks for it."""
    listed = ((result.var["cluster"] != "") & (result.var["mapping"] != "control")).to_numpy()
    genes = listed & (chosen == np.arange(len(chosen)))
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
    """The best of each main response, and then the best of the rest."""
    go = result.uns["go"]
    terms = go[(go["qvalue"] <= TERM_FDR) & (go["similar_to"] == "")]
    terms = terms.sort_values("pvalue", kind="stable").drop_duplicates("term")
    leads = terms["pattern"].isin(responses) & ~terms["pattern"].duplicated()
    first = np.argsort(~leads.to_numpy(), kind="stable")[:LEADING_TERMS]
    return list(terms.iloc[first].to_dict("records"))
