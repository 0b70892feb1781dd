"""Why a step is out of date: how its record differs from what the run now asks of it."""

import json
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import Enum
from pathlib import Path
from typing import Any

from hstflow.driver.conda.pins import builds_in
from hstflow.driver.records.checksums import checksums_if_there
from hstflow.driver.records.record import RESULTS, WORK, Record
from hstflow.driver.records.software import changed_software
from hstflow.driver.sources import checksums_by_path

MOST_NAMED = 8


class Why(Enum):
    """Each with the words that go before its items."""

    SETTING = ""
    SOURCE = "new contents in "
    CODE = "new code for "
    PACKAGE = "packages: "
    ENVIRONMENT = "another conda environment for "
    EDITED = "edits to "
    MISSING = "the loss of "
    UNRECORDED = "no record of what made the results of "
    OTHER = "new inputs to "  # nearly always the effect of one of the above


Cause = tuple[Why, str]


def _flattened(settings: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in settings.items():
        is_section = isinstance(value, dict) and name != "select"
        flat |= {f"{name}.{n}": v for n, v in value.items()} if is_section else {name: value}
    return flat


def _shown(value: object) -> str:
    if value is None:
        return "unset"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def of_params(step: str, record: Record, params: Mapping[str, Any]) -> Iterator[Cause]:
    if record.params == params:
        return
    yield Why.OTHER, step
    before, now = (_flattened(p.get("settings", {})) for p in (record.params, params))
    for key in now:
        if key in before and before[key] != now[key]:
            yield Why.SETTING, f"{key}: {_shown(before[key])} to {_shown(now[key])}"
    for path, checksum in checksums_by_path(params.get("files", {})).items():
        if record.sources.get(path, checksum) != checksum:
            yield Why.SOURCE, path
    before, now = (p.get("files", {}).get("package") for p in (record.params, params))
    if now and not before:
        yield Why.PACKAGE, f"one newly installed for {step}"
    before, now = record.params["recipe"], params["recipe"]
    if before["code"] != now["code"]:
        yield Why.CODE, step
    if before.get("packages") != now.get("packages"):
        yield Why.ENVIRONMENT, step


def of_software(step: str, record: Record, conda_prefix: Path | None) -> Iterator[Cause]:
    """`conda_prefix` is where this run keeps its environments, unless they are in a container."""
    if not record.conda:
        yield from ((Why.PACKAGE, change) for change in changed_software(record.software))
    elif conda_prefix:
        prefix = Path(record.conda["prefix"])
        if prefix.resolve().parent != conda_prefix or builds_in(prefix) != record.conda["builds"]:
            yield Why.ENVIRONMENT, step


def edited(files: Mapping[str, str]) -> list[str]:
    now = checksums_if_there(files)
    return [path for path in now if now[path] != files[path]]


def of_outputs(record: Record) -> Iterator[Cause]:
    """Files outside results may be edited, and those in work deleted until they are next needed."""
    results = {path: sha for path, sha in record.wrote.items() if RESULTS in Path(path).parents}
    yield from ((Why.EDITED, path) for path in edited(results))
    for path in record.wrote:
        if WORK not in Path(path).parents and not os.path.exists(path):
            yield Why.MISSING, path


def of_inputs(
    step: str, record: Record, inputs: Sequence[str], written: Mapping[str, str]
) -> Iterator[Cause]:
    """`written` has what the earlier steps recorded, for the files that have since been deleted."""
    now = {path: written[path] for path in inputs if path in written} | checksums_if_there(inputs)
    if now != record.read:
        yield Why.OTHER, step
    for path in now:
        if now[path] != written.get(path, now[path]):
            yield Why.EDITED, path


def in_a_line(causes: Iterable[Cause]) -> str:
    items: dict[Why, dict[str, None]] = defaultdict(dict)
    for why, item in causes:
        items[why][item] = None
    if len(items) > 1:
        items.pop(Why.OTHER, None)
    parts = []
    for why in filter(items.__contains__, Why):
        named = list(items[why])
        if why == Why.SETTING:
            parts += named
        else:
            rest = f" and {len(named) - MOST_NAMED} more" if named[MOST_NAMED:] else ""
            parts.append(why.value + ", ".join(named[:MOST_NAMED]) + rest)
    return "; ".join(parts)
