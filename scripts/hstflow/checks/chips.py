"""Checks of each chip's probes: RNA degradation, and blemishes on its surface.

Arrays are read one at a time, so memory does not grow with their number.
"""

from collections.abc import Mapping, Sequence

import anndata
import numpy as np
import pandas as pd
from scipy import ndimage

from hstflow.design.selection import exclude_line
from hstflow.inputs.arrays.chips import is_whole_transcript
from hstflow.inputs.arrays.intensities import read_intensities
from hstflow.messages import Message, Threat, Topic
from hstflow.model.arrays import Bools, Floats, Ints
from hstflow.progress import Progress

MAX_IN_REFERENCE = 9
MAX_BLOCKS = 128  # along a side of the picture
PROBES_A_BLOCK = 12
MIN_PROBES = 3  # in a set; with fewer, a residual says little
STRONG_RESIDUAL = 0.4  # log2, over a patch of three blocks by three
STRONG_IN_NOISE = 5  # robust standard deviations of the patches
LARGEST_BLEMISH = 0.005  # share of the chip
SLOPE_APART = 0.5  # of the usual slope, or of 1 if that is less
SLOPE_APART_IN_NOISE = 3.5
SD_PER_MAD = 1.4826


def _sets_by_size(sets: Ints) -> dict[int, Ints]:
    """For each size, the places of its sets' probes: a row a set, in the layout's order."""
    order, sizes = np.argsort(sets, kind="stable"), np.bincount(sets)
    size_of = sizes[sets[order]]
    return {int(n): order[size_of == n].reshape(-1, n) for n in np.unique(size_of)}


def degradation(logs: Floats) -> tuple[Floats, float]:
    """As affy::AffyRNAdeg: the mean at each place of sets of one size, and the scaled slope."""
    means = logs.mean(axis=0)
    errors = logs.std(axis=0, ddof=1) / np.sqrt(len(logs))
    return means, float(np.polyfit(np.arange(len(means)), (means - means[0]) / errors, 1)[0])


def _probes(path: str, cells: Ints) -> Floats:
    return np.log2(np.maximum(read_intensities(path)[1][cells], 1), dtype=np.float64)


def _normalised(logs: Floats, target: Floats) -> Floats:
    """Quantile normalisation. `target` is sorted."""
    result = np.empty_like(target)
    result[np.argsort(logs)] = target
    return result


def _reference(files: list[str], cells: Ints) -> tuple[Floats, Floats]:
    """The common distribution, and each probe's median in arrays from across the study."""
    places = np.linspace(0, len(files) - 1, min(len(files), MAX_IN_REFERENCE)).astype(int)
    some = [_probes(files[place], cells) for place in places]
    target = np.mean([np.sort(logs) for logs in some], axis=0)
    return target, np.median([_normalised(logs, target) for logs in some], axis=0)


def _residuals(differences: Floats, by_size: Mapping[int, Ints]) -> Floats:
    """A gene's expression moves all its probes alike, so each set's median is taken off."""
    residuals = np.full(len(differences), np.nan)
    for size, places in by_size.items():
        if size >= MIN_PROBES:
            own = differences[places]
            residuals[places] = own - np.median(own, axis=1, keepdims=True)
    return residuals


def _blemished_share(sums: Floats, counts: Ints) -> float:
    around = ndimage.uniform_filter(counts.astype(np.float64), 3, mode="constant")
    covered = around >= PROBES_A_BLOCK / 3
    if not covered.any():
        return 0.0
    patches = ndimage.uniform_filter(sums, 3, mode="constant")[covered] / around[covered]
    noise = SD_PER_MAD * np.median(np.abs(patches))
    return float((np.abs(patches) > max(STRONG_RESIDUAL, STRONG_IN_NOISE * noise)).mean())


def measure_chips(arrays: anndata.AnnData) -> anndata.AnnData:
    """From `check_arrays`. X has each array's picture, row by row: mean residuals in blocks."""
    files, cells = list(arrays.obs["file"]), np.asarray(arrays.uns["cells"], dtype=np.int64)
    by_size = _sets_by_size(np.asarray(arrays.uns["sets"]))
    usual_size = max(by_size, key=lambda size: len(by_size[size]))
    columns, rows = arrays.uns["size"]
    side = int(np.clip(np.sqrt(len(cells) / PROBES_A_BLOCK), 1, MAX_BLOCKS))
    block = cells // columns * side // rows * side + cells % columns * side // columns
    is_3_prime = arrays.uns["summariser"] == "affy" and not is_whole_transcript(arrays.uns["chip"])
    has_slope = is_3_prime and min(by_size[usual_size].shape) > 1

    pictures, shares, means, slopes = [], [], [], []
    with Progress("Checking the chips") as progress:
        target, usual = _reference(files, cells)
        for count, path in enumerate(files):
            progress.status = f"{count} of {len(files)}"
            logs = _probes(path, cells)
            residuals = _residuals(_normalised(logs, target) - usual, by_size)
            known = np.isfinite(residuals)
            sums = np.bincount(block[known], residuals[known], side**2).reshape(side, side)
            counts = np.bincount(block[known], minlength=side**2).reshape(side, side)
            pictures.append(np.where(counts > 0, sums / np.maximum(counts, 1), np.nan).ravel())
            shares.append(_blemished_share(sums.astype(np.float64), counts))
            along, slope = degradation(logs[by_size[usual_size]]) if has_slope else ([], np.nan)
            means.append(along)
            slopes.append(slope)
    table = pd.DataFrame(
        {"file": files, "degradation_slope": slopes, "blemished_share": shares}, arrays.obs_names
    )
    chips = anndata.AnnData(np.array(pictures, dtype=np.float32), obs=table)
    if has_slope:
        chips.obsm["degradation"] = np.array(means)
    return chips


def _slopes_apart(slopes: Floats) -> Bools:
    """A usual slope depends on the chip and the protocol, so only disagreement counts."""
    apart = np.abs(slopes - np.median(slopes))
    is_large = apart > SLOPE_APART * max(abs(np.median(slopes)), 1)
    return np.asarray(is_large & (apart > SLOPE_APART_IN_NOISE * SD_PER_MAD * np.median(apart)))


def chip_table(chips: anndata.AnnData, sheet: pd.DataFrame) -> pd.DataFrame:
    """A row an array, as in qc/chips.tsv."""
    slopes, shares = (
        chips.obs[name].to_numpy() for name in ("degradation_slope", "blemished_share")
    )
    return pd.DataFrame(
        {
            "sample": sheet["sample"],
            "time": sheet["time"],
            "degradation_slope": slopes,
            "slope_flagged": _slopes_apart(slopes),
            "blemished_share": shares,
            "blemish_flagged": shares > LARGEST_BLEMISH,
        }
    )


def chip_warnings(table: pd.DataFrame, excluded: Sequence[str] = ()) -> list[Message]:
    warnings, usual = [], np.median(table["degradation_slope"])
    for row in table.itertuples():
        line = (exclude_line(excluded, [row.sample]),)
        if row.blemish_flagged:
            text = (
                f"Array {row.sample} has a blemish over {row.blemished_share:.1%} of its surface; "
                "see qc/residuals.png. RMA withstands a small one. If the array also disagrees "
                "with its replicates, leave it out:"
            )
            warnings.append(Message(Topic.BLEMISH, text, Threat.SAMPLE, line))
        if row.slope_flagged:
            text = (
                f"Array {row.sample} has an RNA degradation slope of {row.degradation_slope:.1f}, "
                f"where {usual:.1f} is usual in this study. Check its RNA and labelling, and see "
                "whether the answer holds without it:"
            )
            warnings.append(Message(Topic.DEGRADATION, text, Threat.SAMPLE, line))
    return warnings
