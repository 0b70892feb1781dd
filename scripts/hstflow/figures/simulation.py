"""The paper's Figures 1 and 4, from simulated data."""

from itertools import product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hstflow.design.look import Look
from hstflow.figures.courses import draw_course
from hstflow.figures.style import (
    FAINT,
    INK,
    NARROW,
    add_legend,
    inches,
    label_panels,
    new_figure,
    panels,
    pattern_title,
    styled,
)
from hstflow.model.options import FLAT, STATE_NAMES
from hstflow.model.scenario import Simulated
from hstflow.simulation.table4 import TABLE_MEASURES

METHODS = {
    "I": ("I: the model", "#000000", "o"),
    "II": ("II: order 0", "#009E73", "s"),
    "III": ("III: pairwise", "#CC79A7", "^"),
    "limma": ("limma", "#E69F00", "D"),
}


def _three_genes(data: Simulated) -> list[int]:
    """A clear example of each of the commonest patterns of change."""
    patterns, which = np.unique(data.states, axis=0, return_inverse=True)
    counts = np.bincount(which.ravel())
    steps = np.where(data.states == FLAT, np.inf, np.abs(np.diff(data.course, axis=1))).min(axis=1)
    common = [p for p in np.argsort(-counts, kind="stable") if (patterns[p] != FLAT).any()][:3]
    members = [np.flatnonzero(which.ravel() == p) for p in common]
    return [int(genes[np.argsort(steps[genes])[int(0.85 * len(genes))]]) for genes in members]


def _draw_graph(axis: Axes) -> None:
    arrow = {"arrowstyle": "-|>", "color": INK, "shrinkA": 11, "shrinkB": 11, "linewidth": 0.7}
    levels = {"x": "Observations", "\u03bc": "Means", "s": "States"}
    for height, (symbol, level) in enumerate(levels.items()):
        axis.text(-0.5, height, level, ha="right", va="center")
        node = {"boxstyle": "circle,pad=0.45", "fc": "white" if height else FAINT, "lw": 0.7}
        for t, subscript in enumerate("\u2081\u2082\u2083\u2084"):
            axis.text(t, height, symbol + subscript, ha="center", va="center", bbox=node, size=8.5)
            if height > 0:
                axis.annotate("", (t, height - 1), (t, height), arrowprops=arrow)
            if height > 0 and t < 3:
                axis.annotate("", (t + 1, height), (t, height), arrowprops=arrow)
    axis.set(xlim=(-1.8, 3.4), ylim=(-0.5, 2.5), title="The first-order model")
    axis.axis("off")


@styled
def plot_figure1(look: Look, data: Simulated) -> Figure:
    is_narrow = inches(look) < NARROW
    figure = new_figure(look, 5.4 if is_narrow else 2.9)
    genes, graph = figure.subplots(*((2, 1) if is_narrow else (1, 2)))
    floor, times = 4.0, data.design.times
    for gene in _three_genes(data):
        lift = floor - data.values[gene].min()
        draw_course(look, genes, range(times), data.course[gene] + lift, data.states[gene], 1.6)
        genes.plot(data.design.time, data.values[gene] + lift, "*", color=INK, ms=3.5, mew=0)
        name = pattern_title("-".join(STATE_NAMES[state] for state in data.states[gene]))
        end = (times - 1, data.course[gene, -1] + lift)
        genes.annotate(name, end, (7, 0), textcoords="offset points", va="center")
        floor += np.ptp(data.values[gene]) + 0.4
    genes.set_xticks(range(times), [str(t + 1) for t in range(times)])
    genes.set(xlabel="Time", ylabel="Expression (log2)", title="Three simulated genes")
    _draw_graph(graph)
    return figure


def _draw_measure(axis: Axes, rows: pd.DataFrame, measure: str) -> None:
    for k, (method, (_, colour, marker)) in enumerate(METHODS.items()):
        found = rows[rows["method"] == method]
        places = np.arange(len(found)) + 0.18 * (k - 1.5)
        axis.errorbar(places, found["mean"], found["sd"], fmt=marker, color=colour, ms=3, lw=0.8)
        axis.plot(places, found["paper_mean"], "x", color=colour, markersize=3.5, mew=0.7)
    axis.set_xticks(range(len(found)), list(found["interval"]))
    axis.set(title=measure[0].upper() + measure[1:], xlim=(-0.55, len(found) - 0.45))


@styled
def plot_figure4(look: Look, summary: pd.DataFrame) -> Figure:
    """Means and standard deviations over data sets; a row for each baseline and design."""
    table = summary[summary["measure"].isin(TABLE_MEASURES)]
    of_the_model = table[table["baseline"] != "none"]
    cases = of_the_model[["replicates", "baseline"]].drop_duplicates().to_numpy()
    figure, axes = panels(look, len(cases) * len(TABLE_MEASURES), len(TABLE_MEASURES), 1.75)
    for axis, ((replicates, baseline), measure) in zip(
        axes, product(cases, TABLE_MEASURES), strict=True
    ):
        case = table[(table["replicates"] == replicates) & (table["measure"] == measure)]
        _draw_measure(axis, case[case["baseline"].isin([baseline, "none"])], measure)
        if measure == TABLE_MEASURES[0]:
            kind = "exact" if baseline == "flat" else baseline
            axis.set_ylabel(f"{replicates} replicates,\n{kind} baseline")
    keys = list(METHODS.values())
    if table["paper_mean"].notna().any():
        keys.append(("printed in the paper", "#555555", "x"))
    handles = [Line2D([], [], ls="", marker=m, ms=4, color=c, label=name) for name, c, m in keys]
    add_legend(figure, handles)
    label_panels(figure, "Interval (simulated data; mean and standard deviation over data sets)")
    return figure
