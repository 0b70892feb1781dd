"""Sizes in the paper's model, where flat is exactly zero: those of the chain's own course."""

import numpy as np
from scipy import special

from hstflow.model.arrays import Floats
from hstflow.model.lattice.summaries import TAIL, ChainPosterior
from hstflow.model.options import FLAT
from hstflow.model.parameters import Observations
from hstflow.model.posterior import Sizes


def _gap_interval(chain: ChainPosterior, data: Observations) -> Floats:
    """Of the levels less the start.

    The lattice gives each level's interval alone, which serves if the start is exact. Otherwise the
    interval is the one that the gene's own data give, stretched to hold the estimate.
    """
    gaps = chain.course - chain.course[:, :1]
    errors = np.sqrt(data.scale[:, None] * (data.factors + data.factors[:, :1]))
    reach = special.stdtrit(np.minimum(data.df, 1e6), 1 - TAIL)[:, None] * errors
    own = np.stack([np.minimum(data.means - reach, gaps), np.maximum(data.means + reach, gaps)], 2)
    return np.where(data.factors[:, :1, None] == 0, chain.course_interval, own)


def chain_sizes(
    chain: ChainPosterior, draws: Floats, data: Observations, min_change: float, difference: bool
) -> Sizes:
    """`draws` is genes by times by draws, from zero. What the lattice knows exactly needs none."""
    first, in_tail = int(data.offset), round(TAIL * draws.shape[2])
    changes = np.sort(draws - draws[:, first : first + 1])
    from_start, from_first = (
        np.stack([own > min_change, own < -min_change], axis=2).mean(axis=3)
        for own in (draws, changes)
    )
    if not min_change:
        from_first = np.minimum(from_first, 1 - chain.p_no_change[:, None, None])
    from_first[:, first + 1] = chain.state_probabilities[:, first, :FLAT]
    from_start[:, 1] = chain.state_probabilities[:, 0, :FLAT]
    interval = changes[..., [in_tail - 1, -in_tail]]
    interval[:, first + 1] = chain.change_interval[:, first]
    return Sizes(
        course=chain.course,
        course_interval=_gap_interval(chain, data) if difference else chain.course_interval,
        change_interval=chain.change_interval,
        from_first_interval=interval,
        from_first_sides=from_first,
        from_start_sides=from_start,
        p_moves_slowly=moves_slowly(draws[:, first:], draws[:, first:], min_change),
    )


def moves_slowly(of_chain: np.ndarray, courses: np.ndarray, min_change: float) -> Floats:
    """Of the draws in which no step of the chain reaches `min_change`, the share that span it."""
    if not min_change:
        return np.zeros(len(courses))
    in_small_steps = (np.abs(np.diff(of_chain, axis=1)) < min_change).all(axis=1)
    slow = in_small_steps & (np.ptp(courses, axis=1) >= min_change)
    count = in_small_steps.sum(axis=1)
    return np.where(count > 0, slow.sum(axis=1) / np.maximum(count, 1), 0.0)
