"""What each step writes down of itself as it ends. The guard and provenance.json rest on these.

A record is an output of its rule, under results/work. A copy of it, the note, stays under
.snakemake, where no backup of results/ reaches. One that differs from its note is another run's.
"""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from hstflow.driver.records.checksums import OWN_FOLDER, digest
from hstflow.files import PathLike, read_json

RESULTS = Path("results")  # a module's prefix goes before this
# The config's keys that can name a file.
FILE_KEYS = ("samples", "matrix", "tx2gene", "cdf", "annotation", "go.ontology", "go.gaf", "go.gmt")
CLUSTER_TABLE = re.compile(r"((above|below|up|down|flat|unsure)-?)+\.tsv")
NO_SETTING = "server"  # the one param that does not bear on what a step makes


@dataclass(frozen=True)
class Record:
    """Each file is given with its checksum."""

    wildcards: dict[str, str]
    params: dict[str, Any]
    sources: dict[str, str]  # what it read from outside the results, such as the user's files
    read: dict[str, str]  # other steps' results
    wrote: dict[str, str]
    log: str
    software: dict[str, dict[str, str]] = field(default_factory=dict)
    conda: dict[str, Any] = field(default_factory=dict)  # the environment's name, place and builds
    sections: dict[str, list[str]] = field(default_factory=dict)  # of the summary's lines
    warnings: list[str] = field(default_factory=list)
    sizes: dict[str, int] = field(default_factory=dict)  # of the sources, in bytes


def comparable(params: dict[str, Any]) -> dict[str, Any]:
    """As they are when read back from a record."""
    return dict(json.loads(json.dumps({n: v for n, v in params.items() if n != NO_SETTING})))


def read_record(path: PathLike) -> Record | None:
    """None if there is none, or it is damaged."""
    with suppress(OSError, ValueError, TypeError):
        stored = read_json(path)
        return Record(
            **{own.name: stored[own.name] for own in fields(Record) if own.name in stored}
        )
    return None


def results_folder(record: PathLike) -> Path:
    """The one that holds this record."""
    return Path(str(record).partition(f"{RESULTS}/work/")[0], RESULTS)


def _notes_folder(results: Path) -> Path:
    return OWN_FOLDER / "notes" / digest(str(results))


def note_path(record: PathLike) -> Path:
    results = results_folder(record)
    return _notes_folder(results) / Path(record).relative_to(results)


def record_paths(results: Path) -> list[Path]:
    """Of each step that has a record or a note. A record is named after its rule."""
    return sorted(
        {
            results / path.relative_to(folder)
            for folder in (results, _notes_folder(results))
            for path in folder.glob("work/**/software/[!.]*.json")
        }
    )


def makers_of(records: Mapping[Path, Record | None]) -> dict[str, Path]:
    """The step that wrote each file, by the path of its record."""
    return {
        file: path
        for path, record in records.items()
        for file in (str(path), *(record.wrote if record else ()))
    }


def cluster_tables(folder: Path) -> list[Path]:
    """Their names depend on the answer, so they are no rule's output."""
    return [path for path in folder.glob("*.tsv") if CLUSTER_TABLE.fullmatch(path.name)]
