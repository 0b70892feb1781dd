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
from hstflow.model.chain_sizes import moves_slowly
from hstflow.model.lattice.draws import COURSE_DRAWS
from hstflow.model.lattice.summaries import TAIL, ChainPosterior
from hstflow.model.noise.flat_null import KNOWN_DF
from hstflow.model.options import FLAT
from hstflow.model.parameters import Observations
from hstflow.model.posterior import Sizes

# The standard deviation of a small step, in its own standard errors.
SD_IF_CHANGING, SD_IF_FLAT = 1.0, 0.5
# Replicates differ in how far they have responded, so a level beside a move is less sure than the
# gene's one variance says. It gets this many of its standard errors more, in quadrature.
SD_BESIDE_A_MOVE = 0.4
EXACT = 1e-8  # stands for a variance of zero, as a share of the gene's others

# Normal quantiles, dealt evenly among the draws by the golden ratio.
_PLACES = np.argsort(np.argsort(np.arange(COURSE_DRAWS) * (1 + 5**0.5) / 2 % 1))
_NORMALS = special.ndtri((_PLACES + 0.5) / COURSE_DRAWS).astype(np.float32)


def walk_variances(data: Observations, chain: ChainPosterior) -> Floats:
    """The diagonal of U, as genes by intervals.

    An offset is held near the chain's only as far as the groups may not differ at all. Otherwise
    the data place the gap: sure steps from a shrunken offset could end on the wrong side of zero.
    """
    p_never = chain.p_no_change[:, None]
    p_pause = np.maximum(chain.state_probabilities[:, :, FLAT] - p_never, EXACT)
    walk = (p_never * SD_IF_FLAT**2 + p_pause * SD_IF_CHANGING**2) * data.difference_errors**2
    if data.offset:
        p_no_gap = np.maximum(chain.p_no_difference, EXACT)
        walk[:, 0] = SD_IF_FLAT**2 * data.difference_errors[:, 0] ** 2 / p_no_gap
    return np.asarray(walk)


def _unborrowed_variances(data: Observations, chain: ChainPosterior) -> Floats:
    """Genes by times: the error of each level that no other gene or time can lessen.

    That is the shared noise which is left in its mean, since the other genes have the same; and
    the spread of the response itself.
    """
    assert data.own is not None
    p_move = np.pad(1 - chain.state_probabilities[:, :, FLAT], ((0, 0), (1, 1)))
    beside_a_move = np.maximum(p_move[:, :-1], p_move[:, 1:])
    of_response = SD_BESIDE_A_MOVE**2 * beside_a_move * data.own.scale[:, None]
    return np.asarray((data.own.shared[:, None] + of_response) * data.factors)


def _to_students_t(df: Floats) -> Floats:
    """The variance is itself estimated, so a normal's 95% range is this many times too short."""
    return np.asarray(special.stdtrit(np.minimum(df, KNOWN_DF), TAIL) / special.ndtri(TAIL))


def _interval(drawn: Floats) -> Floats:
    ordered, k = np.sort(drawn), round(TAIL * COURSE_DRAWS)  # a draw is the middle of its share
    return np.asarray((ordered[..., [k - 1, -k - 1]] + ordered[..., [k, -k]]) / 2, dtype=np.float64)


def true_sizes(
    chain: ChainPosterior,
    draws: Floats,
    data: Observations,
    min_change: float,
    difference: bool,
    resolution: float,
) -> Sizes:
    """Those of mu. `draws` has those of m, as genes by times by draws.

    A draw has left a level if m has left it the same way, or if small steps add up to the
    `resolution`. The levels of a `difference` are measured from its start.
    """
    assert data.own is not None
    means, variances = data.own.means, data.own.scale[:, None] * data.factors
    variances = np.maximum(variances, EXACT * variances.max(axis=1, keepdims=True))
    first, levels = int(data.offset), np.eye(means.shape[1])
    steps, walk = np.diff(levels, axis=0), walk_variances(data, chain)
    covariance = np.linalg.inv(levels / variances[:, None] + steps.T / walk[:, None] @ steps)
    smoother = covariance / variances[:, None]
    own_part, chain_part = smoother @ means[..., None], levels - smoother
    of_chain = draws.astype(np.float32)
    centres = own_part.astype(np.float32) + chain_part.astype(np.float32) @ of_chain

    covariance = covariance + levels * _unborrowed_variances(data, chain)[:, None]
    widening = _to_students_t(data.df)

    def drawn(rows: Floats) -> Floats:
        """Of `rows @ mu`, as genes by rows by draws."""
        sd = np.sqrt(np.einsum("rs,gst,rt->gr", rows, covariance, rows).clip(0)) * widening[:, None]
        return np.asarray(
            rows.astype(np.float32) @ centres + sd.astype(np.float32)[..., None] * _NORMALS
        )

    def sides(changes: Floats, start: int) -> Floats:
        moved, least = of_chain - of_chain[:, start : start + 1], max(resolution, min_change)
        above = (changes > 0) & ((moved > min_change) | (changes > least))
        below = (changes < 0) & ((moved < -min_change) | (changes < -least))
        shares = np.stack([above.mean(axis=2), below.mean(axis=2)], axis=2)
        shares[:, start + 1] = chain.state_probabilities[:, start, :FLAT]  # which is exact
        return shares

    from_first = drawn(levels - levels[first])
    from_start = drawn(levels - levels[0]) if first else from_first
    return Sizes(
        course=(own_part + chain_part @ chain.course[..., None])[..., 0],
        course_interval=_interval(from_start if difference else drawn(levels)),
        change_interval=_interval(drawn(steps)),
        from_first_interval=_interval(from_first),
        from_first_sides=sides(from_first, first),
        from_start_sides=sides(from_start, 0),
        p_moves_slowly=moves_slowly(of_chain[:, first:], centres[:, first:], min_change),
    )
