"""Each of the small simulated inputs in data/cases gives what its EXPECT file asks for."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hstflow
from helpers import DATA, ROOT, needs_data, read_tsv
from hstflow.driver.config import load_config
from hstflow.errors import HstflowError
from hstflow.go.annotate import Sources, annotate
from hstflow.report.summary import answer
from hstflow.study.samples import times_of
from labs import decoded, enter, keys_offered, offered, own_config, paste, read, refusal, said

pytestmark = needs_data
CASES = sorted(path.name for path in DATA.glob("cases/*"))
CHECKS = {}


def expect(*names):
    return lambda check: CHECKS.update(dict.fromkeys(names, check))


def assert_step(result, interval, genes=50, found=0.9):
    assert (result.var["cluster"][genes:] != "").sum() <= 3
    assert (result.var["main_change"][:genes] == interval).mean() >= found


def assert_rises(study):
    """Genes 0 to 39 rise by 0.8 log2 a step, and those from 80 on are flat."""
    steps = np.diff(study.to_df().groupby(study.obs["time"], observed=True).mean(), axis=0)
    assert steps[:, :40].mean(axis=1) == pytest.approx(0.8, abs=0.15)
    assert steps[:, 80:240].mean(axis=1) == pytest.approx(0, abs=0.1)
    assert list(study.uns["warnings"]) == []


def drafted():
    return read_tsv("samples.tsv", dtype=str).fillna("")


@expect("arms-called-technical", "arms-pooled")
def check_arms_called_technical(_):
    stop = refusal(read)
    assert set(keys_offered(stop)) - {"covariates"} == {"groups", "select", "ignore_columns"}
    assert re.search("differ in '(phase|treatment)'", stop)


@expect("baseline-for-each-genotype")
def check_baseline_for_each_genotype(_):
    groups = {"column": ["geno", "drug"], "reference": ["wt", "mock"], "shared": "mock"}
    result = decoded(read(own_config() | {"groups": groups}), groups)
    assert_step(hstflow.course(result, "wt_drug_vs_wt_mock"), "0 to 1")


@expect("blank-arm-at-time-zero")
def check_blank_arm_at_time_zero(_):
    assert_step(
        hstflow.course(decoded(read(), own_config()["groups"]), "drug_vs_vehicle"), "0 to 1"
    )


@expect("pairs-within-time")
def check_pairs_within_time(_):
    assert_step(hstflow.course(decoded(read(), own_config()["groups"]), "trt_vs_ctl"), "2 to 6")


@expect("continuous-covariate")
def check_continuous_covariate(_):
    (warning,) = read().uns["warnings"]
    assert [line.partition("  #")[0] for line in offered(warning)] == ['covariates: ["RIN"]']
    assert_step(decoded(read(covariates=["RIN"])), "1 to 2")


@expect("en-dash-negative")
def check_en_dash_negative(_):
    assert times_of(read()) == ["\u20137 d", "0 d", "3 d", "7 d"]


@expect("ensembl-pipe-symbol", "symbols-beside-unknown-ids")
def check_ensembl_pipe_symbol(_):
    assert (annotate(read(), Sources("org.Hs.eg.db")).obs["entrez"] != "").mean() > 0.9


@expect(
    *("featurecounts-bam-paths", "linear-ratios-as-log2", "long-format", "no-sample-column-key"),
    *("per-sample-count-files", "salmon-fractional-counts", "sdrf-split-on-spaces"),
    *("sheet-id-column", "t0-and-t0m", "unit-column"),
)
def check_featurecounts_bam_paths(_):
    assert_rises(read())


@expect("log10-as-log2")
def check_log10_as_log2(_):
    with pytest.raises(HstflowError, match="likeliest:\n    scale: log10"):
        read()
    assert_rises(read(scale="log10"))


@expect("featurecounts-extra-attributes")
def check_featurecounts_extra_attributes(_):
    assert (read().n_obs, read().var["symbol"].iloc[0]) == (9, "SYM0")


@expect("geo-age-as-time-with-subjects")
def check_geo_age_as_time_with_subjects(told):
    assert "confounded" not in told and offered(told) == []
    assert_step(decoded(read()), "Week 0 to Week 6")


@expect("geo-array-offered-as-counts")
def check_geo_array_offered_as_counts(_):
    (warning,) = read().uns["warnings"]
    assert read().uns["source"]["scale"] == "linear"
    assert "overall level" in warning and "counts" not in warning
    assert (decoded(read()).var["cluster"][80:] != "").sum() <= 3


@expect("geo-time-not-found")
def check_geo_time_not_found(_):
    assert times_of(read()) == ["3 days", "7 days", "30 days"]


@expect("init-animal-as-time")
def check_init_animal_as_time(told):
    assert set(drafted()["time"]) == {""} and "time_column" in told
    assert_step(decoded(read(time_column="part2")), "24 to 48")


@expect("init-arms-unseen")
def check_init_arms_unseen(told):
    assert "'V1', 'V2', 'mock'" in told and "'V1', 'V2', 'mock'" in refusal(read)


@expect("init-drops-first-sample")
def check_init_drops_first_sample(_):
    assert (read().n_obs, read().var_names[0]) == (9, "g0001")


@expect("init-replicate-as-time")
def check_init_replicate_as_time(told):
    assert set(drafted()["time"]) == {""} and "'AA', 'BB'" in told
    assert_step(decoded(read(time_column="part2", ignore_columns=["part1"])), "T1 to T2")


@expect("init-rows-under-header")
def check_init_rows_under_header(_):
    assert list(read().obs_names) == list("123456789")
    assert (times_of(read()), read().n_vars) == (["TP1", "TP2", "TP3"], 250)


@expect("init-sample-numbers-as-seconds")
def check_init_sample_numbers_as_seconds(_):
    assert list(drafted()["time"]) == [""] * 12


@expect("init-samples-in-rows")
def check_init_samples_in_rows(told):
    assert "Transpose" in told and not Path("samples.tsv").exists()
    pd.DataFrame({"sample": range(1, 13), "time": np.arange(12) // 3}).to_csv("s.csv", index=False)
    with pytest.raises(HstflowError, match="Transpose"):
        read({"matrix": "table.csv", "samples": "s.csv"})


@expect("lfq-zeros-as-counts")
def check_lfq_zeros_as_counts(_):
    result = decoded(read())
    assert_step(result, "5 min to 15 min", found=0.7)
    assert hstflow.gene_table(result).filter(regex="^change_").abs().max().max() < 3


@expect("no-replicates")
def check_no_replicates(_):
    assert (decoded(read()).var["main_change"][:50] == "30 to 40").mean() > 0.9


@expect("old-deseqdataset")
def check_old_deseqdataset(_):
    assert_step(decoded(read()), "0 to 2")


@expect("ratios-to-time-zero")
def check_ratios_to_time_zero(_):
    assert "the first step, from 0 to 15, is not tested" in read().uns["warnings"][0]


@expect("ratios-with-zero-columns")
def check_ratios_with_zero_columns(_):
    assert_step(decoded(read()), "0 to 15")
    assert_step(decoded(read(subject_column="rep")), "0 to 15")


@expect("rsem-isoform-switch")
def check_rsem_isoform_switch(_):
    assert read().n_obs == 9
    assert (decoded(read()).var["cluster"] == "").all()
    assert (decoded(read(effective_lengths=False)).var["cluster"][:40] != "").mean() > 0.9


@expect("salmon-transcripts")
def check_salmon_transcripts(_):
    assert "transcripts" in answer(decoded(read()))[0]
    assert answer(decoded(read(tx2gene="tx2gene.tsv")))[0].startswith("None of 400 genes")


@expect("star-two-pass")
def check_star_two_pass(_):
    assert len(drafted()) == read().n_obs == 9


@expect("technical-replicates")
def check_technical_replicates(_):
    assert 'technical: "library"' in refusal(read)
    assert (decoded(read(technical="library")).var["cluster"] == "").all()


@expect("time-order-suggestion")
def check_time_order_suggestion(_):
    with pytest.raises(HstflowError, match='"baseline control", "20 min", "40 min", "80 min", "1'):
        read()


@expect("tximport-list")
def check_tximport_list(_):
    assert_step(decoded(read()), "d0 to d2", genes=40)


@pytest.mark.parametrize("name", CASES)
def test_a_case_gives_what_is_expected(name, tmp_path, monkeypatch):
    CHECKS[name](enter(name, tmp_path, monkeypatch))


def all_that_is_said():
    try:
        return said(read())
    except HstflowError as error:
        return str(error)


@pytest.mark.parametrize("name", sorted(set(CASES) - {"init-samples-in-rows"}))
def test_each_line_of_advice_runs_when_pasted(name, tmp_path, monkeypatch):
    lines = offered(f"{enter(name, tmp_path, monkeypatch)}\n{all_that_is_said()}")
    config, before = Path("config.yaml").read_text(), None
    with suppress(HstflowError):
        before = read()
    for line in dict.fromkeys(lines):
        Path("config.yaml").write_text(f"{config}\n{line}\n")
        if line.startswith("subject_column") and before is None:  # the arms are another matter
            paste(lines[0])
        study, groups = read(), load_config(own_config(), ROOT)["groups"]
        assert line not in offered(said(study))
        if before is not None and not line.startswith(("select", "technical")):
            assert study.n_obs == before.n_obs
        result = decoded(study, groups if groups["column"] else None)
        assert result.n_vars == study.n_vars
