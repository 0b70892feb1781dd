"""What each step writes down of itself as it ends. Reruns and provenance.json rest on these."""

import json
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hstflow.driver.records.checksums import OWN_FOLDER
from hstflow.files import PathLike, read_json

RESULTS = Path("results")
WORK = RESULTS / "work"
OUT_OF_DATE = OWN_FOLDER / "out-of-date"  # an input of every step; see dates.py
NO_SETTING = "server"  # the one param that does not bear on what a step makes


@dataclass(frozen=True)
class Record:
    """Each file is given with its checksum."""

    wildcards: dict[str, str]
    params: dict[str, Any]
    sources: dict[str, str]  # the user's files
    read: dict[str, str]  # other steps' outputs
    wrote: dict[str, str]
    software: dict[str, dict[str, str]]
    conda: dict[str, Any]  # the environment's name, place and builds; empty without conda
    log: str
    said: dict[str, list[str]] = field(default_factory=dict)  # for the terminal, by kind


def comparable(params: dict[str, Any]) -> dict[str, Any]:
    """As they are when read back from a record."""
    return dict(json.loads(json.dumps({n: v for n, v in params.items() if n != NO_SETTING})))


def read_record(path: PathLike) -> Record | None:
    """None if there is none, or it is damaged, or another release wrote it."""
    with suppress(OSError, ValueError, TypeError):
        return Record(**read_json(path))
    return None


def record_paths() -> list[Path]:
    """A record is named after its step."""
    return sorted(WORK.glob("**/software/[!.]*.json"))
