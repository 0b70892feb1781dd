"""The README's first command, with today's conda, the real conda-forge and a local bioconda."""

import json
import re
import shutil
import sys

import anndata
import h5py
import pytest

from helpers import (
    PRISTINE,
    ROOT,
    SHARED,
    copy_of_the_code,
    environment,
    read_tsv,
    rscript,
    write_tiny_study,
)
from hstflow.driver.conda.pins import builds_in, pin_name, read_pin
from hstflow.simulation.example import PLANTED
from installs import run

TOOL = SHARED / "tools/real-conda"
pytestmark = pytest.mark.skipif(
    not (TOOL.exists() and shutil.which("micromamba")),
    reason="real-conda or micromamba is not at hand",
)


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    folder = tmp_path_factory.mktemp("real")
    run(sys.executable, TOOL, folder / "conda")
    yield folder
    shutil.rmtree(folder)  # some gigabytes


@pytest.fixture(scope="module")
def lab(base):
    """The variables of a user who has conda. Their shared environments are the clone's."""
    (base / "cache/hstflow").mkdir(parents=True)
    (base / "cache/hstflow/conda").symlink_to(base / "clone/.snakemake/conda")
    path = f"{base}/conda/conda/condabin:{PRISTINE['PATH']}"
    return environment(PATH=path, XDG_CACHE_HOME=base / "cache")


@pytest.fixture(scope="module")
def example(base, lab):
    clone = copy_of_the_code(base / "clone")
    return clone, run(base / "conda/driver/bin/snakemake", "--use-conda", cwd=clone, env=lab)


@pytest.fixture
def hstflow(lab, example, tmp_path):
    def run_with(config, *arguments, ok=True):
        (tmp_path / "config.yaml").write_text(json.dumps(config))
        command = [sys.executable, "-m", "hstflow.cli", "run", "--use-conda", *arguments]
        return run(*command, cwd=tmp_path, env=lab | {"PYTHONPATH": str(ROOT / "scripts")}, ok=ok)

    return run_with


def test_the_example_builds_three_environments_and_pins_each(example):
    clone, output = example
    assert re.findall(r"Building conda environment (\d of \d)", output) == [
        "1 of 3",
        "2 of 3",
        "3 of 3",
    ]
    assert "channel priorit" not in output
    record = json.loads((clone / "results/provenance.json").read_text())
    assert sorted(record["conda"]) == ["affy", "example", "python"]
    for name, used in record["conda"].items():
        pinned = read_pin(clone / "results/envs" / pin_name(name))
        names = [re.search(r"([^/]+)\.(conda|tar\.bz2)#\w{32}$", address)[1] for address in pinned]
        assert sorted(names) == used["builds"]
        assert used["builds"] in map(builds_in, clone.glob(".snakemake/conda/*"))
    for package in ("GO.db", "org.Hs.eg.db", "GenomeInfoDbData", "hu6800cdf"):
        assert len(list(clone.glob(f".snakemake/conda/*/lib/R/library/{package}"))) == 1

    assert {"affy", "preprocessCore", "R"} <= set(record["software"]["rma"]["R"])
    assert {"GO.db", "org.Hs.eg.db"} <= set(record["software"]["annotate"]["R"])
    assert "R" not in record["software"]["fit"]
    assert re.match(r"GO\.db, (20\d\d|version 3\.\d)", record["go_release"])
    assert len(record["inputs"]) == 15 + 1  # the arrays and their layout
    assert str(clone) not in json.dumps(record)


def test_the_example_recovers_what_was_planted(example):
    clone, output = example
    assert "SIMULATED" in output
    genes = read_tsv(clone / "results/genes.tsv")
    truth = read_tsv(clone / "resources/example/simulated_truth.tsv")
    assert list(genes["id"]) == list(truth["id"])
    right, listed = genes["pattern"] == truth["pattern"], genes["qvalue"] <= 0.05
    assert right.mean() > 0.94
    assert right[truth["planted_term"].notna()].mean() > 0.9
    assert (truth["pattern"][listed] == "flat-flat-flat").mean() < 0.1
    best = read_tsv(clone / "results/go.tsv").groupby("pattern")["term"].first()
    assert {term: pattern for pattern, term in best[list(PLANTED.values())].items()} == PLANTED
    opening = (
        (clone / "results/report.html")
        .read_text()
        .partition("<dt>Leading terms")[2]
        .partition("</dd>")[0]
    )
    assert len(set(re.findall(r'data-term="(GO:\d+)"', opening)) & set(PLANTED)) >= 5


def test_what_the_newest_libraries_wrote_opens_here_and_in_r(example):
    results = example[0] / "results"
    assert (
        json.loads((results / "provenance.json").read_text())["software"]["fit"]["Python"]["pandas"]
        >= "3"
    )
    ids = list(read_tsv(results / "genes.tsv")["id"])
    assert list(anndata.read_h5ad(results / "hst.h5ad").var_names) == ids
    with h5py.File(results / "hst.h5ad") as stored:  # the form that R's readers of .h5ad know
        assert stored["var/_index"].attrs["encoding-type"] == "string-array"
    assert (
        rscript("cat(Biobase::featureNames(readRDS('expression.rds')))", cwd=results).split() == ids
    )


def test_a_second_study_builds_nothing_and_a_change_of_annotation_spares_rma(hstflow, example, lab):
    assert "Building" not in hstflow({}, "compile")
    assert "will be created" not in hstflow({}, "-n")
    snakemake = example[0].parent / "conda/driver/bin/snakemake"
    change = ["--use-conda", "-n", "--config", "annotation=org.Mm.eg.db"]
    plan = run(snakemake, *change, cwd=example[0], env=lab)
    assert "rule annotate:" in plan
    assert "rule rma:" not in plan


def test_pins_are_built_exactly_or_the_run_stops(hstflow, example, tmp_path):
    pins = shutil.copytree(example[0] / "results/envs", tmp_path / "pins")
    output = hstflow({"pins": "pins"}, "compile")
    assert re.search(r"Built conda environment 1 of 1 \(python\) in \d+ s", output)
    pin = pins / pin_name("python")
    assert read_pin(tmp_path / "results/envs" / pin.name) == read_pin(pin)

    exact = pin.read_text().rstrip()
    pin.write_text(re.sub(r"#\w{32}$", "#" + "0" * 32, exact))
    assert "does not have the pinned checksum" in hstflow({"pins": "pins"}, "compile", ok=False)
    pin.write_text(f"{exact}\nfile://{tmp_path}/linux-64/withdrawn-1.0-0.conda\n")
    output = hstflow({"pins": "pins"}, "compile", ok=False)
    assert f"hstflow error: pins/{pin.name}: conda could not install these builds" in output
    assert len(output.splitlines()) < 10
    pin.unlink()
    assert f"it has no {pin.name}" in hstflow({"pins": "pins"}, "compile", ok=False)


def test_a_chip_that_conda_cannot_find_gets_our_mend(hstflow, tmp_path):
    config = write_tiny_study(tmp_path, chip="HG-Focus") | {"cdf": None}
    output = hstflow(config, "check", ok=False)
    assert "hstflow error: conda cannot find bioconductor-hgfocuscdf" in output
    assert "set cdf to a file" in output
    assert len(output.splitlines()) < 10


def test_a_study_of_cel_files_can_be_containerized(hstflow, tmp_path):
    output = hstflow(write_tiny_study(tmp_path), "--containerize")
    assert "bioconductor-makecdfenv" in output
    assert output.count("conda env create") == 4  # with the simulation's
