"""Moves results that no longer hold out of view. Only what can be made again unseen is deleted."""

import glob
import os
import re
import shutil
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from hstflow.driver.records.causes import Cause, Why, edited
from hstflow.driver.records.guard import Guard
from hstflow.driver.records.record import cluster_tables, note_path
from hstflow.errors import HstflowError, some

COURSE_FOLDERS = ("groups/*", "contrasts/*")


@dataclass
class Stale:
    """What no longer holds, and why."""

    results: Path
    causes: list[Cause]
    shown: set[Path] = field(default_factory=set)  # results and edited files, to be moved
    logs: set[Path] = field(default_factory=set)  # these go with them
    working: set[Path] = field(default_factory=set)  # records and working files, to be deleted


def _files_at(outputs: Iterable[str], results: Path) -> set[Path]:
    """Those that lie where some job would write."""
    patterns = {
        re.sub(r"{\w+}", "*", glob.escape(output).replace("{arm}", folder))
        for output in outputs
        for folder in COURSE_FOLDERS
    }
    found = {Path(path) for pattern in patterns for path in glob.glob(pattern)}
    for course in ("", *(f"{folder}/" for folder in COURSE_FOLDERS)):
        for folder in results.glob(f"{course}clusters"):
            found.update(cluster_tables(folder))
    return found


def _refuse_inputs_among(files: set[Path], own_files: Iterable[str]) -> None:
    places = {path.parent.resolve() / path.name for path in files}
    if endangered := [path for path in own_files if Path(path).resolve() in places]:
        raise HstflowError(
            f"{some(endangered)}: this run would write its own output there. Copy the input to "
            "another folder, and give that path in the config. Nothing was moved."
        )


def survey(guard: Guard, outputs: Iterable[str], own_files: list[str]) -> Stale:
    """`outputs` are the rules', with their wildcards, and `own_files` are the user's inputs."""
    results, claimed = guard.results, set[Path]()
    stale = Stale(results, guard.causes)
    for path, record in guard.records.items():
        if record and guard.holds(path):
            claimed |= {path, *map(Path, record.wrote)}
    at_outputs = _files_at(outputs, results)
    _refuse_inputs_among(at_outputs, own_files)

    recorded, changed = set[Path](), set[Path]()
    for path in (path for path in guard.records if not guard.holds(path)):
        stale.working |= {path, note_path(path)}
        for record in filter(None, (guard.records[path], guard.notes[path])):
            recorded |= set(map(Path, record.wrote))
            changed |= set(map(Path, edited(record.wrote)))
            stale.logs.add(Path(record.log))
    for path in filter(Path.is_file, (recorded | at_outputs) - claimed):
        if results in path.parents:
            (stale.working if results / "work" in path.parents else stale.shown).add(path)
        elif path in recorded and path in at_outputs:  # a download or a simulated array
            (stale.shown if path in changed else stale.working).add(path)
    stale.causes += [(Why.UNRECORDED, str(path)) for path in sorted(stale.shown - recorded)]
    _refuse_inputs_among(stale.shown | stale.working, own_files)
    return stale


def _remove_if_empty(folder: Path, results: Path) -> None:
    with suppress(OSError):
        while results in folder.parents:
            folder.rmdir()
            folder = folder.parent


def set_aside(stale: Stale) -> Path:
    """Returns the new folder that has what was in view."""
    results, now = stale.results, time.strftime("%Y-%m-%d_%H%M%S")
    folders = (results / "superseded" / (f"{now}_{n}" if n > 1 else now) for n in count(1))
    folder = next(folder for folder in folders if not folder.exists())
    logs = filter(Path.exists, stale.logs) if stale.shown else ()
    for path in [*sorted(stale.shown), *logs]:
        base = results if results in path.parents else results.parent
        target = folder / os.path.relpath(path, base).replace("../", "")
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(path, target)
        _remove_if_empty(path.parent, results)
    for path in stale.working:  # last, so that a kill leaves the records of what is still in view
        path.unlink(missing_ok=True)
    return folder
