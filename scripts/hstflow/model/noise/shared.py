"""Noise that genes share.

Arrays differ along a few directions (RNA quality, cell mix) that move many genes at once. By
chance the times are unbalanced along them, which looks like thousands of small changes. But
replicates also differ in how far they have responded, so real changes lie along the same
directions. The replicates say how large an imbalance chance would give, and so what share of the
one observed is chance. That share is taken out of each gene's means and out of its residuals
alike. The rest stays in both: as change, and as the gene's own doubt about it.

A few replicates cannot show every direction, so some is left. flat_null.py deals with that.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from hstflow.model.arrays import Floats
from hstflow.model.design import Summary

MAX_FACTORS = 30
# The prior on chance's share: even odds that it is everything, and otherwise uniform.
_SHARES = np.append((np.arange(200) + 0.5) / 200, 1.0)
_LOG_PRIOR = np.log(np.append(np.full(200, 0.5 / 200), 0.5))


@dataclass(frozen=True)
class SharedNoise:
    factors: int = 0
    share: float = 0.0  # of the replicates' variance that the directions explain
    trust: float = 1.0  # the part of the imbalance along them that is put down to chance


def _count_factors(eigenvalues: Floats, genes: int) -> int:
    """Those clear of the Marchenko-Pastur edge, which independent noise would reach."""
    edge = 1.1 * (1 + np.sqrt(len(eigenvalues) / genes)) ** 2
    most = min(len(eigenvalues) // 2, MAX_FACTORS)
    return next((k for k in range(most) if eigenvalues[k] <= edge * eigenvalues[k:].mean()), most)


@dataclass(frozen=True)
class Directions:
    """The residuals' leading principal directions over arrays. Eigenvalues average one."""

    vectors: Floats  # arrays by factors
    eigenvalues: Floats  # all of them, largest first
    genes: int

    @classmethod
    def among_replicates(cls, summary: Summary, scale: Floats) -> "Directions":
        """A principal component analysis of the residuals, each gene's divided by its deviation."""
        df = int(summary.df.max())
        standard = summary.residuals / np.sqrt(scale)[:, None]
        values, vectors = np.linalg.eigh(standard.T @ standard)
        values = np.maximum(values[::-1][:df] / values[::-1][:df].mean(), 1e-6)
        count = _count_factors(values, len(standard))
        return cls(vectors[:, ::-1][:, :count], values, len(standard))

    @property
    def leading(self) -> Floats:
        """The eigenvalues of the shared directions."""
        return self.eigenvalues[: self.vectors.shape[1]]

    @property
    def trailing(self) -> Floats:
        """The other eigenvalues, which are those of independent noise."""
        return self.eigenvalues[self.vectors.shape[1] :]

    @property
    def reliability(self) -> Floats:
        """The part of a score's variance that is shared. The rest is the gene's own noise."""
        return np.asarray(1 - self.trailing.mean() / self.leading)

    @property
    def unpredictable(self) -> float:
        """The variance of a new array that is left after predicting it from the others.

        That is the eigenvalues' harmonic mean, corrected for the spread that sampling gives them.
        """
        sampling = max(1 - len(self.eigenvalues) / self.genes, 0.5)
        harmonic = 1 / np.mean(1 / self.eigenvalues)
        return float(np.clip(harmonic / sampling, self.trailing.mean(), 1.0))

    def variance_left(self, share: float) -> float:
        """The part of the residual variance left once that `share` of the predictable has gone."""
        return 1 - share * (1 - self.unpredictable)

    def lessened(self, residuals: Floats, share: float) -> Floats:
        """The residuals, without that share of their predictable variance."""
        left = self.leading - share * np.maximum(self.leading - self.unpredictable, 0)
        taken = residuals @ self.vectors * (1 - np.sqrt(left / self.leading))
        wanted = self.variance_left(share)
        reached = np.append(left, self.trailing).mean()
        return np.asarray((residuals - taken @ self.vectors.T) * np.sqrt(wanted / reached))


def _share_of_chance(slopes: Floats, factors: Floats, directions: Directions) -> Floats:
    """The posterior over `_SHARES`. `slopes` is directions by steps, and `factors` is by time.

    Under chance, a direction's sum of squares over the steps is that of an F statistic. If chance
    is only a share of the imbalance, it is larger by the inverse of that share.
    """
    df = len(directions.eigenvalues)
    steps = slopes.shape[1]
    differencing = np.diff(np.eye(len(factors)), axis=0)
    covariance = differencing * factors @ differencing.T
    # A gene's scores hold its own noise too, which flattens the slopes.
    imbalance = slopes / directions.reliability[:, None] * np.sqrt(np.diag(covariance))
    squares = (imbalance * np.linalg.solve(covariance, imbalance.T).T).sum(axis=1)
    by_direction = steps * np.log(_SHARES) - (df + steps) * np.log1p(squares[:, None] * _SHARES)
    return np.asarray(special.softmax(by_direction.sum(axis=0) / 2 + _LOG_PRIOR))


def remove_shared_noise(
    summary: Summary, scale: Floats, basis: Floats, first: int = 0
) -> tuple[Summary, SharedNoise, Floats]:
    """Takes chance's share of the shared noise out of the means and the residuals.

    Each gene's steps are regressed, across genes, on its scores along the directions. The fitted
    steps, times the posterior mean of chance's share, are subtracted. The regression allows for
    drift along `basis` (genes by knots), so it is the same whether or not that was taken off.
    `scale` is each gene's variance. The means before the `first` are left alone.

    The last result is each gene's variance along the directions, less chance's share.
    """
    directions = Directions.among_replicates(summary, scale)
    if len(directions.leading) == 0:
        return summary, SharedNoise(), np.zeros(len(scale))
    means, factors = summary.means[:, first:], summary.factors[:, first:]
    scores = summary.residuals @ directions.vectors
    units = np.sqrt(factors[:, 1:] + factors[:, :-1])
    sd = np.sqrt(scale)[:, None]
    predictors, steps = np.hstack([scores, basis]) / sd, np.diff(means, axis=1) / units / sd
    slopes = np.linalg.lstsq(predictors, steps, rcond=None)[0][: len(directions.leading)]
    posterior = _share_of_chance(np.asarray(slopes, float), np.median(factors, axis=0), directions)
    chance = float(posterior @ _SHARES)

    shifts = np.cumsum(np.pad(chance * scores @ slopes * units, ((0, 0), (1, 0))), axis=1)
    shifts -= shifts.mean(axis=1, keepdims=True)
    treated = replace(
        summary,
        means=summary.means - np.pad(shifts, ((0, 0), (first, 0))),
        residuals=directions.lessened(summary.residuals, chance),
    )
    shared = directions.leading - directions.trailing.mean()
    share = float(shared.sum() / len(directions.eigenvalues))
    left = (1 - chance) * scores**2 @ directions.reliability / np.maximum(summary.df, 1)
    return treated, SharedNoise(len(shared), share, chance), left
