"""The fitted model: the paper's Figure 2, and Table 2 as a picture."""

from dataclasses import replace

import anndata
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hstflow.design.look import Look
from hstflow.figures.style import (
    NARROW,
    add_legend,
    inches,
    label_panels,
    label_times,
    panels,
    short,
    styled,
)
from hstflow.model.arrays import Floats
from hstflow.model.options import DOWN, FLAT, STATE_NAMES, UP
from hstflow.model.parameters import Parameters
from hstflow.study.samples import times_of
from hstflow.study.stored_fit import has_offset, levels_of, parameters_of

MAX_LABELLED_INTERVALS = 8
MAX_LARGE_PANELS = 12


def interval_panels(look: Look, count: int) -> tuple[Figure, list[Axes]]:
    columns, height = (6, 1.0) if count > MAX_LARGE_PANELS else (4, 1.7)
    return panels(look, count, columns, height, sharex=True, sharey=True)


def interval_titles(look: Look, study: anndata.AnnData) -> list[str]:
    times = [short(time, 12) for time in look.labels(times_of(study))]
    titles = [f"{times[t]} to {times[t + 1]}" for t in range(len(times) - 1)]
    return [f"Offset at {times[0]}", *titles] if has_offset(study) else titles


def even_time_title(look: Look, study: anndata.AnnData) -> str:
    """For bars and columns, which are always evenly spaced."""
    return replace(look, time_axis="even").time_title(times_of(study))


def state_legend(look: Look, figure: Figure) -> None:
    handles = [
        Patch(color=c, label=name) for name, c in zip(STATE_NAMES, look.state_colours, strict=True)
    ]
    add_legend(figure, handles)


@styled
def plot_changes(look: Look, fitted: anndata.AnnData) -> Figure:
    """The fitted distributions of changes in each interval (the paper's Figure 2)."""
    parameters = parameters_of(fitted)
    titles = interval_titles(look, fitted)
    mean, sd = parameters.size_moments
    many = len(titles) > MAX_LARGE_PANELS
    expected = parameters.state_shares[:, :FLAT] * fitted.uns["model"]["genes"]
    reach = np.quantile(np.append((mean + 3.5 * sd)[expected >= 1], 1.0), 0.9)
    size = np.linspace(reach / 300, reach, 150)
    figure, axes = interval_panels(look, len(titles))
    lines = ((UP, 1, look.state_colours[UP], "--"), (DOWN, -1, look.state_colours[DOWN], "-"))
    for t, axis in enumerate(axes):
        for direction, sign, colour, dashes in lines:
            if expected[t, direction] >= 1:  # otherwise there was nothing to estimate it from
                density = parameters.size_density(t, direction, size)
                axis.plot(sign * size, density, dashes, color=colour)
                axis.fill_between(sign * size, density, color=colour, alpha=0.12, linewidth=0)
            x, side = (0.98, "right") if sign > 0 else (0.02, "left")
            count = f"{expected[t, direction]:,.0f}" + ("" if many else " genes\nexpected")
            label = axis.text(x, 0.98, count, color=colour, size=6.5, ha=side, va="top")
            label.set_transform(axis.transAxes)
        axis.set_title(titles[t])
        axis.tick_params(labelbottom=True)
    axes[0].set(xlim=(-reach, reach), ylim=(0, None))
    handles = [
        Line2D([], [], ls=dashes, color=c, label=STATE_NAMES[d]) for d, _, c, dashes in lines
    ]
    add_legend(figure, handles)
    label_panels(figure, "Change (log2)", "Density (per log2)")
    return figure


def _step_shares(parameters: Parameters) -> Floats:
    """The share of all genes taking each step: intervals, previous state, next state."""
    chain = parameters.chain
    joint = chain.history_probabilities(parameters.transitions)[:, None] * parameters.transitions
    shares = [np.tile(joint[0], (3, 1))]
    for t in range(1, chain.times - 1):
        shares.append(joint[chain.rows_of(t)].reshape(-1, 3, 3).sum(axis=0))
    return np.array(shares)


def _bar_label(chance: float) -> str:
    if chance <= 0.17:  # no room in the bar
        return ""
    return f"{chance:.2f}".removeprefix("0") if chance < 0.995 else "1"


@styled
def plot_transitions(look: Look, fitted: anndata.AnnData) -> Figure:
    """The chance of each state given the one before; higher orders are averaged to this."""
    joint = _step_shares(parameters_of(fitted))
    reached = joint.sum(axis=2, keepdims=True)
    by_any_gene = reached * fitted.uns["model"]["genes"] >= 1
    chances = np.where(by_any_gene, joint / np.maximum(reached, 1e-300), 0)
    if len(chances) > MAX_LABELLED_INTERVALS:
        figure, axes = panels(look, 3, 1, 1.2, sharex=True)
        steps = np.arange(1, len(chances))
        for previous, axis in enumerate(axes):
            for state, colour in enumerate(look.state_colours):
                below = chances[1:, previous, :state].sum(axis=1)
                axis.bar(steps + 0.5, chances[1:, previous, state], 0.9, below, color=colour)
            axis.set(ylabel=f"After {STATE_NAMES[previous]}", ylim=(0, 1))
        label_times(look, axes[-1], levels_of(fitted), range(len(chances) + 1))
        label_panels(figure, even_time_title(look, fitted), "Probability of each state")
    else:
        figure, axes = panels(
            look, len(chances), 1 if inches(look) < NARROW else 4, 1.2, sharex=True
        )
        for t, (axis, title) in enumerate(zip(axes, interval_titles(look, fitted), strict=True)):
            rows, places = (chances[t], np.arange(3)) if t else (chances[0, :1], np.ones(1))
            for state, colour in enumerate(look.state_colours):
                left = rows[:, :state].sum(axis=1)
                bars = axis.barh(places, rows[:, state], 0.75, left, color=colour)
                labels = [_bar_label(chance) for chance in rows[:, state]]
                axis.bar_label(bars, labels, label_type="center", color="white", size=6)
            axis.set_yticks(places, [f"after {name}" for name in STATE_NAMES] if t else ["start"])
            axis.set(title=title, ylim=(2.6, -0.6), xlim=(0, 1))
            axis.tick_params(labelbottom=True)
        label_panels(figure, "Probability of each state")
    state_legend(look, figure)
    return figure
