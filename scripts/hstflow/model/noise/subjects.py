"""The error that subjects add to a course: the same at every time, and so not averaged away.

A subject has a level of its own in each group, as each culture from a donor has. Those levels
cancel from a step within a group, but not from the gap between two groups, nor from the step that
leaves a shared first sample. Each subject's part in that gap or step is worked out, and their
spread gives its error, as in a paired t test. It is Welch's error if no subject is in two groups,
so it does not matter whether one name in two groups means one animal.
"""

import numpy as np
from scipy import special

from hstflow.errors import HstflowError
from hstflow.model.arrays import Floats
from hstflow.model.design import SUBJECT, Design
from hstflow.model.noise.flat_null import KNOWN_DF
from hstflow.model.noise.variance import fit_variance_prior
from hstflow.model.parameters import Observations

# The lattice gives this error the residuals' degrees of freedom, though it has fewer. It is widened
# so that the two t distributions agree at this quantile, about where a list of genes ends.
MATCHED_QUANTILE = 0.999


def start_factors(values: Floats, design: Design, weights: Floats, data: Observations) -> Floats:
    """The variance that subjects add to `values @ weights`, in units of each gene's `data.scale`.

    `values` is genes by arrays, and `weights` is from `Course.start_weights`.
    """
    assert design.subject is not None
    whose = design.subject == np.unique(design.subject)[:, None]
    to_parts = whose * weights @ design.without(SUBJECT).complete_fit().to_residuals
    # The parts' sum of squares is a weighted sum of chi-squares: Satterthwaite's approximation.
    spectrum = np.linalg.svd(to_parts @ design.cultures, compute_uv=False) ** 2
    if spectrum.sum() < 1e-12:
        raise HstflowError(
            "Each group has one subject, so a difference between groups cannot be told from one "
            "between subjects. Add subjects, or remove the subject column."
        )
    used = np.abs(to_parts).max(axis=0) > 1e-9
    parts = values[:, used] @ to_parts[:, used].T
    df = np.where(np.isfinite(parts).all(axis=1), spectrum.sum() ** 2 / (spectrum**2).sum(), 0.0)
    unbiased = (
        np.nansum(parts**2, axis=1) * ((weights @ design.cultures) ** 2).sum() / spectrum.sum()
    )
    intensity = np.nanmean(values, axis=1)
    prior = fit_variance_prior(unbiased, df, intensity)
    variance, total_df = prior.posterior(unbiased * df, df, intensity)
    wanted, given = (
        special.stdtrit(np.minimum(n, KNOWN_DF), MATCHED_QUANTILE) for n in (total_df, data.df)
    )
    widened = variance * np.maximum(wanted / given, 1) ** 2
    return np.asarray(np.maximum(widened / data.scale - weights @ weights, 0))
