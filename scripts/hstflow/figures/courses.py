"""Courses over time: the cluster grid (the paper's Figure 3), and single genes."""

from collections.abc import Sequence
from typing import Any

import anndata
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hstflow.figures.style import INK, label_times, message, panels, pattern_title, short, styled
from hstflow.model.arrays import Floats, Ints
from hstflow.model.options import STATE_NAMES
from hstflow.palette import GROUP_COLOURS, STATE_COLOURS
from hstflow.study.arms import arms_of, is_contrast, result_of_arm
from hstflow.study.results import cluster_courses, labels_of, require_decoded, values_less_drift
from hstflow.study.samples import design_of, rows_of, times_of
from hstflow.wording import counted

MOST_LINES = 150
MOST_GENE_PANELS = 36
POINTS: dict[str, Any] = {"marker": "o", "linestyle": "", "markersize": 2.5, "mew": 0, "zorder": 4}


def draw_course(axis: Axes, course: Floats, states: Ints, width: float = 2.0) -> None:
    """Each segment in its state's colour."""
    points = np.column_stack([np.arange(len(course)), course])
    segments = [points[t : t + 2] for t in range(len(states))]
    colours = [STATE_COLOURS[state] for state in states]
    axis.add_collection(
        LineCollection(segments, colors=colours, linewidths=width, capstyle="round", zorder=3)
    )
    axis.autoscale_view()


def course_legend(figure: Figure, title: str, *more: Artist) -> None:
    handles = [
        Line2D([], [], color=c, lw=2, label=n)
        for n, c in zip(STATE_NAMES, STATE_COLOURS, strict=True)
    ]
    figure.legend(handles=[*handles, *more], title=title, loc="outside right center")


def _time_label(figure: Figure, shown: int, total: int, what: str) -> None:
    figure.supxlabel("Time" if shown == total else f"Time ({shown} of {total:,} {what})")


def _gene_panels(genes: int) -> tuple[Figure, list[Axes]]:
    return panels(min(genes, MOST_GENE_PANELS), 3 if genes < 10 else 4, 1.7)


def _gene_title(result: anndata.AnnData, row: int) -> str:
    label = labels_of(result)[row]
    name = str(result.var_names[row])
    return short(name) if label == name else f"{short(label)} ({short(name)})"


def _course_with_band(result: anndata.AnnData, row: int) -> list[Floats]:
    return [np.asarray(result.varm[name])[row] for name in ("mean_low", "mean", "mean_high")]


@styled
def plot_clusters(result: anndata.AnnData, most: int = 20) -> Figure:
    """The largest clusters: members' posterior mean courses from zero, under their median."""
    require_decoded(result)
    clusters = result.uns["clusters"]
    times = times_of(result)
    if clusters.empty:
        return message("No gene changes at this false discovery rate, so there are no clusters.")
    shown = clusters.head(most).to_dict("records")
    figure, axes = panels(len(shown), 4, 1.45)
    for axis, cluster in zip(axes, shown, strict=True):
        courses, states = cluster_courses(result, cluster["pattern"])
        drawn = courses[:: len(courses) // MOST_LINES + 1]
        lines = [np.column_stack([np.arange(len(times)), course]) for course in drawn]
        opacity = float(np.clip(2 / np.sqrt(len(lines)), 0.15, 0.7))
        axis.add_collection(LineCollection(lines, colors="#9a9a9a", linewidths=0.4, alpha=opacity))
        if is_contrast(result):
            axis.axhline(0, color=INK, linewidth=0.5, linestyle=":")
        draw_course(axis, np.median(courses, axis=0), states)
        size = counted(len(courses), rows_of(result))
        if result.uns["decode"]["group"] == "pattern":
            size += f", {1 - cluster['expected_wrong_pattern'] / len(courses):.0%} sure"
        axis.set_title(f"{pattern_title(cluster['pattern'])}\n{size}")
        label_times(axis, times)
        reach = np.quantile(courses, [0.04, 0.96], axis=0)
        axis.set_ylim(min(reach.min(), -0.3) - 0.15, max(reach.max(), 0.3) + 0.15)
    course_legend(figure, "Median", Line2D([], [], color="#9a9a9a", lw=0.5, label="one gene"))
    _time_label(figure, len(shown), len(clusters), "clusters, largest first")
    figure.supylabel(
        "Difference (log2)" if is_contrast(result) else "Change from the first time (log2)"
    )
    return figure


@styled
def plot_gene_rows(result: anndata.AnnData, rows: Sequence[int]) -> Figure:
    """Genes' data, posterior mean courses and 95% credible bands."""
    require_decoded(result)
    if not rows:
        return message("None of the markers matches an id or symbol of this study.")
    times = times_of(result)
    time = design_of(result).time
    figure, axes = _gene_panels(len(rows))
    for axis, row in zip(axes, rows, strict=False):
        gene = result.var.iloc[row]
        axis.plot(time, values_less_drift(result, row), color=INK, **POINTS)
        verdict = "not analysed"
        if gene["pattern"]:
            low, mean, high = _course_with_band(result, row)
            axis.fill_between(range(len(times)), low, high, color="#e3e3e3", linewidth=0)
            draw_course(axis, mean, np.asarray(result.varm["state"])[row], 1.6)
            verdict = f"{pattern_title(gene['pattern'])}, {gene['pattern_probability']:.0%} sure"
        axis.set_title(f"{_gene_title(result, row)}\n{verdict}")
        label_times(axis, times)
    course_legend(figure, "Call", Patch(color="#e3e3e3", label="95% band"))
    _time_label(figure, len(axes), len(rows), "matches")
    figure.supylabel("Difference (log2)" if is_contrast(result) else "Expression (log2)")
    return figure


@styled
def plot_genes_by_group(whole: anndata.AnnData, rows: Sequence[int]) -> Figure:
    """The same, with the groups together."""
    times = times_of(whole)
    groups = [arm for arm in arms_of(whole) if not arm.reference]
    figure, axes = _gene_panels(len(rows))
    handles = []
    for arm, colour in zip(groups, GROUP_COLOURS, strict=False):
        result = result_of_arm(whole, arm)
        require_decoded(result)
        places = np.array([times.index(time) for time in times_of(result)])
        for axis, row in zip(axes, rows, strict=False):
            low, mean, high = _course_with_band(result, row)
            axis.fill_between(places, low, high, color=colour, alpha=0.15, linewidth=0)
            axis.plot(places, mean, color=colour)
            values = values_less_drift(result, row)
            axis.plot(places[design_of(result).time], values, color=colour, **POINTS)
        handles.append(Line2D([], [], color=colour, label=short(arm.group, 24)))
    for axis, row in zip(axes, rows, strict=False):
        axis.set_title(_gene_title(whole, row))
        label_times(axis, times)
    figure.legend(handles=handles, loc="outside right center")
    _time_label(figure, len(axes), len(rows), "matches")
    figure.supylabel("Expression (log2)")
    return figure
