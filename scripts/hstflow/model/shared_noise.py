"""Noise that genes share.

Arrays differ along a few directions (RNA quality, cell mix) that move many genes at once. By
chance the times are unbalanced along them, which looks like thousands of small changes. Three
steps treat it: find the directions among replicates, where no time effect can be; regress each
difference on the genes' scores along them; and rescale the errors to the spread that is left.

That regression would remove signal where most genes truly change, or where replicates differ in the
response itself. Random assignment limits both how noisy a difference between times can be, and how
closely a direction can follow time. The further the data pass either limit, the less the treatment
is trusted, and it fades to the plain per-gene model.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from hstflow.model.arrays import Floats
from hstflow.model.design import Summary

MOST_GENES = 10_000
MOST_FACTORS = 30
CEILING_DEVIATIONS = 1.5
LARGEST_IMBALANCE = 3.0  # in standard deviations under random assignment
CHANCE = 0.001
ORDINARY_F = 1.5
CHANGE_TAIL_DF = 4
ITERATIONS = 25


@dataclass(frozen=True)
class SharedNoise:
    factors: int = 0
    share: float = 0.0  # of the replicates' variance that the factors explain
    trust: float = 1.0  # 1: treated in full; near 0: left alone
    follows_time: bool = False


def _fit_flat_genes(differences: Floats, scores: Floats, errors: Floats) -> tuple[Floats, float]:
    """Regression slopes and residual variance of the flat genes' standardised differences.

    EM on a mixture: flat genes are normal, and changed genes follow a wide t distribution.
    """
    narrowest = (3 * np.median(errors)) ** 2
    wide = max(2 * float(np.mean((differences * errors) ** 2)), narrowest)
    slopes, spread, flat_share, df = np.zeros(scores.shape[1]), 1.0, 0.8, CHANGE_TAIL_DF
    for _ in range(ITERATIONS):
        squares, changed_spread = (differences - scores @ slopes) ** 2, spread + wide / errors**2
        precision = (df + 1) / (df + squares / changed_spread)
        as_flat = flat_share * np.exp(-squares / (2 * spread)) / np.sqrt(2 * np.pi * spread)
        t_density = 0.375 * (precision * df / (df + 1)) ** 2.5 / np.sqrt(changed_spread)
        flat = np.clip(as_flat / (as_flat + (1 - flat_share) * t_density), 1e-9, 1 - 1e-9)
        weighted = scores.T * (flat / spread + (1 - flat) * precision / changed_spread)
        slopes = np.linalg.lstsq(weighted @ scores, weighted @ differences, rcond=None)[0]
        flat_share, spread = float(flat.mean()), max(float(flat @ squares / flat.sum()), 1e-3)
        excess = (precision * squares - spread) * errors**2
        wide = max(float((1 - flat) @ excess / (1 - flat).sum()), narrowest)
    return slopes, spread


def _trust_by_direction(slopes: Floats, factors: Floats, df: int) -> Floats:
    """All ones, unless an F test shows that some direction follows time.

    A response leaks into many directions, so then each is trusted only if it hardly follows time.
    """
    steps = slopes * np.sqrt(factors[1:] + factors[:-1])
    levels = np.cumsum(np.pad(steps, ((0, 0), (1, 0))), axis=1)
    levels -= np.average(levels, axis=1, weights=1 / factors)[:, None]
    statistics = df * (levels**2 / factors).sum(axis=1) / steps.shape[1]
    if statistics.max() < special.fdtri(steps.shape[1], df, 1 - CHANCE / len(slopes)):
        return np.ones(len(slopes))
    return 1 / np.maximum(statistics / ORDINARY_F, 1) ** 2


def _count_factors(eigenvalues: Floats, genes: int) -> int:
    """Those clear of the Marchenko-Pastur edge, which independent noise would reach."""
    edge = 1.1 * (1 + np.sqrt(len(eigenvalues) / genes)) ** 2
    most = min(len(eigenvalues) // 2, MOST_FACTORS)
    return next((k for k in range(most) if eigenvalues[k] <= edge * eigenvalues[k:].mean()), most)


@dataclass(frozen=True)
class Directions:
    """The residuals' leading principal directions over arrays. Eigenvalues average one."""

    vectors: Floats  # arrays by factors
    eigenvalues: Floats  # all of them, largest first

    @classmethod
    def among_replicates(cls, summary: Summary, scale: Floats) -> "Directions":
        df = int(summary.df.max())
        standard = summary.residuals / np.sqrt(scale)[:, None]
        values, vectors = np.linalg.eigh(standard.T @ standard)
        values = np.maximum(values[::-1][:df] / values[::-1][:df].mean(), 1e-6)
        return cls(vectors[:, ::-1][:, : _count_factors(values, len(standard))], values)

    @property
    def count(self) -> int:
        return int(self.vectors.shape[1])

    @property
    def own(self) -> float:
        """The variance along a direction that genes do not share."""
        return float(self.eigenvalues[self.count :].mean())

    @property
    def ceiling(self) -> float:
        """A high value for the variance of a random contrast among replicates."""
        deviation = np.sqrt(2 * self.eigenvalues.var() / (len(self.eigenvalues) + 2))
        return float(1 + CEILING_DEVIATIONS * deviation)

    def whiten(self, summary: Summary, trust: float | Floats) -> Summary:
        """Even out the residuals, so that no one direction decides a gene's variance."""
        target = self.eigenvalues.copy()
        target[: self.count] += trust * (self.own - target[: self.count])
        shrink = 1 - np.sqrt(target / self.eigenvalues)[: self.count]
        residuals = summary.residuals - summary.residuals @ self.vectors * shrink @ self.vectors.T
        return replace(summary, residuals=residuals / np.sqrt(target.mean()))

    def remove(self, summary: Summary, scale: Floats) -> tuple[Summary, SharedNoise]:
        """`scale` is each gene's variance, estimated from the fully whitened residuals."""
        df, leading = len(self.eigenvalues), self.eigenvalues[: self.count]
        scores, differences = summary.residuals @ self.vectors, np.diff(summary.means, axis=1)
        units = np.sqrt(summary.factors[:, 1:] + summary.factors[:, :-1])
        some = slice(None, None, -(-len(scale) // MOST_GENES))
        sd = np.sqrt(scale[some, None])
        errors = sd * units[some]
        fits = [
            _fit_flat_genes(differences[some, t] / errors[:, t], scores[some] / sd, errors[:, t])
            for t in range(units.shape[1])
        ]
        slopes, spreads = np.stack([fit[0] for fit in fits], axis=1), np.array([f[1] for f in fits])
        trusts = _trust_by_direction(slopes, np.median(summary.factors, axis=0), df)
        follows_time = bool(trusts.min() < 1)
        trusts = trusts * min(self.ceiling / spreads.mean(), 1.0) ** 2
        trust = float(np.average(trusts, weights=leading - self.own))
        slopes = np.clip(slopes, -LARGEST_IMBALANCE / df**0.5, LARGEST_IMBALANCE / df**0.5)

        shifts = np.cumsum(np.pad(trusts * scores @ slopes * units, ((0, 0), (1, 0))), axis=1)
        means = summary.means - shifts + shifts.mean(axis=1, keepdims=True)
        # Scores are noisy, so some shared variance is always left after the regression.
        least = self.own * (1 + (1 - self.own / leading).sum() / df)
        spreads = np.pad(np.clip(spreads, least, self.ceiling), 1, mode="edge")
        inflation = 1 + trust * (np.maximum(spreads[1:], spreads[:-1]) - 1)
        treated = replace(
            self.whiten(summary, trusts), means=means, factors=summary.factors * inflation
        )
        share = float((leading - self.own).sum() / df)
        return treated, SharedNoise(self.count, share, trust, follows_time)
