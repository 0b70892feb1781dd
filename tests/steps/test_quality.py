import numpy as np
import pytest

from helpers import simulated_frame
from hstflow.inputs.sheets.sheet import Sheet
from hstflow.steps.quality import overview, quality_table
from hstflow.study.samples import make_study


def flagged(values, times):
    sheet = Sheet([{"sample": f"s{i}", "time": str(t)} for i, t in enumerate(times)], list("0123"))
    study = make_study(values, [str(i) for i in range(len(values))], sheet, {})
    table = quality_table(study, overview(values))
    return dict(table.loc[table["outlier"], ["sample", "reason"]].to_numpy())


@pytest.mark.parametrize("replicates", [(2, 2, 2, 2), (3, 3, 3, 1), (4, 4, 3, 4)])
def test_a_degraded_array_is_flagged_and_a_different_stage_is_not(replicates):
    frame, times, _ = simulated_frame(3000, replicates)
    rng, values = np.random.default_rng(1), frame.to_numpy()
    values[:, np.array(times) == 3] += rng.normal(0, 2, (3000, 1))
    assert flagged(values, times) == {}
    values[:, 1] = 8 + 0.7 * (values[:, 1] - 8) + rng.normal(0, 0.5, 3000)
    assert flagged(values, times) == {"s1": "disagrees with its replicates"}


def test_swapped_labels_are_flagged():
    frame, times, _ = simulated_frame(3000)
    values = frame.to_numpy()
    values[:, [0, 4]] = values[:, [4, 0]]
    assert flagged(values, times) == {"s0": "looks like time 1", "s4": "looks like time 0"}
