"""The recursion in plain numpy, for one gene. No analysis runs it; tests hold `lattice` to it.

Wu et al. (2007) give the posterior of a gene's states s, given its data x, as

    P(s | x) = f(x | s) P(s) / f(x),    f(x) = the sum over all s of f(x | s) P(s)          (1)

and decode each interval by the marginal

    P(s_t | x) = the sum of P(s | x) over the states of the other intervals.                (2)

They enumerate the 3^(T-1) sequences, and f(x | s) is an integral over the mean levels mu. But the
pair (mu_t, s_t) is a Markov chain, so forward-backward does the sum and the integral together:

    alpha_1(mu)     = N(x_1; mu)
    alpha_t(s, mu)  = N(x_t; mu) sum_r P(s | r) integral alpha_{t-1}(r, m) f_s(mu - m) dm
    beta_T(s, mu)   = 1
    beta_{t-1}(r, m) = sum_s P(s | r) integral f_s(mu - m) N(x_t; mu) beta_t(s, mu) dmu

Here f_s is the density of a change in state s, and r is the state before. This page is for a
first-order chain. Its integrals are sums over one fine grid, which is simple and slow.

With the guard, the default model adds three things. Where nothing was detected at either end of a
step, only flat is possible. Where most genes move, a change under a cut counts as flat. And the
true course differs from the chain's by small steps; see `true_course`.
"""

import numpy as np
from scipy import special, stats

from hstflow.model.arrays import Bools, Floats
from hstflow.model.changes import WIDTHS, Changes
from hstflow.model.noise.flat_null import KNOWN_DF
from hstflow.model.options import DOWN, FLAT, UP
from hstflow.model.parameters import Observations, Parameters

GRID_POINTS = 500
VARIANCE_POINTS = 15


def moves(changes: Changes, interval: int, grid: Floats) -> Floats:
    """The mean level: the chance of going from one point to another. States by from by to."""
    spacing = grid[1] - grid[0]
    weights = np.full(len(grid), spacing)
    weights[:3] *= [3 / 8, 7 / 6, 23 / 24]  # Gregory's rule, since the density jumps at zero
    steps = np.arange(len(grid)) - np.arange(len(grid))[:, None]
    up = weights * changes.density(interval, UP, grid - grid[0])
    down = weights * changes.density(interval, DOWN, grid - grid[0])
    chances = np.zeros((3, len(grid), len(grid)))
    chances[UP] = np.where(steps >= 0, up[np.abs(steps)], 0)
    chances[DOWN] = np.where(steps <= 0, down[np.abs(steps)], 0)
    chances[FLAT] = np.eye(len(grid))
    return chances


def forward_backward(
    means: Floats,
    variances: Floats,
    transitions: list[Floats],
    changes: Changes,
    silent: Bools,
    cuts: Floats,
) -> tuple[float, Floats]:
    """The paper's model: f(x) of equation (1), and equation (2) as intervals by states.

    `silent` and `cuts` are by interval. In the paper they are all false and zero.
    """
    reach = 7 * np.sqrt(variances.max())
    grid = np.linspace(means.min() - reach, means.max() + reach, GRID_POINTS)
    # The observation level: N(x_t; mu), as times by points.
    observed = stats.norm.pdf(means[:, None], grid, np.sqrt(variances)[:, None])
    intervals = range(len(means) - 1)
    move = [moves(changes, t, grid) for t in intervals]
    for t in np.flatnonzero(silent).tolist():
        move[t][[UP, DOWN]] = 0

    alpha = [observed[:1] * (grid[1] - grid[0])]  # the first level has a flat prior
    for t in intervals:
        mixed = transitions[t].T @ alpha[t]  # the state level: the sum over r
        alpha.append(np.einsum("sm,smn->sn", mixed, move[t]) * observed[t + 1])
    likelihood = float(alpha[-1].sum())

    beta = np.ones((3, len(grid)))
    states = np.zeros((len(intervals), 3))
    for t in reversed(intervals):
        states[t] = (alpha[t + 1] * beta).sum(axis=1) / likelihood
        if cuts[t]:
            # A point of the grid stands for the changes within half a spacing of it.
            spacings = (cuts[t] - np.abs(grid - grid[:, None])) / (grid[1] - grid[0])
            small = move[t] * np.clip(spacings + 0.5, 0, 1)
            ahead = observed[t + 1] * beta
            under = (
                np.einsum("sm,smn,sn->s", transitions[t].T @ alpha[t], small, ahead) / likelihood
            )
            states[t] += [-under[UP], -under[DOWN], under[UP] + under[DOWN]]
        beta = transitions[t] @ np.einsum("smn,sn->sm", move[t], observed[t + 1] * beta)
    return likelihood, states


def variance_nodes(scale: float, df: float) -> tuple[Floats, Floats]:
    """Values of a gene's variance, and their probabilities, evenly spaced in its logarithm."""
    if np.isinf(df):
        return np.array([scale]), np.ones(1)
    prior = stats.invgamma(df / 2, scale=df * scale / 2)
    values = np.geomspace(prior.ppf(1e-6), prior.isf(1e-6), VARIANCE_POINTS)
    return values, special.softmax(prior.logpdf(values) + np.log(values))


def extra_flat(data: Observations, gene: int, parameters: Parameters) -> float:
    """pi0 (f0' - f0): a null of the flat genes' own takes the place of the lattice's."""
    assert parameters.flat_null
    null, df = parameters.flat_null, min(data.df[gene], KNOWN_DF)
    from_first = np.eye(parameters.chain.times)[1:] - np.eye(parameters.chain.times)[0]
    stated = from_first * data.scale[gene] * data.factors[gene] @ from_first.T
    root = np.linalg.cholesky(stated)
    old = stats.multivariate_t(shape=stated, df=df)
    new = stats.multivariate_t(shape=root @ null.covariance @ root.T, df=1 / (1 / df + null.tail))
    changes = from_first @ data.means[gene]
    return float(parameters.never_changing * (new.pdf(changes) - old.pdf(changes)))


def gene_posterior(data: Observations, gene: int, parameters: Parameters) -> tuple[float, Floats]:
    """The default model, which averages the paper's over the gene's class and its variance.

    Returns log f(x), and the probability of each state in each interval.
    """
    chain = parameters.chain
    transitions = [parameters.transitions[chain.rows_of(t)] for t in range(chain.times - 1)]
    variances, chances = variance_nodes(data.scale[gene], data.df[gene])
    silent, cuts = data.silent_steps[gene], parameters.least_moves
    weights, states = [], []
    for width, share in zip(WIDTHS, parameters.class_shares, strict=True):
        changes = parameters.changes.scaled(width)
        for variance, chance in zip(variances, chances, strict=True):
            errors = variance * data.factors[gene]
            likelihood, own = forward_backward(
                data.means[gene], errors, transitions, changes, silent, cuts
            )
            weights.append(share * chance * likelihood)
            states.append(own)
    if parameters.flat_null:
        weights.append(extra_flat(data, gene, parameters))
        states.append(np.tile(np.eye(3)[FLAT], (chain.times - 1, 1)))
    return float(np.log(sum(weights))), np.average(states, axis=0, weights=weights)


def true_course(
    chain_course: Floats, means: Floats, variances: Floats, walk: Floats
) -> tuple[Floats, Floats]:
    """The mean and covariance of the true course's steps, given the chain's course.

    Each true step is the chain's plus a small one, which is normal about zero with covariance
    `walk`. The steps of the sample `means` are those plus noise, so this is a normal regression.
    """
    differences = np.diff(np.eye(len(means)), axis=0)
    noise = differences @ np.diag(variances) @ differences.T
    gain = walk @ np.linalg.inv(walk + noise)
    return np.diff(chain_course) + gain @ np.diff(means - chain_course), gain @ noise
