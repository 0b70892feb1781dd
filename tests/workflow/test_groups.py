"""One quiet run of `hstflow run` with groups of hostile names, and what it leaves."""

import shutil

import anndata
import pytest
from selenium.webdriver.common.by import By

import hstflow
from browser import needs_browser, opened
from geo_server import SERIES, serving, tiny_series
from helpers import (
    HOSTILE,
    jobs_in,
    read_tsv,
    rscript,
    run_hstflow,
    simulated_groups,
    snakemake,
    write_cdf,
    write_tiny_study,
)

CONTROL, TREATED = HOSTILE[1], HOSTILE[4]
NAMES = "script_alert_1_script", "x_a_b_é"
CONTRAST = f"{NAMES[1]}_vs_{NAMES[0]}"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("groups")
    frame, sheet, _ = simulated_groups("paired", 400)
    sheet = sheet.replace({"a": CONTROL, "b": TREATED})
    frame.to_csv(folder / "matrix.csv")
    sheet.to_csv(folder / "samples.csv", index=False)
    config = {
        "matrix": "matrix.csv",
        "samples": "samples.csv",
        "groups": {"column": "arm", "reference": CONTROL},
        "figures": {"dpi": 60},
    }
    return folder, config, run_hstflow(folder, config), frame, sheet


def test_the_terminal_shows_the_study_the_steps_and_the_answer(run):
    lines = run[2].splitlines()
    listed = read_tsv(run[0] / f"results/contrasts/{CONTRAST}/clusters.tsv")["genes"].sum()
    assert len(lines) < 36
    assert sum(line.startswith("Design: 32 samples in 2 groups") for line in lines) == 1
    assert sum("fit the model (3 jobs)" in line for line in lines) == 1
    assert f"{listed} of 400 genes differ between {TREATED} and {CONTROL}." in lines
    assert "rule fit:" in next(run[0].glob(".snakemake/log/*")).read_text()
    assert "Nothing to be done" in run_hstflow(run[0], run[1])
    assert "Building DAG" in run_hstflow(run[0], run[1], "--verbose")


def test_the_files_the_api_and_r_agree(run):
    results, frame, sheet = run[0] / "results", run[3], run[4]
    for arm in (f"groups/{NAMES[0]}", f"groups/{NAMES[1]}", f"contrasts/{CONTRAST}"):
        for name in (
            "genes.tsv",
            "from_first.tsv",
            "go.tsv",
            "clusters.gmt",
            "model/fit.json",
            "figures/heatmap.pdf",
        ):
            assert (results / arm / name).stat().st_size > 0
    assert not (results / "genes.tsv").exists()
    table = read_tsv(results / f"contrasts/{CONTRAST}/genes.tsv")
    direct = hstflow.decode(hstflow.fit(frame, sheet, groups=run[1]["groups"]))
    for result in (direct, hstflow.load(results / "hst.h5ad")):
        own = hstflow.gene_table(hstflow.course(result, TREATED, CONTROL))
        for column in ("qvalue", "qvalue_any", "difference_0", "difference_high_3"):
            assert list(own[column]) == pytest.approx(list(table[column]), abs=1e-5)
    assert list(read_tsv(results / "groups.tsv")[f"pattern_{CONTRAST}"]) == list(table["pattern"])
    printed = rscript(
        "suppressMessages(library(SummarizedExperiment)); se <- readRDS('hst.rds');"
        "cat(ncol(se), length(metadata(se)$groups), sum(metadata(se)$contrasts[[1]]$difference_2), se$arm[1])",
        cwd=results,
    ).split()
    assert [*printed[:2], printed[3]] == ["32", "2", CONTROL]
    assert float(printed[2]) == pytest.approx(table["difference_2"].sum(), abs=1e-3)


def test_adding_a_contrast_fits_that_alone(run, tmp_path):
    shutil.copytree(run[0], tmp_path / "study")
    groups = run[1]["groups"] | {"contrasts": [[TREATED, CONTROL], [CONTROL, TREATED]]}
    plan = snakemake(tmp_path / "study", "-n", config=run[1] | {"groups": groups})
    assert plan.count("rule fit:") == 1
    assert not jobs_in(plan) & {"expression", "qc"}


@needs_browser
@pytest.mark.parametrize("width", [1280, 375])
def test_the_report_in_a_browser(run, width):
    with opened(run[0] / "results/report.html", width) as browser:
        assert (
            f"differ between {TREATED} and {CONTROL}"
            in browser.find_element(By.TAG_NAME, "h1").text
        )
        assert "need not differ" in browser.find_element(By.ID, "groups").text
        cells = browser.find_elements(By.CSS_SELECTOR, ".crossed td")
        counts = [cell.get_attribute("textContent").split() for cell in cells]
        assert sum(int(count[0]) for count in counts if count) == 400
        table = read_tsv(run[0] / f"results/contrasts/{CONTRAST}/genes.tsv")
        gene = table.loc[table["change_0_to_1"].idxmax()]
        browser.find_element(By.ID, "search").send_keys(gene["id"])
        assert len(browser.find_elements(By.CSS_SELECTOR, "#gene circle")) == 32
        assert len(browser.find_elements(By.CSS_SELECTOR, "#gene .band")) == 3
        shown = browser.find_element(
            By.CSS_SELECTOR, "#gene .scroll tr:nth-child(2) td:nth-child(3)"
        )
        change = float(shown.get_attribute("textContent").split()[0])
        assert change == pytest.approx(gene["change_0_to_1"], abs=0.011)


def test_groups_from_cel_files_and_from_an_object(run, tmp_path):
    config = write_tiny_study(tmp_path)
    sheet = read_tsv(tmp_path / "samples.tsv").assign(arm=["mock", "mock", "drug"] * 4)
    sheet.to_csv(tmp_path / "samples.tsv", sep="\t", index=False)
    wanted = "results/contrasts/drug_vs_mock/genes.tsv"
    snakemake(tmp_path, wanted, config=config | {"groups": {"column": "arm"}})
    assert (read_tsv(tmp_path / wanted)["qvalue_any"] <= 0.05).sum() <= 3

    anndata.AnnData(run[3].T, run[4].set_index("sample")).write_h5ad(tmp_path / "study.h5ad")
    config = {"matrix": str(tmp_path / "study.h5ad"), "groups": run[1]["groups"]}
    assert "group_times" in jobs_in(snakemake(tmp_path / "object", "-n", config=config))
    snakemake(tmp_path / "object", "group_times", config=config)
    assert snakemake(tmp_path / "object", "-n", config=config).count("rule fit:") == 3


def test_two_factors_from_the_config_to_the_interaction(run, tmp_path):
    run[3].to_csv(tmp_path / "matrix.csv")
    sheet = run[4].assign(strain=["wt", "wt", "k/o", "k/o"] * 8, rin=[7, 9, 8.5] * 10 + [8, 6])
    sheet.rename(columns={"subject": "donor"}).to_csv(tmp_path / "samples.csv", index=False)
    groups = {"column": ["strain", "arm"], "reference": ["wt", CONTROL]}
    config = run[1] | {"groups": groups, "covariates": ["rin"], "subject_column": "donor"}
    assert snakemake(tmp_path, "-n", config=config).count("rule fit:") == 4 + 4 + 1
    wanted = f"results/contrasts/k_o_vs_wt_by_{CONTRAST}/from_first.tsv"
    assert "repeated measures of 4 subjects" in snakemake(tmp_path, wanted, config=config)
    table = read_tsv(tmp_path / wanted)
    assert list(table.columns[:4]) == ["id", "symbol", "change_1", "change_low_1"]
    assert table.filter(regex="^p_").max().max() < 0.9


def test_a_failure_shows_one_message_and_its_log(run, tmp_path):
    frame = run[3].astype(object)
    frame.iloc[300, 5] = "oops"
    frame.to_csv(tmp_path / "matrix.csv")
    shutil.copy(run[0] / "samples.csv", tmp_path)
    output = run_hstflow(tmp_path, run[1], "expression", ok=False)
    assert output.count("oops") == 1
    assert "results/logs/expression.log" in output
    assert len(output.splitlines()) < 10


def test_groups_from_geo_are_planned_once_its_sheet_is_known(tmp_path):
    rows = [f"GSM{1000 + i},{i // 3},{'drug' if i % 3 else 'mock'}\n" for i in range(12)]
    (tmp_path / "own.csv").write_text("".join(["sample,time,arm\n", *rows]))
    write_cdf(tmp_path / "Tiny.CDF")
    config = {"geo": SERIES, "samples": "own.csv", "cdf": "Tiny.CDF", "annotation": False}
    with serving(tiny_series()) as server:
        config |= {"geo_url": server.url, "groups": {"column": "arm"}, "figures": {"dpi": 50}}
        output = run_hstflow(tmp_path, config, "collect")
    assert "fit the model (3 jobs)" in output
    assert len(output.splitlines()) < 30
    assert "qvalue_any_drug_vs_mock" in read_tsv(tmp_path / "results/groups.tsv")
