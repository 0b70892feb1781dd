"""Nothing stale stays in view, nothing is lost, and the user's own files stay where they are."""

import json
import os
import shutil

from helpers import jobs_in, planned, replace_in, run_hstflow, snakemake, tables_in
from hstflow.driver.run import LOCK
from hstflow.files import locked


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
    # A group's fit stands, but its sizes were read from curves that the old contrast had a part in.
    assert (folder / "results/groups/a/model/fit.h5ad").exists()
    assert not (folder / "results/groups/a/genes.tsv").exists()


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
    gone = {"markers.tsv", "figures/markers.png", "compare/table3.tsv", "simulation/table4.tsv"}
    assert gone <= superseded(folder).keys()
    assert not any((results / name).exists() for name in gone)
    assert b"my edit" in superseded(folder)["fdr.tsv"]
    assert (results / "compare/fit_order_0.h5ad").exists()  # no setting of it has changed
    assert "Rerunning" not in snakemake(folder, "clusters", "-n", config=config | changes)


def test_a_lost_or_damaged_result_is_made_again_and_a_lost_working_file_is_not(study):
    folder, config = study
    (folder / "results/work/rma.h5ad").unlink()
    assert planned(folder, config) == set()
    next(folder.glob("results/clusters/*.tsv")).unlink()
    (folder / "results/hst.rds").write_bytes(b"")
    assert planned(folder, config) == {"clusters", "summarized_experiment", "report"}


def test_a_folder_without_its_notes_is_made_again_and_its_results_are_kept(matrix_study):
    """As one of an earlier release is."""
    folder, config = matrix_study
    before = tables_in(folder)
    shutil.rmtree(folder / ".snakemake/hstflow")
    config = config | {"groups": {}, "select": {"arm": "a"}}
    assert planned(folder, config) >= {"expression", "fit", "report"}
    assert "no record of what made" in snakemake(folder, "expression", config=config)
    assert tables_in(folder) == {}
    assert not list(folder.glob("results/groups*"))
    assert before.items() <= superseded(folder).items()


def test_a_restored_backup_leaves_no_table_of_another_run_in_view(study, tmp_path):
    folder, config = study
    backup, first = shutil.copytree(folder / "results", tmp_path / "backup"), tables_in(folder)
    by_shape = config | {"decode": {"group": "shape"}}
    snakemake(folder, "clusters", config=by_shape)
    second = tables_in(folder)
    assert {name for name in second.keys() - first.keys() if name.startswith("clusters/")}
    for wanted, expected in ((by_shape, second), (config, first)):
        shutil.copytree(backup, folder / "results", dirs_exist_ok=True)
        plan = planned(folder, wanted, "clusters")
        assert jobs_in(snakemake(folder, "clusters", config=wanted)) == plan
        found = tables_in(folder)
        assert found.items() <= expected.items()
        assert {name for name in expected if name.startswith("clusters")} <= found.keys()


def test_a_dry_run_changes_nothing_and_names_the_jobs_of_the_real_one(study):
    folder, config = study
    replace_in(folder / "results/go.tsv", "term", "edit")
    os.utime(folder / "results/go.tsv", (10**9, 10**9))
    config = config | {"figures": config["figures"] | {"terms": 3}}

    def files():
        return {
            p: (p.stat().st_mtime_ns, p.stat().st_ctime_ns) for p in folder.glob("results/**/*")
        }

    before = files()
    plan = planned(folder, config, "figures", "--max-checksum-file-size", "100MB")
    snakemake(folder, "--dag", config=config)
    assert files() == before
    assert jobs_in(snakemake(folder, "figures", config=config)) == plan == {"enrich", "figures"}
    assert b"edit" in superseded(folder)["go.tsv"]


def test_commands_that_only_look_move_nothing(matrix_study):
    folder, config = matrix_study
    before = sorted(folder.glob("results/**/*"))
    for command in ("--lt", "-Sq"):
        run_hstflow(folder, config | {"decode": {"fdr": 0.01}}, *command.split())
        assert sorted(folder.glob("results/**/*")) == before, command


def test_a_run_that_ends_in_a_report_is_guarded_and_locked(matrix_study):
    folder, config = matrix_study
    wanted, profile = "results/groups/a/genes.tsv", folder / "site"
    replace_in(folder / wanted, "pattern", "my edit")
    command = (wanted, "--force", "--report", "all.html", "--report-after-run")
    with locked(folder / LOCK):
        assert "Another run is working" in snakemake(folder, *command, config=config, ok=False)

    profile.mkdir()
    (profile / "config.yaml").write_text("report-after-run: true\ncores: 1\n")
    output = snakemake(folder, *command[:-1], "--profile", profile, config=config, ok=False)
    assert "not in a profile" in output and "my edit" in (folder / wanted).read_text()

    snakemake(folder, wanted, "--conda-cleanup-pkgs", config=config)
    assert b"my edit" in superseded(folder)["groups/a/genes.tsv"]


def test_the_users_own_files_outlast_a_first_run_and_the_deletion_of_all_output(study):
    folder, config = study
    table = next(folder.glob("results/clusters/*.tsv"))
    mine = folder / "results/clusters/notes.txt"
    mine.write_text("mine")
    snakemake(folder, "--delete-all-output", config=config)
    assert not (folder / "results/genes.tsv").exists()
    assert mine.read_text() == "mine"

    shutil.rmtree(folder / ".snakemake")
    table.write_text("also mine")
    snakemake(folder, "check", config=config)
    assert superseded(folder)[f"clusters/{table.name}"] == b"also mine"
    assert mine.read_text() == "mine"


def test_an_input_at_an_outputs_path_is_refused_and_nothing_is_moved(matrix_study):
    folder, config = matrix_study
    before = sorted(folder.glob("results/**/*"))
    output = snakemake(folder, config=config | {"matrix": "results/expression.h5ad"}, ok=False)
    assert "'results/expression.h5ad': this run would write its own output there" in output
    assert sorted(folder.glob("results/**/*")) == before


def test_a_study_is_run_by_its_own_config_and_never_taken_for_the_example(matrix_study, tmp_path):
    folder, config = matrix_study
    before = tables_in(folder)
    assert "Give the study's config" in snakemake(folder, ok=False)
    (folder / "config.yaml").write_text(json.dumps(config))
    assert "Nothing to be done" in run_hstflow(tmp_path, {"samples": "absent"}, f"-d{folder.name}")
    assert tables_in(folder) == before
