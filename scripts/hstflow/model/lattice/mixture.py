"""Integrates out a gene's class and its variance, as a mixture of nodes."""

import math

from hstflow.model.arrays import Bools, Floats
from hstflow.model.lattice.compiling import compiled
from hstflow.model.lattice.kernels import log_density
from hstflow.model.lattice.layout import (
    MAX_NODES,
    NOUGHT,
    Accuracy,
    Kernels,
    Model,
    Models,
    Workspace,
)
from hstflow.model.lattice.recursion import solve_node

Gene = tuple[Floats, Floats, float, float, Floats, Bools]  # a row of Genes

STRAIN_OF_A_WIDER_CLASS = 3.0


@compiled
def _strain(model: Model, gene: Gene, errors: float) -> float:
    """How far out in the change densities' tails the differences lie, in log density.

    Each is first shortened by that many standard `errors`. A larger variance could win this much
    back, in a second mode beyond a valley.
    """
    means, factors, scale, _, _, _ = gene
    strain = 0.0
    for t in range(len(means) - 1):
        change = means[t + 1] - means[t]
        a, b, c, log_total = model.exponents[t, 0 if change > 0 else 1]
        noise = errors * math.sqrt(scale * (factors[t] + factors[t + 1]))
        size = max(abs(change) - noise, 0.0) + 1e-3
        if a - 2 * b * size + c / size < 0:  # short of the mode, flat is there to explain it
            strain += max(-log_density((a, b, c, log_total), size) - 5, 0.0)
    return min(strain, 100.0)


@compiled
def _highest_log_likelihood(factors: Floats, variance: float) -> float:
    """No model gives the differences more density than their noise has at its peak."""
    log_peak = 0.0
    for t in range(1, len(factors)):
        log_peak -= math.log(2 * math.pi * variance * factors[t]) / 2
    return log_peak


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
    means, factors, scale, df, _, _ = gene
    known = math.isinf(df)
    half = df / 2
    step = 0.0 if known else accuracy.node_step * math.sqrt(2 / (df + len(means) + 1))
    log_constant = 0.0 if known else half * math.log(half) - math.lgamma(half) + math.log(step)
    log_negligible = math.log(accuracy.node_mass)
    log_minor = math.log(accuracy.minor_mass) if accuracy.minor_mass > 0 else -math.inf
    strain = 0.0 if known else _strain(model, gene, 1.0)
    steps, ceiling = len(means) - 1, _highest_log_likelihood(factors, scale)
    node, position, direction = first_node, 0, 1
    previous = doubtful = -math.inf
    expected = math.inf if first_node == 0 else -math.inf
    while node - first_node < MAX_NODES:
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
            value, held = solve_node(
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
        if position > 0 and log_prior + ceiling - steps * log_ratio / 2 < best + log_negligible:
            spent = True
        previous = value
        if known or (direction < 0 and (spent or value == -math.inf)):
            break
        if direction > 0 and (spent or node - first_node >= MAX_NODES - 12):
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
    for t in range(len(work.silent)):
        work.silent[t] = gene[5][t]
    # The class that is likely to matter most goes first, so that the others can be cut short.
    leading, priors = 0, gene[4]
    while leading + 1 < len(models) and priors[leading + 1] > 0:
        if _strain(models[leading], gene, 3.0) < STRAIN_OF_A_WIDER_CLASS:
            break
        leading += 1
    nodes, best, doubtful = NOUGHT, -math.inf, -math.inf
    for turn in range(len(models)):
        kind = (leading + turn) % len(models)
        if priors[kind] == 0:
            continue
        if kind < leading:
            head_start = math.log(priors[kind] / priors[leading])
            if _strain(models[kind], gene, 3.0) - head_start > accuracy.hopeless:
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
