"""Half times: when a course first gets half way to its largest change from the first time."""

import numpy as np

from hstflow.model.arrays import Floats

DRAWS = 400
GENES_AT_ONCE = 500


def half_times(courses: Floats, times: Floats) -> Floats:
    """Along the last axis of `courses`, which are straight between the `times`."""
    changes = courses - courses[..., :1]
    peaks = np.take_along_axis(changes, np.abs(changes).argmax(axis=-1)[..., None], axis=-1)
    shares = changes / np.where(peaks == 0, 1, peaks)
    after = np.maximum((shares >= 0.5).argmax(axis=-1), 1)[..., None]
    late, early = (np.take_along_axis(shares, at, axis=-1)[..., 0] for at in (after, after - 1))
    start, end = times[after[..., 0] - 1], times[after[..., 0]]
    return np.asarray(start + (end - start) * (0.5 - early) / np.maximum(late - early, 0.5 - early))


def brackets(estimates: Floats, means: Floats, errors: Floats, df: Floats, times: Floats) -> Floats:
    """Genes by two: the sampled times that enclose the estimate, and 95% of its draws.

    Courses are drawn about the sample `means`, genes by times, with their standard `errors` and
    Student's t on each gene's `df`. The posterior would be no better, and far slower to draw from.
    """
    rng = np.random.default_rng(0)  # every gene has the same draws, so their order does not matter
    normal, shares = rng.standard_normal((DRAWS, len(times))), rng.standard_normal(DRAWS)
    ends = np.empty((len(means), 2))
    for start in range(0, len(means), GENES_AT_ONCE):
        genes = slice(start, start + GENES_AT_ONCE)
        # A chi-squared variable over its degrees of freedom, after Wilson and Hilferty.
        spread = 2 / (9 * df[genes, None])
        chi_squared = np.maximum(1 - spread + shares * np.sqrt(spread), 0.05) ** 3
        noise = errors[genes, None] * normal / np.sqrt(chi_squared)[..., None]
        drawn = half_times(means[genes, None] + noise, times)
        ends[genes] = np.quantile(drawn, [0.025, 0.975], axis=1).T
    first = np.searchsorted(times, np.minimum(ends[:, 0], estimates), side="right") - 1
    last = np.searchsorted(times, np.maximum(ends[:, 1], estimates))
    return np.column_stack([times[first], times[np.minimum(last, len(times) - 1)]])
