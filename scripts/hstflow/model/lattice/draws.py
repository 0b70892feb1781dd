"""Whole courses drawn from a gene's posterior: backward, from the forward messages.

They answer what is no sum over steps, such as a course's span, or its change from the first time.
Every gene takes the same random numbers, so its result depends on its own data alone.
"""

import math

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

FIRST_DRAWS, MAX_DRAWS = 40, 280  # for a span
COURSE_DRAWS = 400
POINT, STATE = range(2)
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


@compiled
def _start_draws(model: Model, shared: Floats, work: Workspace, node: int) -> None:
    """Put the running totals of this node's last forward messages in `work.path[0]`."""
    forward_pass(model, shared, work, node)
    window = work.window[node]
    last, totals = len(window) - 1, splat(0.0)
    for target in range(3):
        for i in range(0, window[last, WIDTH], LANES):
            weights = load(work.forward[model.first_row[last] + target], i)
            totals = running_totals(maximum(weights, splat(0.0)), totals)
            store(work.path[0], target * window[last, WIDTH] + i, totals)


@compiled
def _draw(model: Model, shared: Floats, work: Workspace, node: int, uniforms: Floats) -> None:
    """Put one course in `work.drawn`."""
    window = work.window[node]
    last = len(window) - 1
    width = window[last, WIDTH]
    drawn = _pick(work.path[0], NOUGHT, 3 * width, uniforms[0])
    target, point = drawn // width, drawn % width
    work.drawn[last, POINT] = window[last, START] + point
    for t in range(last - 1, -1, -1):
        before, _, shift = step_at(window, t)
        state, point = target % 3, point + shift
        if state != FLAT:
            pool = work.private if window[t, PRIVATE] else shared
            mixed = work.mixed[model.first_row[t + 1] + target, LANES:]
            zero = kernel_at(window, t, state, WEIGHT) + point
            # The kernel is zero on the other side of this vector.
            own = min(max(point, 0), before - 1) // LANES * LANES
            first, stop = (0, own + LANES) if state == UP else (own, before)
            point = _pick_source(work.path[1], mixed, pool, zero, first, stop, uniforms[2 * t + 1])
        point = min(max(point, 0), before - 1)
        work.drawn[t, POINT], work.drawn[t, STATE] = window[t, START] + point, state
        target = _pick_history(model, work.forward, t, target, point, uniforms[2 * t + 2])


@inlined
def _reaches(work: Workspace, first: int, size: float) -> float:
    """Whether the drawn course spans `size` spacings from that time on, from 0 to 1."""
    lowest = highest = work.drawn[first, POINT]
    for t in range(first + 1, len(work.drawn)):
        lowest, highest = min(lowest, work.drawn[t, POINT]), max(highest, work.drawn[t, POINT])
    # A lattice point stands for half a spacing on either side.
    return min(max(highest - lowest + 0.5 - size, 0.0), 1.0) if highest > lowest else 0.0


@compiled
def _share_of_draws(
    models: Models, shared: Floats, work: Workspace, nodes: int, size: float, draws: int
) -> float:
    """Draws are dealt to the nodes in proportion to their probabilities."""
    reached, below, turn = 0.0, 0.0, NOUGHT
    needed = 2 * len(work.drawn) - 1
    for node in range(nodes):
        below += work.share[node]
        stop, model = min(int(below * draws + 0.5), draws), models[work.kind[node]]
        if stop > turn:
            _start_draws(model, shared, work, node)
        while turn < stop:
            _draw(model, shared, work, node, _UNIFORM[turn * needed % (len(_UNIFORM) - needed) :])
            reached += _reaches(work, int(model.offset), size / work.spacing[node])
            turn += 1
    return reached / draws


@compiled
def span_probability(
    models: Models, shared: Floats, work: Workspace, nodes: int, size: float
) -> float:
    """That the course spans at least `size`, from its lowest to its highest.

    Its standard error is at most 0.03. A gene whose first draws all agree takes no more.
    """
    probability = 0.0
    for draws in (FIRST_DRAWS, MAX_DRAWS):
        probability = _share_of_draws(models, shared, work, nodes, size, draws)
        if probability == 0 or probability == 1:
            break
    return probability


@inlined
def _leave_lattice(work: Workspace, spacing: float, uniforms: Floats, levels: Floats) -> None:
    """The drawn course from its start, each level at some place within its point's cell."""
    levels[0] = 0.0
    for t in range(len(levels) - 1):
        moved = work.drawn[t + 1, POINT] != work.drawn[t, POINT]
        if moved:
            points = work.drawn[t + 1, POINT] - work.drawn[0, POINT]
            levels[t + 1] = spacing * (points + uniforms[t] - 0.5)
        elif work.drawn[t, STATE] == FLAT:
            levels[t + 1] = levels[t]
        else:
            sign = 1 if work.drawn[t, STATE] == UP else -1
            levels[t + 1] = levels[t] + sign * spacing * uniforms[t] / 2


@compiled
def draw_courses(
    models: Models, shared: Floats, work: Workspace, nodes: int, uniforms: Floats, out: Floats
) -> None:
    """Fill `out`, which is draws by times. `uniforms` is from `even_uniforms`."""
    draws, times = out.shape
    below, turn = 0.0, NOUGHT
    for node in range(nodes):
        below += work.share[node]
        stop, model = min(int(below * draws + 0.5), draws), models[work.kind[node]]
        if stop > turn:
            _start_draws(model, shared, work, node)
        while turn < stop:
            _draw(model, shared, work, node, uniforms[turn])
            _leave_lattice(work, work.spacing[node], uniforms[turn, 2 * times :], out[turn])
            turn += 1


def even_uniforms(times: int) -> Floats:
    """A row a draw. Multiples of the roots of primes fill the cube more evenly than chance does."""
    primes = [n for n in range(2, 1000) if all(n % k for k in range(2, math.isqrt(n) + 1))]
    return np.outer(np.arange(COURSE_DRAWS) + 0.5, np.sqrt(primes[: 3 * times])) % 1
