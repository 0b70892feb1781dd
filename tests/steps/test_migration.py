"""Simulated results that each release stored: they open whole, decode, draw and give their tables."""

import anndata
import numpy as np
import pandas as pd
import pytest

import hstflow
from helpers import ROOT
from hstflow.study.arms import arms_of, results_of
from hstflow.study.format import FORMAT_VERSION

VERSIONS = range(1, FORMAT_VERSION)
PLOTS = [
    getattr(hstflow, n)
    for n in hstflow.__all__
    if n.startswith("plot_") and n not in ("plot_genes", "plot_signatures")
]


def frozen(version):
    return ROOT / f"tests/steps/simulated_format_{version}.h5ad"


@pytest.mark.parametrize("version", VERSIONS)
def test_all_that_was_stored_is_kept_and_can_be_saved_again(version, tmp_path):
    raw = anndata.read_h5ad(frozen(version))
    hstflow.save(hstflow.load(frozen(version)), tmp_path / "again.h5ad")
    stored = hstflow.load(tmp_path / "again.h5ad")
    assert (raw.uns["format_version"], stored.uns["format_version"]) == (version, FORMAT_VERSION)
    np.testing.assert_array_equal(raw.X, stored.X)
    pd.testing.assert_frame_equal(raw.var, stored.var[raw.var.columns])
    for name, values in raw.varm.items():
        if isinstance(values, pd.DataFrame):
            pd.testing.assert_frame_equal(values, stored.varm[name][values.columns])
        else:
            np.testing.assert_array_equal(values, stored.varm[name])
    assert set(raw.uns["warnings"]) == set(stored.uns["warnings"])
    assert set(raw.uns["notes"]) <= set(stored.uns["notes"])


@pytest.mark.parametrize("version", VERSIONS[5:])
def test_a_fit_with_small_steps_decodes_under_its_own_drift_to_one_set_of_curves(version):
    stored = hstflow.load(frozen(version))
    again = results_of(hstflow.decode(stored))
    for old, new in zip(results_of(stored), again, strict=True):
        for name in ("drift", "sample_mean", "p_up", "p_down"):
            assert new.varm[name] == pytest.approx(old.varm[name], abs=1e-4)
        assert list(new.var["p_no_change"]) == pytest.approx(list(old.var["p_no_change"]), abs=1e-4)
        assert (new.varm["state"] == old.varm["state"]).mean() > 0.98
        assert np.abs(new.varm["change"] - old.varm["change"]).mean() < 0.1
    reference, group, contrast = (course.varm for course in again)
    assert np.abs(contrast["drift"]).max() > 0.01
    assert contrast["mean"] == pytest.approx(group["mean"] - reference["mean"], abs=1e-6)


@pytest.mark.parametrize("version", VERSIONS[:5])
def test_it_decodes_to_what_it_held(version):
    stored = hstflow.load(frozen(version))
    again = hstflow.decode(stored, sure=0 if version < 3 else None)
    for old, new in zip(results_of(stored), results_of(again), strict=True):
        before, after = hstflow.gene_table(old), hstflow.gene_table(new)
        assert list(before) == list(after)
        assert (before["cluster"] != "").sum() == old.uns["clusters"]["genes"].sum() > 0
        if "offset_factor" in old.var and version < 3:  # whose clusters named no side
            moving = (before["cluster"] != "").to_numpy()
            assert list(after["main_change"] != "") == list(moving)
            after["cluster"] = after["cluster"].str.replace("^(above|below)-", "", regex=True)
            after.loc[~moving, "cluster"] = ""
        before = before.dropna(axis=1, how="all")
        if "p_large" in before:
            assert before.pop("p_large").to_numpy() == pytest.approx(after["p_large"], abs=0.12)
        tolerance = 2e-3 if version == 1 else 0.01
        pd.testing.assert_frame_equal(before, after[before.columns], atol=tolerance)
        chances = before.filter(regex="^p_").columns
        pd.testing.assert_frame_equal(before[chances], after[chances], atol=1e-4)


@pytest.mark.parametrize("version", VERSIONS)
def test_it_is_drawn_alone_and_with_its_groups(version):
    stored = hstflow.load(frozen(version))
    assert hstflow.plot_genes(stored, [stored.var_names[0]]).axes
    assert all(plot(results_of(stored)[-1]).get_children() for plot in PLOTS)


@pytest.mark.parametrize("version", [1, 2])
def test_what_cannot_be_derived_is_missing_and_said_to_be_until_it_is_decoded(version):
    stored = hstflow.load(frozen(version))
    again = hstflow.decode(stored)
    before, after = (hstflow.from_first_table(results_of(r)[-1]) for r in (stored, again))
    known = before.dropna(axis=1, how="all")
    assert {"change_2", "change_low_1", "p_above_1"} <= set(known)
    assert "p_above_2" not in known
    pd.testing.assert_frame_equal(known, after[known.columns], atol=0.01)
    assert after["p_above_2"].notna().all()
    for result, is_said in ((stored, True), (again, False)):
        assert any("p_direction" in note for note in result.uns["notes"]) == is_said
        assert any("qvalue_own" in note for note in result.uns["notes"])


def test_a_contrast_that_was_made_both_ways_opens_with_both():
    stored = hstflow.load(frozen(5))
    assert [arm.name for arm in arms_of(stored)] == ["het", "KO", "KO_vs_het", "het_vs_KO"]
    assert {"qvalue_KO_vs_het", "qvalue_het_vs_KO"} < set(hstflow.gene_table(stored))
    anew = hstflow.fit(stored, groups={"column": "arm"})
    assert [arm.name for arm in arms_of(anew)] == ["het", "KO", "KO_vs_het"]
