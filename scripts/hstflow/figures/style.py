"""One look for every figure. Colours are Okabe and Ito's, and keep their meaning throughout."""

import math
import textwrap
import warnings
from collections.abc import Callable, Sequence
from functools import wraps
from itertools import pairwise
from pathlib import Path
from typing import Any, ParamSpec

import anndata
import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hstflow.files import PathLike, written_whole
from hstflow.model.arrays import Floats
from hstflow.palette import STATE_COLOURS
from hstflow.study.arms import arm_of

Arguments = ParamSpec("Arguments")

PAGE_WIDTH = 7.2  # inches: a journal's two columns
INK, FAINT = "#222222", "#d9d9d9"
UP_COLOUR, DOWN_COLOUR = STATE_COLOURS[:2]
SIGNS = {"up": "+", "down": "\u2212", "flat": "="}

PDF_OPTIONS: dict[str, Any] = {"metadata": {"CreationDate": None}}
PNG_OPTIONS: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}}

_SETTINGS: dict[Any, Any] = {
    "font.size": 7.5,
    "axes.titlesize": 7.5,
    "axes.titley": 1.0,
    "figure.labelsize": 8,
    "figure.titlesize": 7.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "xtick.labelsize": 6.5,
    "ytick.labelsize": 6.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "legend.frameon": False,
    "legend.fontsize": 7,
    "lines.linewidth": 1.2,
    "pdf.fonttype": 42,  # text that a journal can edit
    "text.parse_math": False,  # a $ in a user's label is a $
}


def _heading(study: anndata.AnnData) -> str:
    parts = ["Simulated data"] if study.uns["source"]["kind"] == "simulated" else []
    if arm := arm_of(study):
        parts.append(short(arm.title, 100))
    return ": ".join(parts)


def styled(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Draw in the house style, and say if the data are simulated, or those of one arm."""

    @wraps(draw)
    def wrapper(*arguments: Arguments.args, **options: Arguments.kwargs) -> Figure:
        with matplotlib.rc_context(_SETTINGS):
            figure = draw(*arguments, **options)
            study = next(iter(arguments), None)
            if isinstance(study, anndata.AnnData) and (heading := _heading(study)):
                figure.suptitle(heading, x=0.005, ha="left", color="#666666", style="italic")
            return figure

    return wrapper


def _lay_out_once(figure: Figure) -> None:
    """Measuring text is most of a figure's cost, and matplotlib would do it for each format."""
    if figure.axes and (engine := figure.get_layout_engine()):
        engine.execute(figure)
    figure.set_layout_engine(None)


def save_figure(figure: Figure, paths: Sequence[PathLike], dpi: int) -> None:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        _lay_out_once(figure)
        for path in paths:
            options = PDF_OPTIONS if Path(path).suffix == ".pdf" else PNG_OPTIONS
            with written_whole(path) as scratch:
                figure.savefig(scratch, dpi=dpi, **options)


def new_figure(height: float, width: float = PAGE_WIDTH) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def panels(
    count: int, most_columns: int, height: float, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(count / most_columns)
    columns = math.ceil(count / rows)
    figure = new_figure(rows * height + 0.6, PAGE_WIDTH if columns > 1 else PAGE_WIDTH / 2)
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).ravel())
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def message(text: str) -> Figure:
    """In place of a figure that has nothing to show."""
    figure = new_figure(1.2)
    figure.text(0.5, 0.45, textwrap.fill(text, 100), ha="center", va="center")
    return figure


def short(text: str, most: int = 16) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}\u2026"


def label_times(
    axis: Axes, labels: Sequence[str], room: int = 21, places: Floats | None = None
) -> None:
    """`room` is about how many characters fit across the panel. `places` default to 0, 1, ..."""
    all_fit = 2.5 * len(labels) <= room
    shown = range(0, len(labels), 1 if all_fit else math.ceil(4 * len(labels) / room))
    names = [short(labels[t]) for t in shown]
    crowding = max(len(a) + len(b) for a, b in pairwise(["", *names])) / 2 + 0.8
    ticks = list(shown) if places is None else places[shown]
    if crowding * (len(names) - 0.7) > room:
        axis.set_xticks(ticks, names, rotation=45, ha="right", rotation_mode="anchor")
    else:
        axis.set_xticks(ticks, names)


def pattern_title(pattern: str, most_states: int = 4) -> str:
    """In words if it is short, and otherwise in the paper's signs."""
    states = pattern.split("-")
    if len(states) <= most_states:
        return pattern
    return textwrap.fill(
        " ".join(SIGNS.get(state, state) for state in states), max(20, 4 * most_states)
    )


def time_colours(count: int) -> Floats:
    return np.asarray(matplotlib.colormaps["viridis"](np.linspace(0, 0.9, count)))
