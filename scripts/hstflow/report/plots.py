"""The coordinates of the report's small SVG plots of clusters."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import anndata
import numpy as np

from hstflow.design.look import Look
from hstflow.model.arrays import Floats, Ints
from hstflow.study.arms import arm_of, group_names
from hstflow.study.results import cluster_courses, look_of, values_less_drift
from hstflow.study.samples import times_of

LEFT, RIGHT, TOP, BOTTOM = 44, 292, 10, 150
CHARACTER = 7  # about the width of one
LONGEST_LABEL = 9
QUANTILES = (0.1, 0.5, 0.9)


@dataclass(frozen=True)
class Line:
    places: Ints  # among the plot's times
    levels: Floats  # QUANTILES by places
    colours: Sequence[str]  # by segment
    band: str | None  # its colour, if it is drawn
    points: Sequence[tuple[int, float]] = field(default_factory=list)
    kind: str = ""  # its class in the style sheet, if that is not the usual one


def group_colours(study: anndata.AnnData) -> dict[str, str]:
    return look_of(study).group_colours(group_names(study))


def _time_labels(x: Floats, labels: Sequence[str]) -> list[tuple[float, str]]:
    """As many as fit."""
    kept, free_from = [], -math.inf
    for place, label in zip(x, labels, strict=True):
        half = (min(len(label), LONGEST_LABEL) + 1) * CHARACTER / 2
        if place - half >= free_from:
            kept.append((place, label))
            free_from = place + half
    return kept


def _lay_out(look: Look, times: Sequence[str], lines: Sequence[Line]) -> dict[str, Any]:
    drawn = [line.levels.ravel() if line.band else line.levels[1] for line in lines]
    seen = np.concatenate([*drawn, [-0.5, 0.5], [v for line in lines for _, v in line.points]])
    low, high = np.nanmin(seen), np.nanmax(seen)
    places = look.places(times)
    x = np.interp(places, (places[0], places[-1]), (LEFT, RIGHT)).round(1)

    def y(values: Any) -> Any:
        return np.interp(values, (low, high), (BOTTOM, TOP)).round(1)

    bands, segments, points = [], [], []
    for line in lines:
        across = x[line.places]
        lower, middle, upper = y(line.levels)
        if line.band:
            outline = zip([*across, *across[::-1]], [*upper, *lower[::-1]], strict=True)
            bands.append((" ".join(f"{a},{b}" for a, b in outline), line.band))
        for t, colour in enumerate(line.colours):
            ends = (across[t], middle[t], across[t + 1], middle[t + 1])
            segments.append((*ends, colour, line.kind or ("course" if line.band else "thin")))
        points += [(x[t], y(value), line.band) for t, value in line.points if np.isfinite(value)]
    step = next(size for size in (0.5, 1, 2, 5, 10, 1e3) if (high - low) / size <= 6)
    ticks = step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)
    return {
        "bands": bands,
        "segments": segments,
        "points": points,
        "levels": [(y(tick), f"{tick:g}") for tick in ticks],
        "times": _time_labels(x, look.labels(times)),
    }


def cluster_plot(result: anndata.AnnData, cluster: str) -> dict[str, Any]:
    """The median course, and the band that holds 80% of the members."""
    courses, states = cluster_courses(result, cluster)
    times = times_of(result)
    levels = np.quantile(courses, QUANTILES, axis=0)
    look = look_of(result)
    line = Line(np.arange(len(times)), levels, [look.state_colours[s] for s in states], "#444444")
    return _lay_out(look, times, [line])


def groups_plot(
    study: anndata.AnnData, groups: dict[str, anndata.AnnData], result: anndata.AnnData, rows: Ints
) -> dict[str, Any]:
    """Those genes in every group, from their first level in the reference or the one group.

    The groups of `result` also get their bands, and a point for each sample's median.
    """
    arm = arm_of(result)
    times = times_of(study)
    colours = group_colours(study)
    assert arm is not None
    start = np.asarray(groups[arm.groups[-1]].varm["mean"])[rows, :1]
    lines = []
    for group, own in groups.items():
        places = np.array([times.index(time) for time in times_of(own)])
        levels = np.quantile(np.asarray(own.varm["mean"])[rows] - start, QUANTILES, axis=0)
        segments = [colours[group]] * (len(places) - 1)
        if group not in arm.groups:
            lines.append(Line(places, levels, segments, None))
            continue
        values = np.ma.masked_invalid(values_less_drift(own, rows) - start.T)
        medians = np.ma.median(values, axis=1).filled(np.nan)
        points = list(zip(places[own.obs["time"].cat.codes], medians, strict=True))
        lines.append(Line(places, levels, segments, colours[group], points))
    return _lay_out(look_of(study), times, lines)


def delay_plot(
    study: anndata.AnnData, result: anndata.AnnData, times: Floats, delay: float, amplitude: float
) -> dict[str, Any]:
    """The typical response of both groups, and the reference's when it is delayed and scaled."""
    arm, colours, response = arm_of(result), group_colours(study), result.uns["delay_response"]
    assert arm is not None
    reference, group = response["reference"].to_numpy(), response["group"].to_numpy()
    every = np.arange(len(times))
    overlap = every[(times[0] <= times - delay) & (times - delay <= times[-1])]
    fitted = amplitude * np.interp(times[overlap] - delay, times, reference)
    fitted += (group[overlap] - fitted).mean()  # the model leaves the level free
    lines = [
        Line(places, np.tile(levels, (3, 1)), [colour] * (len(places) - 1), None, kind=kind)
        for places, levels, colour, kind in (
            (every, reference, colours[arm.reference], "course"),
            (every, group, colours[arm.group], "course"),
            (overlap, fitted, colours[arm.reference], "fitted"),
        )
    ]
    return _lay_out(replace(look_of(study), time_axis="scaled"), times_of(result), lines)
