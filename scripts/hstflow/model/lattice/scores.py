"""Appendix A's expectation step: each gene's log likelihood and its derivatives."""

from hstflow.model.arrays import Floats
from hstflow.model.lattice.compiling import entry_point
from hstflow.model.lattice.layout import (
    FIRST,
    PRIVATE,
    SECOND,
    WEIGHT,
    Accuracy,
    Kernels,
    Model,
    Workspace,
)
from hstflow.model.lattice.moves import dot, kernel_at, step_at
from hstflow.model.lattice.recursion import solve_gene


@entry_point
def score_genes(
    model: Model,
    kernels: Kernels,
    accuracy: Accuracy,
    work: Workspace,
    data: tuple[Floats, Floats, Floats, Floats],
    log_likelihood: Floats,
    transition_scores: Floats,
    change_moments: Floats,
) -> None:
    """Add to zeroed outputs. `change_moments[g, interval, direction]` gets the posterior
    probability of that direction, and the family's two statistics summed over it."""
    means, factors, scale, df = data
    for g in range(len(means)):
        nodes, log_likelihood[g], _ = solve_gene(
            model, kernels, accuracy, work, means[g], factors[g], scale[g], df[g]
        )
        for node in range(nodes):
            share, window = work.share[node], work.window[node]
            if share == 0:
                continue
            for row in range(len(model.transitions)):
                for state in range(3):
                    transition_scores[g, row, state] += share * work.score[node, row, state]
            for t in range(len(window) - 1):
                before, after, shift = step_at(window, t)
                pool = work.private if window[t, PRIVATE] else kernels.pool
                for direction in range(2):
                    overlap = work.overlap[node, t, direction]
                    for moment in (WEIGHT, FIRST, SECOND):
                        start = kernel_at(window, t, direction, moment) + shift - before
                        summed = dot(overlap, pool, start, before + after)
                        change_moments[g, t, direction, moment] += share * summed
