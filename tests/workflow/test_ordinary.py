"""It behaves as any Snakemake workflow does, and gives away nothing that it was not asked to store."""

import gzip
import json
import os
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import anndata
import pytest

from helpers import (
    ROOT,
    jobs_in,
    planned,
    read_tsv,
    replace_in,
    run_hstflow,
    simulated_groups,
    snakemake,
    tables_in,
    write_tiny_study,
)
from hstflow.files import sha256

OUTER = """
module hst:
    snakefile: '{root}/workflow/Snakefile'
    config: config
    prefix: 'analysis'

rule make_matrix:
    input: 'raw.csv'
    output: 'made/matrix.csv'
    shell: 'cp {{input}} {{output}}'

use rule * from hst as hst_*

rule count:
    input: genes='analysis/results/contrasts/b_vs_a/genes.tsv', report=rules.hst_report.output.report
    output: 'count.txt'
    shell: 'wc -l <{{input.genes}} >{{output}}'
"""


def test_a_module_under_a_prefix_takes_a_matrix_from_one_rule_and_feeds_another(
    matrix_run, tmp_path
):
    shutil.copy(matrix_run[0] / "matrix.csv", tmp_path / "raw.csv")
    shutil.copy(matrix_run[0] / "samples.csv", tmp_path)
    (tmp_path / "Snakefile").write_text(OUTER.format(root=ROOT))
    config, arguments = matrix_run[1] | {"matrix": "made/matrix.csv"}, ("count", "--cores", "2")
    snakemake(tmp_path, *arguments, config=config, root=tmp_path)
    assert (tmp_path / "count.txt").read_text().strip() == "201"
    assert tables_in(tmp_path / "analysis") == tables_in(matrix_run[0])
    assert not (tmp_path / "results").exists()
    assert planned(tmp_path, config, *arguments, root=tmp_path) == set()

    simulated_groups("independent", 150)[0].to_csv(tmp_path / "raw.csv")
    plan = planned(tmp_path, config, *arguments, root=tmp_path)
    assert plan >= {"make_matrix", "hst_expression", "hst_fit", "count"}


def test_cel_files_are_inputs_and_results_keep_their_true_dates(arrays_run):
    folder, config = arrays_run
    plan = snakemake(folder, "rma", "-n", "--forcerun", "rma", config=config)
    assert "cel/s00.CEL.gz" in plan.partition("rule rma:")[2].partition("output:")[0]
    oldest = min(path.stat().st_mtime for path in folder.glob("results/**/*"))
    assert oldest >= (folder / "samples.tsv").stat().st_mtime


def test_a_default_storage_provider_changes_nothing(study):
    folder, config = study
    arguments = ("clusters", "--default-storage-provider", "fs")
    assert planned(folder, config, *arguments) == set()
    config = config | {"decode": {"fdr": 0.01}}
    assert jobs_in(snakemake(folder, *arguments, config=config)) == {"decode", "clusters"}
    assert "Nothing to be done" in snakemake(folder, *arguments, config=config)
    assert read_tsv(folder / "results/genes.tsv").query("cluster.notna()")["qvalue"].max() <= 0.01


def test_braces_in_a_folders_name_and_inputs_from_a_later_time_zone(arrays_run, tmp_path):
    folder = tmp_path / "{study} 1"
    config = write_tiny_study(folder)
    config["annotation"] = str(folder / "annotation.tsv")
    for path in folder.rglob("*"):
        os.utime(path, (time.time() + 9 * 3600,) * 2)
    targets = ("expression", "annotate")
    snakemake(folder, *targets, config=config)
    ours, usual = (
        anndata.read_h5ad(f / "results/expression.h5ad") for f in (folder, arrays_run[0])
    )
    assert (ours.X == usual.X).all()
    assert planned(folder, config, *targets) == set()
    replace_in(folder / "annotation.tsv", "Sym1", "Old1")
    assert planned(folder, config, *targets) == {"annotate"}


def test_a_dry_run_among_braces_that_snakemake_cannot_read_ends_in_plain_words(matrix_study):
    folder = matrix_study[0].rename(matrix_study[0].with_name("lab {2026}"))
    output = snakemake(folder, "-n", config=matrix_study[1] | {"decode": {"fdr": 0.01}}, ok=False)
    assert "would be moved" in output and "Rename that folder" in output
    assert "Traceback" not in output


def test_results_from_a_later_time_zone_do_not_fail_the_next_change(matrix_study):
    folder, config = matrix_study
    for path in folder.glob("results/**/*"):
        os.utime(path, (time.time() + 9 * 3600,) * 2)
    config, wanted = config | {"decode": {"fdr": 0.01}}, "results/groups/a/genes.tsv"
    assert "dates in the future" in snakemake(folder, wanted, config=config)
    assert planned(folder, config, wanted) == set()


@pytest.fixture(scope="module")
def private_run(tmp_path_factory):
    """Arrays outside the study, and a sheet with patients' details that is edited during the run."""
    base = tmp_path_factory.mktemp("private")
    data, folder = base / "home of a.user", base / "study"
    config = write_tiny_study(data)
    config |= {key: str(data / config[key]) for key in ("samples", "cdf", "annotation")}
    sheet = read_tsv(data / "samples.tsv").assign(
        patient=["Name Q1", "Name Q2", "Name Q3"] * 4,
        born=["1961-02-03", "1972-03-04", "1983-04-05"] * 4,
        ward="Ward W7",
    )
    sheet.to_csv(data / "samples.tsv", sep="\t", index=False)
    config["keep_columns"], as_read = ["Ward"], sha256(data / "samples.tsv")
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(snakemake, folder, config=config)
        while not (folder / "results/logs/fit.log").exists() and not run.done():
            time.sleep(0.05)
        replace_in(data / "samples.tsv", "s02\td0", "s02\td2")
        run.result()
    return folder, config, as_read


def test_provenance_has_the_sheet_as_it_was_read_and_the_next_run_sees_the_edit(private_run):
    folder, config, as_read = private_run
    inputs = json.loads((folder / "results/provenance.json").read_text())["inputs"]
    assert inputs["samples.tsv"]["sha256"] == as_read
    assert {"s00.CEL.gz", "Tiny.CDF", "annotation.tsv"} < set(inputs)
    assert planned(folder, config) & {"rma", "expression", "fit"} == {"expression", "fit"}


def test_no_unused_column_and_no_path_is_in_what_labs_send(private_run):
    results = private_run[0] / "results"
    stored = anndata.read_h5ad(results / "hst.h5ad")
    assert set(stored.obs) == {"time", "file", "scan_date", "ward", "outlier", "array_weight"}
    assert any(
        "'patient', 'born'" in note and "keep_columns" in note for note in stored.uns["notes"]
    )
    internal = ("work", "logs")
    sent = [p for p in results.rglob("*.*") if p.relative_to(results).parts[0] not in internal]
    assert {".h5ad", ".rds", ".json", ".html", ".txt"} < {path.suffix for path in sent}
    for path in sent:
        content = gzip.decompress(path.read_bytes()) if path.suffix == ".rds" else path.read_bytes()
        for secret in ("Name Q", "1961-02-03", "a.user", str(results.parent.parent), str(ROOT)):
            assert secret.encode() not in content, (path, secret)
    assert b"Ward W7" in gzip.decompress((results / "hst.rds").read_bytes())


def test_a_column_to_keep_that_the_sheet_lacks_is_named(matrix_study):
    config = matrix_study[1] | {"keep_columns": ["armm"]}
    output = snakemake(matrix_study[0], "expression", config=config, ok=False)
    assert "keep_columns names 'armm', which is no column" in output


def test_a_letter_that_no_font_has_is_named_once(matrix_study):
    folder, config = matrix_study
    figures = config["figures"] | {"time_labels": {0: "\U00050000"}}
    output = run_hstflow(
        folder, config | {"figures": figures}, "results/groups/a/figures/heatmap.png"
    )
    assert output.count("No installed font has") == 1 and "Glyph" not in output
