"""Recognises what an expression matrix holds, and takes logarithms where needed."""

import numpy as np

from hstflow.errors import HstflowError
from hstflow.model.arrays import Floats

# No log2 intensity comes near this, and linear data pass it at their top.
LARGEST_LOG2 = 40.0
OFFSET_QUANTILE = 0.1
DESCRIPTIONS = {
    "log2": "log2 values",
    "ratios": "log ratios, taken to be base 2",
    "linear": "linear values",
    "counts": "RNA-seq counts",
}


def recognise(finite: Floats) -> str:
    top, whole = np.quantile(finite, 0.999), bool((finite == np.round(finite)).all())
    if top > LARGEST_LOG2:
        return "counts" if whole and finite.min() == 0 else "linear"
    centred = (finite < 0).mean() > 0.25 and abs(np.median(finite)) < 1
    return "ratios" if centred else "log2"


def choose_scale(values: Floats, setting: str, source: object) -> tuple[str, str]:
    """The scale to use, and a sentence that reports it."""
    if setting not in ("auto", "log2", "linear", "counts"):
        raise HstflowError(f"scale is {setting!r}. Use 'auto', 'log2', 'linear' or 'counts'.")
    finite = values[np.isfinite(values)]
    if finite.size == 0:
        raise HstflowError(f"{source}: it holds no numbers. Check that it is the right file.")
    seen = recognise(finite)
    span = f"they run from {finite.min():.4g} to {finite.max():.4g}"
    if seen in ("log2", "ratios") and np.abs(finite).max() > 25 * LARGEST_LOG2:
        raise HstflowError(
            f"{source}: most values look like log2, but {span}. Replace codes for missing values, "
            "such as -9999, with empty cells."
        )
    # Estimated counts have fractions, but still many whole numbers.
    positive = finite[finite > 0]
    countable = (
        finite.min() >= 0 and positive.size and (positive == np.round(positive)).mean() > 0.1
    )
    allowed = {
        "auto": True,
        "log2": seen in ("log2", "ratios"),
        "linear": seen in ("linear", "counts"),
        "counts": bool(countable),
    }
    if not allowed[setting]:
        raise HstflowError(
            f"{source}: scale is {setting}, but the values look "
            f"like {DESCRIPTIONS[seen]} ({span}). "
            "Correct scale, or remove it."
        )
    used = seen if setting in ("auto", "log2") else setting
    how = "recognised" if setting == "auto" else "declared"
    return used, f"The matrix was {how} as {DESCRIPTIONS[used]} ({span})."


def log_linear(values: Floats) -> tuple[Floats, str]:
    """Zeros need an offset. A low quantile damps noise at the detection floor in any unit."""
    if not (values <= 0).any():
        return np.log2(values), "Values were replaced by log2(value), and not normalised further."
    offset = float(f"{np.quantile(values[values > 0], OFFSET_QUANTILE):.2g}")
    note = (
        f"Values were replaced by log2(value + {offset:g}), and not normalised further. The offset "
        "is the tenth percentile of the positive values."
    )
    if negative := int((values < 0).sum()):
        note += f" First, {negative:,} negative values were set to 0."
    return np.log2(np.maximum(values, 0) + offset), note
