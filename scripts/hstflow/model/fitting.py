"""From a genes-by-arrays matrix to a fitted model."""

from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from hstflow.errors import HstflowError
from hstflow.limits import MIN_GENES
from hstflow.model.arrays import Bools, Floats, Ints
from hstflow.model.courses import Course
from hstflow.model.design import Design, summarise
from hstflow.model.estimate import Estimate, estimate
from hstflow.model.noise.drift import measure_drift
from hstflow.model.noise.observations import Noise, fit_noise
from hstflow.model.options import ModelOptions
from hstflow.model.parameters import Observations

REASONS = ("analysed", "no values", "constant", "too many missing values")
ANALYSED, NO_VALUES, CONSTANT, TOO_SPARSE = range(4)


@dataclass(frozen=True)
class Fit:
    options: ModelOptions
    estimate: Estimate
    noise: Noise
    drift: Floats  # every gene by the course's means: what was taken off them, in log2
    reason: Ints  # for every gene, an index into REASONS
    row: Ints  # for every gene, its row of `noise.data`, or -1; exact repeats share one

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * self.estimate.parameters.count - 2 * self.estimate.log_likelihood

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with the genes as the observations."""
        penalty = float(np.log(len(self.noise.data))) * self.estimate.parameters.count
        return penalty - 2 * self.estimate.log_likelihood


def with_baseline(data: Observations, baseline: str) -> Observations:
    """Appendix A's centring uses the first arrays twice, which equals doubling their number."""
    if baseline == "flat":
        return data
    factors = data.factors.copy()
    factors[:, 0] /= 2
    return replace(data, factors=factors)


def _reasons(values: Floats, estimable: Bools) -> Ints:
    spread = np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1)
    causes = [np.isnan(spread), ~estimable, spread == 0]
    return np.select(causes, [NO_VALUES, TOO_SPARSE, CONSTANT], ANALYSED)


def silent_steps(values: Floats, design: Design, course: Course) -> Bools:
    """Genes by intervals: true where nothing was detected in any sample at either end.

    No read, or a value under the limit of detection, shows as the sample's lowest value, which
    several genes share.
    """
    lowest = values <= np.fmin.reduce(values, axis=0) + 1e-9
    detected = np.isfinite(values) & ~(lowest & (lowest.sum(axis=0) > 1))
    in_cells = detected @ design.membership
    in_levels = in_cells @ np.abs(course.combinations).T
    return np.asarray(in_levels[:, 1:] + in_levels[:, :-1] == 0)


def _distinct_genes(values: Floats, design: Design) -> tuple[Ints, Ints, Ints]:
    """The genes to fit, one for each set of exact repeats; and `Fit`'s reason and row."""
    summary = summarise(values, design)
    reason, row = _reasons(values, summary.estimable), np.full(len(values), -1)
    seen: dict[bytes, int] = {}
    for gene in np.flatnonzero(reason == ANALYSED).tolist():
        row[gene] = seen.setdefault(values[gene].tobytes(), len(seen))
    if len(seen) < MIN_GENES:
        raise HstflowError(
            f"Only {len(seen)} of {len(values)} genes can be analysed, and the model needs at "
            f"least {MIN_GENES} to estimate from. Give it all genes, not a selection."
        )
    distinct = np.unique(row, return_index=True)[1][-len(seen) :]
    scattered = np.count_nonzero(summary.sum_of_squares[distinct] > 1e-18)
    if design.replicates.max() > 1 and scattered < MIN_GENES // 2:
        raise HstflowError(
            "Replicates agree exactly, or are missing, for nearly every gene, so noise cannot be "
            "measured. Check that the replicates are separate samples and not copies."
        )
    return distinct, reason, row


def _study_drift(values: Floats, design: Design, options: ModelOptions) -> Floats:
    """Genes by cells. All the courses share it, so a contrast's is its groups' difference."""
    if not options.drift:
        return np.zeros((len(values), design.times))
    distinct, _, row = _distinct_genes(values, design)
    shared_noise = options.shared_noise and options.variance == "gene"
    drift = measure_drift(values[distinct], design, shared_noise)
    return np.where(row[:, None] < 0, 0.0, drift[row])


def fit_model(
    values: Floats,
    design: Design,
    options: ModelOptions,
    threads: int = 1,
    course: Course | None = None,
) -> Fit:
    """`values` is genes by arrays on the log2 scale, with NaN where missing."""
    design.check()
    course = course or Course.through(range(design.times), design)
    options.markov_order(len(course.combinations), course.offset)
    values = np.ascontiguousarray(np.where(np.isfinite(values), values, np.nan), dtype=np.float64)
    arrays, own_design, own_course = course.fitted_on(design)
    own_design.check()
    with threadpool_limits(1):
        drift = _study_drift(values, design, options)
        distinct, reason, row = _distinct_genes(values[:, arrays], own_design)
        net = (values - drift[:, design.time])[np.ix_(distinct, arrays)]
        noise = fit_noise(net, summarise(net, own_design), own_design, options, own_course)
    if not course.is_difference:
        noise = replace(noise, data=with_baseline(noise.data, options.baseline))
    if options.guard:
        silent = silent_steps(values[:, arrays], own_design, own_course)
        noise = replace(noise, data=replace(noise.data, silent=silent[distinct]))
    fitted = estimate(noise.data, options, threads)
    return Fit(options, fitted, noise, drift @ course.combinations.T, reason, row)
