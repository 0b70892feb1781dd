"""Does the model fit? Variances, differences, drift and the share of flat genes."""

import anndata
import numpy as np
from matplotlib.figure import Figure
from scipy import special

from hstflow.design.look import Look
from hstflow.figures.model import even_time_title, interval_panels, interval_titles, state_legend
from hstflow.figures.style import (
    FAINT,
    INK,
    add_legend,
    label_panels,
    label_times,
    message,
    new_figure,
    short,
    styled,
    time_colours,
)
from hstflow.study.arms import require_one_course
from hstflow.study.samples import times_of
from hstflow.study.stored_fit import (
    has_error_rate,
    levels_of,
    observations_of,
    options_of,
    parameters_of,
    prior_of,
)

SIMULATED_GENES = 100_000
DRAWN_POINTS = 400
MAX_NAMED_TIMES = 13
SMALLEST_DRIFT_AXIS = 0.25  # so that a slight drift looks slight


@styled
def plot_variance(look: Look, fitted: anndata.AnnData) -> Figure:
    """Each gene's noise against its intensity, with the range that the model expects."""
    require_one_course(fitted)
    intensity = fitted.var["intensity"].to_numpy()
    df = fitted.uns["model"]["residual_df"] or fitted.n_obs // 2  # or else from cosine components
    variance = fitted.var["sample_variance"].to_numpy()
    intensity, sd = intensity[variance > 1e-12], np.sqrt(variance[variance > 1e-12])
    grid = np.linspace(intensity.min(), intensity.max(), 200)
    prior = prior_of(fitted)
    pooled = fitted.uns["model"]["variance"].mean()
    scale = prior.scale(grid) if prior else np.full(len(grid), pooled)
    ratios = special.fdtri(df, prior.df if prior else 1e6, [0.025, 0.5, 0.975])
    low, middle, high = np.sqrt(np.outer(ratios, scale))

    figure = new_figure(look, 3.3, 5.0)
    axis = figure.subplots()
    axis.plot(intensity, sd, ".", color="#9a9a9a", ms=1.5, mew=0, alpha=0.4, rasterized=True)
    name = f"prior, {prior.df:.3g} degrees of freedom" if prior else "one variance for all genes"
    axis.plot(grid, middle, color=INK, label=f"Expected median\n({name})")
    axis.plot(grid, low, "--", color=INK, linewidth=0.8, label="Expected 95% range")
    axis.plot(grid, high, "--", color=INK, linewidth=0.8)
    among = "among replicates" if has_error_rate(fitted) else "of fast components"
    axis.set(xlabel="Mean expression (log2)", ylabel=f"Standard deviation {among} (log2)")
    bottom = min(np.quantile(sd, 0.002), np.median(low)) / 1.5
    top = max(sd.max(), high.max()) * 1.2
    axis.set(yscale="log", ylim=(bottom, top))
    axis.yaxis.set_major_formatter("{x:g}")
    axis.yaxis.set_minor_formatter("")
    add_legend(figure, axis.get_legend_handles_labels()[0])
    return figure


@styled
def plot_differences(look: Look, fitted: anndata.AnnData) -> Figure:
    """Observed differences of sample means against those simulated from the fit."""
    parameters = parameters_of(fitted)
    rng = np.random.default_rng(0)
    data, _ = observations_of(fitted)
    like = data.take(rng.integers(len(data), size=SIMULATED_GENES))
    df = np.minimum(like.df, 1e9)
    noise = np.sqrt((like.scale * df / rng.chisquare(df))[:, None] * like.factors)
    course = parameters.sample(SIMULATED_GENES, rng)[1]
    predicted = np.diff(course + noise * rng.standard_normal(noise.shape), axis=1)
    observed = np.diff(data.means, axis=1)
    titles = interval_titles(look, fitted)
    edges = np.linspace(-1, 1, 62) * np.quantile(np.abs(observed), 0.999)
    figure, axes = interval_panels(look, len(titles))
    for t, axis in enumerate(axes):
        counts = np.histogram(predicted[:, t], edges)[0] * len(data) / SIMULATED_GENES
        seen = np.histogram(observed[:, t], edges)[0]
        axis.stairs(seen, edges, fill=True, color=FAINT, label="observed")
        axis.plot((edges[1:] + edges[:-1]) / 2, counts, color=INK, linewidth=0.9, label="predicted")
        axis.set_title(titles[t])
        axis.tick_params(labelbottom=True)
    axes[0].set(yscale="log", ylim=(0.5, len(data)))
    axes[0].yaxis.set_major_formatter("{x:,.0f}")
    axes[0].minorticks_off()
    add_legend(figure, axes[0].get_legend_handles_labels()[0])
    label_panels(figure, "Difference between successive sample means (log2)", "Genes")
    return figure


@styled
def plot_drift(look: Look, fitted: anndata.AnnData) -> Figure:
    """What was taken off the sample means at each time, against intensity."""
    if not options_of(fitted).drift:
        return message(look, "model.drift is off, so nothing was taken off the sample means.")
    intensity = fitted.var["intensity"].to_numpy()
    rows = np.argsort(intensity)[: np.isfinite(intensity).sum()]
    rows = rows[:: len(rows) // DRAWN_POINTS + 1]
    drift, times = np.asarray(fitted.varm["drift"])[rows], times_of(fitted)
    figure = new_figure(look, 2.9, 5.0)
    axis = figure.subplots()
    named_every = len(times) // MAX_NAMED_TIMES + 1
    lines = []
    for t, colour in enumerate(time_colours(len(times))):
        label = short(look.labels(times)[t])
        lines += axis.plot(intensity[rows], drift[:, t], color=colour, label=label)
    reach = 1.1 * max(np.abs(drift).max(), SMALLEST_DRIFT_AXIS)
    axis.set(xlabel="Mean expression (log2)", ylabel="Drift taken off (log2)", ylim=(-reach, reach))
    add_legend(figure, lines[::named_every], "Time")
    return figure


@styled
def plot_flat(look: Look, fitted: anndata.AnnData) -> Figure:
    """The estimated share of genes in each state, including changes too small to call."""
    parameters = parameters_of(fitted)
    shares = 100 * parameters.state_shares
    figure = new_figure(look, 2.6, 5.0)
    axis = figure.subplots()
    middles = np.arange(len(shares)) + 0.5
    for state, colour in enumerate(look.state_colours):
        below = shares[:, :state].sum(axis=1)
        bars = axis.bar(middles, shares[:, state], 0.85, below, color=colour)
        if len(shares) <= 2.4 * figure.get_figwidth():
            labels = [f"{share:.0f}%" if share > 7 else "" for share in shares[:, state]]
            axis.bar_label(bars, labels, label_type="center", color="white", size=6.5)
    label_times(look, axis, levels_of(fitted), range(len(shares) + 1))
    axis.set(
        xlabel=even_time_title(look, fitted), ylabel="Estimated share of genes (%)", ylim=(0, 100)
    )
    state_legend(look, figure)
    return figure
