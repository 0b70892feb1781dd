"""Precision weights: some arrays are noisier than others, and so are some levels of expression.

An observation's variance is its gene's, times its array's, times a function of the gene's level at
that time. Both are estimated by comparing residuals within genes, so each gene's own drops out.
"""

from dataclasses import replace

import numpy as np

from hstflow.limits import MIN_GENES
from hstflow.model.arrays import Floats
from hstflow.model.design import Design, Summary
from hstflow.model.noise.variance import hat_functions

# Part of an array's scatter is noise that genes share, which is allowed for on its own. So its
# weight goes only this part of the way, on the log scale, and to within this factor.
ARRAY_POWER, LARGEST_DISCOUNT = 0.5, 3.0
LARGEST_RATIO = 4.0  # no estimate is trusted to say that a variance is this many times smaller
# A ruined array has this many times the usual variance of its own, and that of its replicates.
RUINED_RATIO, BEYOND_REPLICATES = 6.0, 3.0
GENES_PER_ARRAY = 10  # fewer cannot show what an array has in common with each other one
MAX_GENES = 10_000
LEVEL_KNOTS = 7
ITERATIONS = 8
RIDGE = 5.0  # keeps the curve level where few genes say otherwise


def _shares(squares: Floats, expected: Floats) -> Floats:
    """Each gene's squares over their expectation, given its total."""
    total = np.maximum(squares.sum(axis=1, keepdims=True), 1e-300)
    return np.asarray(squares / total * expected.sum(axis=-1, keepdims=True))


def ruin(values: Floats, design: Design) -> Floats:
    """For each ruined array, its own variance over the usual one; and 1 for the rest.

    The residuals of a pair are equal and opposite, and cannot say which is to blame. So each array
    is predicted from all the others. What is left in most genes is its own noise, unless its
    replicates have as much, as those of a very different time do. `values` must be complete.
    """
    arrays = values.shape[1]
    if len(values) < GENES_PER_ARRAY * arrays or arrays < 4:
        return np.ones(arrays)
    centred = values - values.mean(axis=0)
    products = centred.T @ centred
    precision = np.linalg.inv(products + 1e-9 * np.trace(products) / arrays * np.eye(arrays))
    own = np.median((centred @ precision / np.diag(precision)) ** 2, axis=0)
    own /= np.median(own)
    best_replicate = np.array([own[design.time == time].min() for time in design.time])
    return np.where((own > RUINED_RATIO) & (own > BEYOND_REPLICATES * best_replicate), own, 1.0)


def array_variances(values: Floats, design: Design, scale: Floats) -> Floats:
    """Each array's relative variance, which is about one for sound ones. `scale` is by gene."""
    fit = design.complete_fit()
    complete = np.isfinite(values).all(axis=1)
    if complete.sum() < MIN_GENES:
        return np.ones(len(design.time))
    start = ruin(values[complete], design)
    sound = start == 1
    residuals = values[complete] @ fit.to_residuals.T
    observed = (residuals**2 / scale[complete, None]).mean(axis=0)
    # The expected squares are linear in the variances; the smallest change that fits is taken.
    expected = fit.to_residuals**2 * start
    observed *= expected.sum() / observed.sum()
    excess = np.linalg.lstsq(expected, observed - expected.sum(axis=1), rcond=1e-6)[0]
    variances = start * (1 + excess)
    usual = max(variances[sound].mean(), 1e-6 * variances.max())
    variances = np.clip(variances / usual, 1 / LARGEST_RATIO, None)
    variances = np.maximum(variances**ARRAY_POWER, variances / LARGEST_DISCOUNT)
    return np.asarray(variances / np.exp(np.log(variances[sound]).mean()))


def level_variances(summary: Summary, design: Design) -> Floats:
    """Genes by times: the relative variance at each mean, beside the gene's others.

    Its logarithm is a broken line in the level, fitted as a gamma regression within genes.
    """
    member = design.membership
    fit = design.complete_fit()
    expected = np.diag(fit.to_residuals) @ member
    useful = np.flatnonzero((summary.df == fit.df) & (summary.sum_of_squares > 1e-12))
    useful = useful[:: max(len(useful) // MAX_GENES, 1)]
    if len(useful) < MIN_GENES:
        return np.ones(summary.means.shape)
    squares = summary.residuals[useful] ** 2 @ member
    knots = np.unique(np.quantile(summary.means, np.linspace(0.005, 0.995, LEVEL_KNOTS)))
    basis = hat_functions(summary.means[useful], knots)
    basis -= np.average(basis, axis=1, weights=expected)[:, None]
    information = np.einsum("gtk,t,gtl->kl", basis, expected, basis, optimize=True) / 2
    information += RIDGE * np.eye(len(knots))
    heights = np.zeros(len(knots))
    for _ in range(ITERATIONS):
        shares = _shares(squares * np.exp(-basis @ heights), expected)
        score = np.einsum("gtk,gt->k", basis, shares - expected) / 2 - RIDGE * heights
        heights += np.linalg.solve(information, score)
    logs = np.interp(summary.means, knots, heights)
    logs -= logs.mean(axis=1, keepdims=True)
    return np.asarray(np.clip(np.exp(logs), 1 / LARGEST_RATIO, LARGEST_RATIO))


def _averaged(levels: Floats, reach: Floats) -> Floats:
    """Each row of `reach` says how much of one quantity's variance comes from each time."""
    reach = reach + 1e-12  # some quantities have none
    return np.asarray(levels @ (reach / reach.sum(axis=1, keepdims=True)).T)


def at_levels(summary: Summary, design: Design, levels: Floats, combinations: Floats) -> Summary:
    """The summary of those combinations, with each gene's `level_variances` allowed for."""
    member = design.membership
    of_residuals = _averaged(levels, design.complete_fit().to_residuals ** 2 @ member)
    of_means = _averaged(levels, combinations**2 / design.replicates)
    residuals = summary.residuals / np.sqrt(of_residuals)
    return replace(summary, factors=summary.factors * of_means, residuals=residuals)
