"""One set of curves for a study, and calls that agree with it.

Each group and each contrast is fitted alone, so a contrast's steps are not quite the difference of
its groups'. The cell means that fit all the courses' steps best are found by least squares, with
each step weighted by its precision, and every course is then read from those.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hstflow.model.arrays import Floats, Ints
from hstflow.model.courses import Course
from hstflow.model.options import DOWN, FLAT, UP
from hstflow.model.posterior import Posterior

# So much more weight makes an equation exact, as a contrast's start at zero is. So much less lets
# a group's level settle only what the steps and the gaps leave open.
PRECEDENCE = 1e4
NUMBERS_AT_ONCE = 10_000_000


class Curve(NamedTuple):
    """One course's own posterior. Its rows are NaN for the genes that it did not analyse."""

    course: Course
    is_contrast: bool
    means: Floats  # genes by times
    widths: Floats  # of the steps' intervals


def _equations(curve: Curve) -> tuple[Floats, Floats, Floats]:
    """Its level and its steps: as rows on the cells, and as each gene's values and weights."""
    same, offset = np.eye(curve.means.shape[1]), curve.course.offset
    starts_at_zero = curve.is_contrast and not offset
    rows = np.vstack([same[0] if starts_at_zero else same.mean(axis=0), np.diff(same, axis=0)])
    precisions = 1 / np.maximum(curve.widths, 1 / PRECEDENCE) ** 2
    weights = np.column_stack([precisions.mean(axis=1), precisions])
    if starts_at_zero:
        weights[:, 0] *= PRECEDENCE
    elif not curve.is_contrast:
        weights[:, 0] /= PRECEDENCE
    return rows @ curve.course.combinations[int(offset) :], curve.means @ rows.T, weights


def cell_means(curves: Sequence[Curve]) -> Floats:
    """Genes by cells, in log2. A cell that no course has analysed gets zero."""
    parts = list(zip(*map(_equations, curves), strict=True))
    rows = np.vstack(parts[0])
    values, weights = (np.nan_to_num(np.hstack(part)) for part in parts[1:])
    means, same = np.zeros((len(values), rows.shape[1])), np.eye(rows.shape[1])
    analysed, size = np.flatnonzero(weights.any(axis=1)), NUMBERS_AT_ONCE // rows.size + 1
    for genes in np.split(analysed, range(size, len(analysed), size)):
        weighted = rows.T * weights[genes, None]
        normal = weighted @ rows
        solved = np.linalg.solve(normal + same * (normal == 0), weighted @ values[genes, :, None])
        means[genes] = solved[..., 0]
    return means


def moved_to(found: Posterior, course: Floats) -> Posterior:
    """With that course in place of its own. Each interval moves with its estimate."""
    shift = (course - found.course)[..., None]
    return found._replace(
        course=course,
        course_interval=found.course_interval + shift,
        change_interval=found.change_interval + np.diff(shift, axis=1),
        from_first_interval=found.from_first_interval + shift - shift[:, :1],
    )


def agreeing_calls(found: Posterior) -> tuple[Ints, Floats]:
    """The pattern, with flat for any call that its change opposes; and that pattern's probability.

    Where a call has gone, the probability takes that step as independent of the others.
    """
    changes, states = np.diff(found.course), found.state_probabilities
    opposed = np.where(found.pattern == UP, changes <= 0, (found.pattern == DOWN) & (changes >= 0))
    p_called = np.take_along_axis(states, found.pattern[..., None], axis=2)[..., 0]
    odds = np.divide(states[..., FLAT], p_called, out=np.ones(opposed.shape), where=opposed)
    return np.where(opposed, FLAT, found.pattern), found.pattern_probability * odds.prod(axis=1)


def agreeing_sides(sides: Floats, estimates: Floats) -> Floats:
    """The probability of the side that each estimate is on. `sides` is (above, below)."""
    return np.where(estimates > 0, sides[..., UP], sides[..., DOWN])
