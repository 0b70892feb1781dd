"""Drift: what normalisation, or a scan day, has done to all the genes of a time.

The mean of gene g at time t is its true level plus d_t(intensity of g), where each d_t is a broken
line and the first is zero. The heights are fitted with the model's other parameters, so it is the
flat genes, the sharp peak of the likelihood, that say where zero is.

Changed genes have a say too, through the assumed shape of their changes, and they mislead where
that shape is wrong. The error that this brings grows with their odds against the flat genes, and
does not fall as genes are added. So the prior weighs as much as all the genes times those odds
squared: slight where most genes are flat, and overwhelming where hardly any are. Where most are
flat, those may be the silent ones, so a knot with fewer flat genes about it takes its own odds.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from hstflow.model.arrays import Floats
from hstflow.model.noise.variance import hat_functions

MAX_KNOTS, GENES_PER_KNOT = 5, 200
# The prior's standard deviations in log2 are these, over the root of its weight in genes.
LEVEL_SD, TILT_SD = 2.0, 1.0
MIN_WEIGHT = 100  # so they are 0.2 and 0.1 at most
# Log ratios have no intensity. They are known by genes that differ little more than their times do.
MIN_LEVEL_SPREAD = 2.0
MODE_ITERATIONS = 20
DISTINCT_START = 0.5  # in standard errors of a typical difference


@dataclass(frozen=True)
class Drift:
    """`heights` is intervals by knots: the log2 drift at the end of each."""

    knots: Floats
    heights: Floats

    def at(self, intensity: Floats) -> Floats:
        """Genes by times."""
        later = hat_functions(intensity, self.knots) @ self.heights.T
        return np.pad(later, ((0, 0), (1, 0)))


@dataclass(frozen=True)
class DriftPrior:
    """Normal about zero. `modes` is where the differences are densest, within what it allows."""

    modes: Drift
    precision: Floats  # of the flattened heights, for each gene
    error: float  # of a typical difference

    def with_heights(self, heights: Floats) -> Drift:
        """The drift at these knots, from its heights as one flat array."""
        return Drift(self.modes.knots, heights.reshape(self.modes.heights.shape))

    @property
    def starts(self) -> list[Drift]:
        """A mode may be that of flat genes or of a one-sided response, so zero is tried too."""
        steps = np.diff(self.modes.heights, axis=0, prepend=0)
        if np.sqrt(np.mean(steps**2, axis=1)).max() < DISTINCT_START * self.error:
            return [self.modes]
        return [self.modes, self.with_heights(np.zeros(steps.size))]


def _mode(differences: Floats, errors: Floats, basis: Floats) -> Floats:
    """By mean shift from the median, with each gene's error as its bandwidth."""
    heights = np.full(basis.shape[1], np.median(differences))
    for _ in range(MODE_ITERATIONS):
        left = differences - basis @ heights
        weighted = basis.T * np.exp(-((left / errors) ** 2) / 2) / errors**2
        heights += np.linalg.solve(weighted @ basis + np.eye(len(heights)), weighted @ left)
    return heights


def flat_share(means: Floats, variances: Floats, among: Floats | None = None) -> float:
    """Storey's estimate of the share of flat genes, from 0.001 to 0.95.

    A flat gene's chi-squared about its own mean is under the median half of the time, so the
    estimate is twice the share of such genes. `means` and their `variances` are genes by times.
    `among` weights the genes.
    """
    weights = 1 / np.maximum(variances, 1e-6 * variances.max(axis=1, keepdims=True))
    centred = means - np.average(means, axis=1, weights=weights)[:, None]
    quiet = (weights * centred**2).sum(axis=1) < special.chdtri(means.shape[1] - 1, 0.5)
    return float(np.clip(2 * np.average(quiet, weights=among), 0.001, 0.95))


def _modes(means: Floats, variances: Floats, intensity: Floats) -> Drift:
    count = int(np.clip(len(means) // GENES_PER_KNOT, 1, MAX_KNOTS))
    if intensity.std() < MIN_LEVEL_SPREAD * np.sqrt(means.var(axis=1).mean()):
        count = 1
    knots = np.unique(np.quantile(intensity, np.linspace(0.02, 0.98, count)))
    basis = hat_functions(intensity, knots)
    differences, errors = np.diff(means, axis=1), np.sqrt(variances[:, 1:] + variances[:, :-1])
    steps = [_mode(*interval, basis) for interval in zip(differences.T, errors.T, strict=True)]
    return Drift(knots, np.cumsum(steps, axis=0))


def flat_share_about_modes(means: Floats, variances: Floats, intensity: Floats) -> float:
    """`flat_share`, once the modal drift has been taken off the means."""
    return flat_share(means - _modes(means, variances, intensity).at(intensity), variances)


def drift_prior(means: Floats, variances: Floats, intensity: Floats) -> DriftPrior:
    """The normal prior on the drift's heights, and a starting value.

    `means` (log2) and their `variances` are genes by times, and `intensity` is by gene.
    """
    modes = _modes(means, variances, intensity)
    knots, basis = modes.knots, hat_functions(intensity, modes.knots)
    errors = np.sqrt(variances[:, 1:] + variances[:, :-1])
    left = means - modes.at(intensity)
    flat = np.full(len(knots), flat_share(left, variances))
    if flat[0] > 0.5:
        flat = np.minimum(flat, [flat_share(left, variances, near) for near in basis.T])
    roots = np.sqrt(((1 - flat) / flat) ** 2 + MIN_WEIGHT / len(means))
    level = np.full((len(knots), len(knots)), 1 / len(knots))
    over_knots = (level / LEVEL_SD**2 + (np.eye(len(knots)) - level) / TILT_SD**2) / len(knots)
    over_knots *= np.outer(roots, roots)
    # Each time has a drift of its own, and only their differences count.
    over_times = np.eye(len(modes.heights)) - 1 / means.shape[1]
    error = float(np.median(errors))
    information = 2 / error**2 * (basis.T * (basis @ flat)) @ basis / len(basis)
    allowed = modes.heights @ information @ np.linalg.inv(information + over_knots)
    return DriftPrior(Drift(knots, allowed), np.kron(over_times, over_knots), error)
