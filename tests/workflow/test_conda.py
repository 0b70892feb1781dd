"""Real `--use-conda`, against offline channels that stand in for conda-forge and bioconda."""

import json
import os
import subprocess
import sys

import pytest

from chip_packages import install_hu6800_packages
from geo_server import SERIES, serving, tiny_series
from helpers import ROOT, SHARED, environment, read_tsv, snakemake
from hstflow.simulation.example import PLANTED

TOOL = SHARED / "tools/offline-conda"
pytestmark = pytest.mark.skipif(
    not TOOL.exists(), reason="offline-conda is not beside the checkout"
)


@pytest.fixture(scope="module")
def conda(tmp_path_factory):
    """Options for `snakemake`. The channels also offer locally built Hu6800 packages."""
    folder = tmp_path_factory.mktemp("conda")
    library = install_hu6800_packages(folder)
    command = ["bash", TOOL, folder / "base", sys.executable]
    built = subprocess.run(command, env=environment(R_LIBS=library), capture_output=True, text=True)
    assert built.returncode == 0, built.stderr[-3000:]
    path = f"{folder / 'base/condabin'}{os.pathsep}{os.environ['PATH']}"
    return {
        "command": [folder / "base/driver/bin/snakemake", "--use-conda"],
        "env": environment(PATH=path, SNAKEMAKE_CONDA_PREFIX=folder / "envs"),
    }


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
    assert "R" not in record["software"]["fit"]
    assert record["go_release"].startswith("GO.db, 20")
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
