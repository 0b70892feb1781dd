"""Nothing stale stays in view, nothing is lost, and the user's own files stay where they are."""

import json
import shutil

from helpers import planned, replace_in, snakemake, tables_in
from hstflow.driver.records.record import WORK


def superseded(folder):
    """The tables that were moved, by the paths that they had."""
    (moved,) = folder.glob("results/superseded/*")
    return {str(p.relative_to(moved)): p.read_bytes() for p in moved.rglob("*") if p.is_file()}


def test_a_new_reference_takes_the_old_contrast_out_of_view(matrix_study):
    folder, config = matrix_study
    old = folder / "results/contrasts/b_vs_a"
    before = tables_in(folder)
    (old / "notes.txt").write_text("mine")
    config = config | {"groups": {"column": "arm", "reference": "b"}}
    assert "would be moved" in snakemake(folder, "-n", config=config)
    assert tables_in(folder) == before

    output = snakemake(folder, "results/contrasts/a_vs_b/genes.tsv", config=config)
    assert "Rerunning because of groups.reference: a to b." in output
    assert "result files to results/superseded/" in output
    assert list(old.iterdir()) == [old / "notes.txt"]
    assert not (folder / "results/report.html").exists()
    assert before.items() <= tables_in(folder).items() | superseded(folder).items()
    assert (folder / "results/groups/a/genes.tsv").exists()


def test_further_targets_and_markers_go_when_they_no_longer_hold(study):
    folder, config = study
    results = folder / "results"
    own = [results / name for name in ("clusters/mine.tsv", "compare/mine.tsv", "groups.tsv")]
    for path in own:
        path.write_text("mine")
    replace_in(results / "fdr.tsv", "overall", "my edit")
    changes = {"markers": [], "decode": {"fdr": 0.01}, "simulation": {"datasets": 1, "genes": 600}}
    snakemake(folder, "clusters", config=config | changes)
    assert [path.read_text() for path in own] == ["mine"] * 3
    gone = {"markers.tsv", "figures/markers.pdf", "compare/table3.tsv", "simulation/table4.tsv"}
    assert gone <= superseded(folder).keys()
    assert not any((results / name).exists() for name in gone)
    assert b"my edit" in superseded(folder)["fdr.tsv"]
    assert (results / "compare/fit_order_0.h5ad").exists()  # no setting of it has changed
    assert "Rerunning" not in snakemake(folder, "clusters", "-n", config=config | changes)


def test_a_lost_or_damaged_result_is_made_again_and_a_lost_working_file_is_not(study):
    folder, config = study
    (folder / WORK / "rma.h5ad").unlink()
    assert planned(folder, config) == set()
    next(folder.glob("results/clusters/*.tsv")).unlink()
    (folder / "results/hst.rds").write_bytes(b"")
    assert planned(folder, config) == {"clusters", "summarized_experiment", "report"}


def test_a_folder_of_an_earlier_release_is_made_again_and_its_results_are_kept(matrix_study):
    folder, config = matrix_study
    before = tables_in(folder)
    for record in folder.glob("results/work/**/software/*.json"):
        record.write_text(json.dumps({record.stem: json.loads(record.read_text())["software"]}))
    shutil.rmtree(folder / ".snakemake/hstflow")
    config = config | {"groups": {}}
    assert planned(folder, config) >= {"expression", "fit", "report"}
    assert "no record of what made" in snakemake(folder, "expression", config=config)
    assert tables_in(folder) == {}
    assert not list(folder.glob("results/groups*"))
    assert before.items() <= superseded(folder).items()
