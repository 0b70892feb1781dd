"""The top GO terms of each cluster, and of each interval."""

import textwrap
from itertools import pairwise
from typing import Any

import anndata
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hstflow.design.look import Look
from hstflow.figures.model import even_time_title
from hstflow.figures.style import (
    CHARACTER,
    FAINT,
    PAGE_WIDTH,
    add_legend,
    inches,
    message,
    new_figure,
    pattern_title,
    short,
    styled,
)
from hstflow.model.arrays import Floats
from hstflow.study.clusters import SIDES
from hstflow.study.samples import times_of
from hstflow.study.terms import FALLING, RISING, TERM_FDR, cluster_terms, passing, timeline

MAX_CLUSTERS = 12
LINE_HEIGHT = 0.112  # inches
NOT_TESTED = "GO was not tested, for want of annotation. The report says what would add it."
STRONGEST = 20  # -log10(q), past which a mark grows no more


def _wrapped(names: list[str], room: float) -> tuple[list[str], Floats, Floats]:
    """Names in lines that fit `room` inches; and each one's middle and height, counted in lines."""
    wrapped = [
        textwrap.fill(name, int(room / CHARACTER * 1.08), max_lines=4, placeholder="\u2026")
        for name in names
    ]
    heights = np.array([name.count("\n") + 1.3 for name in wrapped])
    return wrapped, np.cumsum(heights) - heights / 2, heights


@styled
def plot_terms(look: Look, result: anndata.AnnData, most: int = 4) -> Figure:
    if not result.uns["annotation"]["terms"]:
        return message(look, NOT_TESTED)
    found = (
        (name, passing(cluster_terms(result, name)).head(most))
        for name in result.uns["clusters"]["pattern"][:100]
    )
    shown = [(name, terms) for name, terms in found if len(terms)][:MAX_CLUSTERS]
    if not shown:
        return message(
            look, f"No term is enriched in any cluster at q \u2264 {TERM_FDR} over the study."
        )
    names, lengths = [], []
    for cluster, terms in shown:
        names += [pattern_title(cluster, 8)]
        names += [f"{t.name} ({t.cluster_hits} of {t.term_size})" for t in terms.itertuples()]
        lengths += [np.nan, *-np.log10(terms["qvalue_study"].clip(lower=1e-300))]
    names, places, heights = _wrapped(names, 0.62 * inches(look))
    figure = new_figure(look, LINE_HEIGHT * heights.sum() + 1)
    axis = figure.subplots()
    axis.barh(places, np.nan_to_num(lengths), 0.9, color="#4d4d4d")
    axis.set_yticks(places, names)
    for label, length, top in zip(
        axis.get_yticklabels(), lengths, places - heights / 2, strict=True
    ):
        if np.isnan(length):  # a cluster's name
            label.set_fontweight("bold")
            axis.axhline(top, color=FAINT, linewidth=0.6)
    axis.tick_params(axis="y", length=0)
    axis.set(ylim=(heights.sum(), 0), xlabel="Enrichment, \u2212log10(q)")
    figure.supxlabel(
        "In brackets: how many of the term's genes are in the cluster. q is over the study.",
        size=6.5,
    )
    return figure


def _mark_width(qvalue: "float | pd.Series[float]", room: float) -> Any:
    """In points."""
    strength = -np.log10(np.maximum(qvalue, 10.0**-STRONGEST)) / STRONGEST
    return room * (0.3 + 0.7 * np.sqrt(strength))


@styled
def plot_timeline(look: Look, result: anndata.AnnData) -> Figure:
    if not result.uns["annotation"]["terms"]:
        return message(look, NOT_TESTED)
    found = timeline(result)
    if not found.names:
        return message(
            look, f"No term is enriched in any interval at q \u2264 {TERM_FDR} over the study."
        )
    columns = len(found.intervals)
    width = inches(look, min(PAGE_WIDTH, 3.6 + 0.55 * columns))
    names, places, heights = _wrapped(list(found.names.values()), min(0.55 * width, 3.2))
    figure = new_figure(look, 1.15 * LINE_HEIGHT * heights.sum() + 1.7, width)
    axis, room = figure.subplots(), min(9.5, 32 * width / columns + 1)
    up, down = look.state_colours[:2]
    for words, marker, colour in ((RISING, "^", up), (FALLING, "v", down)):
        marks = found.marks[found.marks["direction"].isin(words)]
        # A term may be enriched both ways at once, and then each mark takes a side.
        both = found.marks.duplicated(["term", "interval"], keep=False)[marks.index]
        x = marks["interval"].map(found.intervals.index) + both * (-0.2 if marker == "^" else 0.2)
        y = marks["term"].map(dict(zip(found.names, places, strict=True)))
        areas = _mark_width(marks["qvalue_study"], room) ** 2
        axis.scatter(x, y, areas, colour, marker=marker, linewidths=0, zorder=3)
    axis.set_yticks(places, names)
    labels = look.labels(times_of(result))
    gaps = [f"at {label}" for label in labels] if columns >= len(labels) else []
    axis.set_xticks(
        range(columns), [short(n, 28) for n in (*gaps, *map(" to ".join, pairwise(labels)))]
    )
    axis.set(
        xlim=(-0.5, columns - 0.5), ylim=(heights.sum(), 0), xlabel=even_time_title(look, result)
    )
    axis.grid(color=FAINT, linewidth=0.4)
    axis.tick_params(length=0)
    has_sides = found.marks["direction"].isin(SIDES).any()
    keys = [("^", up, room, "Up, or above" if has_sides else "Up")]
    keys += [("v", down, room, "Down, or below" if has_sides else "Down")]
    keys += [("^", "#777777", _mark_width(q, room), f"q = {q:g}") for q in (0.05, 1e-5, 1e-20)]
    handles = [
        Line2D([], [], ls="", marker=marker, color=colour, ms=size, mew=0, label=label)
        for marker, colour, size, label in keys
    ]
    add_legend(figure, handles)
    return figure
