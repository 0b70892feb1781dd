"""What reruns, what is cached, and what survives a crash, on a tiny generated study."""

import gzip
import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import time

import pytest
import yaml

from helpers import ROOT, SIDE, environment, jobs_in, snakemake, tiny_arrays, write_tiny_study
from hstflow.files import sha256
from hstflow.inputs.arrays.intensities import xda_bytes

HEAVY = {"rma", "fit", "posterior"}
TABLES = ("clusters", "enrich")


def tables(folder):
    names = [
        "genes.tsv",
        "clusters.tsv",
        "fdr.tsv",
        "go.tsv",
        "model/transitions.tsv",
        "model/fit.json",
    ]
    return {name: sha256(folder / "results" / name) for name in names}


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    """A finished run."""
    folder = tmp_path_factory.mktemp("reruns")
    config = write_tiny_study(folder)
    before = {path: sha256(path) for path in folder.rglob("*.*")}
    snakemake(folder, config=config)
    assert {path: sha256(path) for path in before} == before
    return folder, config


@pytest.fixture
def study(done, tmp_path):
    shutil.copytree(done[0], tmp_path / "study")
    return tmp_path / "study", done[1]


def test_a_second_run_does_nothing(done):
    assert "Nothing to be done" in snakemake(done[0], "-n", config=done[1])


@pytest.mark.parametrize(
    ("change", "heavy", "also"),
    [
        ({"decode": {"criterion": "mjp"}}, {"posterior"}, "enrich"),
        ({"decode": {"fdr": 0.01}}, set(), "enrich"),
        ({"model": {"order": 0}}, {"fit", "posterior"}, "model_figures"),
        ({"annotation": False}, set(), "annotate"),
        ({"figures": {"dpi": 61}}, set(), "figures"),
        ({"exclude": ["s03"]}, HEAVY, "qc"),
    ],
)
def test_a_setting_reruns_only_what_it_touches(study, change, heavy, also):
    jobs = jobs_in(snakemake(study[0], "-n", config=study[1] | change))
    assert jobs & HEAVY == heavy
    assert {also, "report"} <= jobs


def test_a_corrected_time_spares_rma_and_a_changed_array_does_not(study):
    folder, config = study
    (folder / "samples.tsv").write_text(
        (folder / "samples.tsv").read_text().replace("s02\td0", "s02\td2")
    )
    assert jobs_in(snakemake(folder, "-n", config=config)) & HEAVY == {"fit", "posterior"}
    (folder / "cel/s05.CEL.gz").write_bytes(xda_bytes(tiny_arrays(1)[0], SIDE, "Tiny"))
    assert jobs_in(snakemake(folder, "-n", config=config)) >= HEAVY


def test_an_edit_to_the_library_reruns_just_what_depends_on_it(study, tmp_path):
    copy = tmp_path / "checkout"
    shutil.copytree(
        ROOT,
        copy,
        ignore=shutil.ignore_patterns(".*", "results", "resources", "tests", "__pycache__"),
    )
    listing = sorted(copy.rglob("*"))
    (copy / "scripts/hstflow/model/optimise.py").touch()
    assert "Nothing to be done" in snakemake(study[0], "-n", config=study[1], root=copy)
    for edited, heavy, also in (
        ("figures/terms.py", set(), "figures"),
        ("model/optimise.py", {"fit", "posterior"}, "enrich"),
        ("bioconductor/affy.R", HEAVY, "check"),
    ):
        with (copy / "scripts/hstflow" / edited).open("a") as file:
            file.write("# edited\n")
        jobs = jobs_in(snakemake(study[0], "-n", config=study[1], root=copy))
        assert (jobs & HEAVY, also in jobs) == (heavy, True)
    assert sorted(copy.rglob("*")) == listing


def test_after_a_kill_and_a_full_disk_other_threads_and_row_order_give_the_same_tables(
    done, tmp_path
):
    config = write_tiny_study(tmp_path)
    header, *rows = (tmp_path / "samples.tsv").read_text().splitlines()
    random.Random(0).shuffle(rows)
    (tmp_path / "samples.tsv").write_text("\n".join([header, *rows]))
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(config))
    line = [
        sys.executable,
        "-m",
        "snakemake",
        *TABLES,
        "-s",
        ROOT / "Snakefile",
        "--configfile",
        "study.yaml",
    ]
    with subprocess.Popen(
        line, cwd=tmp_path, env=environment(), start_new_session=True, stderr=subprocess.DEVNULL
    ) as run:
        while not (tmp_path / "results/logs/rma.log").exists() and run.poll() is None:
            time.sleep(0.02)
        os.killpg(run.pid, signal.SIGKILL)
    assert not (tmp_path / "results/genes.tsv").exists()

    snakemake(tmp_path, "decode", "annotate", "--cores", "1", config=config)
    # A cap on the size of files stands in for a full disk.
    cap = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))}
    assert "The disk is full" in snakemake(tmp_path, "clusters", config=config, ok=False, **cap)
    assert not list((tmp_path / "results").glob("*genes.tsv"))
    snakemake(tmp_path, *TABLES, "--cores", "1", config=config)
    assert tables(tmp_path) == tables(done[0])


def stored(folder):
    return (folder / "results/work/rma.h5ad").readlink()


def test_the_cache_shares_rma_and_never_wrongly(done, tmp_path):
    (tmp_path / "cache").mkdir()
    shared = {"env": environment(SNAKEMAKE_OUTPUT_CACHE=tmp_path / "cache")}
    first, second, third = (tmp_path / name for name in ("first", "second", "third"))
    config = write_tiny_study(first)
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
    assert tables(second) == tables(done[0])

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
