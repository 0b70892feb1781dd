"""For a contrast: the delay and the amplitude, and the genes that a delay does not explain."""

from collections.abc import Sequence

import anndata
import numpy as np
import pandas as pd

from hstflow.design.arms import Arm
from hstflow.design.times import time_values
from hstflow.messages import Message, Topic
from hstflow.model.questions.delay import MIN_GENES, MIN_TIMES, Delay, TwoCourses
from hstflow.steps.questions.signatures import Signature, complete_values
from hstflow.study.arms import cells_of_arm
from hstflow.study.samples import cells_of, design_of

ALL = "all"
COLUMNS = (
    *("set", "genes", "delay", "delay_low", "delay_high"),
    *("amplitude", "amplitude_low", "amplitude_high", "r_squared"),
)


def _row(name: str, genes: int, found: Delay) -> list[object]:
    delay = found.delay + np.array([0, -1, 1]) * found.delay_margin
    amplitude = found.amplitude + np.array([0, -1, 1]) * found.amplitude_margin
    return [name, genes, *delay, *amplitude, found.r_squared]


def _left_out(cause: str) -> tuple[dict[str, pd.DataFrame], list[Message]]:
    tables = {
        "delay": pd.DataFrame(columns=list(COLUMNS), dtype=float),
        "departures": pd.DataFrame(columns=["id", "symbol", "departure", "rank"], dtype=float),
    }
    return tables, [Message(Topic.DELAY, f"No delay or amplitude is given, since {cause}.")]


def delay_tables(
    study: anndata.AnnData, arm: Arm, signatures: Sequence[Signature] = ()
) -> tuple[dict[str, pd.DataFrame], list[Message]]:
    """`delay` and `departures` as in their files, and `delay_response` to draw; or else why not."""
    if arm.interaction:
        return _left_out("an interaction compares more than two courses")
    own, reference = cells_of_arm(study, arm)
    labels, design = [time for _, time in own], design_of(study)
    if (numbers := time_values(labels)) is None:
        return _left_out("the times are not numbers in one unit, or durations")
    if len(labels) < MIN_TIMES:
        return _left_out(f"that needs {MIN_TIMES} times, and the groups share {len(labels)}")
    if not design.complete_fit().df:
        return _left_out("that needs replicates")
    values, usable = complete_values(study)
    cells = np.array([list(map(cells_of(study).index, course)) for course in (reference, own)])
    pair = TwoCourses(values[usable], design, cells, np.array(numbers.values))
    responding = np.flatnonzero(pair.responding)
    overall = pair.compare(responding)
    if np.isnan(overall.delay):
        return _left_out(f"that needs {MIN_GENES} responding genes, and replicates at each time")
    rows, places = [_row(ALL, len(responding), overall)], np.cumsum(usable) - 1
    for signature in signatures:
        genes = np.intersect1d(places[signature.rows], responding)
        rows.append(_row(signature.name, len(genes), pair.compare(genes)))
    departures = study.var.loc[usable, ["symbol"]].assign(departure=pair.departures(overall.delay))
    departures = departures.sort_values("departure", ascending=False, kind="stable")
    departures["rank"] = np.arange(len(departures)) + 1
    in_reference, in_group = pair.typical_response()
    return {
        "delay": pd.DataFrame(rows, columns=list(COLUMNS)),
        "departures": departures.reset_index(names="id"),
        "delay_response": pd.DataFrame({"reference": in_reference, "group": in_group}),
    }, []
