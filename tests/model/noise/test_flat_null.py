"""The flat genes' own null: against plain.py, against brute force, and on simulated noise."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import hstflow
from helpers import simulated_frame, simulated_groups
from hstflow.bioconductor.limma import successive_contrasts
from hstflow.model import plain
from hstflow.model.chain import Chain
from hstflow.model.changes import size_bounds
from hstflow.model.decoding import posterior
from hstflow.model.design import Design
from hstflow.model.estimate import starting_position
from hstflow.model.lattice.engine import FINE, Engine, workers
from hstflow.model.lists import qvalues
from hstflow.model.noise.flat_null import Contrasts, FlatNull, t_density
from hstflow.model.optimise import Space, evaluate
from hstflow.model.options import FLAT
from hstflow.model.parameters import Observations
from hstflow.model.scenario import paper_parameters
from oracle import VARIANCE, random_case

COVARIANCE = np.array([[1.4, 0.2, -0.1], [0.2, 1.0, 0.1], [-0.1, 0.1, 0.9]])
NULL = FlatNull(COVARIANCE, 1.0)
FACTORS = np.array([0.5, 0.25, 0.5, 1.0])
# Genes to which the null adds, and from which it takes.
MEANS = np.array(
    [
        [0, 0.1, 0, -0.1],
        [0, 0.8, 0.6, 0.7],
        [0, -0.7, -0.1, 0.2],
        [0, 0, -0.7, -0.9],
        [0, -1.1, -0.5, -0.4],
    ]
)


@given(st.integers(2, 8), st.integers(0, 1000), st.booleans())
def test_the_density_is_that_of_the_differences_whatever_the_errors(times, seed, exact_start):
    rng = np.random.default_rng(seed)
    means, factors = rng.normal(size=(1, times)), rng.uniform(0.1, 2, (1, times))
    factors[0, 0] *= not exact_start
    steps = np.diff(np.eye(times), axis=0)
    expected = stats.multivariate_t(shape=steps * 0.3 * factors @ steps.T, df=7).logpdf(
        steps @ means[0]
    )
    contrasts = Contrasts.of(means, factors, np.array([0.3]), np.array([7.0]))
    assert t_density(contrasts) == pytest.approx([expected], abs=1e-5)


def test_the_compiled_code_equals_the_plain_one():
    data = Observations(MEANS, np.tile(FACTORS, (5, 1)), np.full(5, VARIANCE), np.full(5, 12.0))
    parameters = replace(paper_parameters(), flat_null=NULL)
    found = posterior(data, parameters)
    without = posterior(data, replace(parameters, flat_null=None))
    added = found.log_likelihood - without.log_likelihood
    assert added.min() < -0.05 < 0.05 < added.max()
    for gene in (0, 1, 2):
        log_likelihood, states = plain.gene_posterior(data, gene, parameters)
        assert found.state_probabilities[gene] == pytest.approx(states, abs=2e-4)
        assert found.log_likelihood[gene] == pytest.approx(log_likelihood, abs=5e-4)


def weighted_interval(values, weights):
    order = np.argsort(values)
    return values[order][np.searchsorted(np.cumsum(weights[order]), [0.025, 0.975])]


def test_every_summary_agrees_with_courses_drawn_from_the_prior_and_weighted():
    parameters, rng = replace(paper_parameters(), flat_null=NULL), np.random.default_rng(0)
    data = Observations(MEANS, np.tile(FACTORS, (5, 1)), np.full(5, VARIANCE), np.full(5, np.inf))
    found = posterior(data, parameters, "mjp", large=0.6)
    states, courses = parameters.sample(600_000, rng)
    is_flat, codes = (states == FLAT).all(axis=1), states @ [9, 3, 1]
    stated = VARIANCE * (FACTORS[0] + np.diag(FACTORS[1:]))
    root, precisions = np.linalg.cholesky(stated), 1 / (VARIANCE * FACTORS)
    null = stats.multivariate_t(shape=root @ COVARIANCE @ root.T, df=1 / NULL.tail)
    for gene, means in enumerate(MEANS):
        weights = stats.multivariate_normal(cov=stated).pdf(means[1:] - courses[:, 1:])
        weights[is_flat] = null.pdf(means[1:])
        weights /= weights.sum()
        assert found.p_no_change[gene] == pytest.approx(weights[is_flat].sum(), abs=0.01)
        patterns = np.bincount(codes, weights)
        assert found.pattern[gene] @ [9, 3, 1] == patterns.argmax()
        assert found.pattern_probability[gene] == pytest.approx(patterns.max(), abs=0.01)
        assert found.p_large[gene] == pytest.approx(
            weights[np.ptp(courses, axis=1) >= 0.6].sum(), abs=0.06
        )
        sides = [weights[courses[:, 3] > 0].sum(), weights[courses[:, 3] < 0].sum()]
        assert found.from_first_sides[gene, 3] == pytest.approx(sides, abs=0.03)
        expected = weighted_interval(courses[:, 3], weights)
        assert found.from_first_interval[gene, 3] == pytest.approx(expected, abs=0.1)
        expected = weighted_interval(courses[:, 1], weights)
        assert found.change_interval[gene, 0] == pytest.approx(expected, abs=0.03)
        start = (means - courses) @ precisions / precisions.sum()
        levels = start + courses[:, 1] + rng.normal(0, precisions.sum() ** -0.5, len(start))
        assert found.course[gene, 1] == pytest.approx(weights @ levels, abs=0.01)
        assert found.course_interval[gene, 1] == pytest.approx(
            weighted_interval(levels, weights), abs=0.03
        )


def test_the_gradient_is_that_of_the_likelihood():
    data, *_ = random_case(4, 1, 300, seed=1, df=10.0)
    bounds = size_bounds("normal", 2 * np.median(data.difference_errors, axis=0), True)
    space = Space(Chain(4, 1), "normal", *bounds, True, NULL)
    x, rng = starting_position(data, space), np.random.default_rng(0)
    with workers(1) as pool:
        engine = Engine(data, space.chain, FINE, pool)
        gradient = evaluate(engine, space, x, 0.0).gradient
        for _ in range(4):
            step = rng.normal(0, 0.01, len(x)) * np.maximum(np.abs(x), 0.02)
            ends = [space.join(*space.split(x + sign * step)) for sign in (1, -1)]
            high, low = (evaluate(engine, space, end, 0.0).objective for end in ends)
            assert high - low == pytest.approx(gradient @ (ends[0] - ends[1]), abs=0.005)


def with_shared_noise(seed, times=4, unseen=0.0, genes=2000, seen=0.25):
    """Nothing changes. `unseen` is noise along a direction that the replicates do not show."""
    rng, time = np.random.default_rng(seed), np.repeat(np.arange(times), 2)
    values = rng.normal(8, 1.5, (genes, 1)) + rng.normal(0, 0.25, (genes, len(time)))
    values += np.outer(rng.normal(0, seen, genes), rng.normal(size=len(time)))
    return pd.DataFrame(values + np.outer(rng.normal(0, unseen, genes), time == 1)), list(time)


def test_noise_that_replicates_do_not_show_is_not_learnt_as_a_pattern(tmp_path):
    frame, times = with_shared_noise(0, unseen=0.14)
    fitted = hstflow.fit(frame, times)
    hstflow.save(fitted, tmp_path / "fit.h5ad")
    genes = hstflow.decode(hstflow.load(tmp_path / "fit.h5ad")).var
    assert (genes["qvalue"] <= 0.05).sum() < 3
    assert np.linalg.eigvalsh(fitted.uns["model"]["flat_null"]["covariance"]).max() > 1.25
    assert "flat_null" not in hstflow.fit(frame, times, shared_noise=False).uns["model"]


def test_a_long_series_in_which_nothing_happens_lists_nothing():
    result = hstflow.decode(hstflow.fit(*with_shared_noise(1, times=12, genes=600)))
    assert "flat_null" in result.uns["model"]
    assert (result.var["qvalue"] <= 0.05).sum() < 3


def test_qvalue_own_is_limmas():
    frame, times, _ = simulated_frame(2000)
    frame *= 1 + 0.02 * np.random.default_rng(0).standard_t(6, (2000, 1)) * np.random.default_rng(
        1
    ).normal(size=frame.shape)
    ours = hstflow.gene_table(hstflow.decode(hstflow.fit(frame, times, scale="log2")))["qvalue_own"]
    theirs = successive_contrasts(frame.to_numpy(), Design(np.array(times)), trend=True).qvalue
    assert ((ours <= 0.05) != (theirs <= 0.05)).sum() <= 0.05 * (theirs <= 0.05).sum()
    assert np.median(np.abs(ours - theirs)) < 0.01


def test_qvalue_own_of_a_contrast_asks_whether_the_gap_moves():
    frame, sheet, truth = simulated_groups("paired", 400)
    result = hstflow.decode(hstflow.fit(frame, sheet, groups={"column": "arm"}))
    listed = hstflow.course(result, "b_vs_a").var["qvalue_own"].to_numpy() <= 0.05
    moves = np.ptp(truth, axis=1) > 0
    assert listed[moves].mean() > 0.7
    assert listed[~moves & (truth[:, 0] != 0)].mean() < 0.1


def test_qvalue_own_allows_for_a_shift():
    rng, time = np.random.default_rng(0), np.repeat(np.arange(4), 3)
    frame = pd.DataFrame(rng.normal(8, 1.5, (1500, 1)) + rng.normal(0, 0.25, (1500, 12)))
    lists = [
        hstflow.fit(frame + 0.4 * (time > 1), list(time), drift=drift).var["qvalue_own"] <= 0.05
        for drift in (True, False)
    ]
    assert lists[0].sum() < 3
    assert lists[1].sum() > 300


def test_a_shared_pattern_lists_no_gene_that_shows_little_of_it():
    genes = hstflow.decode(hstflow.fit(*with_shared_noise(0, unseen=0.14, seen=0.15))).var
    borrowed, listed = qvalues(genes["p_no_change"].to_numpy()) <= 0.05, genes["qvalue"] <= 0.05
    assert genes["qvalue_own"][borrowed].max() > 0.2
    assert genes["qvalue_own"][listed].max() < 0.11


@given(st.floats(0.05, 0.9), st.integers(2, 12), st.integers(0, 99))
def test_the_share_of_flat_genes_is_recovered(share, times, seed):
    rng = np.random.default_rng(seed)
    variances = rng.uniform(0.01, 0.1, (8000, times))
    changes = (rng.random((8000, 1)) > share) * 5.0 * (np.arange(times) > 0)
    means = rng.normal(8, 2, (8000, 1)) + changes + rng.normal(0, np.sqrt(variances))
    contrasts = Contrasts.of(means, variances, np.ones(8000), np.full(8000, np.inf))
    assert contrasts.flat_share == pytest.approx(share, abs=0.04)
