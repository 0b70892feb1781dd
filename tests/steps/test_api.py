import subprocess
import sys
from dataclasses import fields
from inspect import signature

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest

import hstflow
from helpers import ROOT, environment, simulated_frame
from hstflow.design.selection import Selection, exclude_line
from hstflow.figures.style import save_figure
from hstflow.messages import Message, Threat, Topic
from hstflow.model.chain import Chain
from hstflow.model.changes import Changes
from hstflow.model.design import Design
from hstflow.model.parameters import Parameters
from hstflow.model.scenario import simulate
from hstflow.steps.markers import find_markers, similar_genes
from hstflow.study.clusters import pattern_names, shape_of
from hstflow.study.messages import add_messages, warnings_of
from hstflow.study.tables import write_clusters

FRAME, TIMES, TRUTH = simulated_frame()
PLOTS = [
    getattr(hstflow, name)
    for name in hstflow.__all__
    if name.startswith("plot_") and name not in ("plot_genes", "plot_signatures")
]


@pytest.fixture(scope="module")
def fitted():
    return hstflow.fit(FRAME, TIMES)


def test_a_frame_an_anndata_and_a_saved_fit_decode_alike(fitted, tmp_path):
    table = hstflow.gene_table(hstflow.decode(fitted))
    assert (table["pattern"] == pattern_names(TRUTH.states)).mean() > 0.96
    sheet = pd.DataFrame({"time": TIMES}, FRAME.columns)
    hstflow.save(fitted, tmp_path / "fit.h5ad")
    stored = hstflow.load(tmp_path / "fit.h5ad")
    for other in (
        stored,
        hstflow.fit(stored),
        hstflow.fit(anndata.AnnData(FRAME.T, sheet)),
        hstflow.fit(FRAME, sheet[::-1]),
    ):
        pd.testing.assert_frame_equal(hstflow.gene_table(hstflow.decode(other)), table)


def test_a_file_from_a_later_release_is_refused(fitted, tmp_path):
    hstflow.save(fitted, tmp_path / "fit.h5ad")
    with h5py.File(tmp_path / "fit.h5ad", "r+") as file:
        file["uns/format_version"][()] = 99
    with pytest.raises(hstflow.HstflowError, match="format version 99"):
        hstflow.load(tmp_path / "fit.h5ad")


def test_the_api_imports_neither_r_nor_snakemake():
    code = "import hstflow, sys; hstflow.fit; print({'rpy2', 'snakemake'} & set(sys.modules))"
    assert (
        subprocess.check_output(
            [sys.executable, "-c", code], env=environment(PYTHONPATH=ROOT / "scripts"), text=True
        )
        == "set()\n"
    )


def test_fdr_limits_clusters_and_the_expected_rates_add_up(fitted):
    strict, everything = (hstflow.decode(fitted, fdr=fdr, sure=0) for fdr in (0.001, None))
    assert strict.var.loc[strict.var["cluster"] != "", "qvalue"].max() <= 0.001
    changed = everything.var["pattern"] != "flat-flat-flat"
    assert (
        everything.uns["clusters"]["genes"].sum()
        == changed.sum()
        > strict.uns["clusters"]["genes"].sum()
    )
    first = everything.varm["state"][:, 0] != 2
    expected = [
        everything.varm["p_flat"][first, 0].mean(),
        everything.var["p_no_change"][changed].mean(),
    ]
    assert list(everything.uns["fdr"]["expected_fdr"].iloc[[0, -1]]) == pytest.approx(expected)


def test_sure_limits_clusters_and_a_wrong_direction_counts_as_false():
    frame, times, truth = simulated_frame(6000, size=1.0)
    fitted = hstflow.fit(frame, times)
    sure, every = hstflow.decode(fitted, fdr=None), hstflow.decode(fitted, fdr=None, sure=0)
    listed = (sure.var["cluster"] != "").to_numpy()
    assert list(listed) == list((every.var["cluster"] != "") & (every.var["p_direction"] >= 0.85))
    assert 0 < listed.sum() < (every.var["cluster"] != "").sum()
    states = sure.varm["state"]
    called = listed[:, None] & (states != 2)
    right = np.where(states == 0, sure.varm["p_up"], sure.varm["p_down"])
    expected = sure.uns["fdr"]["expected_false"].to_numpy()
    assert expected[:3] == pytest.approx(((1 - right) * called).sum(axis=0))
    assert expected[:3].sum() == pytest.approx((called & (states != truth.states)).sum(), rel=0.35)
    assert sure.uns["clusters"]["expected_false"].sum() == pytest.approx(expected[3])


def test_a_large_drift_is_stored_and_warned_of(fitted):
    shifted = hstflow.fit(FRAME + 0.3 * (np.array(TIMES) >= 2), TIMES, weights=False)
    assert np.median(shifted.varm["drift"], axis=0) == pytest.approx([0, 0, 0.3, 0.3], abs=0.04)
    means = (FRAME + 0.3 * (np.array(TIMES) >= 2)).T.groupby(TIMES).mean().T.to_numpy()
    assert shifted.varm["sample_mean"] + shifted.varm["drift"] == pytest.approx(means)
    assert any("drift by up to 0.3" in w and "'1 to 2'" in w for w in shifted.uns["warnings"])
    assert not any("drift" in warning for warning in fitted.uns["warnings"])


def test_min_change_calls_sure_but_small_changes_flat():
    states = hstflow.decode(hstflow.fit(FRAME, TIMES, min_change=1.5)).varm["state"]
    size = np.abs(np.diff(TRUTH.course, axis=1))
    assert (states[(size > 0.6) & (size < 1.1)] == 2).mean() > 0.9
    assert (states[size > 2] != 2).all()


def test_a_marker_is_most_like_its_near_copy():
    mover = np.ptp(TRUTH.course, axis=1).argmax()
    frame = pd.concat([FRAME, (FRAME.iloc[[mover]] * 1.001 + 2).set_axis(["copy"])])
    result = hstflow.decode(hstflow.fit(frame, TIMES))
    found, warnings = find_markers(result, ["COPY", "cpoy"])
    assert similar_genes(result, found)["id"][0] == f"g{mover}"
    assert "is it copy?" in warnings[0].text


def test_a_long_series_is_grouped_by_shape_and_drawn(tmp_path):
    assert shape_of("flat-up-flat-up-down-down") == "up-down"
    chain = Chain(20, 1)
    truth = Parameters(
        chain,
        np.tile([0.15, 0.15, 0.7], (chain.rows, 1)),
        Changes.normal(np.ones((19, 2)), np.full((19, 2), 0.4)),
    )
    data = simulate(truth, Design.independent([2] * 20), 500, 0.03, np.random.default_rng(0))
    fitted = hstflow.fit(
        pd.DataFrame(data.values), list(data.design.time), variance="time", transitions="shared"
    )
    for group, least, most in (("pattern", 250, 250), ("auto", 5, 30)):
        result = hstflow.decode(fitted, "mjp", group=group)
        write_clusters(result, tmp_path / group, tmp_path / "c.gmt", "id\n", ["gene\n"] * 500)
        assert least <= len(list((tmp_path / group).iterdir())) <= most
    steps = np.abs(np.diff(data.course, axis=1))
    clear = np.diff(np.sort(steps, axis=1)[:, -2:]).ravel() > 0.6
    truly = [f"{t} to {t + 1}" for t in steps.argmax(axis=1)]
    assert (result.var["main_change"] == truly)[clear].mean() > 0.95
    for plot in (hstflow.plot_clusters, hstflow.plot_transitions, hstflow.plot_heatmap):
        save_figure(plot(result), [tmp_path / "figure.png"], 40)
        assert (tmp_path / "figure.png").stat().st_size > 3000


def test_a_study_in_which_nothing_changes(tmp_path):
    result = hstflow.decode(
        hstflow.fit(
            pd.DataFrame(np.random.default_rng(0).normal(8, 0.2, (800, 6))), [0, 0, 0, 1, 1, 1]
        )
    )
    hstflow.save(result, tmp_path / "none.h5ad")
    assert hstflow.load(tmp_path / "none.h5ad").uns["clusters"].empty
    assert all(plot(result).get_children() for plot in PLOTS)


def test_options_are_read_as_the_config_reads_them(fitted):
    plain = hstflow.fit(FRAME, TIMES, guard="false", order=np.int64(0), time_order=np.arange(4))
    assert not plain.uns["model"]["options"]["guard"]
    assert plain.uns["model"]["options"]["order"] == "0"
    as_text, as_number = (hstflow.decode(fitted, fdr=fdr).var["cluster"] for fdr in ("1e-9", 1e-9))
    assert list(as_text) == list(as_number)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"guard": "no"}, "model.guard: 'no' is not of type 'boolean'"),
        ({"drift": None}, "model.drift: None is not"),
        ({"order": True}, "model.order"),
        ({"min_change": "much"}, "model.min_change"),
        ({"gaurd": False}, "Did you mean model.guard"),
        ({"scale": "log"}, "scale: 'log' is not one of"),
        ({"technical": True}, "technical: True"),
        ({"groups": "arm"}, "groups: 'arm' is not of type 'object'"),
        ({"groups": {"reference": "a"}}, "groups needs a column"),
        ({"groups": {"column": "arm", "contrasts": ("a", "b")}}, "Each contrast is a pair"),
    ],
)
def test_an_option_that_the_config_would_refuse_is_refused(options, cause):
    with pytest.raises(hstflow.HstflowError, match=cause):
        hstflow.fit(FRAME, TIMES, **options)


@pytest.mark.parametrize("name", ["criterion", "fdr", "group", "large_fold", "sure"])
def test_so_is_one_of_decode(fitted, name):
    with pytest.raises(hstflow.HstflowError, match=f"decode.{name}: 'best'"):
        hstflow.decode(fitted, **{name: "best"})


def test_fit_takes_every_key_that_says_how_to_read_a_sheet():
    assert {own.name for own in fields(Selection)} <= set(signature(hstflow.fit).parameters)
    sheet = pd.DataFrame({"tube": FRAME.columns, "visit": TIMES})
    found = hstflow.fit(
        FRAME, sheet, sample_column="tube", time_column="visit", select={"visit": [0, 1, 3]}
    )
    assert list(found.obs["time"].cat.categories) == ["0", "1", "3"]


def test_the_exclude_that_a_message_offers_is_taken(fitted):
    first = FRAME.columns[0]
    empty = FRAME.assign(**{first: np.nan})
    with pytest.raises(hstflow.HstflowError, match="Leave it out with exclude"):
        hstflow.fit(empty, TIMES)
    without = hstflow.fit(FRAME.drop(columns=first), TIMES[1:])
    for found in (hstflow.fit(empty, TIMES, exclude=[first]), hstflow.fit(fitted, exclude=first)):
        assert found.varm["sample_mean"] == pytest.approx(without.varm["sample_mean"])
        assert f"Left out by exclude: {first!r}." in found.uns["notes"]


@pytest.mark.parametrize("again", [{}, {"exclude": FRAME.columns[0]}, {"time_order": range(4)}])
def test_a_second_fit_keeps_the_warnings_on_the_input_and_none_on_the_first_fit(again):
    first = hstflow.fit(FRAME.rename(index={"g0": "1-Mar"}), TIMES, variance="time")
    [on_dates] = warnings_of(first, Topic.ANNOTATION)
    [on_variance] = [text for text in first.uns["warnings"] if "same variance" in text]
    second = hstflow.fit(hstflow.decode(first), **again)
    assert on_dates in second.uns["warnings"] and on_variance not in second.uns["warnings"]


def test_a_second_fit_drops_a_warning_whose_advice_it_follows(fitted):
    stored, names = fitted.copy(), list(FRAME.columns[[0, -1]])
    for name in names:
        line = exclude_line([], [name])
        add_messages(stored, Message(Topic.OUTLIER, f"{name} is odd.", Threat.SAMPLE, (line,)))
    [left] = warnings_of(hstflow.fit(stored, exclude=names[:1]), Topic.OUTLIER)
    assert left.startswith(f"{names[1]} is odd.")
