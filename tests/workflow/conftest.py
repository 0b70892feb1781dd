"""Finished runs that the tests of several files share. Each is made once, by whichever comes first."""

import shutil

import pytest

from helpers import simulated_groups, snakemake, write_tiny_study
from hstflow.files import locked, read_json, sha256, write_json


@pytest.fixture(scope="session")
def once(tmp_path_factory, worker_id):
    """`make(folder)` gives a config. Returns the folder and the config."""
    base = tmp_path_factory.getbasetemp()
    base = base if worker_id == "master" else base.parent

    def made(name, make):
        with locked(base / f"{name}.lock"):
            if not (base / f"{name}.json").exists():
                shutil.rmtree(base / name, ignore_errors=True)
                (base / name).mkdir()
                write_json(base / f"{name}.json", make(base / name))
        return base / name, read_json(base / f"{name}.json")

    return made


@pytest.fixture(scope="session")
def arrays_run(once):
    """Twelve tiny arrays, with markers, the comparison of orders and a small simulation."""

    def make(folder):
        config = write_tiny_study(folder) | {"markers": ["Sym14"]}
        config["simulation"] = {"datasets": 1, "genes": 500}
        before = {path: sha256(path) for path in folder.rglob("*.*")}
        snakemake(folder, "all", "compare", "simulation", config=config)
        assert {path: sha256(path) for path in before} == before
        return config

    return once("arrays", make)


@pytest.fixture(scope="session")
def matrix_run(once):
    """A matrix with the groups a and b."""

    def make(folder):
        frame, sheet, _ = simulated_groups("independent", 200)
        frame.to_csv(folder / "matrix.csv")
        sheet.assign(note="none").to_csv(folder / "samples.csv", index=False)
        config = {"matrix": "matrix.csv", "samples": "samples.csv"}
        config["figures"] = {"dpi": 50, "formats": ["png"]}
        config["groups"] = {"column": "arm", "reference": "a"}
        snakemake(folder, config=config)
        return config

    return once("matrix", make)


@pytest.fixture
def study(arrays_run, tmp_path):
    return shutil.copytree(arrays_run[0], tmp_path / "study"), arrays_run[1]


@pytest.fixture
def matrix_study(matrix_run, tmp_path):
    return shutil.copytree(matrix_run[0], tmp_path / "study"), matrix_run[1]
