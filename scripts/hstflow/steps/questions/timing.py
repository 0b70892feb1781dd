"""When each gene with a sure, large change responds."""

import anndata
import numpy as np
import pandas as pd

from hstflow.design.times import time_values
from hstflow.messages import Message, Topic
from hstflow.model.options import DOWN, UP
from hstflow.model.questions.timing import brackets, half_times
from hstflow.study.samples import times_of

COLUMNS = {
    **dict.fromkeys(("id", "symbol", "direction"), object),
    **dict.fromkeys(("half_time", "half_time_after", "half_time_before"), float),
    "still_moving": bool,
}
SURE = 0.95  # of the direction of the largest change
LAST_STEP = 0.1  # of that change; a gene that gains as much in the last interval is still moving
MIN_TIMES = 3


def why_no_half_times(result: anndata.AnnData) -> list[Message]:
    times = times_of(result)
    if len(times) < MIN_TIMES:
        return [Message(Topic.TIMING, "No half times are given, since the study has two times.")]
    text = "No half times are given, since the times are not numbers in one unit, or durations."
    return [] if time_values(times) else [Message(Topic.TIMING, text)]


def timing_table(result: anndata.AnnData) -> pd.DataFrame:
    """As timing.tsv, for one group's decoded course."""
    numbers = time_values(times_of(result))
    if numbers is None or why_no_half_times(result):
        return pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)
    times, means = np.array(numbers.values), np.asarray(result.varm["mean"])
    changes = np.nan_to_num(means - means[:, :1])
    peak = np.arange(len(means)), np.abs(changes).argmax(axis=1)
    rises = changes[peak] > 0
    sureness = np.where(rises, result.varm["p_above"][peak], result.varm["p_below"][peak])
    is_large = np.abs(changes[peak]) >= np.log2(result.uns["decode"]["large_fold"])
    rows = np.flatnonzero((result.var["cluster"] != "").to_numpy() & is_large & (sureness >= SURE))
    genes, estimates = result.var.iloc[rows], half_times(means[rows], times)
    variances = genes["variance"].to_numpy()[:, None] * result.varm["variance_factor"][rows]
    df = genes["variance_df"].to_numpy()
    ends = brackets(estimates, result.varm["sample_mean"][rows], np.sqrt(variances), df, times)
    is_called = result.varm["state"][rows, -1] == np.where(rises[rows], UP, DOWN)
    gains = np.diff(changes[rows])[:, -1] / changes[peak][rows] >= LAST_STEP
    columns = (
        *(genes.index, genes["symbol"].to_numpy(), np.where(rises[rows], "up", "down")),
        *(estimates, *ends.T, (peak[1][rows] == len(times) - 1) & (is_called | gains)),
    )
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True))).astype(COLUMNS)
