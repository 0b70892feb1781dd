"""Which steps share a conda environment, and which pin files hold."""

import pytest

from helpers import ROOT, write_tiny_study
from hstflow.driver.conda.environments import Environments
from hstflow.driver.conda.pins import pin_name, read_pin
from hstflow.driver.plan import Plan
from hstflow.errors import HstflowError

SCRIPTS = ("example", "rma", "annotate", "summarized_experiment", "fit")


def pin(folder, name, *packages):
    folder.mkdir(parents=True, exist_ok=True)
    addresses = [
        f"file:///channel/bioconductor-{package}-1-0.conda#{'0' * 32}" for package in packages
    ]
    (folder / pin_name(name)).write_text("\r\n".join(["# platform", "@EXPLICIT", *addresses]))
    return addresses


def names(environments):
    return [environments.of(script, "").name for script in SCRIPTS]


def test_steps_share_environments_and_a_pin_file_gives_its_builds(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    addresses = pin(tmp_path / "pins", "example", "org.hs.eg.db", "go.db")
    environments = Environments(Plan({"pins": "pins"}, ROOT))
    assert names(environments) == ["example", "affy", "example", "example", "python"]
    file = environments.file(environments.of("annotate", ""))
    assert read_pin(file.with_name(pin_name(file.stem))) == addresses


def test_annotation_never_changes_the_environment_of_rma(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for config in ({}, write_tiny_study(tmp_path)):
        plans = [
            Plan(config | {"annotation": value}, ROOT) for value in (None, False, "org.Mm.eg.db")
        ]
        assert len({tuple(names(Environments(plan))[:2]) for plan in plans}) == 1


def test_a_file_that_is_no_pin_is_named(tmp_path):
    (tmp_path / "a.txt").write_text("@EXPLICIT\nnumpy=2\n")
    with pytest.raises(HstflowError, match=r"a\.txt: this is no pin file"):
        read_pin(tmp_path / "a.txt")
