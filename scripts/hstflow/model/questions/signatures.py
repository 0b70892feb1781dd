"""The course of a set of genes, and a test of each step against those of all other genes.

A sample's score is the mean log2 value of the set's genes. The design is fitted to the scores, so
their errors include whatever noise the genes share.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from hstflow.model.arrays import Floats, Ints
from hstflow.model.courses import Course
from hstflow.model.design import Design


@dataclass(frozen=True)
class SignatureCourses:
    """Rows are sets, and values log2. A margin is half the width of a 95% t interval."""

    levels: Floats  # by times
    level_margins: Floats
    steps: Floats  # by intervals
    step_margins: Floats
    relative_steps: Floats  # less the mean step of all genes
    pvalues: Floats  # that a relative step is no larger than a random set of genes would take


def signature_courses(
    values: Floats, sets: Sequence[Ints], design: Design, course: Course
) -> SignatureCourses:
    """`values` is genes by samples, with none missing. Each set lists its rows.

    Without replicates the margins and p-values are NaN, as is the p-value of a set of one gene.

    For a set of m genes, let d be a relative step and v its sampling variance. Let tau^2 be the
    variance of all genes' true steps. The statistic is d / sqrt(v + tau^2 / m). It is taken as
    Student's t, with Satterthwaite's degrees of freedom from the residual ones and m - 1.
    """
    arrays, design, course = course.fitted_on(design)
    values, fit = values[:, arrays], design.complete_fit()
    to_levels = course.combinations[int(course.offset) :] @ fit.to_means
    to_steps = np.diff(to_levels, axis=0)
    step_factors, df = (to_steps**2).sum(axis=1), fit.df or np.nan

    def residual_variances(rows: Floats) -> Floats:
        return np.asarray(((rows @ fit.to_residuals.T) ** 2).sum(axis=1, keepdims=True) / df)

    scores = np.array([values[rows].mean(axis=0) for rows in sets]).reshape(-1, values.shape[1])
    sizes = np.array([len(rows) if len(rows) > 1 else np.nan for rows in sets])[:, None]
    mean_of_all = values.mean(axis=0)
    noise = residual_variances(values - mean_of_all).mean() * step_factors
    tau_squared = np.maximum((values @ to_steps.T).var(axis=0, ddof=1) - noise, 0)

    relative_steps = (scores - mean_of_all) @ to_steps.T
    of_samples = residual_variances(scores - mean_of_all) * step_factors
    of_genes = tau_squared / sizes
    total = np.maximum(of_samples + of_genes, 1e-100)
    satterthwaite = total**2 / np.maximum(of_samples**2 / df + of_genes**2 / (sizes - 1), 1e-200)
    margin = special.stdtrit(df, 0.975) * np.sqrt(residual_variances(scores))
    return SignatureCourses(
        levels=scores @ to_levels.T,
        level_margins=margin * np.linalg.norm(to_levels, axis=1),
        steps=scores @ to_steps.T,
        step_margins=margin * np.sqrt(step_factors),
        relative_steps=relative_steps,
        pvalues=2 * special.stdtr(satterthwaite, -np.abs(relative_steps) / np.sqrt(total)),
    )
