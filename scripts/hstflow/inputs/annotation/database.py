"""The database inside a `.db` package's tarball. None of the package's code is run."""

import shutil
import sqlite3
import tarfile
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from hstflow.errors import HstflowError
from hstflow.inputs import text
from hstflow.inputs.annotation.species import organism_package
from hstflow.limits import MAX_TABLE_BYTES

SQLITE = b"SQLite format 3"


@dataclass(frozen=True)
class Database:
    path: Path
    organism: str  # its org.*.db package
    probes: dict[str, set[str]] | None  # each one's genes; None if this is that package itself


def is_database(path: str) -> bool:
    start = text.head(path, 262)
    return start.startswith(SQLITE) or start[257:] == b"ustar"


def _copy_out(path: str, target: Path) -> None:
    with text.unpacked(path) as stream, target.open("wb") as out:
        if text.head(path, len(SQLITE)) == SQLITE:
            text.count_lines(path, MAX_TABLE_BYTES)
            shutil.copyfileobj(stream, out)
            return
        with tarfile.open(fileobj=stream, mode="r|") as archive:
            for member in archive:
                is_wanted = member.name.endswith(".sqlite") and member.size <= MAX_TABLE_BYTES
                if is_wanted and member.isfile() and (source := archive.extractfile(member)):
                    shutil.copyfileobj(source, out)
                    return


def _described(copy: Path) -> Database:
    with closing(sqlite3.connect(f"{copy.as_uri()}?immutable=1", uri=True)) as db:
        about = dict(db.execute("SELECT name, value FROM metadata"))
        organism = organism_package(about.get("ORGANISM") or f"{about['GENUS']} {about['SPECIES']}")
        columns = [row[1] for row in db.execute("PRAGMA table_info(probes)")]
        if not columns:
            return Database(copy, organism, None)
        gene = "gene_id" if "gene_id" in columns else "systematic_name"  # the second is yeast's
        probes: dict[str, set[str]] = defaultdict(set)
        for probe, name in db.execute(f"SELECT probe_id, {gene} FROM probes"):
            probes[str(probe)] |= {str(name)} if name else set()
        return Database(copy, organism, dict(probes))


@contextmanager
def opened(path: str) -> Iterator[Database]:
    with tempfile.TemporaryDirectory() as scratch:
        try:
            _copy_out(path, copy := Path(scratch, "annotation.sqlite"))
            database = _described(copy)
        except (tarfile.TarError, sqlite3.Error, KeyError, ValueError) as error:
            raise HstflowError(
                f"{path}: it holds no annotation database that can be read ({error}). Give the "
                "tarball of a .db package, or install the package and give its name."
            ) from None
        yield database


@cache
def package_behind(path: str) -> str | None:
    """A chip's database names only genes, whose symbols and terms are in this package."""
    if not is_database(path):
        return None
    with opened(path) as database:
        return None if database.probes is None else database.organism
