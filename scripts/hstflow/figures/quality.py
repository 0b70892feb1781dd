"""Array quality: intensities, relative log expression, principal components and correlation."""

import os
import re

import anndata
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hstflow.figures.style import FAINT, INK, new_figure, short, styled, time_colours
from hstflow.model.arrays import Bools, Floats
from hstflow.steps.quality import Overview
from hstflow.study.samples import design_of, times_of, unit_of

MOST_NAMED_ARRAYS = 40
MOST_IN_LEGEND = 16
MARKERS = "os^Dv"


def _name_arrays(axis: Axes, names: list[str], flagged: Bools) -> None:
    named = np.flatnonzero(flagged | (len(names) <= MOST_NAMED_ARRAYS))
    axis.set_xticks(
        named, [names[i] + " *" * int(flagged[i]) for i in named], rotation=90, size=5.5
    )
    axis.set_xlim(-0.8, len(names) - 0.2)


def _boxes(axis: Axes, quantiles: Floats, colours: Floats) -> None:
    places = np.arange(len(quantiles))
    axis.vlines(places, quantiles[:, 0], quantiles[:, 4], colors=list(colours), linewidth=0.7)
    axis.bar(places, quantiles[:, 3] - quantiles[:, 1], 0.75, quantiles[:, 1], color=colours)
    axis.hlines(quantiles[:, 2], places - 0.375, places + 0.375, colors="white", linewidth=0.8)
    axis.use_sticky_edges = False


@styled
def plot_quality(study: anndata.AnnData, seen: Overview, flagged: Bools, stage: str) -> Figure:
    times, time = times_of(study), design_of(study).time
    palette, names = time_colours(len(times)), _telling_parts(list(study.obs_names))
    figure = new_figure(5.8)
    (levels, relative), (components, correlation) = figure.subplots(2, 2, height_ratios=(1, 1.3))
    _boxes(levels, seen.intensity, palette[time])
    _boxes(relative, seen.relative, palette[time])
    relative.axhline(0, color=FAINT, linewidth=0.6, zorder=0)
    levels.set(title=f"Intensity, {stage}", ylabel="log2 (5% to 95%)")
    relative.set(
        title="Relative log expression", ylabel=f"log2 ratio to the median {unit_of(study)}"
    )

    handles = []
    for t, label in enumerate(times):
        look = {
            "marker": MARKERS[t % len(MARKERS)],
            "color": palette[t],
            "markersize": 4.5,
            "linestyle": "",
        }
        components.plot(*seen.components[time == t].T, **look)
        handles.append(Line2D([], [], label=short(label), **look))
    for array in np.flatnonzero(flagged):
        components.plot(
            *seen.components[array], "o", markersize=10, fillstyle="none", color=INK, mew=0.7
        )
        components.annotate(
            names[array],
            seen.components[array],
            (0, 7),
            textcoords="offset points",
            size=6,
            ha="center",
        )
    components.margins(0.12)
    first, second = (f"Component {k + 1} ({seen.explained[k]:.0%})" for k in range(2))
    components.set(title="Principal components", xlabel=first, ylabel=second)

    shades = colormaps["Purples"].with_extremes(bad="#555555")
    apart = np.where(np.eye(len(time), dtype=bool), np.nan, seen.correlation)
    figure.colorbar(correlation.imshow(apart, cmap=shades, interpolation="nearest"), shrink=0.7)
    correlation.set_title(f"Correlation between {unit_of(study)}s")
    middles = [np.flatnonzero(time == t).mean() for t in range(len(times))]
    step = -(-len(times) // MOST_IN_LEGEND)
    correlation.set_yticks(middles[::step], [short(label) for label in times[::step]])
    for axis in (levels, relative, correlation):
        _name_arrays(axis, names, flagged)
    figure.legend(handles=handles[::step], title="Time", loc="outside right center")
    if flagged.any():
        figure.supxlabel("* flagged as an outlier", size=7)
    return figure


def _telling_parts(names: list[str]) -> list[str]:
    """Long sample names lose the words that they all start with, and then their middles."""
    if max(map(len, names)) <= 16:
        return names
    shared = len(re.sub(r"[^_ -]*$", "", os.path.commonprefix(names)))  # noqa: RUF071
    names = [name[shared:] or name for name in names]
    return [name if len(name) <= 16 else f"{name[:9]}\u2026{name[-7:]}" for name in names]
