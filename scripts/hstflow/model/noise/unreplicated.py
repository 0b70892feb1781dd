"""Noise in a course with one sample at each time.

Most genes are flat or smooth, so their courses' high frequencies are mostly noise. Those set the
variance's prior. A gene's own do not update it here, since the lattice sees them in the means.
"""

from dataclasses import replace

import numpy as np

from hstflow.model.arrays import Floats
from hstflow.model.noise.variance import VariancePrior, fit_variance_prior

# What one array does to many genes cannot be told from a change. The likelihood would choose about
# half the high frequencies' variance, and then call a third of the genes on real arrays in which
# nothing happens. With twice that variance it calls under one in a hundred.
VARIANCE_INFLATION = 2.0
MIN_TIMES_TO_JUDGE = 8
FAILED_RATIO = 3.0


def high_frequencies(means: Floats) -> Floats:
    """The upper half of each course's discrete cosine transform: genes by times // 2.

    For noise alone these components are independent, and each has the noise's variance.
    """
    times = means.shape[1]
    frequencies = np.arange(times - times // 2, times)
    cosines = np.sqrt(2 / times) * np.cos(
        np.pi * np.outer(np.arange(times) + 0.5, frequencies) / times
    )
    components = means @ cosines
    return np.asarray(components - np.median(components, axis=0))


def prior_from_high_frequencies(
    means: Floats, factors: Floats, intensity: Floats
) -> tuple[VariancePrior, Floats]:
    """The inflated prior on the variance, and each gene's own estimate, in squared log2."""
    components = high_frequencies(means)
    variances = (components**2).mean(axis=1) / factors.mean(axis=1)
    prior = fit_variance_prior(
        variances, np.full(len(means), float(components.shape[1])), intensity
    )
    return replace(prior, log_scale=prior.log_scale + np.log(VARIANCE_INFLATION)), variances


def failed_samples(means: Floats) -> Floats:
    """By time, a relative variance: 1, unless most genes make a spike there."""
    variances = np.ones(means.shape[1])
    if means.shape[1] >= MIN_TIMES_TO_JUDGE:
        bends = np.diff(means, n=2, axis=1)
        sizes = np.median((bends - np.median(bends, axis=0)) ** 2, axis=0)
        ratios = np.pad(sizes / np.median(sizes), 1)
        failed = ratios > np.maximum(
            FAILED_RATIO, np.maximum(np.roll(ratios, 1), np.roll(ratios, -1))
        )
        variances[failed] = (6 * ratios[failed] - 2) / 4  # a bend has weights 1, -2 and 1
    return variances
