"""The model in closed form, sharing no code with the lattice.

Given a pattern, the differences of the sample means are multivariate normal, times the posterior
probability of the pattern's sign orthant, over the truncation constants. Orthant probabilities
come from nested Gauss-Legendre quadrature of conditional normals, in logarithms.
"""

import itertools

import numpy as np
from scipy import special, stats

from hstflow.model.chain import Chain
from hstflow.model.changes import Changes
from hstflow.model.parameters import Observations, Parameters

VARIANCE = 0.076
NODES, WEIGHTS = np.polynomial.legendre.leggauss(40)


def log_orthant(mean, covariance):
    """log P(X > 0). The least likely coordinate is integrated first, which keeps tails accurate."""
    order = np.argsort(mean / np.sqrt(np.diag(covariance)))
    root = np.linalg.cholesky(covariance[np.ix_(order, order)])
    centres, log_weights = mean[order][None, :], np.zeros(1)
    for k in range(len(mean) - 1):
        edge = -centres[:, k] / root[k, k]
        low = np.maximum(edge, -9)
        high = np.sqrt(np.maximum(edge, 0) ** 2 + 81)
        z = low[:, None] + (high - low)[:, None] * (NODES + 1) / 2
        log_weights = log_weights[:, None] + np.log(WEIGHTS * (high - low)[:, None] / 2)
        log_weights = (log_weights - z**2 / 2 - np.log(2 * np.pi) / 2).ravel()
        centres = (centres[:, None, :] + z[:, :, None] * root[:, k]).reshape(-1, len(mean))
    return special.logsumexp(log_weights + special.log_ndtr(centres[:, -1] / root[-1, -1]))


def log_density(means, variances, pattern, size_mean, size_sd):
    """log f(differences | pattern); sizes are intervals by (up, down), before truncation."""
    differencing = np.diff(np.eye(len(means)), axis=0)
    observed, noise = differencing @ means, differencing @ np.diag(variances) @ differencing.T
    moved = [t for t, state in enumerate(pattern) if state != 2]
    loading = np.zeros((len(pattern), len(moved)))
    for column, t in enumerate(moved):
        loading[t, column] = 1 - 2 * pattern[t]
    mean = np.array([size_mean[t, pattern[t]] for t in moved])
    sd = np.array([size_sd[t, pattern[t]] for t in moved])
    total = noise + loading @ np.diag(sd**2) @ loading.T
    value = stats.multivariate_normal.logpdf(observed, loading @ mean, total)
    if not moved:
        return value
    gain = np.diag(sd**2) @ loading.T @ np.linalg.inv(total)
    posterior_mean = mean + gain @ (observed - loading @ mean)
    posterior_covariance = np.diag(sd**2) - gain @ loading @ np.diag(sd**2)
    truncation = special.log_ndtr(mean / sd).sum()
    return value + log_orthant(posterior_mean, posterior_covariance) - truncation


def prior(pattern, transitions, order):
    """Reads the transition table by its documented layout."""
    memory, row, probability = max(order, 1), 0, 1.0
    for t, state in enumerate(pattern):
        history = pattern[max(t - memory, 0) : t]
        probability *= transitions[row + sum(s * 3**i for i, s in enumerate(history[::-1])), state]
        row += 3 ** len(history)
    return probability


def posterior(means, variances, transitions, order, size_mean, size_sd):
    """The log likelihood, every pattern, and each one's posterior probability."""
    patterns = list(itertools.product(range(3), repeat=len(means) - 1))
    joint = np.full(len(patterns), -np.inf)
    for i, pattern in enumerate(patterns):
        if chance := prior(pattern, transitions, order):
            joint[i] = np.log(chance) + log_density(means, variances, pattern, size_mean, size_sd)
    log_likelihood = special.logsumexp(joint)
    return log_likelihood, np.array(patterns), np.exp(joint - log_likelihood)


def state_probabilities(patterns, probabilities):
    return np.einsum("p,pts->ts", probabilities, np.eye(3)[patterns])


def random_case(times, order, genes, seed, df=np.inf):
    """Unequal replicates, and a fifth of the transitions at zero."""
    rng, chain = np.random.default_rng(seed), Chain(times, order)
    rows = rng.dirichlet([1, 1, 2], chain.free_rows)
    rows[rng.random(rows.shape) < 0.2] = 0
    rows[rows.sum(axis=1) == 0] = 1
    transitions = (rows / rows.sum(axis=1, keepdims=True))[chain.free_row]
    mean, sd = rng.uniform(-0.3, 1, (times - 1, 2)), rng.uniform(0.1, 0.8, (times - 1, 2))
    parameters = Parameters(chain, transitions, Changes.normal(mean, sd))
    factors = np.tile(1 / rng.integers(1, 6, times), (genes, 1))
    means = 8 + parameters.sample(genes, rng)[1] + rng.normal(0, np.sqrt(VARIANCE * factors))
    return (
        Observations(means, factors, np.full(genes, VARIANCE), np.full(genes, df)),
        parameters,
        mean,
        sd,
    )
