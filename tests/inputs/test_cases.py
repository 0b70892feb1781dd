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
from labs import decoded, enter, offered, own_config, read, said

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
def _(_):
    (warning,) = read().uns["warnings"]
    assert {line.partition(":")[0] for line in offered(warning)} - {"covariates"} == {
        "groups",
        "select",
    }
    assert re.search("differ in '(phase|treatment)'", warning)


@expect("baseline-for-each-genotype")
def _(_):
    groups = {"column": ["geno", "drug"], "reference": ["wt", "mock"], "shared": "mock"}
    result = decoded(read(own_config() | {"groups": groups}), groups)
    assert_step(hstflow.course(result, "wt_drug_vs_wt_mock"), "0 to 1")


@expect("blank-arm-at-time-zero")
def _(_):
    assert_step(
        hstflow.course(decoded(read(), own_config()["groups"]), "drug_vs_vehicle"), "0 to 1"
    )


@expect("pairs-within-time")
def _(_):
    assert_step(hstflow.course(decoded(read(), own_config()["groups"]), "trt_vs_ctl"), "2 to 6")


@expect("continuous-covariate")
def _(_):
    (warning,) = read().uns["warnings"]
    assert [line.partition("  #")[0] for line in offered(warning)] == ['covariates: ["RIN"]']
    assert_step(decoded(read(covariates=["RIN"])), "1 to 2")


@expect("en-dash-negative")
def _(_):
    assert times_of(read()) == ["\u20137 d", "0 d", "3 d", "7 d"]


@expect("ensembl-pipe-symbol", "symbols-beside-unknown-ids")
def _(_):
    assert (annotate(read(), Sources("org.Hs.eg.db")).obs["entrez"] != "").mean() > 0.9


@expect(
    *("featurecounts-bam-paths", "linear-ratios-as-log2", "long-format", "no-sample-column-key"),
    *("per-sample-count-files", "salmon-fractional-counts", "sdrf-split-on-spaces"),
    *("sheet-id-column", "t0-and-t0m", "unit-column"),
)
def _(_):
    assert_rises(read())


@expect("log10-as-log2")
def _(_):
    with pytest.raises(HstflowError, match="likeliest:\n    scale: log10"):
        read()
    assert_rises(read(scale="log10"))


@expect("featurecounts-extra-attributes")
def _(_):
    assert (read().n_obs, read().var["symbol"].iloc[0]) == (9, "SYM0")


@expect("geo-age-as-time-with-subjects")
def _(told):
    assert "confounded" not in told and offered(told) == []
    assert_step(decoded(read()), "Week 0 to Week 6")


@expect("geo-array-offered-as-counts")
def _(_):
    (warning,) = read().uns["warnings"]
    assert read().uns["source"]["scale"] == "linear"
    assert "overall level" in warning and "counts" not in warning


@expect("geo-time-not-found")
def _(_):
    assert times_of(read()) == ["3 days", "7 days", "30 days"]


@expect("init-animal-as-time")
def _(told):
    assert set(drafted()["time"]) == {""} and "time_column" in told
    assert_step(decoded(read(time_column="part2")), "24 to 48")


@expect("init-arms-unseen")
def _(told):
    assert "'V1', 'V2', 'mock'" in told and "'V1', 'V2', 'mock'" in read().uns["warnings"][0]


@expect("init-drops-first-sample")
def _(_):
    assert (read().n_obs, read().var_names[0]) == (9, "g0001")


@expect("init-replicate-as-time")
def _(told):
    assert set(drafted()["time"]) == {""} and "'AA', 'BB'" in told
    assert_step(decoded(read(time_column="part2")), "T1 to T2")


@expect("init-rows-under-header")
def _(_):
    assert list(read().obs_names) == list("123456789")
    assert (times_of(read()), read().n_vars) == (["TP1", "TP2", "TP3"], 250)


@expect("init-sample-numbers-as-seconds")
def _(_):
    assert list(drafted()["time"]) == [""] * 12


@expect("init-samples-in-rows")
def _(told):
    assert "Transpose" in told and not Path("samples.tsv").exists()
    pd.DataFrame({"sample": range(1, 13), "time": np.arange(12) // 3}).to_csv("s.csv", index=False)
    with pytest.raises(HstflowError, match="Transpose"):
        read({"matrix": "table.csv", "samples": "s.csv"})


@expect("lfq-zeros-as-counts")
def _(_):
    result = decoded(read())
    assert_step(result, "5 min to 15 min", found=0.7)
    assert hstflow.gene_table(result).filter(regex="^change_").abs().max().max() < 3


@expect("no-replicates")
def _(_):
    assert (decoded(read()).var["main_change"][:50] == "30 to 40").mean() > 0.9


@expect("old-deseqdataset")
def _(_):
    assert_step(decoded(read()), "0 to 2")


@expect("ratios-to-time-zero")
def _(_):
    assert "the first step, from 0 to 15, is not tested" in read().uns["warnings"][0]


@expect("ratios-with-zero-columns")
def _(_):
    assert_step(decoded(read()), "0 to 15")
    assert_step(decoded(read(subject_column="rep")), "0 to 15")


@expect("rsem-isoform-switch")
def _(_):
    assert read().n_obs == 9
    assert (decoded(read()).var["cluster"] == "").all()
    assert (decoded(read(effective_lengths=False)).var["cluster"][:40] != "").mean() > 0.9


@expect("salmon-transcripts")
def _(_):
    assert "transcripts" in answer(decoded(read()))[0]
    assert answer(decoded(read(tx2gene="tx2gene.tsv")))[0].startswith("None of 400 genes")


@expect("star-two-pass")
def _(_):
    assert len(drafted()) == read().n_obs == 9


@expect("technical-replicates")
def _(_):
    assert 'technical: "library"' in read().uns["warnings"][0]
    assert (decoded(read(technical="library")).var["cluster"] == "").all()


@expect("time-order-suggestion")
def _(_):
    with pytest.raises(HstflowError, match='"baseline control", "20 min", "40 min", "80 min", "1'):
        read()


@expect("tximport-list")
def _(_):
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
        study, groups = read(), load_config(own_config(), ROOT)["groups"]
        assert line not in offered(said(study))
        if before is not None and not line.startswith(("select", "technical")):
            assert study.n_obs == before.n_obs
        result = decoded(study, groups if groups["column"] else None)
        assert result.n_vars == study.n_vars
