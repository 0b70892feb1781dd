"""The probability that a gene's course spans at least some size, from its lowest to its highest.

That is no sum over steps, so courses are drawn from the posterior: backward, from the forward
messages. Every gene takes the same random numbers, so its result depends on its own data alone.
"""

import numpy as np

from hstflow.model.arrays import Floats
from hstflow.model.lattice.compiling import compiled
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
from hstflow.model.lattice.simd import LANES
from hstflow.model.options import FLAT, UP

FIRST_DRAWS, MOST_DRAWS = 40, 280
_UNIFORM = np.random.default_rng(2007).random(2**14)


@compiled
def _pick(weights: Floats, first: int, stop: int, total: float, uniform: float) -> int:
    """`weights` holds running totals."""
    wanted = uniform * total
    while stop - first > 1:
        middle = (first + stop) // 2
        if weights[middle - 1] > wanted:
            stop = middle
        else:
            first = middle
    return first


@compiled
def _draw_span(model: Model, shared: Floats, work: Workspace, node: int, turn: int) -> float:
    """In spacings. `work.path[0]` has the running totals of the last forward messages."""
    window, running = work.window[node], work.path[1]
    last = len(window) - 1
    turn = turn * (2 * last + 1) % (len(_UNIFORM) - 2 * last - 1)
    width = window[last, WIDTH]
    drawn = _pick(work.path[0], 0, 3 * width, work.path[0, 3 * width - 1], _UNIFORM[turn])
    target, point = drawn // width, drawn % width
    lowest = highest = window[last, START] + point
    for t in range(last - 1, 0 if model.offset else -1, -1):
        before, _, shift = step_at(window, t)
        state, level = target % 3, point + shift
        if state == FLAT:
            point = level
        else:
            pool = work.private if window[t, PRIVATE] else shared
            mixed = work.mixed[model.first_row[t + 1] + target, LANES:]
            zero = kernel_at(window, t, state, WEIGHT) + level
            first = 0 if state == UP else min(max(level, 0), before - 1)
            stop = max(min(level + 1, before), 1) if state == UP else before
            total = 0.0
            for i in range(first, stop):
                total += max(mixed[i] * pool[zero - i], 0.0)
                running[i] = total
            point = _pick(running, first, stop, total, _UNIFORM[turn + 2 * t + 1])
        point = min(max(point, 0), before - 1)
        lowest = min(lowest, window[t, START] + point)
        highest = max(highest, window[t, START] + point)
        # The histories that lead to this target, as in moves.mix.
        skip, count, total = model.histories[t + 1] // 3, 0, 0.0
        for history in range(target // 3, model.histories[t], skip):
            row = model.first_row[t] + history
            total += max(work.forward[row, point], 0.0) * model.transitions[row, state]
            running[count] = total
            count += 1
        target = target // 3 + skip * _pick(running, 0, count, total, _UNIFORM[turn + 2 * t + 2])
    return float(highest - lowest)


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
        last, total = len(window) - 1, 0.0
        for target in range(3):
            for i in range(window[last, WIDTH]):
                total += max(work.forward[model.first_row[last] + target, i], 0.0)
                work.path[0, target * window[last, WIDTH] + i] = total
        while turn < stop:
            span = _draw_span(model, shared, work, node, turn)
            if span > 0:  # a lattice point stands for half a spacing on either side
                reached += min(max(span + 0.5 - size / work.spacing[node], 0.0), 1.0)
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
