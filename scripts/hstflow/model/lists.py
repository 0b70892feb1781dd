"""Lists of genes, their q-values and their false discovery rates (Appendix B)."""

import numpy as np

from hstflow.model.arrays import Bools, Floats, Ints
from hstflow.model.options import FLAT

SURE = 0.85  # the default of decode.sure
LEAST_OF_OWN = 2.0  # over the residual degrees of freedom, which are 4 for four pairs


def qvalues(p_no_change: Floats) -> Floats:
    """The expected FDR of the shortest list, ranked by P(no change), that holds each gene."""
    ranked = np.sort(p_no_change)
    running = np.cumsum(ranked) / np.arange(1, len(ranked) + 1)
    return np.asarray(running[np.searchsorted(ranked, p_no_change, side="right") - 1])


def supported_qvalues(p_no_change: Floats, own: Floats, residual_df: float) -> Floats:
    """The fewer the replicates, the less borrowing may lower the q-value of a gene's own test.

    Shared noise that they do not show can pass for a pattern, which each gene lends to the others.
    `own` is Benjamini and Hochberg's, and so lacks Storey's factor: the share of flat genes.
    """
    least = min(LEAST_OF_OWN / residual_df, 0.5) * p_no_change.mean() * own
    return np.fmax(qvalues(p_no_change), least)


def expected_fdr(p_flat: Floats, called: Bools) -> float:
    """Appendix B: the mean posterior probability of no change among the genes called."""
    return float(p_flat[called].mean()) if called.any() else 0.0


def called_genes(pattern: Ints, qvalue: Floats, fdr: float | None) -> Bools:
    """Genes with a decoded change, kept up to a q-value if one is given."""
    changed = (pattern != FLAT).any(axis=1)
    return np.asarray(changed if fdr is None else changed & (qvalue <= fdr))


def benjamini_hochberg(pvalues: Floats) -> Floats:
    """The q-values of a family of tests, without the slow import of scipy.stats."""
    largest_first = np.argsort(-pvalues)
    ranks = np.arange(len(pvalues), 0, -1)
    qvalues = np.empty(len(pvalues))
    qvalues[largest_first] = np.minimum.accumulate(pvalues[largest_first] * len(pvalues) / ranks)
    return qvalues
