"""Array quality: intensities, relative log expression, principal components and correlation."""

import math
import os
import re
from typing import Any

import anndata
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hstflow.checks.arrays import Overview
from hstflow.design.look import Look
from hstflow.figures.style import (
    FAINT,
    INK,
    NARROW,
    add_legend,
    inches,
    new_figure,
    short,
    styled,
    time_colours,
)
from hstflow.model.arrays import Bools, Floats
from hstflow.study.samples import cells_of, design_of, has_groups, sample_cells, times_of, unit_of

MAX_NAMED_ARRAYS = 40
MAX_IN_LEGEND = 16
MARKERS = "os^DvPX*<>phd"


def _name_arrays(axis: Axes, names: list[str], flagged: Bools) -> None:
    named = np.flatnonzero(flagged | (len(names) <= MAX_NAMED_ARRAYS))
    labels = [f"{names[i]} *" if flagged[i] else names[i] for i in named]
    axis.set_xticks(named, labels, rotation=90, size=6)
    axis.set_xlim(-0.8, len(names) - 0.2)


def _boxes(axis: Axes, quantiles: Floats, colours: Floats) -> None:
    places = np.arange(len(quantiles))
    axis.vlines(places, quantiles[:, 0], quantiles[:, 4], colors=list(colours), linewidth=0.7)
    axis.bar(places, quantiles[:, 3] - quantiles[:, 1], 0.75, quantiles[:, 1], color=colours)
    axis.hlines(quantiles[:, 2], places - 0.375, places + 0.375, colors="white", linewidth=0.8)
    axis.use_sticky_edges = False


def _ring(axis: Axes, point: Floats, name: str) -> None:
    x, y = point
    axis.plot(x, y, "o", markersize=10, fillstyle="none", color=INK, mew=0.7)
    axis.annotate(name, (x, y), (0, 7), textcoords="offset points", size=6, ha="center")


def _thinned(labels: list[str]) -> list[str]:
    return labels[:: math.ceil(len(labels) / MAX_IN_LEGEND)]


def _draw_components(
    look: Look, axis: Axes, study: anndata.AnnData, components: Floats, palette: Floats
) -> list[Line2D]:
    """Colour shows the time. Shape shows the group, or the time again. Returns the legend."""
    times = times_of(study)
    cell = design_of(study).time
    groups = list(dict.fromkeys(group for group, _ in cells_of(study) if group))

    def symbol(group: str, time: str) -> dict[str, Any]:
        shape = groups.index(group) if group else 0 if groups else times.index(time) % 5
        colour = palette[times.index(time)] if time else INK
        return {"marker": MARKERS[shape], "color": colour, "markersize": 4.5, "linestyle": ""}

    for number, (group, time) in enumerate(cells_of(study)):
        axis.plot(*components[cell == number].T, **symbol(group, time))
    labels = dict(zip(times, look.labels(times), strict=True))
    keys = [("", time) for time in _thinned(times)] + [(group, "") for group in groups]
    return [Line2D([], [], label=short(key[0] or labels[key[1]]), **symbol(*key)) for key in keys]


@styled
def plot_quality(
    look: Look, study: anndata.AnnData, seen: Overview, flagged: Bools, stage: str
) -> Figure:
    times = times_of(study)
    time = study.obs["time"].cat.codes.to_numpy()
    palette = time_colours(len(times))
    names = telling_parts(list(study.obs_names))
    shape = (4, 1) if inches(look) < NARROW else (2, 2)
    figure = new_figure(look, 2.5 * shape[0] + 1.2)
    grid = figure.subplots(*shape, height_ratios=sorted([1, 1.3] * (shape[0] // 2)))
    levels, relative, components, correlation = grid.ravel()
    _boxes(levels, seen.intensity, palette[time])
    _boxes(relative, seen.relative, palette[time])
    relative.axhline(0, color=FAINT, linewidth=0.6, zorder=0)
    levels.set(title=f"Intensity, {stage}", ylabel="log2 (5% to 95%)")
    relative.set(
        title="Relative log expression", ylabel=f"log2 ratio to the median {unit_of(study)}"
    )

    handles = _draw_components(look, components, study, seen.components, palette)
    for array in np.flatnonzero(flagged):
        _ring(components, seen.components[array], names[array])
    components.margins(0.12)
    first, second = (f"Component {k + 1} ({seen.explained[k]:.0%})" for k in range(2))
    components.set(title="Principal components", xlabel=first, ylabel=second)

    shades = colormaps["Purples"].with_extremes(bad="#555555")
    apart = np.where(np.eye(len(time), dtype=bool), np.nan, seen.correlation)
    figure.colorbar(correlation.imshow(apart, cmap=shades, interpolation="nearest"), shrink=0.7)
    correlation.set_title(f"Correlation between {unit_of(study)}s")
    blocks = np.array([group or label for group, label in sample_cells(study)])
    shown = _thinned(list(dict.fromkeys(blocks)))
    middles = [np.flatnonzero(blocks == label).mean() for label in shown]
    correlation.set_yticks(middles, [short(label) for label in shown])
    for axis in (levels, relative, correlation):
        _name_arrays(axis, names, flagged)
    title = "Time, group" if has_groups(study) else "Time"
    add_legend(figure, handles, title + ("; * is flagged as an outlier" if flagged.any() else ""))
    return figure


def telling_parts(names: list[str]) -> list[str]:
    """Long sample names lose the words that they all start with, and then their middles."""
    if max(map(len, names)) <= 16:
        return names
    shared = len(re.sub(r"[^_ -]*$", "", os.path.commonprefix(names)))  # noqa: RUF071
    names = [name[shared:] or name for name in names]
    return [name if len(name) <= 16 else f"{name[:9]}\u2026{name[-7:]}" for name in names]
