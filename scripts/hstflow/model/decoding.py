"""Section 2.2: each gene's posterior, and its most probable pattern."""

import numpy as np

from hstflow.errors import HstflowError
from hstflow.model.arrays import Floats, Ints
from hstflow.model.chain_sizes import chain_sizes
from hstflow.model.changes import SMALLEST_GUARDED
from hstflow.model.lattice.draws import COURSE_DRAWS
from hstflow.model.lattice.engine import FINE, Engine, workers
from hstflow.model.lattice.layout import Calls
from hstflow.model.lattice.summaries import ChainPosterior
from hstflow.model.lists import SURE
from hstflow.model.options import FLAT
from hstflow.model.parameters import Observations, Parameters
from hstflow.model.posterior import Posterior, Sizes
from hstflow.model.small_steps import true_sizes


def _with_flat_null(draws: Floats, extra_flat: Floats) -> Floats:
    """The lattice's draws, dealt again so that flat ones have the share that their null gives."""
    moves = draws.any(axis=1)
    count = moves.sum(axis=1, keepdims=True)
    wanted = np.minimum(np.round(count / (1 + extra_flat[:, None])), COURSE_DRAWS)
    turn = np.arange(COURSE_DRAWS)
    places = np.minimum(turn * count / np.maximum(wanted, 1), COURSE_DRAWS - 1).astype(int)
    chosen = np.take_along_axis(np.argsort(~moves, axis=1, kind="stable"), places, axis=1)
    return np.asarray(np.take_along_axis(draws, chosen[:, None], axis=2) * (turn < wanted)[:, None])


def _chain_and_sizes(
    engine: Engine, parameters: Parameters, calls: Calls, difference: bool
) -> tuple[ChainPosterior, Sizes]:
    """The draws would fill the memory, so each block's are summarised as soon as they are made."""
    by_block, errors = {}, parameters.typical_errors

    def summarise(genes: slice, chain: ChainPosterior, draws: Floats) -> None:
        dealt = _with_flat_null(draws, chain.extra_flat)
        own = (chain, dealt, engine.data.take(genes), calls.min_change, difference)
        if errors is None:
            by_block[genes.start] = chain_sizes(*own)
        else:
            by_block[genes.start] = true_sizes(*own, SMALLEST_GUARDED * float(np.median(errors)))

    cuts = calls.min_change or parameters.least_moves
    chain = engine.posterior(parameters, calls, cuts, with_draws=summarise)
    blocks = [by_block[start] for start in sorted(by_block)]
    return chain, Sizes._make(map(np.concatenate, zip(*blocks, strict=True)))


def _slow_genes(chain: ChainPosterior, sizes: Sizes, first: int) -> Ints:
    """Those that are called flat in every step, and have surely moved in all."""
    from_first = sizes.from_first_sides[:, first:].max(axis=(1, 2))
    moved = np.maximum(from_first, sizes.p_moves_slowly) >= SURE
    return np.flatnonzero(moved & (chain.pattern[:, first:] == FLAT).all(axis=1))


def posterior(
    data: Observations,
    parameters: Parameters,
    criterion: str = "mmp",
    min_change: float = 0.0,
    threads: int = 1,
    large: float = 0.0,
    difference: bool = False,
) -> Posterior:
    """The chain's posterior, then the sizes, then the calls of the genes that move slowly.

    `large` is the span, in log2, that `p_large` is about; zero leaves that out. A `difference` is a
    course between groups, whose levels are measured from its start.
    """
    if criterion not in ("mmp", "mjp"):
        raise HstflowError(f"decode.criterion is {criterion!r}. Use 'mmp' or 'mjp'.")
    first, flat_is_zero = int(data.offset), parameters.typical_errors is None
    calls = Calls(criterion == "mjp", float(min_change), float(large), intervals=flat_is_zero)
    with workers(threads) as pool:
        engine = Engine(data, parameters.chain, FINE, pool)
        chain, sizes = _chain_and_sizes(engine, parameters, calls, difference)
        called = ChainPosterior._make(map(np.copy, chain))
        slow = _slow_genes(chain, sizes, first)
        if len(slow) and (min_change or not flat_is_zero):
            # Their steps count however small, and at least the likeliest is called.
            engine = Engine(data.take(slow), parameters.chain, FINE, pool)
            uncut = engine.posterior(parameters, Calls(calls.joint, must_move=True))
            for of_all, of_slow in zip(called, uncut, strict=True):
                of_all[slow] = of_slow

    course, course_interval = sizes.course, sizes.course_interval
    if difference:
        course = course - course[:, :1]
        course_interval = np.pad(course_interval[:, 1:], ((0, 0), (1, 0), (0, 0)))
    return Posterior(
        log_likelihood=chain.log_likelihood,
        state_probabilities=called.state_probabilities[:, first:],
        p_no_change=chain.p_no_change * (1 - sizes.p_moves_slowly),
        p_no_difference=chain.p_no_difference * (1 - sizes.p_moves_slowly),
        # This one is estimated from draws, and may not pass what is known exactly.
        p_large=chain.p_large if min_change else np.fmin(chain.p_large, 1 - chain.p_no_change),
        pattern=called.pattern[:, first:],
        pattern_probability=called.pattern_probability,
        search_complete=called.search_complete,
        lattice_exact=chain.lattice_exact,
        course=course[:, first:],
        course_interval=course_interval[:, first:],
        change_interval=sizes.change_interval[:, first:],
        from_first_interval=sizes.from_first_interval[:, first:],
        from_first_sides=sizes.from_first_sides[:, first:],
        from_start_sides=sizes.from_start_sides[:, first:],
    )
