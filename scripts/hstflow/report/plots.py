"""The coordinates of the report's small SVG plots of clusters."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import anndata
import numpy as np

from hstflow.model.arrays import Floats, Ints
from hstflow.palette import GROUP_COLOURS, STATE_COLOURS
from hstflow.study.arms import arm_of, arms_of
from hstflow.study.results import cluster_courses, values_less_drift
from hstflow.study.samples import times_of

LEFT, RIGHT, TOP, BOTTOM = 44, 292, 10, 150
CHARACTERS_ACROSS = 44
LONGEST_LABEL = 9
QUANTILES = (0.1, 0.5, 0.9)


@dataclass(frozen=True)
class Line:
    places: Ints  # among the plot's times
    levels: Floats  # QUANTILES by places
    colours: Sequence[str]  # by segment
    band: str | None  # its colour, if it is drawn
    points: Sequence[tuple[int, float]] = field(default_factory=list)


def group_colours(study: anndata.AnnData) -> dict[str, str]:
    groups = [arm.group for arm in arms_of(study) if not arm.reference]
    return dict(zip(groups, GROUP_COLOURS, strict=False))


def _lay_out(times: Sequence[str], lines: Sequence[Line]) -> dict[str, Any]:
    drawn = [line.levels.ravel() if line.band else line.levels[1] for line in lines]
    seen = np.concatenate([*drawn, [-0.5, 0.5], [v for line in lines for _, v in line.points]])
    low, high = np.nanmin(seen), np.nanmax(seen)
    x = np.linspace(LEFT, RIGHT, len(times)).round(1)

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
            segments.append((*ends, colour, "course" if line.band else "thin"))
        points += [(x[t], y(value), line.band) for t, value in line.points if np.isfinite(value)]
    step = next(size for size in (0.5, 1, 2, 5, 10, 1e3) if (high - low) / size <= 6)
    ticks = step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)
    label_width = min(max(map(len, times)), LONGEST_LABEL) + 2
    every = math.ceil(len(times) * label_width / CHARACTERS_ACROSS)
    return {
        "bands": bands,
        "segments": segments,
        "points": points,
        "levels": [(y(tick), f"{tick:g}") for tick in ticks],
        "times": list(zip(x, times, strict=True))[::every],
    }


def cluster_plot(result: anndata.AnnData, cluster: str) -> dict[str, Any]:
    """The median course, and the band that holds 80% of the members."""
    courses, states = cluster_courses(result, cluster)
    times = times_of(result)
    levels = np.quantile(courses, QUANTILES, axis=0)
    line = Line(np.arange(len(times)), levels, [STATE_COLOURS[s] for s in states], "#444444")
    return _lay_out(times, [line])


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
    return _lay_out(times, lines)
