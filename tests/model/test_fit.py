"""Estimation, against known truths."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from hstflow.errors import HstflowError
from hstflow.model.baselines import fold_filter_kmeans, pairwise
from hstflow.model.chain import Chain
from hstflow.model.changes import Changes, size_bounds
from hstflow.model.decoding import posterior
from hstflow.model.design import Design
from hstflow.model.estimate import estimate, starting_position
from hstflow.model.fitting import fit_model
from hstflow.model.lattice.engine import FINE, Engine, workers
from hstflow.model.lists import expected_fdr, qvalues
from hstflow.model.optimise import Optimiser, Space, evaluate
from hstflow.model.options import FLAT, PAPER, ModelOptions
from hstflow.model.parameters import Parameters
from hstflow.model.quadratic import solve_box
from hstflow.model.scenario import paper_parameters, simulate
from hstflow.progress import Progress
from hstflow.simulation.scores import series_scores


def paper_data(genes, seed=0, replicates=(4, 4, 3, 4), parameters=None, variance=0.076):
    design = Design.independent(list(replicates))
    return simulate(
        parameters or paper_parameters(), design, genes, variance, np.random.default_rng(seed)
    )


def test_recovers_simulated_parameters():
    data, truth = paper_data(60_000), paper_parameters()
    fit = fit_model(data.values, data.design, PAPER, threads=2)
    found = fit.estimate.parameters
    assert fit.estimate.convergence.converged
    assert fit.noise.time_variances == pytest.approx(0.076, rel=0.01)
    assert found.transitions == pytest.approx(truth.transitions, abs=0.06)
    assert found.changes.mean == pytest.approx(truth.changes.mean, rel=0.12)
    assert found.changes.sd == pytest.approx(truth.changes.sd, rel=0.12)


def test_recovers_gamma_changes_and_shared_transitions():
    chain = Chain(6, 1, shared=True)
    rows = np.array([[0.2, 0.1, 0.7], [0.5, 0.2, 0.3], [0.1, 0.4, 0.5], [0.05, 0.1, 0.85]])
    truth = Parameters(
        chain, rows[chain.free_row], Changes.gamma(np.full((5, 2), 4.0), np.full((5, 2), 4.0))
    )
    data = paper_data(8000, replicates=[3] * 6, parameters=truth)
    found = fit_model(
        data.values, data.design, replace(PAPER, changes="gamma", transitions="shared")
    ).estimate.parameters
    assert found.count == 2 * 4 + 20
    assert found.transitions == pytest.approx(truth.transitions, abs=0.03)
    assert found.changes.mean == pytest.approx(1.0, rel=0.1)


@pytest.mark.parametrize(
    ("family", "order", "variance"),
    [("normal", 1, "common"), ("gamma", 2, "gene"), ("normal", 0, "gene")],
)
def test_the_gradient_is_true_and_the_likelihood_never_falls(family, order, variance):
    data = paper_data(400)
    observed = fit_model(data.values, data.design, replace(PAPER, variance=variance)).noise.data
    space = Space(Chain(4, order), family, *size_bounds(family, np.full(3, 0.04), guard=False))
    x = starting_position(observed, space)
    direction = np.random.default_rng(0).normal(size=len(x)) * 1e-4 * np.abs(x)
    with workers(1) as pool:
        engine = Engine(observed, space.chain, FINE, pool)
        up, down = (
            evaluate(engine, space, space.join(*space.split(x + s * direction)), 0.0)
            for s in (1, -1)
        )
        slope = evaluate(engine, space, x, 0.0).gradient @ direction
        ascent = Optimiser(space, Progress("")).maximise(engine, x, 0.0, 0.01, 200)
    assert (up.objective - down.objective) / 2 == pytest.approx(slope, rel=0.01)
    assert ascent.converged
    assert len(ascent.trace) > 3
    assert (np.diff(ascent.trace) > 0).all()


def test_a_fit_with_pseudo_counts_ends_where_their_slope_cancels_the_likelihoods():
    data = paper_data(400)
    observed = fit_model(data.values, data.design, PAPER).noise.data
    space = Space(Chain(4, 1), "normal", *size_bounds("normal", np.full(3, 0.4), guard=True))
    with workers(1) as pool:
        engine = Engine(observed, space.chain, FINE, pool)
        start = starting_position(observed, space)
        ascent = Optimiser(space, Progress("")).maximise(engine, start, 0.5, 1e-5, 200)
    chances = space.split(ascent.point.x)[0]
    slope = space.split(ascent.point.gradient)[0]
    assert ascent.converged
    # In log(chance), the slope of 0.5 * sum(log(row / sum(row))) is 0.5 * (1 - 3 * chance).
    assert chances * slope == pytest.approx(-0.5 * (1 - 3 * chances), abs=0.01)


def test_a_fit_stopped_early_is_not_called_converged():
    data = paper_data(2000)
    stopped = estimate(fit_model(data.values, data.design, PAPER).noise.data, PAPER, most_passes=2)
    assert not stopped.convergence.converged
    assert stopped.convergence.remaining_gain > 0.1


def test_the_box_solver_meets_the_optimality_conditions():
    rng = np.random.default_rng(1)
    root = rng.normal(size=(45, 40))
    curvature, gradient, reach = root.T @ root, rng.normal(size=40) * 5, rng.uniform(0, 0.3, 40)
    step = solve_box(curvature, gradient, -reach, reach)
    assert np.clip(step + gradient - curvature @ step, -reach, reach) == pytest.approx(
        step, abs=5e-3
    )


def test_the_box_solver_takes_a_log_prior_exactly():
    """Against the root of g - h d + c / (p + d), for probabilities far from and close to zero."""
    chances, slopes, stiffness = np.array([0.3, 2e-3, 1e-4]), np.array([4.0, -900, -200]), 500.0
    step = solve_box(stiffness * np.eye(3), slopes, -0.99 * chances, np.ones(3), 0.5, chances)
    middle = (slopes + stiffness * chances) / (2 * stiffness)
    assert chances + step == pytest.approx(middle + np.sqrt(middle**2 + 0.5 / stiffness), rel=1e-3)


def test_higher_orders_fit_no_worse_and_bic_finds_the_true_one():
    data = paper_data(6000)
    fits = [fit_model(data.values, data.design, replace(PAPER, order=k)) for k in (0, 1, "full")]
    assert [fit.estimate.parameters.count for fit in fits] == [6 + 12, 14 + 12, 26 + 12]
    assert (np.diff([fit.estimate.log_likelihood for fit in fits]) > -0.05).all()
    assert np.argmin([fit.bic for fit in fits]) == 1
    assert fits[1].aic == pytest.approx(52 - 2 * fits[1].estimate.log_likelihood)


@pytest.mark.parametrize(
    ("order", "times", "limit"),
    [
        (3, 4, "limit is 2"),
        ("full", 12, "limit is 4"),
        (3, 48, "limit is 2"),
        (1, 49, "limit is 48"),
    ],
)
def test_an_order_too_large_is_refused_with_the_limit(order, times, limit):
    with pytest.raises(HstflowError, match=limit):
        ModelOptions(order=order).markov_order(times)


@pytest.mark.parametrize(("order", "variance"), [(0, "time"), (1, "gene"), (2, "common")])
def test_48_times(order, variance):
    chain = Chain(48, 1)
    truth = Parameters(
        chain,
        np.tile([0.08, 0.08, 0.84], (chain.rows, 1)),
        Changes.normal(np.ones((47, 2)), np.full((47, 2), 0.4)),
    )
    data = paper_data(120, replicates=[2] * 48, parameters=truth, variance=0.03)
    fit = fit_model(
        data.values, data.design, ModelOptions(order, variance, transitions="shared"), 2
    )
    assert fit.estimate.convergence.converged
    assert (
        posterior(fit.noise.data, fit.estimate.parameters, "mjp", threads=2).pattern == data.states
    ).mean() > 0.97


def test_threads_change_nothing():
    data = paper_data(3000)
    one, three = (
        fit_model(data.values, data.design, ModelOptions(), threads).estimate for threads in (1, 3)
    )
    assert one.log_likelihood == three.log_likelihood
    assert (one.parameters.transitions == three.parameters.transitions).all()


def test_centring_equals_doubling_the_first_arrays():
    data = paper_data(500)
    flat, centred = (
        fit_model(data.values, data.design, replace(PAPER, baseline=b)).noise.data
        for b in ("flat", "centred")
    )
    assert flat.factors[0] == pytest.approx([1 / 4, 1 / 4, 1 / 3, 1 / 4])
    assert centred.factors[0] == pytest.approx([1 / 8, 1 / 4, 1 / 3, 1 / 4])


def test_stated_probabilities_and_intervals_hold_on_simulated_gene_variances():
    variances = 0.038 * 4 / np.random.default_rng(9).chisquare(4, (12_000, 1))
    data = paper_data(12_000, variance=variances)
    fit = fit_model(data.values, data.design, ModelOptions(), 2)
    found = posterior(fit.noise.data, fit.estimate.parameters, threads=2)
    changes, right = np.diff(data.course, axis=1), (found.pattern == data.states).all(axis=1)
    assert series_scores(found.pattern, data.states, qvalues(found.p_no_change))["list_FDR"] < 0.07
    assert (
        (found.change_interval[..., 0] <= changes) & (changes <= found.change_interval[..., 1])
    ).mean() > 0.93
    assert (
        (found.course_interval[..., 0] <= data.course)
        & (data.course <= found.course_interval[..., 1])
    ).mean() > 0.93
    unsure = (found.pattern_probability > 0.4) & (found.pattern_probability < 0.9)
    assert right[unsure].mean() == pytest.approx(found.pattern_probability[unsure].mean(), abs=0.06)
    plain = fit_model(data.values, data.design, PAPER)
    assumed = posterior(plain.noise.data, plain.estimate.parameters)
    assert (
        series_scores(assumed.pattern, data.states, qvalues(assumed.p_no_change))["list_FDR"] > 0.15
    )


def test_qvalues_and_expected_fdr_follow_appendix_b():
    assert qvalues(np.array([0.5, 0.0, 0.1, 0.1])) == pytest.approx([0.175, 0, 0.2 / 3, 0.2 / 3])
    assert expected_fdr(np.array([0.1, 0.3, 0.9]), np.array([True, True, False])) == pytest.approx(
        0.2
    )


def test_pairwise_looks_at_its_own_interval_only():
    data = paper_data(1500)
    observed = fit_model(data.values, data.design, PAPER).noise.data
    moved = replace(observed, means=observed.means + np.outer(np.arange(1500) % 2, [0, 0, 0, 1]))
    before, after = pairwise(observed, PAPER), pairwise(moved, PAPER)
    assert (before[:, :2] == after[:, :2]).all()
    assert (after[1::2, 2].argmax(axis=1) != FLAT).mean() > 0.9


def test_kmeans_keeps_only_genes_past_the_fold_filter():
    means = np.random.default_rng(0).normal(0, 0.5, (500, 4))
    clusters = fold_filter_kmeans(means)
    assert ((clusters > 0) == (2 ** np.abs(means - means[:, :1]).max(axis=1) >= 1.7)).all()
    assert set(clusters) == set(range(11))
    assert (clusters == fold_filter_kmeans(means)).all()


@pytest.mark.parametrize("mean", [-3.0, 0.0, 2.0])
def test_change_distributions_match_scipy(mean):
    changes, truth = (
        Changes.normal(np.full((1, 2), mean), np.full((1, 2), 0.5)),
        stats.truncnorm(-mean / 0.5, np.inf, mean, 0.5),
    )
    assert [changes.mean[0, 0], changes.sd[0, 0]] == pytest.approx(
        [truth.mean(), truth.std()], rel=1e-6
    )
    assert changes.density(0, 0, np.array([0.2])) == pytest.approx(truth.pdf(0.2))
    assert (
        stats.kstest(changes.sample(0, 0, 5000, np.random.default_rng(0)), truth.cdf).pvalue > 0.001
    )
