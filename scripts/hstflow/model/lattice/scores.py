"""Appendix A's expectation step: each gene's log likelihood and its derivatives."""

import math

from hstflow.model.arrays import Floats
from hstflow.model.lattice.compiling import entry_point
from hstflow.model.lattice.layout import (
    FIRST,
    PRIVATE,
    SECOND,
    STRIDE,
    WEIGHT,
    Accuracy,
    Genes,
    Kernels,
    Models,
    Workspace,
)
from hstflow.model.lattice.mixture import solve_gene
from hstflow.model.lattice.moves import changes_in, kernel_at, step_at, three_dots


@entry_point
def score_genes(
    models: Models,
    kernels: Kernels,
    accuracy: Accuracy,
    work: Workspace,
    data: Genes,
    log_likelihood: Floats,
    class_probabilities: Floats,
    transition_scores: Floats,
    change_moments: Floats,
) -> None:
    """Add to zeroed outputs, in the ordinary class's terms.

    `change_moments[g, interval, direction]` gets the posterior probability of that direction, and
    the family's two statistics summed over it.
    """
    means, factors, scale, df, priors, silent = data
    for g in range(len(means)):
        gene = (means[g], factors[g], scale[g], df[g], priors[g], silent[g])
        nodes, log_likelihood[g], _exact = solve_gene(models, kernels, accuracy, work, gene)
        for node in range(nodes):
            share, window, model = work.share[node], work.window[node], models[work.kind[node]]
            class_probabilities[g, work.kind[node]] += share
            if share == 0 or not work.counts[node]:
                continue
            for row in range(len(model.transitions)):
                for state in range(3):
                    transition_scores[g, row, state] += share * work.score[node, row, state]
            for t in range(len(window) - 1):
                before, _, shift = step = step_at(window, t)
                pool = work.private if window[t, PRIVATE] else kernels.pool
                for direction in range(2):
                    low, high = changes_in(step, direction)
                    overlap, stride = work.overlap[node, t, direction], window[t, STRIDE]
                    start = kernel_at(window, t, direction, WEIGHT) + shift - before
                    mass, first, second = three_dots(overlap, pool, start, stride, low, high)
                    if model.gamma:
                        second -= mass * math.log(model.width)
                    else:
                        second /= model.width**2
                    change_moments[g, t, direction, WEIGHT] += share * mass
                    change_moments[g, t, direction, FIRST] += share * first / model.width
                    change_moments[g, t, direction, SECOND] += share * second
