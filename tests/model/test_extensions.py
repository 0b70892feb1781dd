"""Wide classes, spans and differences between groups, against the closed form."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special

import oracle
from hstflow.model import plain
from hstflow.model.chain import Chain
from hstflow.model.changes import WIDTHS, Changes, size_bounds
from hstflow.model.decoding import posterior
from hstflow.model.estimate import starting_position
from hstflow.model.lattice.engine import COARSE, FINE, Engine, workers
from hstflow.model.optimise import Space, evaluate
from hstflow.model.parameters import Observations, Parameters
from oracle import VARIANCE, random_case

SHARES = np.array([0.7, 0.24, 0.06])


def closed_form(data, gene, parameters, mean, sd):
    variances, order = VARIANCE * data.factors[gene], parameters.chain.order
    found = [
        oracle.posterior(
            data.means[gene], variances, parameters.transitions, order, w * mean, w * sd
        )
        for w in WIDTHS
    ]
    joint = np.log(SHARES) + [one[0] for one in found]
    return special.logsumexp(joint), found[0][1], special.softmax(joint) @ [one[2] for one in found]


def wide_case(times, order, genes, seed, first_factor=None):
    data, parameters, mean, sd = random_case(times, order, genes, seed)
    parameters, rng = replace(parameters, class_shares=SHARES), np.random.default_rng(seed)
    if first_factor is not None:
        data.factors[:, 0] = first_factor
    means = parameters.sample(genes, rng)[1] + rng.normal(0, np.sqrt(VARIANCE * data.factors))
    return replace(data, means=means - means[:, :1]), parameters, mean, sd


@pytest.mark.parametrize(("times", "order"), [(2, 1), (3, 0), (4, 1), (4, 2)])
@pytest.mark.parametrize("first_factor", [None, 0.0], ids=["one group", "shared first time"])
def test_wide_classes_match_the_closed_form(times, order, first_factor):
    data, parameters, mean, sd = wide_case(times, order, 12, 7 * times + order, first_factor)
    found = posterior(data, parameters, "mjp", difference=first_factor == 0)
    for g in range(len(data)):
        log_likelihood, patterns, chances = closed_form(data, g, parameters, mean, sd)
        states = oracle.state_probabilities(patterns, chances)
        assert found.state_probabilities[g] == pytest.approx(states, abs=1e-4)
        assert found.log_likelihood[g] == pytest.approx(log_likelihood, abs=1e-3)
        assert found.p_no_change[g] == pytest.approx(chances[-1], abs=1e-4)
        assert (found.pattern[g] == patterns[chances.argmax()]).all()


@pytest.mark.parametrize("first_factor", [0.0, 0.8], ids=["exact", "nested subjects"])
@pytest.mark.parametrize("times", [3, 4, 5])
def test_a_difference_with_separate_first_times_matches_the_closed_form(times, first_factor):
    data, parameters, mean, sd = wide_case(times, 1, 14 if times < 5 else 4, times, first_factor)
    found = posterior(replace(data, offset=True), parameters, "mjp", difference=True)
    for g in range(len(data)):
        _, patterns, chances = closed_form(data, g, parameters, mean, sd)
        states = oracle.state_probabilities(patterns, chances)[1:]
        after_offset = chances.reshape(3, -1).sum(axis=0)
        assert found.state_probabilities[g] == pytest.approx(states, abs=1e-4)
        assert found.p_no_difference[g] == pytest.approx(chances[-1], abs=1e-4)
        assert found.p_no_change[g] == pytest.approx(after_offset[-1], abs=1e-4)
        assert (found.pattern[g] == patterns[after_offset.argmax(), 1:]).all()
        assert found.pattern_probability[g] == pytest.approx(after_offset.max(), abs=1e-4)


def test_a_difference_far_outside_the_model_matches_the_closed_form():
    data, parameters, mean, sd = random_case(3, 1, 3, seed=2)
    transitions = np.array([[0.0, 0.1, 0.9], *[[0.2, 0.2, 0.6]] * 3])
    data.factors[:] = 0, 0.5, 0.5
    data.means[:] = [[0, 2.5, 2.4], [0, -25, 0.1], [0, 0.1, 30]]
    found = posterior(data, replace(parameters, transitions=transitions), difference=True)
    for g, means in enumerate(data.means):
        _, *joint = oracle.posterior(means, VARIANCE * data.factors[g], transitions, 1, mean, sd)
        states = oracle.state_probabilities(*joint)
        assert found.state_probabilities[g] == pytest.approx(states, abs=1e-4)


@pytest.mark.parametrize("offset", [False, True])
def test_the_chance_of_a_large_span_matches_importance_sampling(offset):
    data, parameters, *_ = wide_case(4, 1, 40, 1, 0.0 if offset else None)
    data = replace(data, means=data.means.clip(-1.5, 1.5), offset=offset)
    found = posterior(data, parameters, large=0.585, difference=offset).p_large
    courses = parameters.sample(300_000, np.random.default_rng(0))[1]
    large = np.ptp(courses[:, int(offset) :], axis=1) >= 0.585
    differencing = np.diff(np.eye(4), axis=0)
    precision = np.linalg.inv(differencing * VARIANCE * data.factors[0] @ differencing.T)
    expected = []
    for means in data.means:
        errors = (means - courses) @ differencing.T
        expected.append(special.softmax(-(errors @ precision * errors).sum(axis=1) / 2) @ large)
    assert np.std(expected) > 0.2
    assert found == pytest.approx(expected, abs=0.1)
    assert np.abs(found - expected).mean() < 0.02


@pytest.mark.parametrize("family", ["normal", "gamma"])
def test_the_gradient_is_that_of_the_likelihood(family):
    data, parameters, *_ = wide_case(3, 1, 200, 5)
    data = replace(data, scale=np.geomspace(0.01, 0.5, 200), df=np.full(200, 12.0))
    space = Space(parameters.chain, family, *size_bounds(family, np.full(2, 0.1), True), wide=True)
    x, rng = starting_position(data, space), np.random.default_rng(0)
    with workers(1) as pool:
        engine = Engine(data, space.chain, FINE, pool)
        gradient = evaluate(engine, space, x, 0.0).gradient
        for _ in range(4):
            step = rng.normal(0, 0.01, len(x)) * np.abs(x)
            ends = [space.join(*space.split(x + sign * step)) for sign in (1, -1)]
            high, low = (evaluate(engine, space, end, 0.0).objective for end in ends)
            assert high - low == pytest.approx(gradient @ (ends[0] - ends[1]), abs=0.005)


@pytest.mark.parametrize(("times", "df"), [(7, np.inf), (4, 20.0)])
def test_the_compiled_recursion_equals_the_plain_one(times, df):
    data, parameters, *_ = random_case(times, 1, 3, seed=times, df=df)
    parameters = replace(parameters, class_shares=SHARES)
    found = posterior(data, parameters)
    for g in range(len(data)):
        log_likelihood, states = plain.gene_posterior(data, g, parameters)
        assert found.state_probabilities[g] == pytest.approx(states, abs=1e-4)
        assert found.log_likelihood[g] == pytest.approx(log_likelihood, abs=5e-4)


def log_likelihoods(data, parameters, accuracy):
    with workers(1) as pool:
        engine = Engine(data, parameters.chain, accuracy, pool)
        return np.concatenate(list(engine.scores(parameters, lambda *out: out[1])))


def test_the_coarse_lattice_agrees_with_the_fine_one_on_very_noisy_genes():
    """Their differences lie far out in a narrow change density, and are noise all the same."""
    rng, chain = np.random.default_rng(0), Chain(4, 1)
    changes = Changes.normal(np.full((3, 2), 0.4), np.full((3, 2), 0.12))
    parameters = Parameters(chain, np.tile([0.1, 0.1, 0.8], (7, 1)), changes, SHARES)
    scale = np.geomspace(0.01, 3, 600)
    means = parameters.sample(600, rng)[1] + rng.normal(size=(600, 4)) * np.sqrt(scale / 3)[:, None]
    data = Observations(means, np.full((600, 4), 1 / 3), scale, np.full(600, 20.0))
    coarse, fine = (log_likelihoods(data, parameters, lattice) for lattice in (COARSE, FINE))
    assert coarse == pytest.approx(fine, abs=0.05)


def test_the_coarse_lattice_resolves_changes_far_narrower_than_the_noise():
    """After an exact start, where an error would draw the fit towards ever narrower changes."""
    rng, chain = np.random.default_rng(0), Chain(6, 1)
    changes = Changes.normal(np.full((5, 2), 0.3), np.full((5, 2), 0.15))
    parameters = Parameters(chain, np.tile([0.1, 0.1, 0.8], (13, 1)), changes, SHARES)
    factors, scale = np.tile([0, *[0.7] * 5], (400, 1)), np.geomspace(0.2, 2, 400)
    courses = np.outer(rng.uniform(0, 2.5, 400), [0, 1, 1, 1, 1, 1])
    means = courses + np.sqrt(scale[:, None] * factors) * rng.normal(size=(400, 6))
    data = Observations(means, factors, scale, np.full(400, 40.0))
    coarse, fine = (log_likelihoods(data, parameters, lattice) for lattice in (COARSE, FINE))
    assert coarse == pytest.approx(fine, abs=0.1)
