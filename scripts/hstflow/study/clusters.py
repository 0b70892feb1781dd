"""Names for patterns, and the grouping of genes by them."""

from itertools import groupby

import numpy as np
import pandas as pd

from hstflow.errors import HstflowError
from hstflow.model.arrays import Floats, Ints
from hstflow.model.options import FLAT, STATE_NAMES

SIDES = ("above", "below")  # one may start the name of a contrast's cluster
UNSURE = "unsure"  # follows the side, if the gap is neither listed as moving nor called flat
MAX_TIMES_BY_PATTERN = 6
# Only this many of the largest clusters get a file and GO tests. Six times have 242 patterns.
MAX_CLUSTERS = 250


def pattern_names(states: Ints) -> np.ndarray:
    patterns, which = np.unique(states, axis=0, return_inverse=True)
    names = ["-".join(STATE_NAMES[state] for state in pattern) for pattern in patterns]
    return np.asarray(np.array(names, dtype=object)[which.ravel()])


def shape_of(pattern: str) -> str:
    """The run of directions: without flats or repeats, so up-flat-up-down is up-down."""
    return "-".join(state for state, _ in groupby(s for s in pattern.split("-") if s != "flat"))


def choose_grouping(setting: str, times: int) -> str:
    if setting not in ("auto", "pattern", "shape"):
        raise HstflowError(f"decode.group is {setting!r}. Use 'auto', 'pattern' or 'shape'.")
    by_length = "pattern" if times <= MAX_TIMES_BY_PATTERN else "shape"
    return by_length if setting == "auto" else setting


def main_changes(states: Ints, changes: Floats, intervals: list[str]) -> np.ndarray:
    """For each gene, the interval of its largest called step."""
    sizes = np.where(states == FLAT, 0, np.abs(np.nan_to_num(changes)))
    return np.asarray(np.array(intervals, dtype=object)[sizes.argmax(axis=1)])


def summarise_clusters(
    clusters: "pd.Series[str]", p_false: Floats, p_wrong: Floats
) -> pd.DataFrame:
    """One row a cluster, largest first."""
    genes = pd.DataFrame({"cluster": clusters, "false": p_false, "wrong": p_wrong})
    table = (
        genes[genes["cluster"] != ""]
        .groupby("cluster", observed=True)
        .agg(
            genes=("wrong", "size"),
            expected_false=("false", "sum"),
            expected_wrong_pattern=("wrong", "sum"),
        )
    )
    table = table.reset_index(names="pattern").astype({"pattern": object})
    table = table.sort_values(["genes", "pattern"], ascending=[False, True], ignore_index=True)
    return table.rename(index=str)


def ranked_members(genes: pd.DataFrame, cluster: str) -> Ints:
    """A cluster's rows, surest first."""
    rows = np.flatnonzero(genes["cluster"].to_numpy() == cluster)
    sureness = genes["pattern_probability"].to_numpy()[rows].round(4)
    return rows[np.lexsort((genes["p_no_change"].to_numpy()[rows], -sureness))]
