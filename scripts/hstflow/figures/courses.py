"""Courses over time: the cluster grid (the paper's Figure 3), single genes, and signatures."""

from collections.abc import Sequence
from typing import Any

import anndata
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hstflow.design.look import Look
from hstflow.figures.style import (
    INK,
    add_legend,
    label_panels,
    label_times,
    message,
    panels,
    pattern_title,
    short,
    styled,
)
from hstflow.model.arrays import Floats, Ints
from hstflow.model.options import STATE_NAMES
from hstflow.study.arms import arm_of, group_names, is_contrast, results_of
from hstflow.study.results import cluster_courses, labels_of, require_decoded, values_less_drift
from hstflow.study.samples import design_of, rows_of, times_of
from hstflow.wording import counted

MAX_LINES = 150
MAX_GENE_PANELS = 36
MAX_SIGNATURE_PANELS = 12
POINTS: dict[str, Any] = {"marker": "o", "linestyle": "", "markersize": 2.5, "mew": 0, "zorder": 4}
NO_MARKER = "None of the markers matches an id or symbol of this study."


def draw_course(
    look: Look, axis: Axes, x: Any, course: Floats, states: Ints, width: float = 2.0
) -> None:
    """Each segment in its state's colour."""
    points = np.column_stack([x, course])
    segments = [points[t : t + 2] for t in range(len(states))]
    colours = [look.state_colours[state] for state in states]
    axis.add_collection(
        LineCollection(segments, colors=colours, linewidths=width, capstyle="round", zorder=3)
    )
    axis.autoscale_view()


def _state_keys(look: Look, prefix: str = "") -> list[Artist]:
    pairs = zip(STATE_NAMES, look.state_colours, strict=True)
    return [Line2D([], [], color=colour, lw=2, label=prefix + name) for name, colour in pairs]


def _time_title(look: Look, times: Sequence[str], shown: int, total: int, what: str) -> str:
    return look.time_title(times) + ("" if shown == total else f"; {shown} of {total:,} {what}")


def _gene_panels(look: Look, genes: int) -> tuple[Figure, list[Axes]]:
    return panels(look, min(genes, MAX_GENE_PANELS), 3 if genes < 10 else 4, 1.5)


def _gene_title(result: anndata.AnnData, row: int, rows: Sequence[int]) -> str:
    """With its id, if another panel has the same symbol."""
    labels = labels_of(result)
    is_alone = list(labels[list(rows)]).count(labels[row]) == 1
    return short(labels[row], 24) + ("" if is_alone else f" ({short(result.var_names[row], 24)})")


def _course_with_band(result: anndata.AnnData, row: int) -> list[Floats]:
    return [np.asarray(result.varm[name])[row] for name in ("mean_low", "mean", "mean_high")]


def _groups(look: Look, whole: anndata.AnnData) -> list[tuple[anndata.AnnData, Floats, str, str]]:
    """Each group's result, the places of its times, its colour and its name."""
    places = dict(zip(times_of(whole), look.places(times_of(whole)), strict=True))
    results = (
        [whole] if arm_of(whole) else [own for own in results_of(whole) if not is_contrast(own)]
    )
    names = group_names(whole) or [""]
    colours = look.group_colours(names)
    return [
        (own, np.array([places[time] for time in times_of(own)]), colours[name], name)
        for own, name in zip(results, names, strict=True)
    ]


@styled
def plot_clusters(look: Look, result: anndata.AnnData, most: int = 20) -> Figure:
    """The largest clusters: members' posterior mean courses from zero, under their median."""
    require_decoded(result)
    clusters, times = result.uns["clusters"], times_of(result)
    if clusters.empty:
        return message(
            look, "No gene changes at this false discovery rate, so there are no clusters."
        )
    shown, x = clusters.head(most).to_dict("records"), look.places(times)
    figure, axes = panels(look, len(shown), 4, 1.45)
    for axis, cluster in zip(axes, shown, strict=True):
        courses, states = cluster_courses(result, cluster["pattern"])
        lines = [np.column_stack([x, own]) for own in courses[:: len(courses) // MAX_LINES + 1]]
        opacity = float(np.clip(2 / np.sqrt(len(lines)), 0.15, 0.7))
        axis.add_collection(LineCollection(lines, colors="#9a9a9a", linewidths=0.4, alpha=opacity))
        if is_contrast(result):
            axis.axhline(0, color=INK, linewidth=0.5, linestyle=":")
        draw_course(look, axis, x, np.median(courses, axis=0), states)
        size = counted(len(courses), rows_of(result))
        if result.uns["decode"]["group"] == "pattern":
            size += f", {1 - cluster['expected_wrong_pattern'] / len(courses):.0%} sure"
        axis.set_title(f"{pattern_title(cluster['pattern'])}\n{size}", size=7)
        label_times(look, axis, times)
        reach = np.quantile(courses, [0.04, 0.96], axis=0)
        axis.set_ylim(min(reach.min(), -0.3) - 0.15, max(reach.max(), 0.3) + 0.15)
    one_gene = Line2D([], [], color="#9a9a9a", lw=0.5, label="one gene")
    add_legend(figure, [*_state_keys(look, "median, "), one_gene])
    label_panels(
        figure,
        _time_title(look, times, len(shown), len(clusters), "clusters, largest first"),
        "Difference (log2)" if is_contrast(result) else "Change from the first time (log2)",
    )
    return figure


@styled
def plot_gene_rows(look: Look, result: anndata.AnnData, rows: Sequence[int]) -> Figure:
    """Genes' data, posterior mean courses and 95% credible bands."""
    require_decoded(result)
    if not rows:
        return message(look, NO_MARKER)
    times, time = times_of(result), design_of(result).time
    (figure, axes), x = _gene_panels(look, len(rows)), np.array(look.places(times))
    for axis, row in zip(axes, rows, strict=False):
        gene = result.var.iloc[row]
        axis.plot(x[time], values_less_drift(result, row), color=INK, **POINTS)
        verdict = "not analysed"
        if gene["pattern"]:
            low, mean, high = _course_with_band(result, row)
            axis.fill_between(x, low, high, color="#e3e3e3", linewidth=0)
            draw_course(look, axis, x, mean, np.asarray(result.varm["state"])[row], 1.6)
            verdict = f"{pattern_title(gene['pattern'])}, {gene['pattern_probability']:.0%} sure"
        axis.set_title(f"{_gene_title(result, row, rows)}\n{verdict}")
        label_times(look, axis, times)
    add_legend(figure, [*_state_keys(look), Patch(color="#e3e3e3", label="95% band")])
    label_panels(
        figure,
        _time_title(look, times, len(axes), len(rows), "matches"),
        "Difference (log2)" if is_contrast(result) else "Expression (log2)",
    )
    return figure


@styled
def plot_genes_by_group(look: Look, whole: anndata.AnnData, rows: Sequence[int]) -> Figure:
    """The same, with the groups on one axis."""
    if not rows:
        return message(look, NO_MARKER)
    (figure, axes), keys = _gene_panels(look, len(rows)), []
    for result, x, colour, name in _groups(look, whole):
        require_decoded(result)
        for axis, row in zip(axes, rows, strict=False):
            low, mean, high = _course_with_band(result, row)
            axis.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)
            axis.plot(x, mean, color=colour)
            axis.plot(
                x[design_of(result).time], values_less_drift(result, row), color=colour, **POINTS
            )
        keys.append(Line2D([], [], color=colour, marker="o", ms=2.5, label=short(name, 40)))
    for axis, row in zip(axes, rows, strict=False):
        axis.set_title(_gene_title(whole, row, rows))
        label_times(look, axis, times_of(whole))
    add_legend(figure, keys)
    across = _time_title(look, times_of(whole), len(axes), len(rows), "matches")
    label_panels(figure, across, "Expression (log2)")
    return figure


def _surest_signatures(results: Sequence[anndata.AnnData]) -> "pd.Series[int]":
    """Their numbers of genes: of all in their own order if they are few, or else of the surest."""
    table = pd.concat(result.uns["signatures"] for result in results).query("genes > 0")
    each = table.groupby("signature", sort=False).agg(genes=("genes", "max"), p=("pvalue", "min"))
    return (each if len(each) <= MAX_SIGNATURE_PANELS else each.sort_values("p", kind="stable"))[
        "genes"
    ]


@styled
def plot_signature_levels(look: Look, whole: anndata.AnnData) -> Figure:
    """Each signature's mean, with its 95% interval, from the reference's first level."""
    sizes, groups, keys = _surest_signatures(results_of(whole)), _groups(look, whole), []
    names = sizes.index[:MAX_SIGNATURE_PANELS]
    figure, axes = panels(look, len(names), 3 if len(names) < 10 else 4, 1.6)
    first = groups[0][0].uns["signature_levels"].groupby("signature")["level"].first()
    for result, x, colour, group in groups:
        levels = result.uns["signature_levels"].set_index("signature")
        for axis, name in zip(axes, names, strict=True):
            mean, margin = levels.loc[name, ["level", "margin"]].to_numpy().T
            mean = mean - (0 if is_contrast(result) else first[name])
            axis.fill_between(
                x, mean - margin, mean + margin, color=colour, alpha=0.15, linewidth=0
            )
            axis.plot(x, mean, color=colour, marker="o", markersize=2)
        keys.append(Line2D([], [], color=colour, label=short(group or "mean, in its 95% band", 40)))
    for axis, name in zip(axes, names, strict=True):
        axis.set_title(f"{short(name.replace('_', ' '), 60)}\n{counted(sizes[name], 'gene')}")
        label_times(look, axis, times_of(whole))
    add_legend(figure, keys)
    across = _time_title(look, times_of(whole), len(names), len(sizes), "signatures, surest first")
    label_panels(
        figure, across, "Mean difference (log2)" if is_contrast(whole) else "Mean change (log2)"
    )
    return figure
