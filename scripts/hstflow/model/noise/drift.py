"""Drift: what normalisation, or a scan day, has done to all the genes of a cell.

The mean of gene g in cell c is its true level plus d_c(intensity of g), where each d_c is a broken
line and the first is zero. It is measured before the fit, from the genes that are flat throughout
the study, and taken off the values as a last step of normalisation. The fit has no say in it: where
most genes move a little, the chain would shift whole times to make flat stand for small steps.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from hstflow.model.arrays import Floats
from hstflow.model.design import SUBJECT, Design, summarise
from hstflow.model.noise.shared import remove_shared_noise
from hstflow.model.noise.unreplicated import VARIANCE_INFLATION, prior_from_high_frequencies
from hstflow.model.noise.variance import gene_variances, hat_functions

MAX_KNOTS, GENES_PER_KNOT = 5, 200
# Log ratios have no intensity. They are known by genes that differ little more than their cells do.
MIN_LEVEL_SPREAD = 2.0
# Of genes that all move, up to a fifth can look flat about their commonest course. So the drift is
# zero under that share of flat genes, and rises to its measured size at the second.
FLAT_SHARES = (0.2, 0.3)
ITERATIONS = 30


@dataclass(frozen=True)
class CellContrasts:
    """Each gene's contrasts between cells, which are independent if it is flat."""

    values: Floats  # genes by contrasts
    variances: Floats
    basis: Floats  # genes by knots

    def take(self, genes: slice) -> "CellContrasts":
        """Those of some of the genes."""
        return CellContrasts(self.values[genes], self.variances[genes], self.basis[genes])

    def flatness(self, heights: Floats) -> Floats:
        """The p-value of each gene's chi-squared, with that drift taken off."""
        squares = (self.values - self.basis @ heights) ** 2 / self.variances
        return np.asarray(special.chdtrc(squares.shape[1], squares.sum(axis=1)))

    def _settle(self, heights: Floats) -> Floats:
        """A regression on the knots, weighted by the `flatness` that it leaves."""
        precision = 1 / self.variances.mean(axis=1)
        ridge = np.median(precision) * np.eye(self.basis.shape[1])  # as one gene with no drift
        for _ in range(ITERATIONS):
            weighted = self.basis.T * self.flatness(heights) * precision
            heights = np.linalg.solve(weighted @ self.basis + ridge, weighted @ self.values)
        return heights

    def heights(self) -> Floats:
        """Knots by contrasts: the drift that leaves the most genes flat.

        The medians may be those of a one-sided response, and zero may be far from any flat gene.
        """
        medians = np.tile(np.median(self.values, axis=0), (self.basis.shape[1], 1))
        rivals = [self._settle(start) for start in (0 * medians, medians)]
        return max(rivals, key=lambda heights: self.flatness(heights).sum())


def drift_basis(means: Floats) -> Floats:
    """Genes by knots: the broken lines in intensity, from the `means` of the cells."""
    intensity = means.mean(axis=1)
    count = int(np.clip(len(means) // GENES_PER_KNOT, 1, MAX_KNOTS))
    if intensity.std() < MIN_LEVEL_SPREAD * np.sqrt(means.var(axis=1).mean()):
        count = 1
    knots = np.unique(np.quantile(intensity, np.linspace(0.02, 0.98, count)))
    return hat_functions(intensity, knots)


def _contrasts(values: Floats, design: Design, shared_noise: bool) -> tuple[CellContrasts, Floats]:
    """And the matrix that turns contrasts into each later cell's change from the first."""
    summary = summarise(values, design)
    basis = drift_basis(summary.means)
    intensity, between_subjects = summary.means.mean(axis=1), np.zeros(len(values))
    if design.replicates.max() == 1:
        prior = prior_from_high_frequencies(summary.means, summary.factors, intensity)[0]
        within = prior.scale(intensity) / VARIANCE_INFLATION
    else:
        within = gene_variances(summary, intensity).scale
        if shared_noise:  # each course takes chance's part of that off, so it is no drift
            summary = remove_shared_noise(summary, within, basis)[0]
    to_means = design.complete_fit().to_means
    from_first, loadings = to_means[1:] - to_means[0], np.zeros((design.times - 1, 1))
    if design.grouped and design.subject is not None:  # their levels stay in a gap between groups
        pooled = gene_variances(summarise(values, design.without(SUBJECT)), intensity).scale
        between_subjects, loadings = np.maximum(pooled - within, 0), from_first @ design.cultures
    of_subjects, rotation = linalg.eigh(loadings @ loadings.T, from_first @ from_first.T)
    for_missing_values = summary.factors.mean(axis=1) / summary.factors.mean(axis=1).min()
    variances = (within * for_missing_values)[:, None] + np.outer(between_subjects, of_subjects)
    changes = summary.means[:, 1:] - summary.means[:, :1]
    return CellContrasts(changes @ rotation, variances, basis), np.linalg.inv(rotation)


def measure_drift(values: Floats, design: Design, shared_noise: bool) -> Floats:
    """Genes by cells, in log2. `values` is genes by arrays, and must determine every cell."""
    order = np.argsort(np.nanmean(values, axis=1), kind="stable")  # so that the halves are alike
    genes, to_changes = _contrasts(values[order], design, shared_noise)
    first, second = (genes.take(slice(half, None, 2)).heights() for half in range(2))
    heights, error = (first + second) / 2, (first - second) / 2
    # The chain would turn even a small error into lopsided calls, so what is unsure is left in.
    size, doubt = (np.mean((genes.basis @ own) ** 2) for own in (heights, error))
    sure = 1 - 2 * doubt / size if size > 2 * doubt else 0.0
    flat_share = 2 * genes.flatness(heights).mean()
    taken = sure * np.interp(flat_share, FLAT_SHARES, (0, 1))

    drift = np.zeros((len(values), design.times))
    drift[order, 1:] = taken * genes.basis @ heights @ to_changes
    return drift
