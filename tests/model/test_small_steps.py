"""Flat as too small to see: silent steps, cuts and the random walk, against plain.py."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from hstflow.model import plain
from hstflow.model.chain import Chain
from hstflow.model.changes import Changes
from hstflow.model.decoding import posterior
from hstflow.model.options import DOWN, FLAT
from hstflow.model.parameters import Observations, OwnData, Parameters
from hstflow.model.small_steps import walk_variances
from oracle import random_case


def guarded(data, parameters):
    """As a fit with the guard leaves them."""
    errors = np.median(data.difference_errors, axis=0)
    own = OwnData(data.means, data.scale, 0 * data.scale)
    return replace(data, own=own), replace(parameters, typical_errors=errors)


def chain_of(times, row, mean=0.6, sd=0.4):
    chain, sizes = Chain(times, 1), np.ones((times - 1, 2))
    return Parameters(
        chain, np.tile(row, (chain.rows, 1)), Changes.normal(mean * sizes, sd * sizes)
    )


def observed(means, variance=0.02, df=np.inf):
    means = np.array(means, dtype=float)
    return Observations(means, np.ones(means.shape), *np.outer([variance, df], np.ones(len(means))))


@pytest.mark.parametrize("df", [np.inf, 20.0])
def test_silent_steps_and_cuts_equal_the_plain_recursion(df):
    means = [[0, 0, 0.1, 1.5], [0, 0.9, 1, 0.2], [0, 0.15, 0.8, 0.8]]
    silent = np.array([[True, True, False], [False] * 3, [False, False, True]])
    data, parameters = guarded(observed(means, df=df), chain_of(4, [0.5, 0.3, 0.2]))
    data = replace(data, silent=silent)
    assert parameters.least_moves == pytest.approx(0.2)
    found = posterior(data, parameters)
    for g in range(len(data)):
        log_likelihood, states = plain.gene_posterior(data, g, parameters)
        assert found.state_probabilities[g] == pytest.approx(states, abs=3e-4)
        assert found.log_likelihood[g] == pytest.approx(log_likelihood, abs=5e-4)
    assert (found.state_probabilities[silent, FLAT] == 1).all()


def test_a_cut_changes_the_calls_but_not_the_chance_of_never_changing():
    data, parameters = observed([[0, 1.5, 1.52, 1.5], [0, 0, 0, 0]]), chain_of(4, [0.6, 0.38, 0.02])
    before, after = posterior(data, parameters), posterior(*guarded(data, parameters))
    assert (before.pattern != FLAT).all()
    assert (after.pattern == FLAT).tolist() == [[False, True, True], [True] * 3]
    assert after.p_no_change == pytest.approx(before.p_no_change, abs=1e-9)
    assert after.pattern_probability[1] > 10 * after.p_no_change[1]


def test_the_resolution_is_the_cut_where_there_is_one_and_else_the_guards_bound():
    _, parameters = guarded(observed([[0, 0, 0]]), chain_of(3, [0.1, 0.1, 0.8]))
    parameters.transitions[0] = 0.5, 0.3, 0.2
    assert parameters.resolution(0.0) == pytest.approx([0.2, 0.4])
    assert replace(parameters, guard_bound=1.5).resolution(0.0) == pytest.approx([0.2, 0.3])
    assert parameters.resolution(0.7) == pytest.approx([0.7, 0.7])
    assert replace(parameters, typical_errors=None).resolution(0.0) == pytest.approx([0, 0])


@pytest.mark.parametrize("criterion", ["mmp", "mjp"])
def test_a_slow_and_sure_fall_is_not_flat_throughout(criterion):
    data, parameters = observed([-0.13 * np.arange(8)]), chain_of(8, [0.05, 0.15, 0.8], 0.1, 0.5)
    stairs, found = posterior(data, parameters), posterior(*guarded(data, parameters), criterion)
    assert (stairs.pattern == FLAT).all()
    assert DOWN in found.pattern[0]
    assert set(found.pattern[0]) <= {DOWN, FLAT}
    low, high = found.from_first_interval[0, -1]
    assert low < -0.91 < high < -0.3


@settings(max_examples=12)
@given(st.integers(2, 6), st.integers(0, 10**6))
def test_the_sizes_are_the_plain_regression_on_the_chains_course(times, seed):
    data, parameters, *_ = random_case(times, 1, 4, seed)
    of_chain = posterior(data, parameters)
    data, parameters = guarded(data, parameters)
    parameters = replace(parameters, typical_errors=parameters.typical_errors / 1e6)  # no cuts
    found, walk = posterior(data, parameters), walk_variances(data, of_chain)
    for g in range(len(data)):
        variances = data.scale[g] * data.factors[g]
        steps, _ = plain.true_course(of_chain.course[g], data.means[g], variances, np.diag(walk[g]))
        assert np.diff(found.course[g]) == pytest.approx(steps, abs=1e-4)
    for interval in (
        found.change_interval,
        found.course_interval,
        found.from_first_interval[:, 1:],
    ):
        assert (np.diff(interval) > 0.01).all()


@pytest.mark.parametrize("guard", [False, True])
def test_min_change_keeps_a_large_fall_that_is_made_of_small_steps(guard):
    case = observed([-0.6 * np.arange(6), -0.1 * np.arange(6)], 0.005), chain_of(6, [0.3, 0.4, 0.3])
    found = posterior(*(guarded(*case) if guard else case), min_change=1.0)
    assert found.p_no_change == pytest.approx([0, 1], abs=0.01)
    assert found.pattern.tolist() == [[DOWN] * 5, [FLAT] * 5]
    assert found.from_first_interval[:, -1, 0] == pytest.approx([-3.2, -0.7], abs=0.12)


@pytest.mark.parametrize(("df", "shared"), [(np.inf, 0.0), (6.0, 0.01)])
def test_a_gene_that_never_changes_gets_the_intervals_of_the_walk_and_its_shared_noise(df, shared):
    data = observed([[0, 0.1, -0.1, 0.2]], df=df)
    data, parameters = guarded(data, chain_of(4, [1e-7, 1e-7, 1 - 2e-7]))
    data = replace(data, own=replace(data.own, shared=np.array([shared])))
    found = posterior(data, parameters)
    walk = np.diag(np.full(3, 0.5**2 * 0.04))
    steps, covariance = plain.true_course(np.zeros(4), data.means[0], np.full(4, 0.02), walk)
    covariance += shared * (2 * np.eye(3) - np.eye(3, k=1) - np.eye(3, k=-1))
    reach = stats.t.ppf([0.025, 0.975], min(df, 1e6))
    expected = steps[:, None] + np.outer(np.sqrt(np.diag(covariance)), reach)
    assert found.change_interval[0] == pytest.approx(expected, abs=1e-3)
    in_all = steps.sum() + np.sqrt(covariance.sum()) * reach
    assert found.from_first_interval[0, -1] == pytest.approx(in_all, abs=1e-3)
