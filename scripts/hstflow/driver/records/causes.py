"""Why a step's results no longer hold: how its record differs from what there is now."""

import json
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from enum import Enum
from pathlib import Path
from typing import Any

from hstflow.driver.conda.pins import builds_in
from hstflow.driver.records.checksums import checksums_if_there
from hstflow.driver.records.record import Record
from hstflow.driver.records.software import changed_software

MAX_NAMED = 8
LONGEST_SHOWN = 200  # characters of a setting


class Why(Enum):
    """Each with the words that go before its items."""

    SETTING = ""
    SOURCE = "new contents in "
    CODE = "new code for "
    PACKAGE = "packages: "
    ENVIRONMENT = "another conda environment for "
    EDITED = "edits to "
    MISSING = "the loss of "
    DATED_AHEAD = "dates in the future on the results of "
    UNRECORDED = "no record of what made the results of "
    OTHER = "new inputs to "  # nearly always the effect of one of the above


Cause = tuple[Why, str]


def _flattened(settings: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in settings.items():
        is_section = isinstance(value, dict) and name not in ("select", "signatures")
        flat |= {f"{name}.{n}": v for n, v in value.items()} if is_section else {name: value}
    return flat


def _shown(value: object) -> str:
    if value is None:
        return "unset"
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= LONGEST_SHOWN else f"{text[:LONGEST_SHOWN]}..."


def of_params(step: str, record: Record, params: Mapping[str, Any]) -> Iterator[Cause]:
    if record.params == params:
        return
    yield Why.OTHER, step
    before, now = (_flattened(p.get("settings", {})) for p in (record.params, params))
    for key in now:
        if key in before and before[key] != now[key]:
            yield Why.SETTING, f"{key}: {_shown(before[key])} to {_shown(now[key])}"
    if params.get("package") and not record.params.get("package"):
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


def of_outputs(record: Record, results: Path) -> Iterator[Cause]:
    """Files outside `results` may be edited, and working files deleted until they are needed."""
    inside = {path: sha for path, sha in record.wrote.items() if results in Path(path).parents}
    yield from ((Why.EDITED, path) for path in edited(inside))
    for path in record.wrote:
        if results / "work" not in Path(path).parents and not os.path.exists(path):
            yield Why.MISSING, path


def of_sources(record: Record) -> Iterator[Cause]:
    yield from ((Why.SOURCE, path) for path in edited(record.sources))
    yield from ((Why.MISSING, path) for path in record.sources if not os.path.exists(path))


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
            rest = f" and {len(named) - MAX_NAMED} more" if named[MAX_NAMED:] else ""
            parts.append(why.value + ", ".join(named[:MAX_NAMED]) + rest)
    return "; ".join(parts)
