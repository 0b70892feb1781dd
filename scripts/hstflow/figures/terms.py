"""The top GO terms of each cluster."""

import anndata
import numpy as np
from matplotlib.figure import Figure

from hstflow.figures.style import message, new_figure, pattern_title, short, styled
from hstflow.study.results import TERM_FDR, leading_terms

MOST_CLUSTERS = 12
ROW_HEIGHT = 0.135


@styled
def plot_terms(result: anndata.AnnData, most: int = 4) -> Figure:
    if not result.uns["annotation"]["terms"]:
        return message(
            "GO was not tested, for want of annotation. The report says what would add it."
        )
    found = (
        (name, leading_terms(result, name, most))
        for name in result.uns["clusters"]["pattern"][:100]
    )
    shown = [(name, terms) for name, terms in found if len(terms)][:MOST_CLUSTERS]
    if not shown:
        return message(f"No term is enriched in any cluster at q \u2264 {TERM_FDR}.")
    rows = sum(len(terms) + 1.4 for _, terms in shown)
    figure = new_figure(ROW_HEIGHT * rows + 0.8)
    axis = figure.subplots()
    top = 0.0
    ticks = []
    names = []
    for cluster, terms in shown:
        places = top + 1 + np.arange(len(terms))
        lengths = -np.log10(terms["qvalue"].clip(lower=1e-300))
        bars = axis.barh(places, lengths, 0.72, color="#4d4d4d")
        counts = [
            f"{a} of its {b} genes"
            for a, b in zip(terms["cluster_hits"], terms["term_size"], strict=True)
        ]
        axis.bar_label(bars, counts, padding=3, size=6)
        title = pattern_title(cluster, 12)
        axis.text(
            0.008, top, title, weight="bold", va="center", transform=axis.get_yaxis_transform()
        )
        ticks += list(places)
        names += [short(name, 62) for name in terms["name"]]
        top += len(terms) + 1.4
    axis.set_yticks(ticks, names)
    axis.tick_params(axis="y", length=0)
    axis.margins(x=0.35)  # room for the longest bar's label
    axis.set(ylim=(top - 0.6, -0.8), xlabel="Enrichment, \u2212log10(q)")
    return figure
