"""A null of their own for the genes that never change.

Few replicates leave some shared noise in the means. It has a direction across the times, so the
chain would learn it as a pattern and lend it to every gene. So a flat gene's standardised contrasts
z do not have the lattice's density f0, but f0': a multivariate t with heavier tails, and a
covariance that all flat genes share. With pi0 the prior chance of being flat throughout,

    f'(x) = f(x) + pi0 (f0'(x) - f0(x)).

Real changes could pass for such noise too, so the covariance has bounds. `bound_scale`, from 0 to
1, scales them. It is greater the more flat genes there are to measure the covariance by, and the
fewer replicates there were to show the noise's directions.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from hstflow.model.arrays import Floats

# At a bound_scale of 1: the bounds on the covariance's eigenvalues, and the addition to 1 / df.
MAX_SHRINKAGE, MAX_INFLATION, MAX_TAIL = 0.2, 0.5, 0.04
FEW_FLAT, ENOUGH_FLAT = 0.3, 0.6  # shares of the genes, at which `flat_sufficiency` is 0 and 1
FEW_DF = 8  # of the residuals, as three replicates at four times have
MIN_TOTAL = 0.02  # of f' over f; the lattice's own error could take it below zero
START_DIRECTIONS = 3
ITERATIONS = 10
KNOWN_DF = 1e6


def flat_sufficiency(flat_share: float) -> float:
    """From 0 to 1: whether there are enough flat genes to measure the leftover noise by."""
    return float(np.clip((flat_share - FEW_FLAT) / (ENOUGH_FLAT - FEW_FLAT), 0, 1))


def bound_scale_for(flat_share: float, residual_df: float) -> float:
    """From 0 to 1: how far f0' may differ from f0. It falls as the residuals show more."""
    return flat_sufficiency(flat_share) * min(FEW_DF / residual_df, 1)


@dataclass(frozen=True)
class Contrasts:
    """Weighted Helmert contrasts, which are uncorrelated in a flat gene.

    With means x_t and weights w_t = 1 / factor_t, and sums over the earlier times s < t,

        z_t = (x_t - sum w_s x_s / sum w_s) / errors_t,
        errors_t^2 = scale (1 / w_t + 1 / sum w_s).
    """

    z: Floats  # genes by intervals, in units of `errors`
    errors: Floats
    df: Floats
    level: Floats  # the weighted mean of all the times
    level_error: Floats

    @classmethod
    def of(cls, means: Floats, factors: Floats, scale: Floats, df: Floats) -> "Contrasts":
        """`means` and `factors` are genes by times; `scale` and `df` are by gene."""
        weights = 1 / np.maximum(factors, 1e-9 * factors.max(axis=1, keepdims=True))
        totals = np.cumsum(weights, axis=1)
        running = np.cumsum(weights * means, axis=1) / totals
        errors = np.sqrt(scale[:, None] * (factors[:, 1:] + 1 / totals[:, :-1]))
        z, df = (means[:, 1:] - running[:, :-1]) / errors, np.minimum(df, KNOWN_DF)
        variance = scale * (df + (z**2).sum(axis=1)) / (df + z.shape[1])
        return cls(z, errors, df, running[:, -1], np.sqrt(variance / totals[:, -1]))

    @property
    def pvalues(self) -> Floats:
        """Of the F test that a gene is flat."""
        return np.asarray(special.fdtrc(self.z.shape[1], self.df, (self.z**2).mean(axis=1)))

    @property
    def flat_share(self) -> float:
        """Storey's estimate. A flat gene's p-value is over a half in half of the cases."""
        return 2 * float(np.mean(self.pvalues > 0.5))


def t_density(contrasts: Contrasts, covariance: Floats | None = None, tail: float = 0.0) -> Floats:
    """The log multivariate t density of each gene's contrasts, per log2 unit of each.

    `covariance` is intervals by intervals, and `tail` is added to 1 / df. By default this is f0,
    which is what the lattice gives a flat gene.
    """
    z, df = contrasts.z, 1 / (1 / contrasts.df + tail)
    count = z.shape[1]
    covariance = np.eye(count) if covariance is None else covariance
    distance = (z @ np.linalg.inv(covariance) * z).sum(axis=1)
    log = (
        special.gammaln((df + count) / 2) - special.gammaln(df / 2) - count / 2 * np.log(df * np.pi)
    )
    log -= np.linalg.slogdet(covariance)[1] / 2 + np.log(contrasts.errors).sum(axis=1)
    return np.asarray(log - (df + count) / 2 * np.log1p(distance / df))


def posterior_weights(
    log_f: Floats, log_old: Floats, log_new: Floats
) -> tuple[Floats, Floats, Floats]:
    """log f', and the two flat terms as shares of f'. Those terms include pi0."""
    old = np.exp(np.minimum(log_old - log_f, 0))
    log_rest = log_f + np.log(np.maximum(1 - old, 1e-300))
    log_total = np.maximum(np.logaddexp(log_rest, log_new), log_f + np.log(MIN_TOTAL))
    return log_total, old * np.exp(log_f - log_total), np.exp(log_new - log_total)


@dataclass(frozen=True)
class FlatNull:
    """The parameters of f0'. `covariance` is that of z: intervals by intervals."""

    covariance: Floats
    bound_scale: float

    @classmethod
    def start(cls, intervals: int, bound_scale: float) -> "FlatNull":
        """A wide start, so that the chain does not learn the noise first.

        A long series gets no more inflation in all than a short one. Otherwise small changes would
        fit its flat genes better than this null does.
        """
        inflation = MAX_INFLATION * bound_scale * min(START_DIRECTIONS / intervals, 1)
        return cls((1 + inflation) * np.eye(intervals), bound_scale)

    @property
    def tail(self) -> float:
        """What is added to 1 / df, to make the tails heavier."""
        return MAX_TAIL * self.bound_scale

    def density(self, contrasts: Contrasts) -> Floats:
        """log f0' for each gene."""
        return t_density(contrasts, self.covariance, self.tail)

    def refitted(self, contrasts: Contrasts, log_f: Floats, never: float) -> "FlatNull":
        """By EM, with the chain and the changes held. `log_f` is the lattice's, and `never` pi0."""
        log_old, null = np.log(never) + t_density(contrasts), self
        bounds = 1 - MAX_SHRINKAGE * self.bound_scale, 1 + MAX_INFLATION * self.bound_scale
        z, df = contrasts.z, 1 / (1 / contrasts.df + self.tail)
        for _ in range(ITERATIONS):
            flat = (
                posterior_weights(log_f, log_old, np.log(never) + null.density(contrasts))[2]
                + 1e-12
            )
            weights = (df + z.shape[1]) / (
                df + (z @ np.linalg.inv(null.covariance) * z).sum(axis=1)
            )
            scatter = (z.T * flat * weights) @ z / flat.sum()
            values, vectors = np.linalg.eigh(scatter)
            null = replace(null, covariance=vectors * np.clip(values, *bounds) @ vectors.T)
        return null
