"""One look for every figure. Colours are Okabe and Ito's, and keep their meaning throughout."""

import math
import textwrap
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import anndata
import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import is_color_like
from matplotlib.figure import Figure

from hstflow.design.look import Look
from hstflow.errors import refuse_if_any
from hstflow.figures.fitting import lay_out
from hstflow.figures.fonts import MISSING_GLYPH, add_fallbacks, in_plain_words
from hstflow.files import PathLike, written_whole
from hstflow.model.arrays import Floats
from hstflow.progress import WARNING_MARK, logger
from hstflow.study.arms import arm_of
from hstflow.study.results import look_of

PAGE_WIDTH = 7.2  # inches: a journal's two columns
NARROW = 5.0  # inches, under which panels that are side by side go one above the other
MIN_PANEL_WIDTH = 1.1
CHARACTER = 0.056  # about the width of one at 7 pt, in inches
INK, FAINT = "#222222", "#d9d9d9"
SIGNS = {"up": "+", "down": "\u2212", "flat": "="}
_OPTIONS: dict[str, dict[str, Any]] = {
    ".png": {"pil_kwargs": {"compress_level": 3}},
    ".pdf": {"metadata": {"CreationDate": None}},
    ".svg": {"metadata": {"Date": None}},
}
_SETTINGS: dict[Any, Any] = {
    "font.size": 7.5,
    "axes.titlesize": 7.5,
    "axes.titley": 1.0,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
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
    "legend.handlelength": 1.5,
    "legend.columnspacing": 1.2,
    "lines.linewidth": 1.2,
    "pdf.fonttype": 42,  # text that a journal can edit
    "ps.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "hstflow",  # or the same figure would differ from run to run
    "text.parse_math": False,  # a $ in a user's label is a $
    "text.hinting": "no_hinting",  # so that text measures the same in every format
}


class StyledFigure(Figure):
    """Keeps its style, and its editable text, when a notebook saves it."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context(_SETTINGS):
            super().savefig(*arguments, **options)


def _heading(study: anndata.AnnData) -> str:
    parts = ["Simulated data"] if study.uns["source"]["kind"] == "simulated" else []
    if arm := arm_of(study):
        parts.append(short(arm.title, 100))
    return ": ".join(parts)


def styled(draw: Callable[..., Figure]) -> Callable[..., Figure]:
    """Draw in the house style, and say if the data are simulated, or those of one arm.

    `draw` takes a `Look` first. Its callers give that as keywords, over those stored in the study.
    """

    def wrapper(data: Any, *arguments: Any, **options: Any) -> Figure:
        is_study = isinstance(data, anndata.AnnData)
        given = {own.name: options.pop(own.name) for own in fields(Look) if own.name in options}
        look = replace(look_of(data) if is_study else Look(), **given)
        unknown = [colour for colour in look.colours.values() if not is_color_like(colour)]
        refuse_if_any(
            "figures.colours", [f"{c!r} is no colour. Write it as '#D55E00'." for c in unknown]
        )
        with matplotlib.rc_context(_SETTINGS):
            with warnings.catch_warnings():  # another font may yet have it
                warnings.filterwarnings("ignore", MISSING_GLYPH)
                figure = draw(look, data, *arguments, **options)
            if is_study and (heading := _heading(data)):
                figure.suptitle(heading, x=0.005, ha="left", color="#666666", style="italic")
            add_fallbacks(figure)
            lay_out(figure)
            return figure

    wrapper.__name__, wrapper.__doc__ = draw.__name__, draw.__doc__
    return wrapper


def save_figure(figure: Figure, paths: Sequence[PathLike], dpi: int) -> None:
    for path in paths:
        with written_whole(path) as scratch:
            figure.savefig(scratch, dpi=dpi, **_OPTIONS[Path(path).suffix])


def drawer(settings: Mapping[str, Any]) -> Callable[..., None]:
    """For a job, from the config's figures: `draw(paths, plot, *arguments)` saves that plot."""

    def draw(paths: Sequence[PathLike], plot: Callable[..., Figure], *arguments: Any) -> None:
        with warnings.catch_warnings(record=True) as warned:
            save_figure(plot(*arguments, **asdict(Look.of(settings))), paths, settings["dpi"])
        for text in in_plain_words(str(warning.message) for warning in warned):
            logger.warning("%s%s", WARNING_MARK, text)

    return draw


def inches(look: Look, usual: float = PAGE_WIDTH) -> float:
    return look.width / 25.4 if look.width else usual


def new_figure(look: Look, height: float, usual_width: float = PAGE_WIDTH) -> Figure:
    figure = StyledFigure(figsize=(inches(look, usual_width), height), layout="constrained")
    FigureCanvasAgg(figure)  # which measures its text
    return figure


def panels(
    look: Look, count: int, most_columns: int, height: float, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """They lie in a subfigure, so that their common labels stay clear of a legend beneath."""
    most_columns = min(most_columns, max(int((inches(look) - 0.3) / MIN_PANEL_WIDTH), 1))
    rows = math.ceil(count / most_columns)
    columns = math.ceil(count / rows)
    figure = new_figure(look, rows * height + 0.9, PAGE_WIDTH if count > 1 else PAGE_WIDTH / 2)
    grid = figure.add_subfigure(figure.add_gridspec()[0]).subplots(
        rows, columns, squeeze=False, **sharing
    )
    axes = list(grid.ravel())
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def label_panels(figure: Figure, across: str, up: str = "") -> None:
    figure.subfigs[0].supxlabel(across)
    figure.subfigs[0].supylabel(up)


def add_legend(figure: Figure, handles: Sequence[Artist], title: str | None = None) -> None:
    """Beneath the figure, in as few rows as fit."""
    entry = CHARACTER * max(len(str(handle.get_label())) for handle in handles) + 0.38
    rows = math.ceil(len(handles) / max(int(figure.get_figwidth() / entry), 1))
    columns = math.ceil(len(handles) / rows)
    figure.legend(handles=handles, title=title, loc="outside lower center", ncols=columns)
    figure.set_figheight(figure.get_figheight() + 0.14 * (rows - 1))


def message(look: Look, text: str) -> Figure:
    """In place of a figure that has nothing to show."""
    figure = new_figure(look, 1.2)
    figure.text(0.5, 0.45, text, ha="center", va="center")
    return figure


def short(text: str, most: int = 16) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}\u2026"


def label_times(look: Look, axis: Axes, times: Sequence[str], places: Any = None) -> None:
    """At `places`, or else where the look puts them."""
    labels = [short(label, 24) for label in look.labels(times)]
    axis.set_xticks(look.places(times) if places is None else places, labels)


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
