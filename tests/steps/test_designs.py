"""Covariates, two factors, pairs, gaps and courses without replicates, through the API."""

import numpy as np
import pandas as pd
import pytest
import yaml

import hstflow
from helpers import DATA, needs_data, read_tsv, rscript, simulated_frame, simulated_groups
from hstflow.report.summary import answer
from hstflow.study.arms import arms_of, results_of

PLAIN = {"weights": False, "shared_noise": False, "drift": False}
TWO_FACTORS = {"column": ["geno", "drug"], "reference": ["wt", "mock"], "shared": "mock"}


def tables_in(folder):
    values = pd.read_csv(next(folder.glob("[em]*.tsv*")), sep="\t", index_col=0)
    return values.select_dtypes("number"), read_tsv(folder / "samples.tsv")


def case(name, **settings):
    folder = DATA / "cases" / name
    groups = yaml.safe_load((folder / "config.yaml").read_text()).get("groups")
    return hstflow.decode(hstflow.fit(*tables_in(folder), **{"groups": groups} | settings))


def assert_the_first_fifty_step(result, interval):
    listed = (result.var["cluster"] != "").to_numpy()
    assert listed[50:].sum() <= 3
    assert (result.var["main_change"][:50] == interval).sum() >= 47


@needs_data
def test_a_covariate_that_follows_time_is_allowed_for_and_its_cost_is_stated():
    result = case("continuous-covariate", covariates=["rin"])
    assert_the_first_fifty_step(result, "1 to 2")
    sheet = result.obs.astype({"RIN": float})
    cells = pd.get_dummies(sheet["time"]).to_numpy(float)
    matrix, steps = np.column_stack([cells, sheet["RIN"]]), np.diff(np.eye(4, 5), axis=0)
    widest = np.sqrt(np.diag(steps @ np.linalg.inv(matrix.T @ matrix) @ steps.T).max() / (2 / 6))
    assert any(f"by up to {widest - 1:.0%}" in note for note in result.uns["notes"])
    assert (case("continuous-covariate").var["cluster"][50:] != "").sum() > 20


@needs_data
def test_adjusted_differences_are_limmas_coefficients(tmp_path):
    folder = DATA / "matrices/brain_ageing"
    values, sheet = tables_in(folder)
    values[:400][sheet["sample"]].to_csv(tmp_path / "values.csv")
    printed = rscript(
        "s <- read.delim(args[2]); x <- model.matrix(~ factor(time) + rin + ph + pmi + sex, s);"
        "cat(format(coef(limma::lmFit(read.csv(args[1], row.names = 1), x))[, 2:6], digits = 12))",
        *(tmp_path / "values.csv", folder / "samples.tsv"),
    )
    fit = hstflow.fit(values[:400], sheet, covariates=["rin", "ph", "pmi", "sex"], **PLAIN)
    means = fit.varm["sample_mean"]
    expected = np.array(printed.split(), float).reshape(5, -1).T
    assert means[:, 1:] - means[:, :1] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"dose": np.repeat([0, 1, 5, 9], 3)}, "'dose' is confounded"),
        ({"site": np.repeat(["a", "b"], 6)}, "'site' is confounded"),
        ({"rin": [8, "NA", *range(10)]}, "'rin' has no value for 's01'"),
        ({"rin": [8, "low", *range(10)]}, "'rin' holds numbers, but also 'low'"),
        (
            {"a": np.arange(12) % 3, "b": np.arange(12) % 3 + np.arange(12) // 3},
            "'b' is confounded",
        ),
    ],
)
def test_a_covariate_that_cannot_serve_is_refused_by_name(columns, cause):
    frame, times, _ = simulated_frame(150)
    sheet = pd.DataFrame({"time": times, **columns}, frame.columns)
    with pytest.raises(hstflow.HstflowError, match=cause):
        hstflow.fit(frame, sheet, covariates=list(columns))


def test_a_stored_study_keeps_its_design_or_takes_another(tmp_path):
    frame, sheet, _ = simulated_groups("paired", 200)
    renamed = sheet.rename(columns={"subject": "donor"}).assign(**{"RIN/10": np.arange(32) % 5})
    settings = {"groups": {"column": "arm"}, "covariates": ["RIN/10"], "subject_column": "donor"}
    direct = hstflow.fit(frame, renamed, **settings)
    hstflow.save(direct, tmp_path / "fit.h5ad")
    later = hstflow.fit(hstflow.fit(frame, renamed, ignore_columns=["arm"]), **settings)
    for other in (hstflow.fit(hstflow.load(tmp_path / "fit.h5ad")), later):
        own = hstflow.course(other, "b", "a")
        assert own.uns["model"]["residual_df"] == 32 - 8 - 3 - 3 - 1  # cells, donors, cultures, RIN
        assert own.varm["sample_mean"] == pytest.approx(
            hstflow.course(direct, "b", "a").varm["sample_mean"], abs=1e-6
        )


@needs_data
def test_each_strain_starts_both_its_arms_from_its_own_time_zero():
    result = case("baseline-for-each-genotype", groups=TWO_FACTORS)
    assert {arm.name for arm in arms_of(result) if arm.reference} == {
        *("wt_drug_vs_wt_mock", "ko_drug_vs_ko_mock", "ko_mock_vs_wt_mock", "ko_drug_vs_wt_drug"),
        "ko_vs_wt_by_drug_vs_mock",
    }
    for strain in ("wt", "ko"):
        contrast = hstflow.course(result, f"{strain}_drug", f"{strain}_mock")
        assert_the_first_fifty_step(contrast, "0 to 1")
    assert hstflow.course(result, "ko_vs_wt_by_drug_vs_mock").uns["clusters"].empty


@pytest.mark.parametrize("start", ["", "control", "own"])
def test_an_interaction_is_a_difference_of_differences(start):
    """Both factors have a level called control. At time 0 the drug is blank, that, or its own."""
    rows = pd.MultiIndex.from_product([("control", "ko"), ("control", "drug"), range(3), range(3)])
    sheet = pd.DataFrame(list(rows), columns=["strain", "drug", "time", "replicate"])
    rng = np.random.default_rng(0)
    effect = np.where(np.arange(300) < 40, 1.5, 0.0)
    both = (sheet["strain"] == "ko") & (sheet["drug"] == "drug") & (sheet["time"] == 2)
    values = rng.normal(8, 0.2, (300, 36)) + np.outer(effect, both)
    values += np.outer(rng.normal(0, 1, 300), sheet["strain"] == "ko")
    values += np.outer(rng.normal(0, 1, 300), (sheet["drug"] == "drug") * sheet["time"])
    if start != "own":
        sheet.loc[sheet["time"] == 0, "drug"] = start
    groups = {"column": ["strain", "drug"], "shared": "control" if start == "control" else None}
    fit = hstflow.fit(pd.DataFrame(values), sheet, groups=groups, scale="log2", **PLAIN)
    found = hstflow.decode(hstflow.course(fit, "ko_vs_control_by_drug_vs_control"))
    last = (
        pd.DataFrame(values.T).groupby([sheet[n] for n in ("time", "strain", "drug")]).mean().loc[2]
    )
    by_strain = last.xs("drug", level="drug") - last.xs("control", level="drug")
    expected = by_strain.loc["ko"] - by_strain.loc["control"]
    assert found.varm["sample_mean"][:, 2] == pytest.approx(expected)
    assert found.X[-3:].mean(axis=0) == pytest.approx(expected)
    assert (found.var["main_change"][:40] == "1 to 2").mean() > 0.9
    assert (found.var["cluster"][40:] != "").sum() <= 3


@needs_data
@pytest.mark.parametrize("shared", ["", None])
def test_a_blank_arm_at_time_zero_starts_every_course(shared):
    groups = {"column": "compound", "reference": "vehicle", "shared": shared}
    result = case("blank-arm-at-time-zero", groups=groups)
    assert_the_first_fifty_step(hstflow.course(result, "drug", "vehicle"), "0 to 1")


@needs_data
def test_pairs_within_a_time_cancel_from_the_contrast_and_are_replicates_in_a_group():
    result = case("pairs-within-time")
    assert_the_first_fifty_step(hstflow.course(result, "trt", "ctl"), "2 to 6")
    assert [own.uns["model"]["residual_df"] for own in results_of(result)] == [8, 8, 8]
    assert hstflow.course(result, "ctl").uns["clusters"].empty


@pytest.mark.parametrize("group", ["pattern", "shape"])
def test_a_constant_gap_joins_a_cluster_that_says_its_side(group):
    frame, sheet, truth = simulated_groups("independent", 1000)
    fit = hstflow.course(hstflow.fit(frame, sheet, groups={"column": "arm"}), "b", "a")
    genes = (result := hstflow.decode(fit, group=group)).var
    steps = "-flat-flat-flat" if group == "pattern" else ""
    constant = np.ptp(truth, axis=1) == 0
    for side, chosen in (("above", truth[:, 0] > 0.6), ("below", truth[:, 0] < -0.6)):
        assert (genes["cluster"][chosen & constant] == side + steps).mean() > 0.9
        assert genes["cluster"][chosen].str.startswith(side).mean() > 0.95
    assert (genes["cluster"][genes["qvalue_any"] <= 0.01] != "").mean() > 0.9
    assert genes["p_direction"][genes["cluster"] != ""].min() >= 0.85
    assert not genes["pattern"].str.contains("above|below").any()
    assert f"In {(genes['main_change'] != '').sum()} the gap moves" in " ".join(answer(result))
    assert all(p(result).axes for p in (hstflow.plot_clusters, hstflow.plot_heatmap))
    table = hstflow.from_first_table(result)
    covered = table["change_low_3"].le(truth[:, 3] - truth[:, 0])
    assert (covered & table["change_high_3"].ge(truth[:, 3] - truth[:, 0])).mean() > 0.95


@needs_data
def test_without_replicates_genes_are_ranked_and_no_error_rate_is_claimed():
    result = case("no-replicates")
    assert_the_first_fifty_step(result, "30 to 40")
    assert "No error rate is known" in result.uns["warnings"][0]
    assert "false discoveries" not in " ".join(answer(result))


def test_groups_without_replicates():
    frame, sheet, truth = simulated_groups("shared", 1000)
    sheet = sheet.drop_duplicates(["arm", "time"])
    fit = hstflow.fit(frame, sheet, groups={"column": "arm", "shared": "start"})
    found = hstflow.decode(hstflow.course(fit, "b", "a")).varm
    plain = found["sample_mean"] + found["drift"]
    assert ((found["mean"] - truth) ** 2).mean() < 0.7 * ((plain - truth) ** 2).mean()


@needs_data
def test_cell_cycle_genes_rise_twice_and_the_failed_array_weighs_little():
    frame, sheet = tables_in(DATA / "matrices/yeast_cell_cycle")
    cycling = ["YPL256C", "YDR225W"]
    frame = frame.loc[frame.index[::12].union(cycling)]  # the whole would take minutes
    result = hstflow.decode(hstflow.fit(frame, sheet))
    assert [result.var["cluster"][gene].count("up") for gene in cycling] == [2, 2]
    assert list(result.obs.query("array_weight < 0.5")["time"]) == ["105"]
