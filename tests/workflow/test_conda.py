"""`--use-conda` with stand-in channels, for the packages that test_real_conda.py cannot have."""

import gzip
import json
import os
import re
import sys

import numpy as np
import pytest

import whole_transcript
from chip_packages import install_hu6800_packages, install_whole_transcript_packages
from geo_server import SERIES, serving, tiny_series
from helpers import ROOT, SHARED, environment, read_tsv, snakemake, write_tiny_study
from hstflow.inputs.arrays.intensities import xda_bytes
from hstflow.study.store import load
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


def add_anndatas_extra(channel):
    """offline-conda ignores a requirement's extras, and anndata 0.14 needs one of scverse-misc."""
    path = next(channel.glob("linux-*/repodata.json"))
    repodata = json.loads(path.read_text())
    packages = {package["name"]: package for package in repodata["packages"].values()}
    if "scverse-misc" in packages and "pydantic-settings" in packages:
        packages["scverse-misc"]["depends"].append("pydantic-settings")
    path.write_text(json.dumps(repodata))


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    """A conda whose channels offer rpy2 3.6, as conda-forge does, and locally built chip packages."""
    folder = tmp_path_factory.mktemp("conda")
    install_hu6800_packages(folder / "library")
    install_whole_transcript_packages(folder / "library", whole_transcript.FOLDER)
    python = venv_with_rpy2_3_6(folder / "offered")
    run("bash", TOOL, folder / "base", python, env=environment(R_LIBS=folder / "library"))
    add_anndatas_extra(folder / "base/channels/conda-forge")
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


def test_a_chip_first_seen_after_a_download_brings_its_packages(conda, tmp_path):
    rng = np.random.default_rng(0)
    # On this chip a set's probes lie along a row, and they must agree.
    values = rng.integers(50, 5000, (4, 536, 1)) + rng.integers(0, 500, (4, 536, 536))
    arrays = [gzip.compress(xda_bytes(own.ravel(), 536, "Hu6800"), 1) for own in values]
    with serving(tiny_series(arrays * 3)) as server:
        samples = ["GSM1000", "GSM1001", "GSM1003"]
        config = {"geo": SERIES, "geo_url": server.url, "select": {"sample": samples}}
        snakemake(tmp_path, "geo_chip", config=config, **conda)
    built = snakemake(tmp_path, "--conda-create-envs-only", config=config, **conda)
    assert "(affy-hu6800cdf)" in built
    assert "(annotation-hu6800.db)" in built
    assert "Building conda" not in snakemake(tmp_path, "annotate", config=config, **conda)
    genes = load(tmp_path / "results/work/annotation.h5ad").obs
    assert genes.loc["M29696_at", "symbol"] == "IL7R"
    assert genes.loc["M22898_at", "mapping"] == "ambiguous"
    assert "hu6800cdf" in snakemake(tmp_path, "--containerize", config=config, **conda)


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
