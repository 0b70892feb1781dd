"""Each chip's residuals, and RNA degradation."""

import math

import anndata
import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from hstflow.design.look import Look
from hstflow.figures.model import even_time_title
from hstflow.figures.quality import telling_parts
from hstflow.figures.style import (
    FAINT,
    INK,
    NARROW,
    inches,
    label_times,
    message,
    new_figure,
    styled,
    time_colours,
)
from hstflow.study.samples import times_of

STRONGEST = 0.8  # log2, at the ends of the colour scale
MAX_PICTURES = 120
NAME_WIDTH = 0.8  # inches
GAP, TITLE = 0.06, 0.2  # beside and above a picture, as shares of its side


@styled
def plot_residuals(
    look: Look, study: anndata.AnnData, chips: anndata.AnnData, table: pd.DataFrame
) -> Figure:
    """One image of all the chips, which is far quicker to draw than a panel for each."""
    shown = np.sort(np.argsort(-table["blemished_share"].to_numpy(), kind="stable")[:MAX_PICTURES])
    names, side = telling_parts(list(table["sample"])), math.isqrt(chips.n_vars)
    columns = min(len(shown), 6 if len(shown) > 12 else 4) if len(shown) <= 48 else 8
    columns = min(columns, max(int((inches(look) - 0.6) / NAME_WIDTH), 1))
    rows = math.ceil(len(shown) / columns)
    width, height = side + math.ceil(GAP * side), side + math.ceil(TITLE * side)
    figure = new_figure(look, (inches(look) - 0.6) * rows * height / (columns * width) + 0.5)
    axis = figure.add_subplot()
    mosaic = np.full((rows * height, columns * width), np.nan, dtype=np.float32)
    for place, array in enumerate(shown):
        top, left = (place // columns + 1) * height - side, place % columns * width
        mosaic[top : top + side, left : left + side] = np.asarray(chips.X)[array].reshape(side, -1)
        flagged = table["blemish_flagged"].iloc[array]
        font = {"size": 6, "weight": "bold" if flagged else "normal"}
        axis.text(left, top - 1, names[array] + " *" * int(flagged), font, va="bottom")
    image = axis.imshow(
        mosaic, colormaps["RdBu_r"], vmin=-STRONGEST, vmax=STRONGEST, interpolation="none"
    )
    axis.set_axis_off()
    figure.colorbar(
        image,
        shrink=min(1, 1.5 / figure.get_figheight()),
        label="Mean residual (log2)",
        extend="both",
    )
    remarks = ["* flagged for a blemish"] if table["blemish_flagged"].any() else []
    if len(shown) < len(table):
        remarks.append(f"the {len(shown)} most blemished of {len(table)} arrays")
    if remarks:
        figure.supxlabel("; ".join(remarks), size=7)
    return figure


@styled
def plot_degradation(
    look: Look, study: anndata.AnnData, chips: anndata.AnnData, table: pd.DataFrame
) -> Figure:
    if "degradation" not in chips.obsm:
        return message(look, "RNA degradation shows only on 3' chips, whose probes lie in order.")
    times, names = times_of(study), telling_parts(list(table["sample"]))
    palette = dict(zip(times, time_colours(len(times)), strict=True))
    is_narrow = inches(look) < NARROW
    figure = new_figure(look, 4.8 if is_narrow else 2.6)
    along, slopes = figure.subplots(*((2, 1) if is_narrow else (1, 2)))
    for array, row in enumerate(table.to_dict("records")):
        means, colour = np.asarray(chips.obsm["degradation"])[array], palette[row["time"]]
        along.plot(np.arange(len(means)) + 1, means - means[0], color=colour, linewidth=0.8)
        if row["slope_flagged"]:
            point = (times.index(row["time"]), row["degradation_slope"])
            slopes.annotate(f"  {names[array]} *", point, size=6, color=INK, va="center")
    places = [times.index(time) for time in table["time"]]
    slopes.scatter(places, table["degradation_slope"], 14, [palette[t] for t in table["time"]])
    along.locator_params(axis="x", integer=True)
    along.set(xlabel="Probe, from 5' to 3'", ylabel="Mean log2 intensity, less the first")
    slopes.set(
        xlabel=even_time_title(look, study),
        ylabel="Degradation slope",
        xlim=(-0.5, len(times) - 0.3),
    )
    slopes.axhline(0, color=FAINT, linewidth=0.6, zorder=0)
    label_times(look, slopes, times, range(len(times)))
    return figure
