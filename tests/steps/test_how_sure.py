"""Intervals, contrasts and paired designs through the API, where the truth is not the model's."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import hstflow
from helpers import DATA, needs_data, simulated_groups
from hstflow.model.lists import benjamini_hochberg
from hstflow.model.options import FLAT, UP
from hstflow.report.highlights import in_words
from hstflow.steps.listed import list_genes
from hstflow.study.arms import results_of
from public_studies import real_study, with_a_sample_of_genes

GENES = 2000


def analysed(values, sheet, **options):
    return hstflow.decode(hstflow.fit(pd.DataFrame(values), sheet, scale="log2", **options))


def noise(samples, rng):
    """With a variance for each gene; and its root."""
    sd = np.sqrt(0.05 * 8 / rng.chisquare(8, (GENES, 1)))
    return rng.normal(8, 1, (GENES, 1)) + sd * rng.normal(size=(GENES, samples)), sd


def holds(result, name, truth):
    return (result.varm[f"{name}_low"] <= truth) & (truth <= result.varm[f"{name}_high"])


@pytest.mark.parametrize(("times", "replicates"), [(4, 3), (8, 2)])
def test_intervals_hold_gradual_changes(times, replicates):
    rng, time = np.random.default_rng(times), np.repeat(np.arange(times), replicates)
    values, sd = noise(len(time), rng)
    error = sd * np.sqrt(2 / replicates)
    spans = rng.normal(0, error) * rng.choice([0, 3, 15], (GENES, 1), p=[0.4, 0.5, 0.1])
    middles, widths = rng.uniform(0, times - 1, (GENES, 1)), rng.uniform(0.7, 2, (GENES, 1))
    truth = spans * special.expit((np.arange(times) - middles) / widths)
    result = analysed(values + truth[:, time], list(time))
    listed, steps, found = (result.var["cluster"] != "").to_numpy(), np.diff(truth), result.varm
    assert holds(result, "change", steps).mean() > 0.95
    assert holds(result, "change", steps)[listed].mean() > 0.92
    assert (
        holds(result, "from_first", truth - truth[:, :1])[listed, 1:].mean() > 0.88
    )  # 0.92 ± 0.015
    width = found["change_high"] - found["change_low"]
    assert 0.05 < width.min() < width.mean() < 0.7 * 3.92 * error.mean()
    assert (found["change"][found["state"] == UP] > 0).all()
    resolution = result.uns["fdr"]["resolution"].to_numpy()[:-1]
    bound = result.uns["model"]["guard_bound"]
    assert resolution == pytest.approx(bound * np.median(error), rel=0.15)
    assert (np.abs(steps) < resolution)[found["p_flat"] > 0.95].mean() > 0.95


def test_where_nearly_all_genes_move_one_is_not_given_moves_that_it_lacks():
    rng, time = np.random.default_rng(1), np.repeat(np.arange(4), 3)
    steps = rng.choice([-1, 1], (GENES, 1)) * rng.exponential(0.6, (GENES, 3))
    steps[:100] = 2, 0, 0
    values = noise(12, rng)[0] + np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0)))[:, time]
    states = analysed(values, list(time)).varm["state"]
    assert (states[:100, 1:] == FLAT).mean() > 0.7
    assert (states[np.abs(steps) > 0.7] != FLAT).mean() > 0.97


def test_a_step_between_times_without_a_read_is_flat_whatever_other_genes_do():
    rng, time = np.random.default_rng(2), np.repeat(np.arange(4), 3)
    values = noise(12, rng)[0] + rng.normal(1, 0.2, (GENES, 1)) * time
    values[:20] = np.where(time < 3, 0, values[:20] / 2)
    values[20] = np.where(time < 3, 0.01 * np.arange(1, 13), 4)  # low, but detected
    found = analysed(values, list(time), drift=False).varm
    assert (found["p_flat"][:20, :2] == 1).all()
    assert (found["state"][:20, 2] == UP).all()
    assert (found["p_flat"][20] < 1).all()


def paired_study(arms, donors, times, rng):
    """Each culture has a level of its own, and the first 200 genes are higher in the first arm."""
    sheet = pd.MultiIndex.from_product(
        [arms, range(donors), times], names=["arm", "subject", "time"]
    ).to_frame(index=False)
    values, sd = noise(len(sheet), rng)
    culture = sheet.groupby(["arm", "subject"]).ngroup()
    values += sd * rng.normal(0, 0.8, (GENES, len(arms) * donors))[:, culture]
    values += rng.normal(0, 0.5, (GENES, donors))[:, sheet["subject"]]
    values[:200] += 6 * sd[:200] * (sheet["arm"] == arms[0]).to_numpy()
    return values, sheet


def assert_honest_list(qvalues, least_power):
    listed = np.asarray(qvalues <= 0.05)
    assert listed[200:].sum() / listed.sum() < 0.1  # one run of 200 genes
    assert listed[:200].mean() > least_power


@pytest.mark.parametrize("donors", [3, 6])
def test_a_cultures_own_level_counts_once(donors):
    values, sheet = paired_study(["b", "a"], donors, range(3), np.random.default_rng(donors))
    gaps = np.subtract(*values.reshape(GENES, 2, donors, 3).mean(axis=3).transpose(1, 0, 2))
    paired_t = benjamini_hochberg(stats.ttest_1samp(gaps, 0, axis=1).pvalue) <= 0.05
    contrast = hstflow.course(analysed(values, sheet, groups={"column": "arm"}), "b_vs_a")
    assert_honest_list(contrast.var["qvalue_any"], max(0.9 * paired_t[:200].mean(), 0.6))
    assert (contrast.var["qvalue"] <= 0.05).sum() < 5


def test_a_cultures_own_level_counts_once_in_an_interaction():
    values, sheet = paired_study(["by", "bx", "ay", "ax"], 4, range(2), np.random.default_rng(0))
    sheet = sheet.assign(strain=sheet["arm"].str[0], drug=sheet["arm"].str[1])
    groups = {"column": ["strain", "drug"], "reference": ["a", "x"]}
    fit = hstflow.fit(pd.DataFrame(values), sheet, scale="log2", groups=groups)
    found = hstflow.decode(hstflow.course(fit, "b_vs_a_by_y_vs_x"))
    assert_honest_list(found.var["qvalue_any"], 0.5)


def test_a_cultures_own_level_counts_once_after_a_shared_start():
    rng = np.random.default_rng(4)
    values, sheet = paired_study(["b", "a", "start"], 4, range(4), rng)
    kept = (sheet["arm"] == "start") == (sheet["time"] == 0)
    groups = {"column": "arm", "reference": "a", "shared": "start"}
    result = analysed(values[:, kept], sheet[kept].reset_index(drop=True), groups=groups)
    for name in ("b_vs_a", "b"):
        assert_honest_list(hstflow.course(result, name).var["qvalue"], 0.7)
    assert (hstflow.course(result, "a").var["qvalue"] <= 0.05).sum() < 5


@needs_data
def test_patients_who_are_numbered_from_1_in_each_arm_give_no_false_list():
    path = DATA / "meaning_cases/subjects-renumbered-in-arms/matrix.tsv"
    frame = pd.read_csv(path, sep="\t", index_col=0)
    parts = [name.split("_") for name in frame]
    sheet = pd.DataFrame(parts, frame.columns, ["arm", "subject", "time"])
    result = hstflow.decode(hstflow.fit(frame, sheet, groups={"column": "arm"}))
    listed = hstflow.course(result, "drug_vs_placebo").var.query("cluster != ''").index
    assert listed.str.startswith("drug_").sum() >= 28
    assert listed.str.startswith("flat_").sum() <= 3


def test_a_contrast_agrees_with_its_curves_and_no_moving_gap_is_called_constant():
    frame, sheet, _ = simulated_groups("independent", GENES)
    in_b, time = (sheet["arm"] == "b").to_numpy(), sheet["time"].to_numpy()
    frame.iloc[:300] += in_b * (2 + np.linspace(0, 1, 300)[:, None] * (time == 1))
    result = hstflow.decode(hstflow.fit(frame, sheet, groups={"column": "arm"}), fdr=0.005)
    gap, b, a = (hstflow.course(result, name) for name in ("b_vs_a", "b", "a"))
    listed = gap.var[gap.var["cluster"] != ""]
    assert gap.varm["mean"] == pytest.approx(b.varm["mean"] - a.varm["mean"], abs=1e-9)
    steps = listed["cluster"].str.replace("^(above|below)-", "", regex=True)
    unsure = steps == "unsure"
    assert (steps == listed["pattern"])[~unsure].all()
    assert unsure.sum() > 5
    assert not listed["pattern"][unsure].eq("flat-flat-flat").any()
    assert in_words(gap, "above-unsure") == "Higher, by a gap that may move"


def test_a_stricter_limit_never_lists_more_of_a_weak_response():
    rng, time = np.random.default_rng(3), np.repeat(np.arange(4), 3)
    values, sd = noise(12, rng)
    values[:700] += 1.5 * sd[:700] * (time == 1)
    values[:5] += 3 * (time == 1)
    result = analysed(values, list(time), drift=False)
    assert (
        result.var["qvalue"] >= result.var["qvalue_own"] * result.var["p_no_change"].mean() / 4.001
    ).all()
    lists = [
        set(np.flatnonzero(list_genes(result, fdr, "auto", sure).var["cluster"] != ""))
        for fdr, sure in ((0.2, 0), (0.1, 0), (0.05, 0), (0.05, 0.85), (0.05, 0.99))
    ]
    assert all(strict <= loose for loose, strict in pairwise(lists))
    assert len(lists[0]) > 100
    assert lists[-1] >= set(range(5))


@pytest.mark.parametrize("span", [5, 15])
def test_as_many_slow_rises_as_falls_make_no_waves(span):
    rng, time = np.random.default_rng(span), np.repeat(np.arange(8), 2)
    values, sd = noise(16, rng)
    spans = rng.normal(0, span * sd) * (rng.random((GENES, 1)) < 0.93)
    middles, widths = rng.uniform(0, 7, (GENES, 1)), rng.uniform(0.7, 2, (GENES, 1))
    result = analysed(values + spans * special.expit((time - middles) / widths), list(time))
    calls = result.uns["fdr"].iloc[:-1].query(f"genes > {GENES / 6}")
    assert len(calls) > 2
    assert (calls["up"] / calls["down"]).between(1 / 1.8, 1.8).all()


@needs_data
@pytest.mark.parametrize("subjects", [None, "series"])
def test_the_zebrafish_has_no_waves_and_tex264a_is_lower_in_the_mutant_throughout(subjects):
    study = real_study("groups/zebrafish", subject_column=subjects, column="group")
    result = hstflow.decode(hstflow.fit(with_a_sample_of_genes(study, ["tex264a"], 7)))
    for course in results_of(result):
        steps, calls = np.diff(course.varm["sample_mean"]), course.uns["fdr"].iloc[:-1]
        plain = (steps > 0.3).sum(axis=0) / (steps < -0.3).sum(axis=0)
        many = calls["genes"] > course.uns["model"]["genes"] / 6
        assert many.sum() > 2
        assert (calls["up"] / calls["down"] / plain)[many].between(0.5, 2).all()
    gene = hstflow.course(result, "MZsox_vs_WT")[:, "tex264a"]
    assert (gene.varm["mean"] < 0).all()
    assert not gene.var["cluster"].item().startswith("above")


@needs_data
def test_the_zebrafish_mutants_slow_fall_and_late_rise_are_kept():
    study = real_study("groups/zebrafish", column="group")
    study = with_a_sample_of_genes(study, ["sox19b", "ponzr5"], 5)
    mutant = hstflow.decode(hstflow.course(hstflow.fit(study), "MZsox"))
    falls, rises = mutant[:, "sox19b"], mutant[:, "ponzr5"]
    # It is sure only with the series as subjects. Here they are replicates.
    assert set(falls.var["pattern"].item().split("-")) == {"down", "flat"}
    assert falls.var["qvalue"].item() < 0.1
    assert falls.varm["from_first_low"][0, 5] < -2 < falls.varm["from_first_high"][0, 5]
    assert falls.varm["p_below"][0, 5] > 0.8
    assert rises.varm["change_low"][0, -1] < np.log2(3) < rises.varm["change_high"][0, -1]


@needs_data
def test_lox_is_flat_in_the_t_cells_until_it_has_reads():
    study = with_a_sample_of_genes(real_study("matrices/GSE197067_tcell_counts"), ["LOX"], 12)
    assert hstflow.decode(hstflow.fit(study)).var["pattern"]["LOX"] == "flat-flat-flat-up-up"


@needs_data
def test_min_change_loses_no_t_cell_gene_that_surely_moves_twofold():
    study = with_a_sample_of_genes(real_study("matrices/GSE197067_tcell_counts"), ["BNC2"], 12)
    usual, cut = (hstflow.decode(hstflow.fit(study, min_change=size)) for size in (0, 1))
    far = (usual.varm["from_first_low"] > 1) | (usual.varm["from_first_high"] < -1)
    assert far.any(axis=1).sum() > 300
    assert (cut.var["cluster"][far.any(axis=1)] != "").all()
    assert "down" in cut.var["cluster"]["BNC2"]
