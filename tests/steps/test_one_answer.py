"""Whatever the design, the numbers of a result agree with each other."""

from itertools import pairwise, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import hstflow
from helpers import simulated_groups
from hstflow.model.courses import SIGNS, Course
from hstflow.model.curves import Curve, cell_means
from hstflow.model.options import DOWN, FLAT, UP
from hstflow.steps.listed import list_genes
from hstflow.study.arms import arm_of, results_of
from hstflow.study.samples import times_of

GENES = 200
LAYOUTS = {
    "two": {"strain": ["a"], "drug": ["x", "y"]},
    "three": {"strain": ["a"], "drug": ["x", "y", "z"]},
    "factors": {"strain": ["a", "b"], "drug": ["x", "y"]},
}


def random_study(layout, times, subjects, shared_start, seed):
    """Simulated: small steps and large, shared noise, drift, and a missing value here and there."""
    rng, levels = np.random.default_rng(seed), LAYOUTS[layout]
    rows = product(levels["strain"], levels["drug"], range(times), range(3))
    sheet = pd.DataFrame(rows, columns=["strain", "drug", "time", "subject"])
    if shared_start:
        sheet = sheet[(sheet["time"] > 0) | (sheet["drug"] == "x")].reset_index(drop=True)
        sheet.loc[sheet["time"] == 0, "drug"] = ""
    group = sheet.groupby(["strain", "drug"]).ngroup().to_numpy()
    sizes = rng.choice([0, 0.15, 1], (GENES, 1, 1), p=[0.5, 0.3, 0.2])
    courses = np.cumsum(sizes * rng.normal(size=(GENES, group.max() + 1, times)), axis=2)
    values = rng.normal(8, 1.5, (GENES, 1)) + courses[:, group, sheet["time"]]
    values += rng.normal(0, 0.25, values.shape) + rng.normal(0, 0.2, times)[sheet["time"]]
    values += np.outer(rng.normal(0, 0.15, GENES), rng.normal(size=len(sheet)))
    if subjects == "nested":
        sheet["subject"] += 3 * group
    if subjects:
        values += rng.normal(0, 0.5, (GENES, sheet["subject"].max() + 1))[:, sheet["subject"]]
    values[rng.integers(GENES, size=5), rng.integers(len(sheet), size=5)] = np.nan
    groups = {"column": ["strain", "drug"] if layout == "factors" else "drug"}
    unused = [*([] if subjects else ["subject"]), *([] if layout == "factors" else ["strain"])]
    return pd.DataFrame(values), sheet.drop(columns=unused), groups


def assert_calls_agree_with_sizes(course):
    found = {
        name: values[course.var["status"] == "analysed"] for name, values in course.varm.items()
    }
    assert found["change"] == pytest.approx(np.diff(found["mean"]))
    assert (found["change"][found["state"] == UP] > 0).all()
    assert (found["change"][found["state"] == DOWN] < 0).all()
    assert (found["state"] != FLAT).any()
    estimates = found | {"from_first": found["mean"] - found["mean"][:, :1]}
    for name in ("change", "mean", "from_first"):
        assert (found[f"{name}_low"] - 1e-6 <= estimates[name]).all()
        assert (estimates[name] <= found[f"{name}_high"] + 1e-6).all()


def assert_sides_are_those_of_the_gap(course):
    gaps, moving = course.varm["mean"], (course.var["main_change"] != "").to_numpy()
    where_named = np.where(moving, gaps[:, 0], gaps.mean(axis=1))
    assert (where_named[course.var["cluster"].str.startswith("above")] > 0).all()
    assert (where_named[course.var["cluster"].str.startswith("below")] < 0).all()


def assert_lists_nest(course):
    def listed(fdr, sure):
        return set(np.flatnonzero(list_genes(course, fdr, "auto", sure).var["cluster"] != ""))

    by_fdr = [listed(fdr, 0.85) for fdr in (None, 0.2, 0.05, 0.001)]
    by_sure = [listed(0.05, sure) for sure in (0, 0.6, 0.85, 0.99)]
    for lists in (by_fdr, by_sure):
        assert all(strict <= loose for loose, strict in pairwise(lists))


@settings(max_examples=3)
@given(
    layout=st.sampled_from(list(LAYOUTS)),
    times=st.integers(3, 4),
    subjects=st.sampled_from([None, "paired", "nested"]),
    shared_start=st.booleans(),
    seed=st.integers(0, 999),
)
@example("factors", 3, "paired", True, 1)
@example("factors", 3, "nested", False, 2)
def test_gaps_calls_intervals_and_lists_agree(layout, times, subjects, shared_start, seed):
    values, sheet, groups = random_study(layout, times, subjects, shared_start, seed)
    result = hstflow.decode(hstflow.fit(values, sheet, scale="log2", groups=groups, threads=1))
    courses = results_of(result)
    by_group = {arm_of(own).group: own for own in courses if not arm_of(own).reference}
    assert len(courses) == {"two": 3, "three": 5, "factors": 9}[layout]
    for course in courses:
        sides = [by_group[group] for group in arm_of(course).groups]
        assert all(times_of(side) == times_of(course) for side in sides)
        for name in ("mean", "drift"):
            combined = sum(sign * side.varm[name] for sign, side in zip(SIGNS, sides, strict=False))
            assert course.varm[name] == pytest.approx(combined, abs=1e-6, nan_ok=True)
        assert_calls_agree_with_sizes(course)
        assert_sides_are_those_of_the_gap(course)
        assert_lists_nest(course)


def test_the_least_sure_step_takes_most_of_a_disagreement():
    first, second = Course(np.eye(4)[:2]), Course(np.eye(4)[2:])
    gap, widths = Course.difference([second, first]), np.array([[1.0], [np.nan]])
    curves = [
        Curve(first, False, np.array([[5.0, 6.0], [1.0, 2.0]]), np.ones((2, 1))),
        Curve(second, False, np.array([[7.0, 9.0], [np.nan, np.nan]]), 2 * widths),
        Curve(gap, True, np.array([[2.0, 2.0], [np.nan, np.nan]]), widths),
    ]
    cells = cell_means(curves)
    # The steps' variances are as 1, 4 and 1, and they disagree by 1.
    assert np.diff(cells[0])[[0, 2]] == pytest.approx([1 + 1 / 6, 2 - 4 / 6], abs=1e-3)
    assert cells[0].reshape(2, 2).mean(axis=1) @ [-1, 1] == pytest.approx(2, abs=1e-3)
    assert cells[1, :2] == pytest.approx([1.0, 2.0])


def test_the_intervals_of_groups_that_were_made_to_agree_still_hold_the_truth():
    frame, sheet, gap = simulated_groups("shared", 1000)
    is_b = (sheet["arm"] == "b").to_numpy()
    noise = np.random.default_rng(0).normal(0, 0.25, frame.shape)
    values = frame.iloc[:, :1].to_numpy() + noise + gap[:, sheet["time"]] * is_b
    groups = {"column": "arm", "reference": "a", "shared": "start"}
    result = hstflow.decode(
        hstflow.fit(pd.DataFrame(values, columns=frame.columns), sheet, groups=groups)
    )
    for name, truth in (("a", 0 * gap), ("b", gap), ("b_vs_a", gap)):
        found, steps = hstflow.course(result, name).varm, np.diff(truth)
        holds = (found["change_low"] <= steps) & (steps <= found["change_high"])
        assert holds[gap.any(axis=1)].mean() > 0.92
