"""Signatures, half times and delays, against closed forms and simulated truths."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from hstflow.model.courses import Course
from hstflow.model.design import Design
from hstflow.model.questions.delay import TwoCourses
from hstflow.model.questions.signatures import signature_courses
from hstflow.model.questions.timing import brackets, half_times

TIMES = np.array([0, 1, 2, 4, 7, 10.0])
SEEDS = st.integers(0, 2**32 - 1)


def courses_of(values, sets, design):
    return signature_courses(values, sets, design, Course.through(range(design.times), design))


def test_a_signatures_step_and_interval_are_the_t_tests_of_its_mean():
    values = np.random.default_rng(0).normal(8, 1, (200, 9))
    found = courses_of(values, [np.arange(20)], Design.independent([4, 5]))
    score = values[:20].mean(axis=0)
    ends = found.steps.item() + np.array([-1, 1]) * found.step_margins.item()
    assert ends == pytest.approx(stats.ttest_ind(score[4:], score[:4]).confidence_interval())


@pytest.mark.parametrize("trap", ["its genes share noise", "most genes move"])
def test_sets_that_are_like_any_other_pass_at_the_stated_rate(trap):
    rng, design = np.random.default_rng(1), Design.independent([3, 3])
    values, sets = rng.normal(8, 0.2, (20_000, 6)), np.arange(20_000).reshape(1000, 20)
    if trap == "its genes share noise":
        values[sets] += rng.normal(0, 0.3, (1000, 1, 6))
    else:
        values += rng.normal(1, 1, (20_000, 1)) * design.time
    steps = values[:, 3:].mean(axis=1) - values[:, :3].mean(axis=1)
    assert (stats.ttest_1samp(steps[sets], 0, axis=1).pvalue < 0.05).mean() > 0.5
    assert 0.02 < (courses_of(values, sets, design).pvalues < 0.05).mean() < 0.07


@pytest.mark.parametrize(
    ("course", "half"),
    [
        (TIMES, 5),
        ([0, 0, 0, 0, 3, 3], 5.5),
        ([5, 1, 1, 5, 5, 5], 0.5),
        ([0, -1, 0, 4, 0, 0], 3),  # the dip is not the largest change
    ],
)
def test_half_times_of_courses_that_can_be_read_off(course, half):
    assert half_times(np.array(course, dtype=float), TIMES) == pytest.approx(half)


@given(SEEDS, st.floats(-9, 9).filter(lambda size: abs(size) > 0.1), st.floats(0.1, 60))
def test_a_half_time_keeps_the_times_unit_and_ignores_level_size_and_sign(seed, size, unit):
    courses = np.random.default_rng(seed).normal(size=(20, 6))
    plain = half_times(courses, TIMES)
    assert half_times(7 + size * courses, 3 + unit * TIMES) == pytest.approx(3 + unit * plain)
    assert ((plain > 0) & (plain < 10)).all()


def logistic(genes, rng):
    """A function from times to each gene's course, which rises or falls once."""
    sizes = rng.choice([-1, 1], (genes, 1)) * rng.uniform(1, 3, (genes, 1))
    middles = rng.uniform(2, 7, (genes, 1))
    return lambda times: sizes * special.expit(times - middles)


def test_brackets_are_sampled_times_that_hold_the_true_half_time():
    rng, fine = np.random.default_rng(2), np.linspace(0, 10, 501)
    curves = logistic(600, rng)
    means = curves(TIMES) + rng.normal(0, 0.1, (600, 6))
    ends = brackets(
        half_times(means, TIMES), means, np.full((600, 6), 0.1), np.full(600, 12), TIMES
    )
    truth = half_times(curves(fine), fine)
    assert np.isin(ends, TIMES).all() and np.median(np.diff(ends)) <= 3
    assert ((ends[:, 0] <= truth) & (truth <= ends[:, 1])).mean() > 0.95


def two_courses(reference, group, rng, times=TIMES):
    design = Design.independent([3] * 12)
    values = 8 + np.hstack([reference, group])[:, design.time]
    values += rng.normal(0, 0.25, values.shape)
    return TwoCourses(values, design, np.arange(12).reshape(2, 6), times)


def over_all(pair):
    return pair.compare(np.flatnonzero(pair.responding))


@given(SEEDS, st.sampled_from([-1, 0, 0.5, 1.5]), st.sampled_from([0.6, 1, 1.3]))
def test_a_delay_and_an_amplitude_are_told_apart(seed, delay, amplitude):
    rng = np.random.default_rng(seed)
    curves = logistic(300, rng)
    found = over_all(two_courses(curves(TIMES), amplitude * curves(TIMES - delay), rng))
    assert abs(found.delay - delay) <= found.delay_margin < 0.7
    assert abs(found.amplitude - amplitude) <= found.amplitude_margin < 0.25
    assert found.r_squared > 0.9


def test_a_delay_is_in_the_unit_of_the_times():
    curves = logistic(300, np.random.default_rng(3))
    hours, minutes = (
        over_all(two_courses(curves(TIMES), curves(TIMES - 1), np.random.default_rng(4), times))
        for times in (TIMES, 60 * TIMES)
    )
    assert (minutes.delay / 60, minutes.amplitude) == pytest.approx((hours.delay, hours.amplitude))


def test_genes_that_are_lost_depart_further_than_those_that_are_only_late():
    rng = np.random.default_rng(5)
    curves, is_kept = logistic(300, rng), np.arange(300)[:, None] >= 10
    pair = two_courses(curves(TIMES), is_kept * curves(TIMES - 1), rng)
    assert set(np.argsort(-pair.departures(over_all(pair).delay))[:10]) == set(range(10))
