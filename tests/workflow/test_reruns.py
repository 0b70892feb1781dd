"""What reruns, and what is cached, when files, code or packages change."""

import gzip
import json
import os
import shutil
from importlib.metadata import version

import pytest
from packaging.version import Version

from chip_packages import install_annotation
from helpers import (
    ROOT,
    SETS,
    SIDE,
    copy_of_the_code,
    environment,
    jobs_in,
    planned,
    read_tsv,
    replace_in,
    run_hstflow,
    simulated_groups,
    snakemake,
    swap,
    tables_in,
    tiny_arrays,
    write_tiny_study,
)
from hstflow import __version__
from hstflow.files import sha256
from hstflow.inputs.arrays.intensities import xda_bytes
from hstflow.study.store import load

HEAVY = {"rma", "fit", "posterior"}
TABLES = ("clusters", "enrich")
YEAR = 365 * 86_400


@pytest.fixture(params=["itself", "as a module"])
def root_of(request, tmp_path):
    """From a checkout to the folder of the Snakefile to run. A module has no profile."""

    def root(checkout):
        if request.param == "itself":
            return checkout
        (tmp_path / "Snakefile").write_text(
            f"module hst:\n    snakefile: '{checkout}/workflow/Snakefile'\n    config: config\n\nuse rule * from hst\n"
        )
        return tmp_path

    return root


def test_a_folder_that_was_moved_whole_reruns_nothing(study, root_of):
    assert planned(*study, root=root_of(ROOT)) == set()


def test_a_new_install_of_the_same_code_reruns_nothing(study, tmp_path):
    assert planned(*study, root=copy_of_the_code(tmp_path / "checkout")) == set()


def test_a_copy_without_snakemakes_folder_is_made_again(study, root_of):
    shutil.rmtree(study[0] / ".snakemake")
    assert planned(*study, root=root_of(ROOT)) >= HEAVY


def test_settings_count_even_if_a_profile_leaves_only_dates_as_triggers(study, root_of):
    folder, config = study
    arguments, options = ("all", "--rerun-triggers", "mtime"), {"root": root_of(ROOT)}
    assert planned(folder, config | {"exclude": ["s03"]}, *arguments, **options) >= HEAVY
    changed = config | {"model": {"order": 0}}
    assert planned(folder, changed, *arguments, **options) & HEAVY == HEAVY - {"rma"}


def test_rma_is_spared_by_new_times_but_not_by_new_bytes_under_an_old_date(study):
    folder, config = study
    replace_in(folder / "samples.tsv", "s02\td0", "s02\td2")
    assert planned(folder, config) & HEAVY == {"fit", "posterior"}

    array = folder / "cel/s05.CEL.gz"
    date = array.stat().st_mtime - YEAR
    array.write_bytes(xda_bytes(tiny_arrays(1)[0], SIDE, "Tiny"))
    os.utime(array, (date, date))
    assert planned(folder, config) >= HEAVY


def test_swapped_arrays_are_named_and_the_record_and_the_answer_follow(study):
    folder, config = study
    before = read_tsv(folder / "results/genes.tsv")["cluster"].dropna()
    swap(folder / "cel/s00.CEL.gz", folder / "cel/s11.CEL.gz")
    output = run_hstflow(folder, config)
    assert "Rerunning because of new contents in cel/s00.CEL.gz, cel/s11.CEL.gz." in output
    after = read_tsv(folder / "results/genes.tsv")["cluster"].dropna()
    both = before.index.intersection(after.index)
    assert len(both) < len(before)
    assert (
        f"{len(after) - len(both)} probe sets gained, {len(before) - len(both)} lost, "
        f"and {(before[both] != after[both]).sum()} changed cluster."
    ) in output

    record = json.loads((folder / "results/provenance.json").read_text())
    arrays = sorted(folder.glob("cel/*"))
    assert [record["inputs"][f"cel/{a.name}"]["sha256"] for a in arrays] == list(
        map(sha256, arrays)
    )
    steps = {step["step"]: step for step in record["steps"]}
    assert list(steps["rma"]["inputs"].values()) == list(map(sha256, arrays))
    assert steps["clusters"]["wrote"]["results/genes.tsv"] == sha256(folder / "results/genes.tsv")
    assert f"hstflow {__version__} (" in (page := (folder / "results/report.html").read_text())
    assert record["source_hash"] in page
    assert (record["commit"] is not None) == (ROOT / ".git").exists()


def test_a_matrix_replaced_by_an_older_file_is_read_again(matrix_study):
    folder, config = matrix_study
    simulated_groups("independent", 200, seed=1)[0].to_csv(folder / "older.csv")
    os.utime(folder / "older.csv", (YEAR, YEAR))
    (folder / "older.csv").rename(folder / "matrix.csv")
    output = snakemake(folder, "-n", config=config)
    assert "Rerunning because of new contents in matrix.csv." in output
    assert jobs_in(output) >= {"expression", "fit", "report"}


def test_an_edit_to_the_library_reruns_just_what_depends_on_it(study, tmp_path):
    copy = copy_of_the_code(tmp_path / "checkout")
    listing = sorted(copy.rglob("*"))
    for edited, heavy, also in (
        ("figures/terms.py", set(), "figures"),
        ("model/lattice/kernels.py", {"fit", "posterior"}, "compile"),
        ("bioconductor/affy.R", HEAVY, "check"),
    ):
        with (copy / "scripts/hstflow" / edited).open("a") as file:
            file.write("# edited\n")
        jobs = planned(*study, root=copy)
        assert (jobs & HEAVY, also in jobs) == (heavy, True)
    assert sorted(copy.rglob("*")) == listing


def test_a_forced_step_takes_the_later_ones_with_it(study):
    assert planned(*study, "--forcerun", "posterior") >= {"posterior", "decode", "report"}


def test_a_new_version_of_a_package_reruns_the_steps_that_loaded_it(study, tmp_path):
    (tmp_path / "site/jinja2-99.dist-info").mkdir(parents=True)
    (tmp_path / "site/jinja2-99.dist-info/METADATA").write_text("Name: jinja2\nVersion: 99\n")
    assert planned(*study, env=environment(PYTHONPATH=tmp_path / "site")) == {"report"}

    (tmp_path / "library/affy").mkdir(parents=True)
    (tmp_path / "library/affy/DESCRIPTION").write_text("Package: affy\nVersion: 99.0-1\n")
    output = snakemake(
        study[0], "-n", config=study[1], env=environment(R_LIBS=tmp_path / "library")
    )
    assert jobs_in(output) >= HEAVY
    assert " to 99.0.1." in output


def test_installing_the_package_that_the_warning_asks_for_adds_the_symbols(tmp_path):
    config = write_tiny_study(tmp_path, chip="HG-Focus") | {"annotation": None}
    options = {"config": config, "env": environment(R_LIBS=tmp_path / "library")}
    snakemake(tmp_path, "annotate", **options)
    probes = [(f"p{i:03}_at", "3575", 0) for i in range(1, SETS + 1)]
    about = {"schema": "HUMANCHIP_DB", "about": ("Homo sapiens", "ENTREZID")}
    install_annotation(tmp_path / "library", "hgfocus.db", "org.Hs.eg", probes=probes, **about)
    assert jobs_in(snakemake(tmp_path, "annotate", **options)) == {"annotate"}
    assert set(load(tmp_path / "results/work/annotation.h5ad").obs["symbol"]) == {"IL7R"}


def stored(folder):
    return (folder / "results/work/rma.h5ad").readlink()


def test_the_cache_shares_rma_and_never_wrongly(arrays_run, tmp_path):
    (tmp_path / "cache").mkdir()
    shared = {"env": environment(SNAKEMAKE_OUTPUT_CACHE=tmp_path / "cache")}
    first, second, third = (tmp_path / name for name in ("first", "second", "third"))
    config = write_tiny_study(first)
    if Version(version("snakemake")) < Version("9.20"):
        printed = snakemake(first, "--cache", config=config, ok=False, **shared)
        assert "--cache needs Snakemake 9.20" in printed
        return
    snakemake(first, "expression", "--cache", config=config, **shared)

    # The same arrays, but two have traded file names; the sheet follows them.
    write_tiny_study(second)
    shutil.copytree(first / "cel", second / "cel", dirs_exist_ok=True)
    for old, new in (("s00", "spare"), ("s11", "s00"), ("spare", "s11")):
        (second / f"cel/{old}.CEL.gz").rename(second / f"cel/{new}.CEL.gz")
    sheet = (second / "samples.tsv").read_text()
    (second / "samples.tsv").write_text(
        sheet.replace("/s00", "/x").replace("/s11", "/s00").replace("/x", "/s11")
    )
    snakemake(second, *TABLES, "--cache", config=config, **shared)
    assert stored(second) == stored(first)
    assert tables_in(second).items() <= tables_in(arrays_run[0]).items()
    assert planned(second, config, *TABLES, "--cache", **shared) == set()

    write_tiny_study(third)
    shutil.copytree(first / "cel", third / "cel", dirs_exist_ok=True)
    (third / "cel/s04.CEL.gz").write_bytes(
        gzip.compress(xda_bytes(tiny_arrays(1)[0], SIDE, "Tiny"))
    )
    snakemake(third, "rma", "--cache", config=config, **shared)
    assert stored(third) != stored(first)


def test_bad_input_ends_in_one_plain_message(tmp_path):
    config = write_tiny_study(tmp_path)
    (tmp_path / "cel/s07.CEL.gz").write_bytes(b"")
    for settings, message in (
        (config, "s07.CEL.gz: this is empty"),
        (config | {"modle": {}}, "Did you mean model?"),
    ):
        output = snakemake(tmp_path, config=settings, ok=False)
        assert output.count(message) == 1
        assert "Traceback" not in output
