"""Groups through the API: designs, error rates, refusals and storage."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hstflow
from helpers import HOSTILE, simulated_groups
from hstflow.checks.arrays import overview, quality_table
from hstflow.design.arms import plan_arms
from hstflow.design.groups import Grouping

SETTINGS = {"column": "arm", "reference": "a"}


def analysed(frame, sheet, **groups):
    return hstflow.decode(hstflow.fit(frame, sheet, groups=SETTINGS | groups, threads=1), threads=1)


def assert_honest(contrast, truth):
    genes = contrast.var
    for column, real in (("qvalue", np.ptp(truth, axis=1) > 0), ("qvalue_any", truth.any(axis=1))):
        listed = genes[column].to_numpy() <= 0.05
        assert 1 - real[listed].mean() < 0.085
        assert listed[real].mean() > 0.55
    covered = (contrast.varm["mean_low"] <= truth) & (truth <= contrast.varm["mean_high"])
    assert covered.mean() > 0.93
    assert covered[truth != 0].mean() > 0.85


@pytest.mark.parametrize(
    "design", ["independent", "paired", "nested", "batches", "shared", "shared by subjects"]
)
def test_error_rates_and_intervals_hold(design):
    frame, sheet, truth = simulated_groups(design, 2000)
    result = analysed(frame, sheet, **({"shared": "start"} if "shared" in design else {}))
    assert_honest(hstflow.course(result, "b_vs_a"), truth)


def test_a_missing_time_unequal_replicates_and_a_control_that_holds_the_start():
    frame, sheet, truth = simulated_groups("shared", 2000)
    sheet = sheet.replace({"start": "a"}).query("not (arm == 'b' and time == 2)").iloc[:-1]
    result = analysed(frame, sheet, shared="a")
    contrast = hstflow.course(result, "b", "a")
    assert_honest(contrast, truth[:, [0, 1, 3]])
    assert any("In b vs a" in note and "without '2'" in note for note in result.uns["notes"])
    assert hstflow.course(result, "a").varm["mean"].shape[1] == 4


@pytest.fixture(scope="module")
def small():
    frame, sheet, truth = simulated_groups("independent", 500)
    return frame, sheet, truth, analysed(frame, sheet)


def test_a_result_is_stored_whole_and_can_be_fitted_again(small, tmp_path):
    hstflow.save(small[3], tmp_path / "groups.h5ad")
    stored, table = hstflow.load(tmp_path / "groups.h5ad"), hstflow.gene_table(small[3])
    assert list(table.columns[-3:]) == ["pattern_b_vs_a", "qvalue_b_vs_a", "qvalue_any_b_vs_a"]
    for other in (stored, hstflow.decode(stored), hstflow.decode(hstflow.fit(stored))):
        pd.testing.assert_frame_equal(hstflow.gene_table(other), table)
    contrast = hstflow.course(stored, "b_vs_a")
    assert {"difference_0", "difference_low_3"} < set(hstflow.gene_table(contrast))
    for name in hstflow.__all__:
        if name.startswith("plot_") and name not in ("plot_genes", "plot_signatures"):
            assert getattr(hstflow, name)(contrast).axes
            with pytest.raises(hstflow.HstflowError, match="Choose one"):
                getattr(hstflow, name)(stored)
    assert len(hstflow.plot_genes(stored, ["g1"]).legends[0].get_texts()) == 2


def test_swapping_the_reference_mirrors_the_contrast(small):
    forward = hstflow.course(small[3], "b_vs_a")
    backward = hstflow.course(
        hstflow.decode(hstflow.fit(small[3], groups={"column": "arm", "reference": "b"})), "a_vs_b"
    )
    assert backward.varm["mean"] == pytest.approx(-forward.varm["mean"], abs=0.08)
    assert backward.varm["p_up"] == pytest.approx(forward.varm["p_down"], abs=0.08)


def test_a_group_effect_is_no_bad_array_but_a_swap_between_groups_is(small):
    study = small[3].copy()
    study.X[(study.obs["arm"] == "b").to_numpy(), :200] += 2
    assert not quality_table(study, overview(study.X.T))["outlier"].any()
    study.X[0] = study.X[-1] + np.random.default_rng(0).normal(0, 0.2, study.n_vars)
    flagged = quality_table(study, overview(study.X.T)).query("outlier")
    assert list(flagged["reason"]) == ["looks like time 3 in b"]


@pytest.mark.parametrize(
    ("change", "groups", "cause"),
    [
        (lambda s: s.assign(batch=s["arm"]), {}, "confounded with the groups"),
        (lambda s: s.assign(subject=s["arm"]), {}, "each group has one subject"),
        (lambda s: s.assign(subject=s["arm"] + (s["time"] // 2).astype(str)), {}, "with time"),
        (lambda s: s, {"reference": "c"}, "names 'c', which is no group. Use one of 'a', 'b'"),
        (lambda s: s, {"contrasts": [("a", "a")]}, "with itself"),
        (lambda s: s, {"shared": "none"}, "no chosen row has that"),
        (lambda s: s, {"shared": "a"}, "samples of its own at time 0"),
        (lambda s: s.query("arm == 'a' or time == 0"), {}, "'b' has one time only.*groups.shared"),
        (lambda s: s.query("arm == 'a'"), {}, "needs two groups"),
        (lambda s: s.query("(arm == 'a') == (time < 2)"), {}, "fewer than two times in common"),
        (lambda s: s.assign(arm=s["sample"]), {}, "the limit is 12"),
        (lambda s: s.assign(arm=["", *s["arm"][1:]]), {}, "has no arm"),
    ],
)
def test_a_hopeless_design_gets_one_message(small, change, groups, cause):
    with pytest.raises(hstflow.HstflowError, match=cause) as refusal:
        hstflow.fit(small[0], change(small[1]), groups=SETTINGS | groups)
    assert "\n" not in str(refusal.value).partition("\n    ignore_columns: ")[0]


NAMES = st.sampled_from([*HOSTILE, "..", "a", "A", "a_vs_A", "a/b", "a b", "1%"]) | st.text(
    min_size=1
)


@given(st.lists(NAMES, min_size=2, max_size=12, unique=True))
def test_any_group_names_give_distinct_plain_folders(names):
    arms = plan_arms(Grouping([(name, time) for name in names for time in "01"], "01"), {})
    assert len({arm.name.casefold() for arm in arms}) == 2 * len(names) - 1
    for arm in arms:
        assert not set(arm.name) & set("/\\{}<>\"';$= \n\0")
        assert arm.name[0] not in ".-+"
        assert len(arm.name.encode()) < 255


def test_a_knockout_is_not_the_reference_even_if_it_is_first_in_the_alphabet():
    arms = plan_arms(Grouping([(name, time) for name in ("KO", "het") for time in "01"], "01"), {})
    assert [arm.name for arm in arms] == ["het", "KO", "KO_vs_het"]
