"""P-values of enrichment. scipy.stats takes longer to import than these take to compute."""

import numpy as np

from hstflow.model.arrays import Floats, Ints


def hypergeometric_tail(hits: Ints, sizes: Ints, drawn: int, background: int) -> Floats:
    """The chance of at least `hits` genes of a term of that size, among those `drawn`."""
    distinct, row = np.unique(sizes, return_inverse=True)
    size = distinct[:, None]
    count = np.arange(min(drawn, distinct.max()) + 1)
    others = background - size - drawn + count  # genes neither in the term nor drawn
    possible = (count <= size) & (others >= 0)
    # Each count's probability follows from the one before, with no factorial to lose digits in.
    ratio = (size - count + 1) * (drawn - count + 1) / np.maximum(count * others, 1)
    has_one_before = possible & (count > 0) & (others > 0)
    logs = np.where(possible, np.log(np.where(has_one_before, ratio, 1)).cumsum(axis=1), -np.inf)
    chances = np.exp(logs - logs.max(axis=1, keepdims=True))
    at_least = chances[:, ::-1].cumsum(axis=1)[:, ::-1]
    return np.asarray(at_least[row, hits] / at_least[row, 0])
