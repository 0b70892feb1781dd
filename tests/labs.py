"""A study in the working folder, drafted and read as `hstflow init` and the workflow do."""

import re
import shutil
from pathlib import Path

import hstflow
from helpers import DATA, ROOT
from hstflow import cli
from hstflow.design.selection import Selection
from hstflow.driver.config import read_yaml, refuse_repeated_keys
from hstflow.driver.plan import Plan
from hstflow.errors import HstflowError
from hstflow.steps.from_matrix import read_study


def init(source):
    return cli.init(cli._parser().parse_args(["init", str(source)]))


def enter(name, folder, monkeypatch):
    """Returns what init says, for a case that starts with it."""
    for path in filter(Path.is_file, (DATA / "cases" / name).rglob("*")):
        copy = folder / path.relative_to(DATA / "cases" / name)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
    monkeypatch.chdir(folder)
    try:
        start = re.search(r"hstflow init (\S+)`", Path("EXPECT").read_text())
        return init(start[1]) if start else ""
    except HstflowError as error:
        return str(error)


def own_config():
    refuse_repeated_keys([Path("config.yaml")])
    return read_yaml(Path("config.yaml"))


def read(config=None, **more):
    plan = Plan((own_config() if config is None else config) | more, ROOT)
    settings = plan.config
    return read_study(
        settings["matrix"],
        plan.sheet,
        Selection(**plan.selection),
        *(settings[key] for key in ("scale", "samples", "tx2gene", "effective_lengths")),
    )


def decoded(study, groups=None):
    return hstflow.decode(hstflow.fit(study, groups=groups))


def said(study):
    return "\n".join([*study.uns["warnings"], *study.uns["notes"]])


def offered(message):
    """The lines that a message offers for the config."""
    return re.findall(r"^    (\w+: .*)$", message, re.M)
