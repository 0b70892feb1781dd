"""Flat is not zero: the steps that are too small for the chain to see.

The guard keeps the chain's changes large, so that noise cannot pass for them. A gradual response
then comes out as stairs, and a flat step as exactly zero. So a gene's true course is taken to be

    mu = m + w,

where m is the chain's course, and w is a random walk that takes a small normal step wherever m is
flat. The calls are about m, and the sizes about mu. Given m, and the gene's own sample means x,

    mu ~ N(m + C V^-1 (x - m), C),    C^-1 = V^-1 + D' U^-1 D,

where V has the variances of x, D takes successive differences, and U is the covariance of the
walk's steps. Averaging that over the posterior of m gives each size and its interval.
"""

import numpy as np
from scipy import special

from hstflow.model.arrays import Floats
from hstflow.model.changes import SMALLEST_GUARDED
from hstflow.model.lattice.draws import COURSE_DRAWS
from hstflow.model.lattice.summaries import TAIL, Posterior
from hstflow.model.options import DOWN, FLAT, UP
from hstflow.model.parameters import Observations

# The standard deviation of a small step, in its own standard errors. In a gene that changes, 95%
# lie under the guard's bound. Those of a gene that never changes are half as large.
SD_IF_CHANGING = SMALLEST_GUARDED / 2
SD_IF_FLAT = SD_IF_CHANGING / 2
# Replicates differ in how far they have responded, so a level beside a move is less sure than the
# gene's one variance says. It gets this many of its standard errors more, in quadrature.
SD_BESIDE_A_MOVE = 0.4
EXACT = 1e-8  # stands for a variance of zero, as a share of the gene's others

# Normal quantiles, dealt evenly among the draws by the golden ratio.
_PLACES = np.argsort(np.argsort(np.arange(COURSE_DRAWS) * (1 + 5**0.5) / 2 % 1))
_NORMALS = special.ndtri((_PLACES + 0.5) / COURSE_DRAWS).astype(np.float32)


def walk_variances(data: Observations, found: Posterior) -> Floats:
    """The diagonal of U, as genes by intervals."""
    squared_errors = data.difference_errors**2
    p_never = np.tile(found.p_no_change[:, None], squared_errors.shape[1])
    p_pause = np.maximum(found.state_probabilities[:, :, FLAT] - p_never, EXACT)
    if data.offset:  # the first gap is as free to leave the chain's as any later one
        squared_errors[:, 0] = squared_errors[:, 1]
        p_never[:, 0], p_pause[:, 0] = found.p_no_difference, 1 - found.p_no_difference
    return np.asarray((p_never * SD_IF_FLAT**2 + p_pause * SD_IF_CHANGING**2) * squared_errors)


def _beside_a_move(found: Posterior) -> Floats:
    """Genes by times: the larger probability of a move, in the step before or in the one after."""
    p_move = np.pad(1 - found.state_probabilities[:, :, FLAT], ((0, 0), (1, 1)))
    return np.asarray(np.maximum(p_move[:, :-1], p_move[:, 1:]))


def _with_flat_null(courses: Floats, extra_flat: Floats) -> Floats:
    """The lattice's draws, dealt again so that flat ones have the share that their null gives."""
    moves = courses.any(axis=2)
    count = moves.sum(axis=1, keepdims=True)
    wanted = np.minimum(np.round(count / (1 + extra_flat[:, None])), COURSE_DRAWS)
    turn, genes = np.arange(COURSE_DRAWS), np.arange(len(courses))[:, None]
    places = np.minimum(turn * count / np.maximum(wanted, 1), COURSE_DRAWS - 1).astype(int)
    moving_first = np.argsort(~moves, axis=1, kind="stable")
    return np.asarray(courses[genes, moving_first[genes, places]] * (turn < wanted)[..., None])


def _sorted_draws(rows: Floats, centres: Floats, covariance: Floats) -> Floats:
    """Draws of `rows @ mu`, as genes by rows by draws. `centres` is genes by times by draws."""
    sd = np.sqrt(np.einsum("rs,gst,rt->gr", rows, covariance, rows).clip(0))
    drawn = rows.astype(np.float32) @ centres + sd.astype(np.float32)[..., None] * _NORMALS
    drawn.sort(axis=2)
    return np.asarray(drawn)


def _interval(ordered: Floats, sides: Floats | None = None) -> Floats:
    """It stops at zero if the probability of being above, or below, is beyond its own level."""
    k = round(TAIL * COURSE_DRAWS)  # each draw stands for the middle of its share
    low = (ordered[..., k - 1] + ordered[..., k]) / 2
    high = (ordered[..., -k - 1] + ordered[..., -k]) / 2
    if sides is not None:
        middle = ordered.mean(axis=2)
        low = np.where((sides[..., UP] > 1 - TAIL) & (middle > 0), np.maximum(low, 0), low)
        high = np.where((sides[..., DOWN] > 1 - TAIL) & (middle < 0), np.minimum(high, 0), high)
    return np.stack([low, high], axis=-1)


def add_small_steps(
    found: Posterior, courses: Floats, data: Observations, least_drift: float, difference: bool
) -> None:
    """Turn the sizes and intervals in `found` from those of m into those of mu, in place.

    `courses` has draws of m, as genes by draws by times. Small steps give a gene a direction once
    they add up to `least_drift`, in log2. The levels of a `difference` are measured from its start.
    """
    assert data.own is not None
    means, variances = data.own.means, data.own.scale[:, None] * data.factors
    variances = np.maximum(variances, EXACT * variances.max(axis=1, keepdims=True))
    first, levels = int(data.offset), np.eye(means.shape[1])
    steps, walk = np.diff(levels, axis=0), walk_variances(data, found)
    covariance = np.linalg.inv(levels / variances[:, None] + steps.T / walk[:, None] @ steps)
    smoother = covariance / variances[:, None]
    own_part, chain_part = smoother @ means[..., None], levels - smoother

    found.course[:] = (own_part + chain_part @ found.course[..., None])[..., 0]
    drawn = _with_flat_null(courses, found.extra_flat).transpose(0, 2, 1)
    centres = (own_part + chain_part @ drawn).astype(np.float32)
    covariance += levels * (SD_BESIDE_A_MOVE**2 * _beside_a_move(found) * variances)[:, None]
    # Shared noise was taken off the chain's means. That may be wrong by its own size in a gene that
    # changes, and as with the small steps by half as much in one that never does.
    doubt = found.p_no_change * SD_IF_FLAT**2 + (1 - found.p_no_change) * SD_IF_CHANGING**2
    adjustment = (means - data.means) * np.sqrt(doubt)[:, None]
    covariance += adjustment[:, :, None] * adjustment[:, None, :]
    # The variance is itself estimated, so the normal part is widened to Student's t.
    widening = special.stdtrit(np.minimum(data.df, 1e6), TAIL) / special.ndtri(TAIL)
    covariance *= widening[:, None, None] ** 2

    of_steps, from_first, of_levels = (
        _sorted_draws(rows, centres, covariance)
        for rows in (steps, levels - levels[first], levels - levels[0] if difference else levels)
    )
    later = found.from_first_sides[:, first + 2 :]
    for side, sign in ((UP, 1), (DOWN, -1)):
        drifted = (sign * from_first[:, first + 2 :] > least_drift).mean(axis=2)
        later[..., side] = np.maximum(later[..., side], drifted)
    found.change_interval[:] = _interval(of_steps, found.state_probabilities)
    found.from_first_interval[:] = _interval(from_first, found.from_first_sides)
    found.course_interval[:] = _interval(of_levels)
