"""Forward-backward for one gene, with its class and its variance integrated out."""

import math

import numpy as np

from hstflow.model.arrays import Floats
from hstflow.model.lattice.compiling import compiled
from hstflow.model.lattice.kernels import log_density
from hstflow.model.lattice.layout import (
    MOST_NODES,
    NOUGHT,
    PRIVATE,
    ROUGH_REACH,
    ROUGH_SPACING,
    START,
    WEIGHT,
    WIDTH,
    Accuracy,
    Kernels,
    Model,
    Models,
    Workspace,
)
from hstflow.model.lattice.moves import (
    add_overlap,
    clear,
    dot,
    kernel_at,
    mix,
    padded_product,
    pull,
    push,
    step_at,
)
from hstflow.model.lattice.simd import LANES, add, load, multiply, multiply_add, splat, store, total
from hstflow.model.lattice.windows import place_windows
from hstflow.model.options import FLAT

Gene = tuple[Floats, Floats, float, float, Floats]  # a row of Genes

MOST_MOVES = 80
STRAIN_OF_A_WIDER_CLASS = 3.0
_LANE_NUMBERS = np.arange(LANES, dtype=np.float64)


@compiled
def forward_pass(model: Model, shared: Floats, work: Workspace, node: int) -> float:
    """The log of the summed last message. Leaves the emissions scaled so that it sums to one."""
    window, emission, forward = work.window[node], work.emission[node], work.forward
    for i in range(0, window[0, WIDTH], LANES):
        store(forward[0], i, load(emission[0], i))
    log_likelihood = 0.0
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
        log_likelihood += math.log(summed)
        scale = splat(1 / summed)
        for j in range(0, step[1], LANES):
            store(emission[t + 1], j, multiply(load(emission[t + 1], j), scale))
            for target in range(next_row, next_row + targets):
                store(forward[target], j, multiply(load(forward[target], j), scale))
    return log_likelihood


@compiled
def _backward(model: Model, shared: Floats, work: Workspace, node: int) -> None:
    """Fill this node's overlaps and transition scores."""
    window, backward, ahead = work.window[node], work.backward, work.ahead[0, LANES:]
    last = len(window) - 1
    for row in range(model.first_row[last], model.first_row[last + 1]):
        for j in range(0, window[last, WIDTH], LANES):
            store(backward[row], j, splat(1.0))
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
        target = 0
        for row in range(model.first_row[t], next_row):
            out = backward[row]
            clear(out, step[0])
            for state in range(3):
                pulled, chance = work.pulled[target + state], splat(model.transitions[row, state])
                work.score[node, row, state] = dot(work.forward[row], pulled, 0, step[0])
                for i in range(0, step[0], LANES):
                    store(out, i, multiply_add(chance, load(pulled, i), load(out, i)))
            target = target + 3 if target + 3 < targets else 0


@compiled
def _locate(model: Model, work: Workspace, node: int, reach: float) -> float:
    """Fill this node's posterior of the mean level. Returns how badly the windows fit it."""
    window, spacing = work.window[node], work.spacing[node]
    misfit = 0.0
    for t in range(len(window)):
        width, occupancy = window[t, WIDTH], work.occupancy[node, t]
        moment = splat(0.0)
        for i in range(0, width, LANES):
            mass = splat(0.0)
            for row in range(model.first_row[t], model.first_row[t + 1]):
                mass = multiply_add(load(work.forward[row], i), load(work.backward[row], i), mass)
            store(occupancy, i, mass)
            moment = multiply_add(mass, add(load(_LANE_NUMBERS, 0), splat(i)), moment)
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
def _solve_node(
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
    for move in range(MOST_MOVES + 2):
        log_likelihood = place_windows(model, kernels, work, node, means, fineness, reach)
        log_likelihood += forward_pass(model, kernels.pool, work, node)
        slight = log_likelihood < log_rival + math.log(accuracy.node_mass / 4)
        work.counts[node] = move > 0 or strained or not slight or log_likelihood == -math.inf
        if not work.counts[node]:
            return log_likelihood, True
        misfit = math.inf
        if math.isfinite(log_likelihood):
            _backward(model, kernels.pool, work, node)
            misfit = _locate(model, work, node, reach)
        solved = misfit < 4
        if solved and (giving_up or move >= MOST_MOVES):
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


@compiled
def _strain(model: Model, means: Floats) -> float:
    """How far out in the change densities' tails the differences lie, in log density.

    A larger variance could win this much back, in a second mode beyond a valley.
    """
    strain = 0.0
    for t in range(len(means) - 1):
        change = means[t + 1] - means[t]
        a, b, c, log_total = model.exponents[t, 0 if change > 0 else 1]
        strain += max(-log_density((a, b, c, log_total), abs(change) + 1e-3) - 5, 0.0)
    return min(strain, 100.0)


@compiled
def _add_class(
    model: Model,
    kernels: Kernels,
    accuracy: Accuracy,
    work: Workspace,
    gene: Gene,
    log_share: float,
    first_node: int,
    best: float,
) -> tuple[int, float, float]:
    """Add nodes that integrate the variance out, by the trapezoid rule in its logarithm.

    They go upward from the scale and then downward, for as long as they count beside the `best`
    node so far. Returns the number of nodes, the best value, and the best that is not exact.
    """
    means, factors, scale, df, _ = gene
    known = math.isinf(df)
    half = df / 2
    step = 0.0 if known else accuracy.node_step * math.sqrt(2 / (df + len(means) + 1))
    log_constant = 0.0 if known else half * math.log(half) - math.lgamma(half) + math.log(step)
    log_negligible = math.log(accuracy.node_mass)
    log_minor = math.log(accuracy.minor_mass) if accuracy.minor_mass > 0 else -math.inf
    strain = 0.0 if known else _strain(model, means)
    node, position, direction = first_node, 0, 1
    previous = doubtful = -math.inf
    expected = math.inf if first_node == 0 else -math.inf
    while node - first_node < MOST_NODES:
        log_ratio = position * step
        ratio = math.exp(log_ratio)
        log_prior = log_share
        if not known:
            log_prior += log_constant - half * (log_ratio + 1 / ratio)
        rough = expected < best + log_minor
        while True:
            for t in range(len(means)):
                work.variance[t] = scale * ratio * factors[t]
            rival = best - log_prior
            value, held = _solve_node(
                model, kernels, accuracy, work, node, means, rival, rough, strain > 0
            )
            value += log_prior
            if not rough or value < best + log_minor:
                break
            rough = False  # it holds more than was expected
        if not held:
            doubtful = max(doubtful, value)
        work.share[node] = value
        node += 1
        best = max(best, value)
        # The values bend down like a parabola, by about the square of the step.
        expected = value if position == 0 else 2 * value - previous - accuracy.node_step**2 / 2
        spent = value < previous and 2 * value - previous + strain < best + log_negligible
        previous = value
        if known or (direction < 0 and (spent or value == -math.inf)):
            break
        if direction > 0 and (spent or node - first_node >= MOST_NODES - 12):
            if not spent:  # out of room while the tail still counts
                doubtful = max(doubtful, value - 5)
            position, direction, strain = 0, -1, 0.0
            previous = expected = work.share[first_node]
        position += direction
    return node, best, doubtful


@compiled
def solve_gene(
    models: Models, kernels: Kernels, accuracy: Accuracy, work: Workspace, gene: Gene
) -> tuple[int, float, bool]:
    """Equation (1)'s denominator f(x_g): the nodes used, its log, and whether that is exact."""
    # The class that is likely to matter most goes first, so that the others can be cut short.
    leading, priors = 0, gene[4]
    while leading + 1 < len(models) and priors[leading + 1] > 0:
        if _strain(models[leading], gene[0]) < STRAIN_OF_A_WIDER_CLASS:
            break
        leading += 1
    nodes, best, doubtful = NOUGHT, -math.inf, -math.inf
    for turn in range(len(models)):
        kind = (leading + turn) % len(models)
        if priors[kind] == 0:
            continue
        first, log_share = nodes, math.log(priors[kind])
        nodes, best, inexact = _add_class(
            models[kind], kernels, accuracy, work, gene, log_share, first, best
        )
        doubtful = max(doubtful, inexact)
        for node in range(first, nodes):
            work.kind[node] = kind
    if best == -math.inf:
        return 0, best, False
    summed = 0.0
    for node in range(nodes):
        work.share[node] = math.exp(work.share[node] - best)
        summed += work.share[node]
    for node in range(nodes):
        work.share[node] /= summed
    return nodes, best + math.log(summed), doubtful < best + math.log(accuracy.node_mass)
