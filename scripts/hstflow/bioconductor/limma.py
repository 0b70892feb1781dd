"""Real limma, as the method to compare with."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from hstflow.bioconductor.session import call
from hstflow.model.arrays import Bools, Floats, Ints
from hstflow.model.design import Design
from hstflow.model.options import DOWN, FLAT, UP


@dataclass(frozen=True)
class LimmaResult:
    pattern: Ints  # moderated t of each successive contrast, at a BH FDR of 5%
    qvalue: Floats  # moderated F of all the contrasts, BH adjusted
    prior_df: float
    prior_scale: Floats
    t: Floats
    pvalue: Floats  # of the moderated F
    error: Floats  # the moderated standard error of each contrast
    half_width: Floats  # of its 95% interval


def successive_contrasts(values: Floats, design: Design, trend: bool = False) -> LimmaResult:
    layout = {"time": design.time, "subject": design.subject}
    found = call("limma.R", "successive_contrasts", values=values, trend=trend, **layout)
    pattern = np.select([found["calls"] > 0, found["calls"] < 0], [UP, DOWN], FLAT)
    prior = float(found["prior_df"][0]), found["prior_scale"]
    errors = found["error"], found["error"] * special.stdtrit(found["df"], 0.975)[:, None]
    return LimmaResult(pattern, found["qvalue"], *prior, found["t"], found["pvalue"], *errors)


def moderated_f(values: Floats, tested: Floats, others: Floats) -> Floats:
    """q-values for some columns of a design matrix."""
    return np.asarray(call("limma.R", "moderated_f", values=values, tested=tested, others=others))


def camera(values: Floats, design: Design, sets: Sequence[Ints]) -> Floats:
    """P-values of each set of rows in each interval, with the genes' correlation estimated."""
    rows = {str(number): own + 1 for number, own in enumerate(sets)}
    return np.asarray(call("limma.R", "camera_pvalues", values=values, time=design.time, sets=rows))


def paired_t(gaps: Floats, intensity: Floats) -> Floats:
    """q-values that the mean of each gene's `gaps`, one a subject, is zero."""
    return np.asarray(call("limma.R", "paired_t", gaps=gaps, intensity=intensity))


def group_differences(values: Floats, design: Design, second: Bools) -> tuple[Floats, Floats]:
    """q-values that the `second` group is not parallel to the first, and differs from it at all.

    The latter takes the samples as independent.
    """
    times, gaps = design.membership, design.membership * second[:, None]
    subjects = [] if design.subject is None else [np.eye(design.subject.max() + 1)[design.subject]]
    parallel = np.column_stack([times, *subjects, second])
    return moderated_f(values, gaps[:, 1:], parallel), moderated_f(values, gaps, times)
