"""A program's column of averages is no replicate. Counted as one, it makes flat genes change."""

from collections.abc import Iterator

import numpy as np

from hstflow.design.sheet import Sheet
from hstflow.errors import refuse_if_any, some
from hstflow.limits import MIN_GENES
from hstflow.model.arrays import Floats, Ints

MAX_GENES = 2_000
NEARLY_ALL = 0.9
CLEAR_OF_ROUNDING = 5  # roundings; a gene whose replicates differ by less shows nothing


def _rounding(values: Floats) -> Floats:
    """For each gene: the table's last decimal place, and a fourth significant digit."""
    places = next((n for n in range(6) if (values.round(n) == values).all()), 6)
    return np.asarray(10.0**-places + np.abs(values).max(axis=1) / 1000)


def _is_mean(own: Floats, others: Floats) -> bool:
    """To within rounding: a real sample may lie midway, but has noise of its own too."""
    rounding = _rounding(np.column_stack([own, others]))
    telling = np.ptp(others, axis=1) > CLEAR_OF_ROUNDING * rounding
    if telling.sum() < MIN_GENES / 4:
        return False
    with np.errstate(all="ignore"):  # it may have been taken on the other scale
        means = [others.mean(1), 2 ** np.log2(others).mean(1), np.log2((2**others).mean(1))]
    return any((np.abs(own - mean) <= rounding)[telling].mean() > NEARLY_ALL for mean in means)


def _means_among(values: Floats) -> Iterator[tuple[int, Ints]]:
    """Each such column, with those that it is the mean of: those that predict it, or all."""
    scaled = values / np.maximum(np.abs(values).max(axis=1, keepdims=True), 1e-12)
    precision = np.linalg.inv(scaled.T @ scaled + 1e-8 * np.eye(values.shape[1]))
    for column, own in enumerate(values.T):
        others = np.delete(np.arange(values.shape[1]), column)
        weights = -precision[column, others]
        for chosen in (others[weights > weights.max() / 2], others):
            if len(chosen) > 1 and _is_mean(own, values[:, chosen]):
                yield column, chosen
                break


def refuse_means(values: Floats, sheet: Sheet, source: object) -> None:
    """`values` are as the table has them, genes by samples."""
    values = values[np.isfinite(values).all(axis=1)]
    values = values[:: len(values) // MAX_GENES + 1]
    names, times = np.array(sheet.column("sample")), np.array(sheet.column("time"))
    problems = [
        f"{str(names[times == time][column])!r} is the mean of {some(names[times == time][of], 4)}"
        ", and no sample. Remove it from the sheet, or list it under exclude."
        for time in sheet.times
        if (times == time).sum() > 2
        for column, of in _means_among(values[:, times == time])
    ]
    refuse_if_any(source, problems)
