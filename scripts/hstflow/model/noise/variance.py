"""The noise variance: one for all genes, one for each time, or one for each gene."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from hstflow.model.arrays import Floats
from hstflow.model.design import Design, Summary

MAX_PRIOR_DF = 1000.0
OUTLIER_DF = 1.0
MAX_OUTLIERS = 0.05
MAX_KNOTS = 9
GENES_PER_KNOT = 250


def pooled_variance(summary: Summary) -> float:
    """Appendix A's unbiased estimator of sigma^2."""
    return float(summary.sum_of_squares.sum() / summary.df.sum())


def time_variances(summary: Summary, design: Design) -> Floats:
    """Each time's variance, by matching its residuals' sum of squares to the expectation.

    A time with a single array has no residuals, and takes the pooled variance.
    """
    fit = design.complete_fit()
    member = design.membership
    complete = summary.df == fit.df
    residuals = summary.residuals[complete] if complete.any() else summary.residuals
    observed = (residuals**2).sum(axis=0) @ member
    pooled = pooled_variance(summary)
    observed *= pooled * fit.df / observed.sum()
    expected = member.T @ fit.to_residuals**2 @ member
    excess = np.linalg.lstsq(expected, observed - pooled * expected.sum(axis=1), rcond=1e-8)[0]
    return np.maximum(pooled + excess, pooled / 25)


def hat_functions(x: Floats, knots: Floats) -> Floats:
    """The basis of a broken line, as a new last axis."""
    return np.stack([np.interp(x, knots, hat) for hat in np.eye(len(knots))], axis=-1)


def _log_f(ratio: Floats, df: Floats, prior_df: float | Floats) -> Floats:
    """log density of log(s^2) when s^2 / scale = ratio is F(df, prior_df)."""
    odds = ratio * df / prior_df
    value = df / 2 * np.log(odds) - (df + prior_df) / 2 * np.log1p(odds)
    return np.asarray(value - special.betaln(df / 2, prior_df / 2))


@dataclass(frozen=True)
class VariancePrior:
    """sigma^2 is scaled inverse chi-square on `df` degrees of freedom.

    Its scale is a broken line in log variance against mean intensity. A share of outlying genes has
    a much heavier tail.
    """

    knots: Floats
    log_scale: Floats
    df: float
    outlier_share: float

    def scale(self, intensity: Floats) -> Floats:
        """The prior's variance at each mean log2 intensity."""
        return np.exp(np.interp(intensity, self.knots, self.log_scale))

    def gene_df(self, variances: Floats, df: Floats, intensity: Floats) -> Floats:
        """The prior's weight for each gene: less where its own variance is implausibly large."""
        ratio, df = np.maximum(variances / self.scale(intensity), 1.0), np.maximum(df, 1.0)
        log_odds = _log_f(ratio, df, OUTLIER_DF) - _log_f(ratio, df, self.df)
        outlying = special.expit(log_odds + special.logit(self.outlier_share))
        return np.asarray(self.df ** (1 - outlying) * OUTLIER_DF**outlying)

    def posterior(self, squares: Floats, df: Floats, intensity: Floats) -> tuple[Floats, Floats]:
        """The scale and degrees of freedom of each gene's variance, given its residuals."""
        prior_df = self.gene_df(squares / np.maximum(df, 1), df, intensity)
        return (prior_df * self.scale(intensity) + squares) / (prior_df + df), prior_df + df


def fit_variance_prior(variances: Floats, df: Floats, intensity: Floats) -> VariancePrior:
    """Maximum likelihood from the genes' sample variances."""
    from scipy import optimize  # slow to import, and most jobs only read a prior

    useful = (df > 0) & (variances > 1e-8 * variances.mean())
    variances, df, intensity = variances[useful], df[useful], intensity[useful]
    count = int(np.clip(len(df) // GENES_PER_KNOT, 2, MAX_KNOTS))
    # Knots crowd towards the ends, where the trend bends most.
    knots = np.unique(np.quantile(intensity, (1 - np.cos(np.linspace(0.1, 3.04, count))) / 2))
    basis = hat_functions(intensity, knots)
    distinct, which = np.unique(df, return_inverse=True)

    def component(ratio: Floats, prior_df: float) -> tuple[Floats, Floats, Floats]:
        """`_log_f` and its derivatives in log scale and log prior df."""
        odds = ratio * df / prior_df
        spread = np.log1p(odds)
        value = df / 2 * np.log(odds) - (df + prior_df) / 2 * spread
        value -= special.betaln(distinct / 2, prior_df / 2)[which]
        by_scale = (df + prior_df) / 2 * odds / (1 + odds) - df / 2
        gap = special.digamma((distinct + prior_df) / 2) - special.digamma(prior_df / 2)
        return value, by_scale, by_scale + prior_df / 2 * (gap[which] - spread)

    def loss(x: Floats) -> tuple[float, Floats]:
        ratio = variances * np.exp(-basis @ x[:-2])
        share = special.expit(x[-1])
        usual, heavy = component(ratio, np.exp(x[-2])), component(ratio, OUTLIER_DF)
        total = np.logaddexp(usual[0] + np.log1p(-share), heavy[0] + np.log(share))
        outlying = np.exp(heavy[0] + np.log(share) - total)
        by_scale = ((1 - outlying) * usual[1] + outlying * heavy[1]) @ basis
        gradient = [*by_scale, (1 - outlying) @ usual[2], (outlying - share).sum()]
        return -float(total.mean()), -np.array(gradient) / len(df)

    centred = np.log(variances) - special.digamma(df / 2) + np.log(df / 2)
    start = np.linalg.lstsq(basis, centred, rcond=None)[0]
    bounds = [(value - 8, value + 8) for value in start]
    bounds += [(np.log(OUTLIER_DF), np.log(MAX_PRIOR_DF)), (-9, special.logit(MAX_OUTLIERS))]
    x = optimize.minimize(
        loss, [*start, np.log(8), -5], jac=True, bounds=bounds, method="L-BFGS-B", tol=1e-9
    ).x
    return VariancePrior(knots, x[:-2], float(np.exp(x[-2])), float(special.expit(x[-1])))


class GeneVariances(NamedTuple):
    """Their prior, and the scale and degrees of freedom of each one's posterior."""

    prior: VariancePrior
    scale: Floats
    df: Floats


def gene_variances(summary: Summary, intensity: Floats) -> GeneVariances:
    """Moderated variances with a trend on intensity, as in limma's robust eBayes."""
    squares = summary.sum_of_squares
    prior = fit_variance_prior(squares / np.maximum(summary.df, 1), summary.df, intensity)
    return GeneVariances(prior, *prior.posterior(squares, summary.df, intensity))
