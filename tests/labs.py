"""A study in the working folder, drafted and read as `hstflow init` and the workflow do."""

import re
import shutil
from pathlib import Path

import pytest

import hstflow
from helpers import DATA, ROOT, read_tsv
from hstflow import cli
from hstflow.design.selection import Selection
from hstflow.driver.config import read_yaml, refuse_repeated_keys
from hstflow.driver.plan import Plan
from hstflow.errors import HstflowError
from hstflow.steps.from_matrix import read_study


def init(source):
    return cli.init(cli._parser().parse_args(["init", str(source)]))


def enter(name, folder, monkeypatch, kind="cases"):
    """Copies a case, with links to its arrays. Returns what init says, if it starts with that."""
    source = DATA / kind / name
    for path in filter(Path.is_file, source.rglob("*")):
        copy = folder / path.relative_to(source)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
    monkeypatch.chdir(folder)
    if Path("copies.tsv").exists():
        for real, copy in read_tsv("copies.tsv").to_numpy():
            Path(copy).parent.mkdir(parents=True, exist_ok=True)
            Path(copy).symlink_to(DATA / real)
        Path("copies.tsv").unlink()
    try:
        start = re.search(r"hstflow init (\S+)`", Path("EXPECT").read_text())
        return init(start[1]) if start else ""
    except HstflowError as error:
        return str(error)


def refusal(action, *arguments, **options):
    with pytest.raises(HstflowError) as caught:
        action(*arguments, **options)
    return str(caught.value)


def paste(*lines):
    with Path("config.yaml").open("a") as config:
        config.write("".join(f"\n{line}\n" for line in lines))


def keys_offered(message):
    return [line.partition(":")[0] for line in offered(message)]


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
    return re.findall(r"^    ([\w.]+: .*)$", message, re.M)
