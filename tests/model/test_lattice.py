"""The lattice against the closed form, and against quadrature where there is none."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, special, stats

import oracle
from hstflow.model.chain import Chain
from hstflow.model.changes import Changes
from hstflow.model.decoding import posterior
from hstflow.model.lattice.engine import FINE, Engine, workers
from hstflow.model.lattice.layout import Accuracy, Calls
from hstflow.model.parameters import Observations, Parameters
from hstflow.model.scenario import paper_parameters
from oracle import VARIANCE, random_case

MUCH_FINER = Accuracy(spacing=0.12, reach=8.5, edge_mass=1e-8, node_step=0.6, node_mass=1e-9)


def assert_matches_oracle(data, parameters, mean, sd):
    marginal, joint = (posterior(data, parameters, criterion) for criterion in ("mmp", "mjp"))
    for g in range(len(data)):
        log_likelihood, patterns, chances = oracle.posterior(
            data.means[g],
            VARIANCE * data.factors[g],
            parameters.transitions,
            parameters.chain.order,
            mean,
            sd,
        )
        states = oracle.state_probabilities(patterns, chances)
        assert marginal.state_probabilities[g] == pytest.approx(states, abs=1e-4)
        assert marginal.log_likelihood[g] == pytest.approx(log_likelihood, abs=2e-4)
        assert marginal.p_no_change[g] == pytest.approx(chances[-1], abs=1e-4)
        assert (marginal.pattern[g] == states.argmax(axis=1)).all()
        own = chances[(patterns == marginal.pattern[g]).all(axis=1)][0]
        assert marginal.pattern_probability[g] == pytest.approx(own, abs=1e-4)
        assert (joint.pattern[g] == patterns[chances.argmax()]).all()


@pytest.mark.parametrize(
    ("times", "order"), [(2, 1), (3, 0), (3, 1), (4, 0), (4, 1), (4, 2), (5, 1), (5, 2), (5, 3)]
)
def test_matches_the_closed_form(times, order):
    assert_matches_oracle(
        *random_case(times, order, 12 if times < 5 else 5, seed=10 * times + order)
    )


def test_huge_and_forbidden_changes_match_the_closed_form():
    steps = [
        (10, 0, 0),
        (40, -40, 0.2),
        (-12, 0.1, 0),
        (3, -0.3, 25),
        (-3, -2, 0),
        (0, 0, 2.5),
        (0, 6, 0),
    ]
    means = np.cumsum(np.pad(np.array(steps, float), ((0, 0), (1, 0))), axis=1)
    factors, count = np.tile([1 / 4, 1 / 4, 1 / 3, 1 / 4], (len(steps), 1)), len(steps)
    data = Observations(means, factors, np.full(count, VARIANCE), np.full(count, np.inf))
    mean, sd = np.outer([0.5, 0.3, 0.5], [1, 1]), np.outer([0.7, 0.4, 0.5], [1, 1])
    assert_matches_oracle(data, paper_parameters(), mean, sd)


@pytest.mark.parametrize("df", [3.0, 12.0, 300.0])
def test_integrates_the_variance_out(df):
    data, parameters, mean, sd = random_case(3, 1, 4, seed=int(df), df=df)
    found = posterior(data, parameters)
    prior = stats.invgamma(df / 2, scale=df * VARIANCE / 2)
    variances = np.geomspace(*prior.ppf([1e-9, 1 - 1e-9]), 45)
    for g in range(len(data)):
        nodes = [
            oracle.posterior(
                data.means[g], v * data.factors[g], parameters.transitions, 1, mean, sd
            )
            for v in variances
        ]
        weights = special.softmax(
            [node[0] for node in nodes] + prior.logpdf(variances) + np.log(variances)
        )
        expected = oracle.state_probabilities(nodes[0][1], weights @ [node[2] for node in nodes])
        assert found.state_probabilities[g] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("changes", "size"),
    [
        (
            Changes.normal(np.full((1, 2), 0.5), np.full((1, 2), 0.6)),
            stats.truncnorm(-0.5 / 0.6, np.inf, 0.5, 0.6),
        ),
        (
            Changes.normal(np.full((1, 2), 0.1), np.full((1, 2), 0.02)),
            stats.truncnorm(-5, np.inf, 0.1, 0.02),
        ),
        (
            Changes.gamma(np.full((1, 2), 0.4), np.full((1, 2), 1.5)),
            stats.gamma(0.4, scale=1 / 1.5),
        ),
        (Changes.gamma(np.full((1, 2), 3.0), np.full((1, 2), 4.0)), stats.gamma(3, scale=1 / 4)),
    ],
    ids=["normal", "narrower than the spacing", "gamma with a pole", "gamma"],
)
@pytest.mark.parametrize("observed", [-0.35, 0.6, 1.4])
def test_two_times_match_quadrature(changes, size, observed):
    """Probabilities with min_change, the posterior mean and the credible interval."""
    chances, error, cut = np.array([0.3, 0.2, 0.5]), np.sqrt(VARIANCE / 2), 0.37

    def mass(sign, low, high=4.0, power=0):
        def density(d):
            return d**power * size.pdf(d) * stats.norm.pdf(observed, sign * d, error)

        return (
            chances[int(sign < 0)]
            * integrate.quad(density, low, high, points=[0.05, 0.1, 0.2], limit=200)[0]
        )

    atom = chances[2] * stats.norm.pdf(observed, 0, error)
    total = mass(1, 0) + mass(-1, 0) + atom
    data = Observations(
        np.array([[5, 5 + observed]]),
        np.full((1, 2), 0.25),
        np.array([VARIANCE]),
        np.array([np.inf]),
    )
    found = posterior(data, Parameters(Chain(2, 1), chances[None], changes), min_change=cut)
    assert found.state_probabilities[0, 0, :2] == pytest.approx(
        [mass(1, cut) / total, mass(-1, cut) / total], abs=1e-4
    )
    assert found.p_no_change[0] == pytest.approx(found.state_probabilities[0, 0, 2], abs=1e-6)
    assert np.diff(found.course[0])[0] == pytest.approx(
        (mass(1, 0, power=1) - mass(-1, 0, power=1)) / total, abs=1e-3
    )
    if mass(1, 0) / total > 0.03:
        upper = optimize.brentq(lambda d: mass(1, d) / total - 0.025, 1e-6, 3, xtol=1e-4)
        assert found.change_interval[0, 0, 1] == pytest.approx(upper, abs=0.12 * error)


@pytest.mark.parametrize("df", [np.inf, 10.0])
def test_24_times_match_a_much_finer_lattice(df):
    data, parameters, *_ = random_case(24, 1, 25, seed=3, df=df)
    sticky = replace(parameters, transitions=0.3 * parameters.transitions + [0, 0, 0.7])
    data = replace(
        data,
        means=data.means * (np.arange(25) % 2)[:, None]
        + np.random.default_rng(0).normal(0, 0.1, (25, 24)),
    )
    with workers(1) as pool:
        usual, finer = (
            Engine(data, sticky.chain, a, pool).posterior(sticky) for a in (FINE, MUCH_FINER)
        )
    assert usual.state_probabilities == pytest.approx(finer.state_probabilities, abs=1e-4)


def enumerate_on_a_grid(means, variances, parameters, min_change):
    """Every pattern's posterior probability, by plain matrix products on one fine grid."""
    grid = np.arange(means.min() - 1.3, means.max() + 1.3, 0.01)
    moves = np.round(grid[None] - grid[:, None], 6)
    messages = stats.norm.pdf(grid, means[0], np.sqrt(variances[0]))[
        None, None
    ]  # patterns, histories
    for t in range(len(means) - 1):
        rows = parameters.transitions[parameters.chain.rows_of(t)]
        out = np.zeros((len(messages), 3, 3, len(grid)))
        for state, sign in enumerate((1, -1)):
            kernel = (
                0.01
                * parameters.changes.density(t, state, np.abs(moves))
                * np.heaviside(sign * moves, 0.5)
            )
            large = kernel * np.heaviside(sign * moves - min_change, 0.5) if min_change else kernel
            mixed = np.einsum("phg,h->pg", messages, rows[:, state])
            out[:, state, state], out[:, 2, state] = mixed @ large, mixed @ (kernel - large)
        out[:, 2, 2] = np.einsum("phg,h->pg", messages, rows[:, 2])
        messages = out.reshape(-1, 3, len(grid)) * stats.norm.pdf(
            grid, means[t + 1], np.sqrt(variances[t + 1])
        )
    return messages.sum(axis=(1, 2)) / messages.sum()


@pytest.mark.parametrize("min_change", [0.0, 0.3])
def test_mjp_matches_enumeration_at_seven_times(min_change):
    data, parameters, *_ = random_case(7, 1, 14, seed=5)
    joint, marginal = (posterior(data, parameters, c, min_change) for c in ("mjp", "mmp"))
    assert joint.search_complete.all()
    assert (joint.pattern != marginal.pattern).any()
    for g in range(len(data)):
        chances = enumerate_on_a_grid(
            data.means[g], VARIANCE * data.factors[g], parameters, min_change
        )
        assert joint.pattern[g] @ 3 ** np.arange(5, -1, -1) == chances.argmax()
        assert joint.pattern_probability[g] == pytest.approx(chances.max(), abs=2e-3)


def test_a_search_cut_short_says_so():
    data, parameters, *_ = random_case(24, 1, 40, seed=1)
    with workers(1) as pool:
        short, full = (
            Engine(data, parameters.chain, FINE, pool).posterior(
                parameters, Calls(joint=True), prefixes=n
            )
            for n in (85, 6000)
        )
    assert full.search_complete.all()
    assert (~short.search_complete).sum() > 0
    assert (short.pattern == full.pattern)[short.search_complete].all()
    assert (short.pattern_probability <= full.pattern_probability + 1e-12).all()


@given(
    steps=st.lists(st.floats(-30, 30) | st.floats(-1, 1), min_size=1, max_size=7),
    log_variance=st.floats(-8, 2),
    df=st.sampled_from([np.inf, 2.5, 20.0]),
    gamma=st.booleans(),
    seed=st.integers(0, 99),
)
def test_any_gene_gets_finite_and_mirror_symmetric_results(steps, log_variance, df, gamma, seed):
    rng, chain = np.random.default_rng(seed), Chain(len(steps) + 1, 1)
    rows = rng.dirichlet([1, 1, 1], 2)
    after = np.array([rows[0], rows[0][[1, 0, 2]], [*[rows[1, :2].mean()] * 2, rows[1, 2]]])
    size = np.repeat(
        np.stack([rng.uniform(-1.5, 0.5, len(steps)), rng.uniform(0.4, 3, len(steps))], 1)[:, None],
        2,
        1,
    )
    changes = Changes.from_size("gamma" if gamma else "normal", size)
    parameters = Parameters(chain, np.vstack([after[2], *[after] * (len(steps) - 1)]), changes)
    course = np.cumsum([0, *steps])
    factors = np.tile(1 / rng.integers(1, 5, len(course)), (2, 1))
    data = Observations(
        np.array([course + 3, -course]), factors, np.full(2, np.exp(log_variance)), np.full(2, df)
    )
    found = posterior(data, parameters, "mjp")
    assert all(np.isfinite(field).all() for field in found)
    assert found.state_probabilities.sum(axis=2) == pytest.approx(1)
    assert (found.change_interval[..., 0] <= found.change_interval[..., 1]).all()
    if found.lattice_exact.all():
        assert found.state_probabilities[0] == pytest.approx(
            found.state_probabilities[1][:, [1, 0, 2]], abs=2e-4
        )
