"""Real `--use-conda`, against offline channels that stand in for conda-forge and bioconda."""

import json
import os
import re
import sys

import pytest

import whole_transcript
from chip_packages import install_hu6800_packages, install_whole_transcript_packages
from geo_server import SERIES, serving, tiny_series
from helpers import ROOT, SHARED, environment, read_tsv, snakemake, write_tiny_study
from hstflow.simulation.example import PLANTED
from installs import (
    OWN_PACKAGES,
    build_wheel,
    environment_without,
    is_rpy2,
    run,
    site_of,
    venv_with_rpy2_3_6,
)

TOOL = SHARED / "tools/offline-conda"
pytestmark = pytest.mark.skipif(
    not TOOL.exists(), reason="offline-conda is not beside the checkout"
)
OLDEST_SNAKEMAKE = re.search(r'min_version\("(.*)"', (ROOT / "workflow/Snakefile").read_text())[1]


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    """A conda whose channels offer rpy2 3.6, as conda-forge does, and locally built chip packages."""
    folder = tmp_path_factory.mktemp("conda")
    install_hu6800_packages(folder / "library")
    install_whole_transcript_packages(folder / "library", whole_transcript.FOLDER)
    python = venv_with_rpy2_3_6(folder / "offered")
    run("bash", TOOL, folder / "base", python, env=environment(R_LIBS=folder / "library"))
    # This conda is older than Python 3.13, whose logging has lost two functions that it calls.
    (site_of(folder / "base") / "old_logging.pth").write_text(
        "import logging as g; g._acquireLock, g._releaseLock = g._lock.acquire, g._lock.release\n"
    )
    return folder / "base"


@pytest.fixture(scope="module")
def conda(base):
    """Options for a Snakemake that has rpy2 3.5, a stale hstflow and a broken pyarrow beside it."""
    site = site_of(base / "driver")
    for package in filter(is_rpy2, OWN_PACKAGES.iterdir()):
        (site / package.name).symlink_to(package)
    for name in ("hstflow", "pyarrow"):  # pandas imports pyarrow if it can find one
        (site / name).mkdir()
        (site / name / "__init__.py").write_text(f"raise SystemExit('{name} leaked into a job')")
    path = f"{base / 'condabin'}{os.pathsep}{os.environ['PATH']}"
    return {
        "command": [base / "driver/bin/snakemake", "--use-conda"],
        "env": environment(PATH=path, SNAKEMAKE_CONDA_PREFIX=base.parent / "envs"),
    }


@pytest.fixture(scope="module")
def installed(base):
    """The command, from a plain install with no R in sight and the oldest Snakemake allowed."""
    venv, pins = base.parent / "lab", base.parent / "pins.txt"
    without_r = environment_without(["R", "Rscript"], base.parent / "programs", base / "condabin")
    pinned = re.findall(
        r"^(?:anndata|matplotlib|num|pandas|scipy).*", (ROOT / "requirements.txt").read_text(), re.M
    )
    pins.write_text("\n".join([*pinned, f"snakemake=={OLDEST_SNAKEMAKE}"]))
    run(sys.executable, "-m", "venv", venv)
    run(venv / "bin/pip", "install", "-c", pins, build_wheel(base.parent / "dist"), env=without_r)
    return venv / "bin/hstflow", without_r | {"SNAKEMAKE_CONDA_PREFIX": str(base.parent / "envs")}


def test_a_lab_with_conda_and_no_r_runs_clariom_s_to_the_report(installed, tmp_path):
    hstflow, without_r = installed
    (tmp_path / "config.yaml").write_text(json.dumps(whole_transcript.write_study(tmp_path)))
    run(hstflow, "run", "--use-conda", cwd=tmp_path, env=without_r)
    assert whole_transcript.distance_from_oligo(tmp_path) < 1e-5
    record = json.loads((tmp_path / "results/provenance.json").read_text())
    assert record["software"]["rma"]["Python"]["rpy2"] == "3.6.6"
    assert record["snakemake"] == OLDEST_SNAKEMAKE
    assert "IL7R" in (tmp_path / "results/genes.tsv").read_text()


def test_a_lab_with_its_own_r_has_rpy2_built_once(installed, tmp_path):
    (tmp_path / "config.yaml").write_text(json.dumps(write_tiny_study(tmp_path)))
    options = {"cwd": tmp_path, "env": environment(XDG_CACHE_HOME=tmp_path / "cache")}
    assert "Building rpy2" in run(installed[0], "run", "check", **options)
    assert "Building rpy2" not in run(installed[0], "run", "expression", **options)
    assert '"affy"' in (tmp_path / "results/work/software/rma.json").read_text()


@pytest.fixture(scope="module")
def example(conda, tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    assert "SIMULATED" in snakemake(folder, **conda)
    return folder


def test_the_example_recovers_what_was_planted(example):
    genes, truth = (
        read_tsv(example / "results/genes.tsv"),
        read_tsv(example / "resources/example/simulated_truth.tsv"),
    )
    assert list(genes["id"]) == list(truth["id"])
    right, listed = genes["pattern"] == truth["pattern"], genes["qvalue"] <= 0.05
    assert right.mean() > 0.94
    assert right[truth["planted_term"].notna()].mean() > 0.9
    assert (truth["pattern"][listed] == "flat-flat-flat").mean() < 0.1
    best = read_tsv(example / "results/go.tsv").groupby("pattern")["term"].first()
    assert {term: pattern for pattern, term in best[list(PLANTED.values())].items()} == PLANTED


def test_provenance_has_what_each_stage_saw(example):
    record = json.loads((example / "results/provenance.json").read_text())
    assert {"affy", "preprocessCore", "R"} <= set(record["software"]["rma"]["R"])
    assert {"GO.db", "org.Hs.eg.db"} <= set(record["software"]["annotate"]["R"])
    assert record["software"]["rma"]["Python"]["rpy2"] == "3.6.6"
    assert "R" not in record["software"]["fit"]
    assert re.match(r"GO\.db, (20\d\d|version 3\.\d)", record["go_release"])
    assert len(record["inputs"]) == 15


def test_the_chip_brings_its_own_packages(conda, example, tmp_path):
    sheet = (
        (ROOT / "config/example/samples.tsv")
        .read_text()
        .replace("cel/", f"{example}/resources/example/cel/")
    )
    (tmp_path / "samples.tsv").write_text(sheet)
    config = {"samples": "samples.tsv", "time_order": ["naive", "d8", "d15", "memory"]}
    assert "bioconductor-hu6800cdf" in snakemake(tmp_path, config=config, ok=False)
    snakemake(tmp_path, "clusters", config=config, **conda)
    genes, expected = (
        read_tsv(folder / "results/genes.tsv").set_index("id") for folder in (tmp_path, example)
    )
    assert genes["pattern_probability"].equals(expected["pattern_probability"])
    assert not any("oligo" in path.read_text() for path in tmp_path.glob("resources/envs/*"))
    assert genes.loc["M29696_at", "symbol"] == "IL7R"
    assert genes.loc["M22898_at", "note"] == "matches several genes"


def test_a_chip_first_seen_after_a_download_brings_its_packages_too(conda, example, tmp_path):
    arrays = [path.read_bytes() for path in sorted(example.glob("resources/example/cel/*"))[:12]]
    with serving(tiny_series(arrays)) as server:
        config = {
            "geo": SERIES,
            "geo_url": server.url,
            "select": {"sample": ["GSM1000", "GSM1001", "GSM1003"]},
        }
        snakemake(tmp_path, "annotate", config=config, **conda)
    assert "hu6800.db" in (tmp_path / "results/work/software/annotate.json").read_text()


def test_a_small_simulation(conda, tmp_path):
    snakemake(
        tmp_path,
        "simulation",
        config={"simulation": {"datasets": 3}, "figures": {"dpi": 50}},
        **conda,
    )
    table = read_tsv(tmp_path / "results/simulation/table4.tsv")
    smr = table[table["measure"] == "SMR"].set_index(["baseline", "method"])
    assert smr["mean"]["flat", "I"] < 0.062
    assert smr["mean"]["flat", "I"] < 0.7 * min(
        smr["mean"]["flat", "II"], smr["mean"]["none", "limma"]
    )
    assert smr["mean"]["centred", "III"] > 0.136 == smr["paper_mean"]["centred", "III"]
    assert (
        read_tsv(tmp_path / "results/simulation/squared_error.tsv").set_index(
            ["baseline", "method"]
        )["reduction"]["flat", "I"]
        > 0.5
    )
