"""Figures at a journal's widths, on real studies with long names and uneven times."""

import io
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex

import hstflow
from figure_text import faults_in
from helpers import needs_data, simulated_groups
from hstflow.figures.terms import plot_terms, plot_timeline
from hstflow.go.annotate import Sources, annotate
from hstflow.go.enrich import Enrichment
from hstflow.study.results import with_annotation
from public_studies import t_cells_and_control, with_a_sample_of_genes, zebrafish

STUDIES = {
    "zebrafish": (zebrafish, "MZsox", ["her3", "sox19b", "pou5f3", "ponzr5", "nanog"]),
    "T cells": (t_cells_and_control, "act", ["IL2", "MKI67", "IL2RA", "CD69", "SELL"]),
}


def with_terms(result, folder):
    """Simulated sets with long names: the members of the largest clusters."""
    clusters = result.uns["clusters"]["pattern"][:6]
    lines = [
        "\t".join([f"positive regulation of the simulated response number {k} of {name}", "", *ids])
        for name in clusters
        for k, ids in enumerate(np.array_split(result.var_names[result.var["cluster"] == name], 2))
    ]
    (folder / "sets.gmt").write_text("\n".join(lines))
    annotation = annotate(result, Sources(gmt=str(folder / "sets.gmt")))
    result = with_annotation(result, annotation)
    tests = Enrichment(result, annotation)
    result.uns.update(go=tests.by_cluster(), go_intervals=tests.by_interval())
    return result


@pytest.fixture(scope="module", params=STUDIES)
def real(request, tmp_path_factory):
    read, group, markers = STUDIES[request.param]
    whole = hstflow.decode(hstflow.fit(with_a_sample_of_genes(read(), markers, 25)))
    return whole, with_terms(hstflow.course(whole, group), tmp_path_factory.mktemp("sets")), markers


@needs_data
@pytest.mark.parametrize(("width", "axis"), [(85, "scaled"), (180, "even")])
def test_no_label_overlaps_is_cut_or_is_small(real, width, axis):
    whole, one, markers = real
    look = {"width": width, "time_axis": axis}
    assert len(one.uns["go"]) and len(one.uns["go_intervals"])
    figures = [plot(one, **look) for plot in (hstflow.plot_clusters, plot_terms, plot_timeline)]
    for figure in (hstflow.plot_genes(whole, markers, **look), *figures):
        assert figure.get_figwidth() * 25.4 == pytest.approx(width)
        assert faults_in(figure) == []


@pytest.fixture(scope="module")
def simulated():
    frame, sheet, _ = simulated_groups("independent", 150)
    sheet["time"] = pd.Series(["0", "1", "4", "16"])[sheet["time"]].to_numpy()
    return hstflow.decode(hstflow.fit(frame, sheet, groups={"column": "arm"}))


def saved(figure, kind):
    figure.savefig(stream := io.BytesIO(), format=kind)
    return stream.getvalue()


def test_the_check_sees_labels_that_overlap_are_cut_or_are_small(simulated):
    figure = hstflow.plot_genes(simulated, ["g1"])
    for x, size in ((0.5, 8), (0.5, 5), (0.99, 8)):
        figure.text(x, 0.5, "planted", size=size)
    assert {fault.split(":")[0] for fault in faults_in(figure)} == {"overlap", "cut", "small"}


def test_text_in_svg_and_pdf_is_text_and_axes_name_their_units(simulated):
    figure = hstflow.plot_genes(simulated, ["g1"], time_unit="h", time_labels={0: "before"})
    texts = " ".join(ElementTree.fromstring(saved(figure, "svg")).itertext())
    assert all(words in texts for words in ("g1", "before", "Time (h)", "log2"))
    pdf = saved(figure, "pdf")
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf


@pytest.mark.parametrize(
    ("axis", "gaps"), [("even", [1, 1, 1]), ("scaled", [1, 3, 12]), ("log", [2, 2, 2])]
)
def test_times_lie_where_the_axis_says(simulated, axis, gaps):
    figure = hstflow.plot_genes(simulated, ["g1"], time_axis=axis)
    assert list(np.diff(figure.axes[0].get_xticks())) == gaps


def test_a_group_has_its_colour_in_each_figure(simulated):
    look = {"colours": {"b": "#123456"}}
    for figure in (
        hstflow.plot_genes(simulated, ["g1"], **look),
        hstflow.plot_signatures(simulated, {"mine": ["g1", "g2"]}, **look),
    ):
        (legend,) = figure.legends
        keys = {key.get_label(): to_hex(key.get_color()) for key in legend.legend_handles}
        assert keys["b"] == "#123456" != keys["a"]
        assert set(keys.values()) <= {to_hex(line.get_color()) for line in figure.axes[0].lines}
