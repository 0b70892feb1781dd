"""Array quality. Each array is judged against its replicates, so a whole stage may differ."""

from collections.abc import Sequence
from dataclasses import dataclass

import anndata
import numpy as np
import pandas as pd

from hstflow.design.records import SCAN_DATE
from hstflow.design.selection import exclude_line
from hstflow.errors import some
from hstflow.messages import Message, Threat, Topic
from hstflow.model.arrays import Bools, Floats, Ints
from hstflow.model.noise.weights import ruin
from hstflow.study.samples import (
    analysed_values,
    cell_labels,
    design_of,
    has_groups,
    sample_cells,
    sample_distances,
)

MAX_ROWS = 20_000
TELLING_GENES = 500
FAR_FROM_REPLICATES = 1.8  # times the usual distance to the nearest replicate
FARTHER_THAN_PEERS = 1.4
NEARER_ANOTHER_TIME = 0.7
DIM = 0.55  # of the study's median range of raw intensity, from the 5th to the 95th percentile
BOX = (0.05, 0.25, 0.5, 0.75, 0.95)


@dataclass(frozen=True)
class Overview:
    """What the quality figure draws, for the values before or after RMA."""

    intensity: Floats  # arrays by BOX quantiles
    relative: Floats  # the same for relative log expression
    components: Floats  # arrays by the first two principal components
    explained: Floats
    correlation: Floats


def _complete_rows(values: Floats) -> Floats:
    """Genes by arrays, thinned, with each gap filled by its gene's median."""
    values = values[np.isfinite(values).sum(axis=1) > values.shape[1] / 2]
    values = values[:: len(values) // MAX_ROWS + 1].astype(np.float64)
    if np.isnan(values).any():
        values = np.where(np.isnan(values), np.nanmedian(values, axis=1, keepdims=True), values)
    return np.asarray(values[np.ptp(values, axis=1) > 0])


def overview(values: Floats) -> Overview:
    values = _complete_rows(values)
    relative = values - np.median(values, axis=1, keepdims=True)
    centred = values - values.mean(axis=1, keepdims=True)
    variances, vectors = (part[..., ::-1] for part in np.linalg.eigh(centred.T @ centred))
    components = vectors[:, :2] * np.sqrt(np.maximum(variances[:2], 0))
    with np.errstate(invalid="ignore", divide="ignore"):  # ratios have constant columns
        correlation = np.asarray(np.corrcoef(values.T))
    return Overview(
        np.quantile(values, BOX, axis=0).T,
        np.quantile(relative, BOX, axis=0).T,
        components * np.where(components[0] > 0, -1, 1),
        variances[:2] / variances.sum(),
        correlation,
    )


def _without_known_effects(values: Floats, study: anndata.AnnData) -> Floats:
    """Less each gene's mean, and the effects of subjects and batches."""
    design = design_of(study)
    fit = design.complete_fit()
    values = (values @ fit.to_means.T)[:, design.time] + values @ fit.to_residuals.T
    return np.asarray(values - values.mean(axis=1, keepdims=True))


def _nearest(distance: Floats, allowed: Bools) -> Floats:
    return np.asarray(np.fmin.reduce(np.where(allowed, distance, np.nan), axis=1))


def _disagrees(ratio: Floats, from_others: Floats, time: Ints) -> Bools:
    flagged = np.zeros(len(time), dtype=bool)
    for array in np.flatnonzero(ratio > FAR_FROM_REPLICATES):
        peers = np.flatnonzero((time == time[array]) & (np.arange(len(time)) != array))
        if len(peers) == 1:  # a pair is equally far apart, so the other times decide
            flagged[array] = from_others[array] > from_others[peers[0]] / 1.1
        else:
            flagged[array] = ratio[array] > FARTHER_THAN_PEERS * np.median(ratio[peers])
    return flagged


def _medians_by_time(values: Floats, time: Ints) -> Floats:
    return np.column_stack([np.median(values[:, time == t], axis=1) for t in np.unique(time)])


def quality_table(
    study: anndata.AnnData, after: Overview, before: Overview | None = None
) -> pd.DataFrame:
    """With groups, each group's times count separately."""
    time = design_of(study).time
    times = cell_labels(study)
    values = _complete_rows(analysed_values(study))
    ruined = ruin(values, design_of(study)) > 1
    values = _without_known_effects(values, study)
    same = time[:, None] == time
    distance = sample_distances(values)
    distance[:, ruined] = np.nan  # nothing is judged by a ruined array
    own = _nearest(distance, same)
    ratio = own / np.nanmedian(own) if np.isfinite(own).any() else own
    disagrees = _disagrees(ratio, _nearest(distance, ~same), time)
    disagrees |= ruined & (ratio > FAR_FROM_REPLICATES)

    medians = _medians_by_time(values, time)
    most_changed = np.argsort(-medians.var(axis=1), kind="stable")[:TELLING_GENES]
    telling = sample_distances(values[most_changed])
    to_time = _medians_by_time(np.nan_to_num(telling), time)
    to_own_time = _nearest(telling, same & ~ruined)
    to_time[np.arange(len(time)), time] = to_own_time
    nearest = np.argmin(np.nan_to_num(to_time, nan=np.inf), axis=1)
    swapped = to_time[np.arange(len(time)), nearest] < NEARER_ANOTHER_TIME * to_own_time
    swapped &= ~(ruined & disagrees)

    reasons = np.where(disagrees, "disagrees with its replicates", "").astype(object)
    reasons[swapped] = [f"looks like time {times[t]}" for t in nearest[swapped]]
    table = pd.DataFrame({"sample": study.obs_names, "time": study.obs["time"].to_numpy(str)})
    if has_groups(study):
        table["group"] = [group for group, _ in sample_cells(study)]
    for prefix, seen in (("raw_", before), ("", after)):
        if seen:
            table[f"{prefix}median"] = seen.intensity[:, 2]
            table[f"{prefix}iqr"] = seen.intensity[:, 3] - seen.intensity[:, 1]
            table[f"{prefix}rle_median"] = seen.relative[:, 2]
            table[f"{prefix}rle_iqr"] = seen.relative[:, 3] - seen.relative[:, 1]
    table = table.assign(
        replicate_correlation=-_nearest(-after.correlation, same & ~np.eye(len(time), dtype=bool)),
        replicate_distance=ratio,
        nearest_time=[times[t] for t in nearest],
        outlier=disagrees | swapped,
        reason=reasons,
    )
    if SCAN_DATE in study.obs:
        table[SCAN_DATE] = study.obs[SCAN_DATE].to_numpy(str)
    if before:
        raw_range = 2 ** before.intensity[:, -1] - 2 ** before.intensity[:, 0]
        table["dim"] = raw_range < DIM * np.median(raw_range)
    return table


def quality_warnings(table: pd.DataFrame, unit: str, excluded: Sequence[str] = ()) -> list[Message]:
    return [
        Message(
            Topic.OUTLIER,
            f"{unit.capitalize()} {row['sample']} (time {row['time']}) {row['reason']}. It is "
            "still in the analysis; correct its label, or leave it out:",
            Threat.SAMPLE,
            (exclude_line(excluded, [row["sample"]]),),
        )
        for row in table[table["outlier"]].to_dict("records")
    ]


def dim_warnings(
    study: anndata.AnnData, table: pd.DataFrame, excluded: Sequence[str] = ()
) -> list[Message]:
    """Dim replicates agree with each other, so no other check sees a time that has only those."""
    labels = np.array(cell_labels(study))[design_of(study).time]
    dim = table[table.groupby(labels)["dim"].transform("all")]
    if dim.empty:
        return []
    text = (
        f"Every array of time {some(dict.fromkeys(labels[dim.index]))} is dim: its raw signal "
        "spans about half of what is usual in this study, or less. RMA cannot restore a weak "
        "signal, so changes into and out of that time may be false. Check the RNA and its "
        "labelling, and see whether the answer holds without them:"
    )
    return [Message(Topic.DIM, text, Threat.ANSWER, (exclude_line(excluded, dim["sample"]),))]
