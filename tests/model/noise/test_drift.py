"""Drift, and what is drawn from the joint posterior."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from hstflow.model.chain import Chain
from hstflow.model.changes import Changes
from hstflow.model.decoding import posterior
from hstflow.model.design import Design
from hstflow.model.fitting import fit_model
from hstflow.model.lists import qvalues
from hstflow.model.noise.drift import drift_basis, measure_drift
from hstflow.model.options import ModelOptions
from hstflow.model.parameters import Observations, Parameters
from hstflow.model.scenario import PAPER_VARIANCE, paper_parameters, simulate
from hstflow.simulation.scores import series_scores

DESIGN = Design.independent([4] * 4)


def fitted(values, truth, **options):
    fit = fit_model(values, DESIGN, ModelOptions(**options))
    found = posterior(fit.noise.data, fit.estimate.parameters)
    return fit, series_scores(found.pattern, truth, qvalues(found.p_no_change))


def observed(genes, seed=0):
    rng = np.random.default_rng(seed)
    course = paper_parameters().sample(genes, rng)[1] + rng.normal(8, 1.5, (genes, 1))
    scale = 0.06 * 8 / rng.chisquare(8, genes)
    means = course + rng.normal(size=course.shape) * np.sqrt(scale / 4)[:, None]
    return Observations(means, np.full(means.shape, 0.25), scale, np.full(genes, 12.0))


@pytest.mark.parametrize("tilted", [False, True])
def test_a_shift_is_found_and_costs_no_accuracy(tilted):
    data = simulate(paper_parameters(), DESIGN, 3000, PAPER_VARIANCE, np.random.default_rng(1))
    level = data.values.mean(axis=1, keepdims=True)
    shift = (0.1 * (8 - level) if tilted else np.full(level.shape, 0.3)) * [0, 0, 1, 1]
    plain = fitted(data.values, data.states)[1]
    fit, scores = fitted(data.values + shift[:, DESIGN.time], data.states)
    assert np.sqrt(np.mean((fit.drift - shift) ** 2)) < 0.02
    assert scores["list_FDR"] < 0.07
    assert scores["list_power"] > plain["list_power"] - 0.03
    assert (
        fitted(data.values + shift[:, DESIGN.time], data.states, drift=False)[1]["list_FDR"] > 0.15
    )


@pytest.mark.parametrize("flat", [0.3, 0.0])
def test_a_one_sided_response_is_not_taken_for_drift(flat):
    parameters = paper_parameters()
    parameters.transitions[0] = 0.1 * (1 - flat), 0.9 * (1 - flat), flat
    data = simulate(parameters, DESIGN, 3000, PAPER_VARIANCE, np.random.default_rng(2))
    (fit, scores), (_, without) = (fitted(data.values, data.states, drift=d) for d in (True, False))
    assert np.abs(fit.drift).max() < 0.1
    assert scores["list_FDR"] < 0.07
    assert scores["SMR"] < without["SMR"] + 0.02


def test_log_ratios_get_a_level_drift_only():
    means = observed(2000).means
    assert drift_basis(means).shape[1] == 5
    assert drift_basis(means - means[:, :1]).shape[1] == 1


@settings(max_examples=10)
@given(st.integers(3, 8), st.integers(1, 3), st.integers(0, 99))
def test_any_shift_of_whole_times_is_recovered_whatever_the_genes_order(times, replicates, seed):
    rng, design = np.random.default_rng(seed), Design.independent([replicates] * (times + 1))
    shift = np.append(0, rng.normal(0, 0.4, times))
    values = rng.normal(8, 1.5, (1500, 1)) + rng.normal(0, 0.2, (1500, len(design.time)))
    values[:150] += rng.normal(0, 1, (150, times + 1))[:, design.time]
    values += shift[design.time]
    drift, order = measure_drift(values, design, True), rng.permutation(1500)
    assert np.sqrt(np.mean((drift - shift) ** 2)) < 0.06
    assert measure_drift(values[order], design, True) == pytest.approx(drift[order], abs=1e-6)


def test_subjects_own_levels_do_not_hide_the_flat_genes_of_a_study_with_groups():
    rng, cell = np.random.default_rng(0), np.repeat(np.arange(6), 4)
    subject = np.tile(np.arange(4), 6) + 4 * (cell > 2)
    values = rng.normal(8, 1.5, (1500, 1)) + rng.normal(0, 0.1, (1500, 24))
    values += rng.normal(0, 1, (1500, 8))[:, subject] + 0.3 * (cell % 3 == 2)
    drift = measure_drift(values, Design(cell, {"subject": subject}, grouped=True), True)
    assert np.diff(drift.mean(axis=0))[[0, 1, 3, 4]] == pytest.approx([0, 0.3, 0, 0.3], abs=0.03)


def test_changes_from_the_first_time_match_the_closed_form():
    """Changes of either sign, each half-normal and equally likely, make a normal random walk."""
    chain, step_sd, variance = Chain(5, 0), 0.5, 0.04
    changes = Changes.normal(np.zeros((4, 2)), np.full((4, 2), step_sd))
    parameters = Parameters(chain, np.tile([0.5, 0.5, 0.0], (chain.rows, 1)), changes)
    means = 8 + np.random.default_rng(0).normal(0, 0.3, (200, 5))
    data = Observations(means, np.ones((200, 5)), np.full(200, variance), np.full(200, np.inf))
    found = posterior(data, parameters)

    differencing = np.diff(np.eye(5), axis=0)
    covariance = np.linalg.inv(np.eye(5) / variance + differencing.T @ differencing / step_sd**2)
    contrasts = np.eye(5)[1:] - np.eye(5)[0]
    sd = np.sqrt(np.diag(contrasts @ covariance @ contrasts.T))
    exact = stats.norm(means @ covariance @ contrasts.T / variance, sd)
    assert found.from_first_sides[:, 1:, 0] == pytest.approx(exact.sf(0), abs=0.05)
    assert found.from_first_sides[:, 1:, 1] == pytest.approx(exact.cdf(0), abs=0.05)
    for side, tail in enumerate((0.025, 0.975)):
        errors = (found.from_first_interval[:, 1:, side] - exact.ppf(tail)) / sd
        assert np.sqrt(np.mean(errors**2)) < 0.12


def test_calls_from_the_first_time_are_as_sure_as_they_say():
    data = simulate(paper_parameters(), DESIGN, 3000, PAPER_VARIANCE, np.random.default_rng(3))
    fit = fit_model(data.values, DESIGN, ModelOptions())
    found = posterior(fit.noise.data, fit.estimate.parameters)
    truth = data.course - data.course[:, :1]
    low, high = np.moveaxis(found.from_first_interval, 2, 0)
    assert ((low <= truth) & (truth <= high))[:, 1:].mean() > 0.95
    sure = found.from_first_sides >= 0.9
    assert sure.sum() > 300
    assert np.stack([truth > 0, truth < 0], axis=2)[sure].mean() > 0.95
