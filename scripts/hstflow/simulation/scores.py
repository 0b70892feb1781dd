"""Section 3.2's measures of a method against a known truth."""

import numpy as np

from hstflow.model.arrays import Bools, Floats, Ints
from hstflow.model.options import FLAT

LIST_FDR = 0.05


def _share(events: Bools, among: Bools, empty: float = np.nan) -> float:
    return float(events[among].mean()) if among.any() else empty


def interval_scores(called: Ints, truth: Ints) -> dict[str, float]:
    """For one interval. FDR, sensitivity and specificity ignore the direction; MR does not."""
    found, real = called != FLAT, truth != FLAT
    return {
        "FDR": _share(~real, found, empty=0.0),
        "sensitivity": _share(found, real),
        "specificity": _share(~found, ~real),
        "MR": float((called != truth).mean()),
    }


def series_scores(called: Ints, truth: Ints, qvalue: Floats | None = None) -> dict[str, float]:
    """SMR is the share of genes given a wrong pattern. The list holds genes with q <= 0.05."""
    scores = {"SMR": float((called != truth).any(axis=1).mean())}
    if qvalue is None:
        return scores
    listed = qvalue <= LIST_FDR
    real = (truth != FLAT).any(axis=1)
    return scores | {
        "list_genes": float(listed.sum()),
        "list_FDR": _share(~real, listed, empty=0.0),
        "list_power": _share(listed, real),
    }
