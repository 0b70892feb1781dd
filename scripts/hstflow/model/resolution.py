"""How small a step must be to count as flat."""

import numpy as np

from hstflow.model.arrays import Floats
from hstflow.model.changes import SMALLEST_GUARDED
from hstflow.model.options import FLAT
from hstflow.model.parameters import Parameters


def least_moves(parameters: Parameters) -> Floats:
    """By interval, the log2 size under which an up or a down of the chain counts as flat.

    Where up or down is commoner than flat, the prior alone would give a direction to a gene that
    shows none. There a move must exceed one standard error of a typical step. Elsewhere it is zero.
    """
    shares = parameters.state_shares
    if parameters.typical_errors is None:
        return np.zeros(len(shares))
    return np.where(shares.argmax(axis=1) == FLAT, 0.0, parameters.typical_errors)


def resolution(parameters: Parameters, min_change: float) -> Floats:
    """By interval, the log2 change under which a typical gene's step counts as flat."""
    if min_change or parameters.typical_errors is None:
        return np.full(parameters.chain.times - 1, min_change)
    least = least_moves(parameters)
    return np.where(least > 0, least, SMALLEST_GUARDED * parameters.typical_errors)
