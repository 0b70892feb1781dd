"""The probability that a gene's course spans at least some size, from its lowest to its highest.

That is no sum over steps, so courses are drawn from the posterior: backward, from the forward
messages. Every gene takes the same random numbers, so its result depends on its own data alone.
"""

import numpy as np

from hstflow.model.arrays import Floats
from hstflow.model.lattice.compiling import compiled, inlined
from hstflow.model.lattice.layout import (
    NOUGHT,
    PRIVATE,
    START,
    WEIGHT,
    WIDTH,
    Model,
    Models,
    Workspace,
)
from hstflow.model.lattice.moves import kernel_at, step_at
from hstflow.model.lattice.recursion import forward_pass
from hstflow.model.lattice.simd import (
    LANES,
    count_below,
    load,
    maximum,
    multiply,
    reverse,
    running_totals,
    splat,
    store,
)
from hstflow.model.options import FLAT, UP

FIRST_DRAWS, MOST_DRAWS = 40, 280
_UNIFORM = np.random.default_rng(2007).random(2**14)


@inlined
def _pick(running: Floats, first: int, stop: int, uniform: float) -> int:
    """An index drawn from weights whose running totals fill whole vectors."""
    wanted, index = splat(uniform * running[stop - 1]), first
    for i in range(first, stop, LANES):
        index += count_below(load(running, i), wanted)
    return min(index, stop - 1)


@inlined
def _pick_source(
    running: Floats, mixed: Floats, pool: Floats, zero: int, first: int, stop: int, uniform: float
) -> int:
    """The point that a change came from: point i has the weight mixed[i] * pool[zero - i]."""
    totals = splat(0.0)
    for i in range(first, stop, LANES):
        weights = multiply(load(mixed, i), reverse(load(pool, zero - i - LANES + 1)))
        totals = running_totals(maximum(weights, splat(0.0)), totals)
        store(running, i, totals)
    return _pick(running, first, stop, uniform)


@inlined
def _pick_history(
    model: Model, forward: Floats, t: int, target: int, point: int, uniform: float
) -> int:
    """One of the histories that lead to this target, as in moves.mix."""
    state, first, skip = target % 3, target // 3, model.histories[t + 1] // 3
    rows = range(model.first_row[t] + first, model.first_row[t + 1], skip)
    total = 0.0
    for row in rows:
        total += max(forward[row, point], 0.0) * model.transitions[row, state]
    left, history = uniform * total, first
    for row in rows:
        left -= max(forward[row, point], 0.0) * model.transitions[row, state]
        history += skip if left > 0 and history + skip < model.histories[t] else 0
    return history


@inlined
def _reaches(
    model: Model, shared: Floats, work: Workspace, node: int, turn: int, size: float
) -> float:
    """Whether one drawn course spans `size` spacings, from 0 to 1.

    `work.path[0]` has the running totals of the last forward messages.
    """
    window = work.window[node]
    last = len(window) - 1
    turn = turn * (2 * last + 1) % (len(_UNIFORM) - 2 * last - 1)
    width = window[last, WIDTH]
    drawn = _pick(work.path[0], NOUGHT, 3 * width, _UNIFORM[turn])
    target, point = drawn // width, drawn % width
    lowest = highest = window[last, START] + point
    for t in range(last - 1, 0 if model.offset else -1, -1):
        before, _, shift = step_at(window, t)
        state, point = target % 3, point + shift
        if state != FLAT:
            pool = work.private if window[t, PRIVATE] else shared
            mixed = work.mixed[model.first_row[t + 1] + target, LANES:]
            zero = kernel_at(window, t, state, WEIGHT) + point
            # The kernel is zero on the other side of this vector.
            own = min(max(point, 0), before - 1) // LANES * LANES
            first, stop = (0, own + LANES) if state == UP else (own, before)
            uniform = _UNIFORM[turn + 2 * t + 1]
            point = _pick_source(work.path[1], mixed, pool, zero, first, stop, uniform)
        point = min(max(point, 0), before - 1)
        lowest = min(lowest, window[t, START] + point)
        highest = max(highest, window[t, START] + point)
        if highest - lowest > size + 0.5:
            return 1.0
        target = _pick_history(model, work.forward, t, target, point, _UNIFORM[turn + 2 * t + 2])
    # A lattice point stands for half a spacing on either side.
    return float(max(highest - lowest + 0.5 - size, 0.0)) if highest > lowest else 0.0


@compiled
def _share_of_draws(
    models: Models, shared: Floats, work: Workspace, nodes: int, size: float, draws: int
) -> float:
    """Draws are dealt to the nodes in proportion to their probabilities."""
    reached, below, turn = 0.0, 0.0, NOUGHT
    for node in range(nodes):
        below += work.share[node]
        stop = min(int(below * draws + 0.5), draws)
        if stop == turn:
            continue
        model, window = models[work.kind[node]], work.window[node]
        forward_pass(model, shared, work, node)
        last, totals = len(window) - 1, splat(0.0)
        for target in range(3):
            for i in range(0, window[last, WIDTH], LANES):
                weights = load(work.forward[model.first_row[last] + target], i)
                totals = running_totals(maximum(weights, splat(0.0)), totals)
                store(work.path[0], target * window[last, WIDTH] + i, totals)
        while turn < stop:
            reached += _reaches(model, shared, work, node, turn, size / work.spacing[node])
            turn += 1
    return reached / draws


@compiled
def span_probability(
    models: Models, shared: Floats, work: Workspace, nodes: int, size: float
) -> float:
    """Its standard error is at most 0.03. A gene whose first draws all agree takes no more."""
    probability = 0.0
    for draws in (FIRST_DRAWS, MOST_DRAWS):
        probability = _share_of_draws(models, shared, work, nodes, size, draws)
        if probability == 0 or probability == 1:
            break
    return probability
