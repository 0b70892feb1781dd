"""Refuses values that cannot be expression levels, and columns that are on different scales."""

import re
from collections.abc import Sequence

import numpy as np

from hstflow.errors import HstflowError, config_line, some
from hstflow.inputs.matrices.scale import LARGEST_LOG2, Evidence
from hstflow.model.arrays import Bools, Floats

MIN_ROWS = 20
NEARLY_ALL = 0.9
MAX_ASSAYS = 800  # on a qPCR panel
CYCLES = (20, 50)  # the median Ct is above the first, and none is above the second
OTHER_BASE = 1.35  # log2 is 1.44 times ln, and 3.3 times log10
UNLOGGED = 5
_CT = re.compile(r"(?<![a-z])(c[tqp](?![a-z\d])|cycle.threshold|q?rt.?pcr|qpcr|taqman)", re.I)
_DELTA_CT = re.compile(r"(?<![a-z])(dd?|(delta.?)+|\u0394+|\u2206+)c[tq](?![a-z\d])", re.I)
_PROTEINS = re.compile(r"prote(in|om)|peptide|abundance", re.I)
_Z_SCORES = re.compile(r"(?<![a-z])z.?(scor|transform)", re.I)
_RESCALED = "so a slight change looks like a large one, and no fold change can be given"


def _all_near(values: Floats, target: float, tolerance: float) -> bool:
    return bool((np.abs(values - target) <= tolerance).mean() > NEARLY_ALL)


def _rescaling(values: Floats) -> str | None:
    """What was done to each row or column, if that lost the sizes of changes."""
    values = values[np.isfinite(values).all(axis=1)]
    rows = values[np.ptp(values, axis=1) > 0] if values.size else values
    if len(rows) < MIN_ROWS or values.shape[1] < 3:
        return None
    for spread in (rows.std(axis=1), np.ptp(rows, axis=1)):
        if _all_near(spread / np.median(spread), 1, 0.01):
            return "every row has the same spread, as z-scores have"
    if any(_all_near(rows.max(axis=1), top, 0) for top in (1, 100)):
        return "every row is a share of its own largest value"
    if _all_near(values.mean(axis=0), 0, 0.001) and _all_near(values.std(axis=0, ddof=1), 1, 0.01):
        return "every column has a mean of 0 and a deviation of 1, as z-scores have"
    if _all_near(values.mean(axis=0), (len(values) + 1) / 2, 1e-6):
        return "every column holds the genes' ranks"
    return None


def refuse_rescaled(source: object, *tables: Floats) -> None:
    """`tables` are genes by samples. Rows may have been scaled over more samples than are used."""
    if cause := next(filter(None, map(_rescaling, tables)), None):
        raise HstflowError(f"{source}: {cause}, {_RESCALED}. Give the values before that scaling.")


def refuse_other_quantities(source: object, seen: Evidence, titles: Sequence[str]) -> None:
    """These are told by names and by range, which may mislead, so `scale` overrides them."""
    otherwise = "If they are expression levels after all, set scale to what they are."
    named = " ".join(titles)
    in_range = np.median(seen.finite) > CYCLES[0] and seen.least > 0 and seen.top <= CYCLES[1]
    of_proteins = _PROTEINS.search(named) or seen.has_protein_ids
    is_panel = len(seen.values) <= MAX_ASSAYS and not (seen.of_intensities or seen.named)
    # Faint signals are the noisy ones, and those have a high Ct but a low intensity.
    is_panel = is_panel and not (of_proteins or seen.noise_falls_with_level)
    if _DELTA_CT.search(named) or (in_range and (is_panel or _CT.search(named))):
        raise HstflowError(
            f"{source}: these look like qPCR cycle thresholds ({seen.span}), which fall as a gene "
            "rises, so every direction would be backwards. Give the reference genes' Ct minus "
            f"each gene's, which is on the log2 scale, and set scale to log2. If they are log2 "
            f"intensities, as of proteins, say so:{config_line('scale', 'log2')}"
        )
    if _Z_SCORES.search(named):
        raise HstflowError(
            f"{source}: it speaks of z-scores, {_RESCALED}. Give the values before that scaling. "
            f"{otherwise}"
        )


def _refuse_split(source: object, samples: Sequence[str], upper: Bools, highs: Floats) -> None:
    names = np.array(samples)
    raise HstflowError(
        f"{source}: its columns are on different scales. The 90th percentile is about "
        f"{np.median(highs[upper]):.3g} in {some(names[upper], 6)}, and about "
        f"{np.median(highs[~upper]):.3g} in {some(names[~upper], 6)}. Put all on one scale, or "
        "leave a failed sample out with exclude."
    )


def refuse_mixed_scales(source: object, values: Floats, samples: Sequence[str], logs: bool) -> None:
    """Some columns logged and others not or, if all are `logs`, logarithms to different bases."""
    varies = np.fmax.reduce(values) > np.fmin.reduce(values)
    values, samples = values[:, varies], np.array(samples)[varies].tolist()
    if len(samples) < 2:
        return
    lows, middles, highs, tops = np.nanquantile(values, [0.1, 0.5, 0.9, 0.999], axis=0)
    large = tops > LARGEST_LOG2
    if large.any() and not large.all() and highs[large].min() > UNLOGGED * highs[~large].max():
        _refuse_split(source, samples, large, highs)
    if not logs or np.abs(middles).max() < 1:  # the spread of ratios grows with the response
        return
    # Another base multiplies the level and the spread alike, where depth only shifts the level.
    order = np.argsort(highs)
    for cut in range(1, len(order)):
        lower, upper = order[:cut], order[cut:]
        spreads = highs - lows
        is_higher = highs[upper].min() > OTHER_BASE * highs[lower].max() > 0
        if is_higher and np.median(spreads[upper]) > OTHER_BASE * np.median(spreads[lower]):
            _refuse_split(source, samples, highs >= highs[upper].min(), highs)
