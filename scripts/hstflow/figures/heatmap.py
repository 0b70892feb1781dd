"""The genes that respond, in every sample: all of them by cluster, and the largest by name."""

import anndata
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, LinearSegmentedColormap, to_rgb
from matplotlib.figure import Figure

from hstflow.design.look import Look
from hstflow.figures.model import even_time_title
from hstflow.figures.style import (
    INK,
    NARROW,
    inches,
    label_times,
    message,
    new_figure,
    pattern_title,
    short,
    styled,
)
from hstflow.model.arrays import Floats, Ints
from hstflow.study.arms import is_contrast
from hstflow.study.results import labels_of, require_decoded, response_sizes, values_less_drift
from hstflow.study.samples import design_of, times_of

NAMED_GENES = 45
MAX_ROWS = 1200  # about the panel's height in pixels
SMALLEST_NAMED_CLUSTER = 0.022  # of the rows: room for a line of text


def _in_order(result: anndata.AnnData, rows: Ints) -> Ints:
    """By cluster, largest first; then by when the main change comes."""
    rank = {name: place for place, name in enumerate(result.uns["clusters"]["pattern"])}
    clusters = [rank[name] for name in result.var["cluster"].to_numpy()[rows]]
    sizes = np.abs(np.asarray(result.varm["change"])[rows])
    return rows[np.lexsort((-sizes.max(axis=1), sizes.argmax(axis=1), clusters))]


def _values(result: anndata.AnnData, rows: Ints) -> Floats:
    values = values_less_drift(result, rows).T
    return values if is_contrast(result) else values - np.nanmean(values, axis=1, keepdims=True)


def _colours(look: Look) -> Colormap:
    up, down = (np.array(to_rgb(colour)) for colour in look.state_colours[:2])
    stops = [0.45 * down, down, np.ones(3), up, 0.45 * up]
    return LinearSegmentedColormap.from_list("change", np.array(stops)).with_extremes(bad="#bbbbbb")


def _draw(
    look: Look, axis: Axes, result: anndata.AnnData, values: Floats, limit: float, key: str
) -> None:
    image = axis.imshow(
        values, _colours(look), vmin=-limit, vmax=limit, aspect="auto", interpolation="none"
    )
    axis.figure.colorbar(image, ax=axis, location="bottom", shrink=0.8, pad=0.02, label=key)
    sizes = design_of(result).replicates
    ends = np.cumsum(sizes) - 0.5
    axis.vlines(ends[:-1], -0.5, len(values) - 0.5, colors="white", linewidths=0.8)
    label_times(look, axis, times_of(result), ends - sizes / 2)
    axis.set_xlabel(even_time_title(look, result))
    axis.set_ylim(len(values) - 0.5, -0.5)
    axis.tick_params(length=0)
    axis.spines[:].set_visible(False)


def _name_clusters(axis: Axes, clusters: np.ndarray) -> None:
    places, names = [], []
    for name in dict.fromkeys(clusters):
        rows = np.flatnonzero(clusters == name)
        if len(rows) >= SMALLEST_NAMED_CLUSTER * len(clusters):
            places.append(rows.mean())
            names.append(pattern_title(name))
            axis.axhline(rows[-1] + 0.5, color=INK, linewidth=0.4)
    axis.set_yticks(places, names)


@styled
def plot_heatmap(look: Look, result: anndata.AnnData) -> Figure:
    """A column a sample, and a row a gene."""
    require_decoded(result)
    clusters = result.var["cluster"].to_numpy()
    listed = np.flatnonzero(clusters != "")
    if len(listed) == 0:
        return message(
            look, "No gene changes at this false discovery rate, so there is no heat map."
        )
    is_narrow = inches(look) < NARROW
    figure = new_figure(look, 10.0 if is_narrow else 6.2)
    every, largest = (
        figure.subplots(2, 1, height_ratios=(2, 3)) if is_narrow else figure.subplots(1, 2)
    )

    step = len(listed) // MAX_ROWS + 1
    rows = _in_order(result, listed)[::step]
    values = _values(result, rows)
    spread = np.sqrt(np.nanmean(values**2, axis=1, keepdims=True))
    _draw(
        look, every, result, values / np.maximum(spread, 1e-9), 2.8, "Scaled within each gene (z)"
    )
    _name_clusters(every, clusters[rows])
    thinning = f" (one in {step} is drawn)" if step > 1 else ""
    every.set_title(f"All {len(listed):,} by cluster{thinning}")

    spans = response_sizes(result)[listed]
    rows = _in_order(result, listed[np.argsort(-spans, kind="stable")[:NAMED_GENES]])
    values = _values(result, rows)
    key = "Difference (log2)" if is_contrast(result) else "From the gene's mean (log2)"
    _draw(look, largest, result, values, float(np.nanmax(np.abs(values))), key)
    largest.set_yticks(range(len(rows)), [short(n, 20) for n in labels_of(result)[rows]], size=6)
    largest.yaxis.tick_right()
    largest.set_title(
        f"The {len(rows)} largest {'differences' if is_contrast(result) else 'changes'}"
    )
    return figure
