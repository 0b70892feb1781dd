import numpy as np
import pandas as pd
import pytest

import hstflow
from helpers import DATA, needs_data, simulated_frame
from hstflow.checks.arrays import dim_warnings, overview, quality_table
from hstflow.design.selection import Selection
from hstflow.design.sheet import Sheet
from hstflow.inputs.sheets import read_sheet
from hstflow.model.design import summarise
from hstflow.model.noise.observations import fit_noise
from hstflow.model.options import ModelOptions
from hstflow.steps.from_matrix import read_study
from hstflow.study.samples import analysed_values, design_of, make_study


def flagged(values, times):
    sheet = Sheet([{"sample": f"s{i}", "time": str(t)} for i, t in enumerate(times)], list("0123"))
    study = make_study(values, [str(i) for i in range(len(values))], sheet, {})
    table = quality_table(study, overview(values))
    return dict(table.loc[table["outlier"], ["sample", "reason"]].to_numpy())


@pytest.mark.parametrize("replicates", [(2, 2, 2, 2), (3, 3, 3, 1), (4, 4, 3, 4)])
def test_a_degraded_array_is_flagged_and_a_different_stage_is_not(replicates):
    frame, times, _ = simulated_frame(3000, replicates)
    rng, values = np.random.default_rng(1), frame.to_numpy(copy=True)
    values[:, np.array(times) == 3] += rng.normal(0, 2, (3000, 1))
    assert flagged(values, times) == {}
    values[:, 1] = 8 + 0.7 * (values[:, 1] - 8) + rng.normal(0, 0.5, 3000)
    assert flagged(values, times) == {"s1": "disagrees with its replicates"}


def test_swapped_labels_are_flagged():
    frame, times, _ = simulated_frame(3000)
    values = frame.to_numpy(copy=True)
    values[:, [0, 4]] = values[:, [4, 0]]
    assert flagged(values, times) == {"s0": "looks like time 1", "s4": "looks like time 0"}


def test_the_ruined_array_of_a_pair_is_blamed_and_its_partner_is_not():
    frame, times, _ = simulated_frame(3000, (2, 2, 2, 2), size=0.5)
    values = frame.to_numpy(copy=True)
    values[:, 5] = 8 + 0.7 * (values[:, 5] - 8) + np.random.default_rng(1).normal(0, 1.1, 3000)
    assert flagged(values, times) == {"s5": "disagrees with its replicates"}
    weights = hstflow.fit(pd.DataFrame(values), times).obs["array_weight"].to_numpy()
    assert weights[5] < 0.2
    assert np.delete(weights, 5) == pytest.approx(1, abs=0.3)


@needs_data
def test_the_ruined_array_of_the_hypoxia_study_is_named_and_weighs_little():
    folder, groups = (
        DATA / "groups/hypoxia",
        Selection(groups={"column": "group", "shared": "baseline"}),
    )
    sheet = read_sheet(folder / "samples.tsv", groups, with_files=False)
    study = read_study(folder / "expression.tsv.gz", sheet, groups, "auto")
    values, design = analysed_values(study), design_of(study)
    table = quality_table(study, overview(values))
    assert list(table.set_index("sample")["outlier"][["5d_5_1", "5d_5_2"]]) == [False, True]
    noise = fit_noise(values, summarise(values, design), design, ModelOptions())
    weights = dict(zip(study.obs_names, noise.array_weights, strict=True))
    assert weights["5d_5_2"] < 0.15 < 0.7 < weights["5d_5_1"]


def test_a_time_whose_arrays_are_all_dim_is_warned_of_though_they_agree():
    frame, times, _ = simulated_frame(3000)
    sheet = Sheet([{"sample": f"s{i}", "time": str(t)} for i, t in enumerate(times)], list("0123"))
    study = make_study(frame.to_numpy(), list(frame.index), sheet, {})

    def checked(signal):
        raw = np.log2(50 + 2 ** frame.to_numpy() * signal)
        table = quality_table(study, overview(frame.to_numpy()), overview(raw))
        assert not table["outlier"].any()
        return list(np.flatnonzero(table["dim"])), dim_warnings(study, table)

    assert checked(np.linspace(0.7, 1.4, 12)) == ([], [])
    assert checked(np.where(np.arange(12) == 7, 0.3, 1)) == ([7], [])
    dim, (warning,) = checked(np.array([*[1] * 6, 0.2, 0.35, 0.5, 1, 1, 1]))
    assert dim == [6, 7, 8]
    assert "time '2' is dim" in warning.text
    assert 'exclude: ["s6", "s7", "s8"]' in str(warning)
