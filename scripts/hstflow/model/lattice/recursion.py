"""Forward-backward for one gene, in one class and at one variance."""

import math

import numpy as np

from hstflow.model.arrays import Floats
from hstflow.model.lattice.compiling import compiled, inlined
from hstflow.model.lattice.layout import (
    PRIVATE,
    ROUGH_REACH,
    ROUGH_SPACING,
    START,
    WEIGHT,
    WIDTH,
    Accuracy,
    Kernels,
    Model,
    Workspace,
)
from hstflow.model.lattice.moves import (
    add_overlap,
    clear,
    kernel_at,
    mix,
    padded_product,
    pull,
    push,
    step_at,
    three_dots,
)
from hstflow.model.lattice.simd import (
    LANES,
    add,
    broadcast,
    load,
    multiply,
    multiply_add,
    splat,
    store,
    total,
)
from hstflow.model.lattice.windows import place_windows
from hstflow.model.options import DOWN, FLAT, UP

MAX_MOVES = 80
_LANE_NUMBERS = np.arange(LANES, dtype=np.float64)


@compiled
def forward_pass(model: Model, shared: Floats, work: Workspace, node: int) -> float:
    """The log of the summed last message. Leaves the emissions scaled so that it sums to one."""
    window, emission, forward = work.window[node], work.emission[node], work.forward
    for i in range(0, window[0, WIDTH], LANES):
        store(forward[0], i, load(emission[0], i))
    # Logarithms are dear, so the sums are multiplied for as long as they stay in range.
    log_likelihood, product = 0.0, 1.0
    for t in range(len(window) - 1):
        step, pool = step_at(window, t), work.private if window[t, PRIVATE] else shared
        row, next_row, targets = model.first_row[t], model.first_row[t + 1], model.histories[t + 1]
        transitions = model.transitions[row:next_row]
        summed = 0.0
        for target in range(targets):
            state, mixed = target % 3, work.mixed[next_row + target, LANES:]
            mix(mixed, forward[row], forward.shape[1], transitions, target, targets, step[0])
            zero, stay = kernel_at(window, t, state, WEIGHT), work.stay[node, t]
            out = forward[next_row + target]
            summed += push(out, mixed, emission[t + 1], step, state, pool, zero, stay)
        if not 1e-280 < summed < math.inf:
            return -math.inf
        product *= summed
        if not 1e-20 < product < 1e20:
            log_likelihood, product = log_likelihood + math.log(product), 1.0
        scale = splat(1 / summed)
        for j in range(0, step[1], LANES):
            store(emission[t + 1], j, multiply(load(emission[t + 1], j), scale))
            for target in range(next_row, next_row + targets):
                store(forward[target], j, multiply(load(forward[target], j), scale))
    return log_likelihood + math.log(product)


@inlined
def _combine_states(
    model: Model, work: Workspace, node: int, t: int, row: int, target: int
) -> None:
    """One history's backward message, from those pulled back through each state, and its uses."""
    occupancy, width = work.occupancy[node, t], work.window[node, t, WIDTH]
    forward, backward, pulled = work.forward[row], work.backward[row], work.pulled[target]
    chances, stride = model.transitions[row], work.pulled.shape[1]
    for i in range(0, width, LANES):
        message = splat(0.0)
        for state in range(3):
            through = load(pulled, state * stride + i)
            message = multiply_add(broadcast(chances, state), through, message)
        store(backward, i, message)
        store(occupancy, i, multiply_add(load(forward, i), message, load(occupancy, i)))
    if not model.decoding:
        score = work.score[node, row]
        score[UP], score[DOWN], score[FLAT] = three_dots(forward, pulled, 0, stride, 0, width)


@compiled
def _backward(model: Model, shared: Floats, work: Workspace, node: int) -> None:
    """Fill this node's overlaps, transition scores and posterior of the mean level."""
    window, backward, ahead = work.window[node], work.backward, work.ahead[0, LANES:]
    last = len(window) - 1
    for j in range(0, window[last, WIDTH], LANES):
        mass = splat(0.0)
        for row in range(model.first_row[last], model.first_row[last + 1]):
            store(backward[row], j, splat(1.0))
            mass = add(mass, load(work.forward[row], j))
        store(work.occupancy[node, last], j, mass)
    for t in range(last - 1, -1, -1):
        step, pool = step_at(window, t), work.private if window[t, PRIVATE] else shared
        next_row, targets = model.first_row[t + 1], model.histories[t + 1]
        overlap = work.overlap[node, t]
        for direction in range(2):
            clear(overlap[direction], step[0] + step[1])
        for target in range(targets):
            state = target % 3
            padded_product(ahead, work.emission[node, t + 1], backward[next_row + target], step[1])
            zero = kernel_at(window, t, state, WEIGHT)
            pull(work.pulled[target], ahead, step, state, pool, zero, work.stay[node, t])
            if state != FLAT:
                mixed = work.mixed[next_row + target, LANES:]
                add_overlap(overlap[state], mixed, ahead, step, state)
        clear(work.occupancy[node, t], step[0])
        target = 0
        for row in range(model.first_row[t], next_row):
            _combine_states(model, work, node, t, row, target)
            target = target + 3 if target + 3 < targets else 0


@inlined
def _locate(work: Workspace, node: int, reach: float) -> float:
    """Fill this node's posterior mean levels. Returns how badly the windows fit the posterior."""
    window, spacing = work.window[node], work.spacing[node]
    misfit = 0.0
    for t in range(len(window)):
        width, occupancy = window[t, WIDTH], work.occupancy[node, t]
        moment = splat(0.0)
        for i in range(0, width, LANES):
            moment = multiply_add(load(occupancy, i), add(load(_LANE_NUMBERS, 0), splat(i)), moment)
        mean = work.origin[node] + (window[t, START] + total(moment)) * spacing
        if not math.isfinite(mean):
            return math.inf
        work.mean[node, t] = mean
        misfit = max(misfit, abs(occupancy[0]) + abs(occupancy[width - 1]))
        # A far pull presses changes against zero, in a layer that only tilted kernels resolve.
        if (mean - work.centre[0, t]) ** 2 > 0.25 * reach**2 * work.variance[t] > 0:
            misfit = max(misfit, 5e-3)
    return misfit


@compiled
def solve_node(
    model: Model,
    kernels: Kernels,
    accuracy: Accuracy,
    work: Workspace,
    node: int,
    means: Floats,
    log_rival: float,
    rough: bool,
    strained: bool,
) -> tuple[float, bool]:
    """The log likelihood at `work.variance`, and whether the windows came to hold the posterior.

    A node far below `log_rival` hardly counts, so it may fit its windows loosely, or go unchecked
    unless the data are `strained`. Where the model all but forbids the data, the search for the
    posterior starts at a larger variance and cools.
    If it cannot cool fully, the coolest solution stands in.
    """
    centre, solved_centre = work.centre[0], work.centre[1]
    for t in range(len(means)):
        centre[t] = means[t]
    usual = (ROUGH_SPACING, ROUGH_REACH) if rough else (accuracy.spacing, accuracy.reach)
    fineness, reach = usual
    heat, solved_heat, giving_up = 1.0, 0.0, False
    for move in range(MAX_MOVES + 2):
        log_likelihood = place_windows(model, kernels, work, node, means, fineness, reach)
        log_likelihood += forward_pass(model, kernels.pool, work, node)
        slight = log_likelihood < log_rival + math.log(accuracy.node_mass / 4)
        work.counts[node] = move > 0 or strained or not slight or log_likelihood == -math.inf
        if not work.counts[node]:
            return log_likelihood, True
        misfit = math.inf
        if math.isfinite(log_likelihood):
            _backward(model, kernels.pool, work, node)
            misfit = _locate(work, node, reach)
        solved = misfit < 4
        if solved and (giving_up or move >= MAX_MOVES):
            return min(log_likelihood, heat * log_likelihood), False
        weight = math.exp(min(log_likelihood - log_rival, 0))
        if solved and heat == 1 and misfit * weight < accuracy.edge_mass:
            return log_likelihood, True
        if solved:
            solved_heat, new_heat = heat, max(heat / 2, 1.0) if misfit < 0.1 else heat
        elif solved_heat > 0:
            giving_up, new_heat = True, solved_heat
        else:
            new_heat = heat * 4 if move else 1.0
        for t in range(len(means)):
            work.variance[t] *= new_heat / heat
            if solved:
                solved_centre[t], centre[t] = centre[t], work.mean[node, t]
            elif giving_up:
                centre[t] = solved_centre[t]
        heat = new_heat
        if not (giving_up and move == 1):
            fineness, reach = 0.75 * usual[0], 2 * usual[1]
    return -math.inf, False
