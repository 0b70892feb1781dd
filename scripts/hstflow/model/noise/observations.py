"""From samples to what the model observes: each gene's means, and their errors."""

from dataclasses import dataclass, replace

import numpy as np

from hstflow.model.arrays import Floats
from hstflow.model.courses import Course
from hstflow.model.design import Design, Summary, summarise
from hstflow.model.noise.drift import drift_basis
from hstflow.model.noise.flat_null import bound_scale_for
from hstflow.model.noise.own_test import moderated_f
from hstflow.model.noise.shared import SharedNoise, remove_shared_noise
from hstflow.model.noise.subjects import start_factors
from hstflow.model.noise.unreplicated import (
    VARIANCE_INFLATION,
    failed_samples,
    prior_from_high_frequencies,
)
from hstflow.model.noise.variance import (
    VariancePrior,
    gene_variances,
    pooled_variance,
    time_variances,
)
from hstflow.model.noise.weights import array_variances, at_levels, level_variances
from hstflow.model.options import ModelOptions
from hstflow.model.parameters import Observations, OwnData

# A start that is nearly exact would need a very fine lattice, so it is given at least this part
# of the variance of the other means.
MIN_START_FACTOR = 0.15


@dataclass(frozen=True)
class Noise:
    """The observation level of a fit. Per-gene arrays cover the distinct analysed genes."""

    data: Observations
    sample_variance: Floats
    intensity: Floats
    time_variances: Floats  # all equal to the pooled variance, unless `variance: time`
    array_weights: Floats
    prior: VariancePrior | None
    shared: SharedNoise
    own_pvalues: Floats  # of each gene's moderated F; NaN without replicates


def _weighted(
    values: Floats, design: Design, course: Course, scale: Floats
) -> tuple[Summary, Floats]:
    """With precision weights; and each array's relative variance."""
    by_array = array_variances(values, design, scale)
    by_level = level_variances(summarise(values, design, array_variances=by_array), design)
    summary = summarise(values, design, None, by_array, course.combinations)
    return at_levels(summary, design, by_level, course.combinations), by_array


def _with_start_error(
    data: Observations, values: Floats, design: Design, course: Course
) -> Observations:
    """Any error that all the later times share goes to the start. A difference starts at zero."""
    factors, weights = data.factors.copy(), course.start_weights(design)
    if weights is not None:
        factors[:, 0] += start_factors(values, design, weights, data)
    if not course.is_difference:
        return replace(data, factors=factors)
    least = MIN_START_FACTOR * factors[:, 1:].min(axis=1)
    is_exact = (factors[:, 0] == 0) & (weights is None)
    factors[:, 0] = np.where(is_exact, 0, np.fmax(factors[:, 0], least))
    return replace(data, means=data.means - data.means[:, :1], factors=factors)


def _sample_variances(summary: Summary) -> Floats:
    return np.asarray(summary.sum_of_squares / np.where(summary.df > 0, summary.df, np.nan))


def _noise_by_gene(
    values: Floats, plain: Summary, design: Design, options: ModelOptions, course: Course
) -> Noise:
    """The default model: weights, then shared noise, then a moderated variance for each gene."""
    intensity, by_array, shared = plain.means.mean(axis=1), np.ones(len(design.time)), SharedNoise()
    summary = summarise(values, design, combinations=course.combinations)
    variances = own = gene_variances(summary, intensity)
    if options.weights:
        summary, by_array = _weighted(values, design, course, variances.scale)
        variances = gene_variances(summary, intensity)
    untreated = OwnData(summary.means, variances.scale, np.zeros(len(values)))
    if options.shared_noise:
        # The subjects' own levels are noise that no residual shows.
        first = 0 if course.start_weights(design) is None else 1
        basis = drift_basis(plain.means)
        summary, shared, left = remove_shared_noise(summary, variances.scale, basis, first)
        untreated = replace(untreated, shared=left)
        variances = gene_variances(summary, intensity)
    prior, scale, df = variances
    data = Observations(summary.means, summary.factors, scale, df, course.offset)
    data = _with_start_error(replace(data, own=untreated), values, design, course)
    if shared.factors:  # the replicates cannot have shown all of it
        data = replace(
            data, bound_scale=bound_scale_for(data.contrasts.flat_share, summary.df.max())
        )
    by_time = np.full(design.times, pooled_variance(plain))
    pvalues = moderated_f(values, design, course, own)
    return Noise(
        data, _sample_variances(summary), intensity, by_time, 1 / by_array, prior, shared, pvalues
    )


def _common_noise(
    values: Floats, plain: Summary, design: Design, options: ModelOptions, course: Course
) -> Noise:
    """The paper's one variance for all genes, or one for each time."""
    intensity, pooled = plain.means.mean(axis=1), pooled_variance(plain)
    by_time = np.full(design.times, pooled)
    if options.variance == "time":
        by_time = time_variances(plain, design)
    summary = summarise(values, design, by_time / pooled, combinations=course.combinations)
    scale, df = np.full(len(values), pooled), np.full(len(values), np.inf)
    data = Observations(summary.means, summary.factors, scale, df, course.offset)
    data = _with_start_error(
        replace(data, own=OwnData(data.means, scale, 0 * scale)), values, design, course
    )
    weights = np.ones(len(design.time))
    pvalues = moderated_f(values, design, course, gene_variances(plain, intensity))
    return Noise(
        data, _sample_variances(summary), intensity, by_time, weights, None, SharedNoise(), pvalues
    )


def _unreplicated_noise(
    values: Floats, design: Design, options: ModelOptions, course: Course
) -> Noise:
    summary = summarise(values, design, combinations=course.combinations)
    measured, intensity = slice(int(course.is_difference), None), values.mean(axis=1)
    means, factors = summary.means[:, measured], summary.factors[:, measured]
    prior, variances = prior_from_high_frequencies(means, factors, intensity)
    by_cell = np.ones(design.times)
    if options.weights:
        failed = failed_samples(means)
        summary.factors[:, measured] *= failed
        cells_used = np.abs(course.combinations[measured])
        by_cell = (failed[:, None] * cells_used).max(axis=0, initial=1)
    pooled = VARIANCE_INFLATION * float(variances.mean())
    scale, df = np.full(len(values), pooled), np.full(len(values), np.inf)
    if options.variance == "gene":
        scale, df = prior.scale(intensity), np.full(len(values), prior.df)
    data = Observations(summary.means, summary.factors, scale, df, course.offset)
    return Noise(
        data=replace(data, own=OwnData(summary.means, scale / VARIANCE_INFLATION, 0 * scale)),
        sample_variance=variances,
        intensity=intensity,
        time_variances=np.full(design.times, pooled),
        array_weights=1 / by_cell[design.time],
        prior=prior if options.variance == "gene" else None,
        shared=SharedNoise(),
        own_pvalues=np.full(len(values), np.nan),
    )


def fit_noise(
    values: Floats,
    summary: Summary,
    design: Design,
    options: ModelOptions,
    course: Course | None = None,
) -> Noise:
    """The means of a `course` and their variances, from log2 `values` as genes by arrays.

    The noise is measured over the whole design, which `summary` covers, whatever the course.
    """
    course = course or Course.through(range(design.times), design)
    if design.replicates.max() == 1:
        return _unreplicated_noise(values, design, options, course)
    fit = _noise_by_gene if options.variance == "gene" else _common_noise
    return fit(values, summary, design, options, course)
