"""One run on a matrix full of hostile names, and everything that it writes."""

import shutil
import zipfile
from xml.etree import ElementTree

import anndata
import openpyxl
import pandas as pd
import pytest
from selenium.webdriver.common.by import By

from browser import needs_browser, opened
from helpers import HOSTILE, jobs_in, read_tsv, rscript, simulated_frame, snakemake


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outputs")
    frame, times, _ = simulated_frame()
    frame.iloc[:5] += [0] * 3 + [4] * 9
    frame.iloc[:, 11] += frame.iloc[::-1, 0].to_numpy() / 2 - 4
    frame.iloc[7] = 5.0
    frame.index, frame.columns = [*HOSTILE, *frame.index[5:]], [*HOSTILE, *frame.columns[5:]]
    frame.to_csv(folder / 'a b;c x"); q(" {m}.csv')
    sheet = pd.DataFrame(
        {"sample": frame.columns, "time": [HOSTILE[t + 1] for t in times], HOSTILE[4]: HOSTILE[0]}
    )
    sheet.to_csv(folder / "samples.csv", index=False)
    (folder / "sets.gmt").write_text(
        "\t".join([HOSTILE[1], "x", *HOSTILE]) + "\n" + "\t".join(["all", "x", *frame.index[:400]])
    )
    config = {
        "matrix": 'a b;c x"); q(" {m}.csv',
        "samples": "samples.csv",
        "time_order": HOSTILE[1:],
        "markers": HOSTILE,
        "go": {"gmt": "sets.gmt"},
        "signatures": {HOSTILE[0]: HOSTILE, HOSTILE[1]: list(frame.index[20:40])},
        "figures": {"dpi": 60, "formats": ["svg"], "width": 85},
    }
    snakemake(folder, "all", "supplement", config=config)
    return folder, config


def test_names_survive_whole_in_plain_anndata_and_stay_text_in_tables(run):
    results = run[0] / "results"
    result = anndata.read_h5ad(results / "hst.h5ad")
    assert list(result.var_names[:5]) == HOSTILE
    assert set(HOSTILE) <= set(result.obs_names)
    assert list(result.obs["time"].cat.categories) == HOSTILE[1:]
    assert result.uns["format_version"] == 8
    assert HOSTILE[1] in set(result.uns["go"]["name"])
    genes = read_tsv(results / "genes.tsv")
    assert list(genes["id"][:5]) == ["'=1+1", *HOSTILE[1:]]
    assert list(genes.columns[:6]) == [
        "id",
        "symbol",
        "pattern",
        "pattern_probability",
        "p_no_change",
        "qvalue",
    ]
    assert genes["note"][7] == "not analysed: constant"
    for path in [*results.rglob("*.tsv"), results / "clusters.gmt"]:
        assert "\t=" not in path.read_text().replace("\n", "\t")
    for pattern, count in read_tsv(results / "clusters.tsv")[["pattern", "genes"]].to_numpy():
        assert list(read_tsv(results / f"clusters/{pattern}.tsv")["pattern"]) == [pattern] * count
    arrays = read_tsv(results / "qc/arrays.tsv")
    assert (arrays.columns[0], list(arrays["sample"][arrays["outlier"]])) == ("sample", ["s11"])


def test_the_supplement_equals_the_tables_explains_itself_and_keeps_text_as_text(run):
    results = run[0] / "results"
    sheets = pd.read_excel(results / "supplement.xlsx", None)
    assert list(sheets) == ["About", "samples", "genes", "clusters", "terms", "signatures"]
    about = sheets.pop("About").dropna().set_index(["sheet", "column"])["meaning"]
    assert all(about[name, column] for name, table in sheets.items() for column in table)
    assert list(sheets["samples"]) == ["sample", "time", "weight", "outlier"]
    genes = read_tsv(results / "genes.tsv").replace("'=1+1", "=1+1").dropna(subset="cluster")
    listed = sheets["genes"].set_index("id").loc[genes["id"]].select_dtypes("number")
    assert len(listed) == len(sheets["genes"]) and listed.shape[1] > 10
    assert listed.to_numpy() == pytest.approx(genes[listed.columns].to_numpy(), 1e-3, nan_ok=True)
    cells = [
        cell
        for sheet in openpyxl.load_workbook(results / "supplement.xlsx")
        for row in sheet
        for cell in row
    ]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert not any(str(run[0]) in str(cell.value) for cell in cells)
    matrix = read_tsv(results / "expression.tsv.gz", index_col=0)
    assert matrix.to_numpy() == pytest.approx(anndata.read_h5ad(results / "hst.h5ad").X.T, 1e-3)


def test_only_the_formats_that_were_asked_for_are_drawn_and_png_for_the_report(run):
    figures = run[0] / "results/figures"
    assert {path.suffix for path in figures.iterdir()} == {".png", ".svg"}
    page = ElementTree.parse(figures / "signatures.svg").getroot()
    assert float(page.get("width").removesuffix("pt")) == pytest.approx(85 / 25.4 * 72)
    assert "=1+1" in "".join(page.itertext())


def test_r_opens_the_results_and_limma_takes_them(run):
    printed = rscript(
        "suppressMessages(library(SummarizedExperiment)); se <- readRDS('hst.rds'); e <- readRDS('expression.rds');"
        "stopifnot(identical(se, SummarizedExperiment(assays(se), rowData(se, use.names = FALSE), colData = colData(se), metadata = metadata(se))));"
        "stopifnot(identical(assay(se), Biobase::exprs(e)), is(e, 'ExpressionSet'), validObject(se));"
        "fit <- limma::eBayes(limma::lmFit(e, model.matrix(~ e$time)));"
        "writeLines(c(rownames(se)[1:4], rowData(se)$pattern[1], all(fit$p.value[1:5, 2] < 1e-6), metadata(se)$format_version, nrow(metadata(se)$signatures)))",
        cwd=run[0] / "results",
    )
    assert printed.splitlines() == [*HOSTILE[:4], "up-flat-flat", "TRUE", "8", "6"]


@needs_browser
@pytest.mark.parametrize("width", [1280, 375])
def test_the_report_in_a_browser(run, tmp_path, width):
    shutil.copy(run[0] / "results/report.html", tmp_path)
    with opened(tmp_path / "report.html", width) as browser:
        search = browser.find_element(By.ID, "search")
        total = read_tsv(run[0] / "results/clusters.tsv")["genes"].sum()
        assert (
            browser.find_element(By.TAG_NAME, "h1").text
            == f"{total} of 599 genes change over time."
        )
        browser.find_element(By.CSS_SELECTOR, ".warnings summary").click()
        assert "Sample s11" in browser.find_element(By.CLASS_NAME, "warnings").text
        search.send_keys("<SCRIPT")
        assert browser.find_element(By.CSS_SELECTOR, "#gene h3").text == HOSTILE[1]
        assert len(browser.find_elements(By.CSS_SELECTOR, "#gene circle")) == 12
        shown = browser.find_element(
            By.CSS_SELECTOR, "#gene tr:nth-child(2) td:nth-child(3)"
        ).get_attribute("textContent")
        change = anndata.read_h5ad(run[0] / "results/hst.h5ad").varm["change"][1, 0]
        assert float(shown.split()[0]) == pytest.approx(change, abs=0.011)


def test_snakemakes_own_report_has_captions(run):
    snakemake(run[0], "--report", "report.zip", config=run[1])
    with zipfile.ZipFile(run[0] / "report.zip") as archive:
        assert b"top enriched terms of each cluster" in archive.read("report/report.html")


def test_compare_reuses_the_main_fit_and_simulation_starts_from_it(run):
    folder, config = run
    wanted = {"simulation": {"source": "fit", "datasets": 1, "genes": 1500, "replicates": [2, 8]}}
    assert "fit" not in jobs_in(snakemake(folder, "compare", "simulation", config=config | wanted))
    compared = folder / "results/compare"
    assert sorted(path.name for path in compared.glob("*.h5ad")) == [
        "fit_order_0.h5ad",
        "fit_order_full.h5ad",
    ]
    # Six of each are the flat genes' covariance.
    assert list(read_tsv(compared / "models.tsv")["parameters"]) == [26, 34, 46]
    assert (
        read_tsv(compared / "table3.tsv")["overall"][0]
        == read_tsv(folder / "results/clusters.tsv")["genes"].sum()
    )
    assert (
        read_tsv(compared / "agreement.tsv").set_index("measure")["value"][
            "share of all genes with the same pattern"
        ]
        > 0.95
    )
    assert read_tsv(compared / "kmeans_crosstab.tsv").iloc[:, 1:].to_numpy().sum() == 599
    few, many = read_tsv(folder / "results/simulation/table4.tsv").query(
        "measure == 'SMR' and method == 'I'"
    )["mean"]
    assert many < few
