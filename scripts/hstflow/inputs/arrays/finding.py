"""The CEL files beneath a folder, and which of them a sheet's row means."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

from hstflow.design.records import Records, columns_of
from hstflow.errors import HstflowError, some
from hstflow.inputs import text
from hstflow.inputs.arrays.cel import HEADER_BYTES

CEL_ENDING = re.compile(r"\.cel(\.(gz|bz2|xz|zip))?$", re.I)
ARCHIVE_ENDING = re.compile(r"(\.raw\.\d+)?\.(zip|tgz|tar(\.(gz|bz2|xz))?)$", re.I)
MAX_FOLDERS = 20_000
_GSM = re.compile(r"(?<![a-z])gsm\d+", re.I)


def is_hidden(name: str) -> bool:
    return name.startswith(".") or name == "__MACOSX"


def files_under(folder: Path) -> list[Path]:
    files, seen = list[Path](), set()
    for parent, folders, names in islice(os.walk(folder, followlinks=True), MAX_FOLDERS):
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not is_hidden(name))
        files += [Path(parent, name) for name in names if not is_hidden(name)]
    return sorted(filter(Path.is_file, files))


def stem_of(path: str) -> str:
    return CEL_ENDING.sub("", re.split(r"[/\\]", path)[-1])


def folders_of(path: str) -> list[str]:
    """An archive counts as a folder. One that only wraps its array, as X.CEL/X.CEL, does not."""
    folders = re.split(r"[/\\]", path)[:-1]
    return [ARCHIVE_ENDING.sub("", name) for name in folders if stem_of(name) != stem_of(path)]


def _start_of(path: str) -> bytes:
    try:
        return text.head(path, HEADER_BYTES)
    except HstflowError:  # whoever reads it will say so
        return path.encode()


def with_copies(paths: Iterable[str]) -> list[list[str]]:
    """Each array's files: those of one name and one content, packed or not."""
    by_name = defaultdict(list)
    for path in paths:
        by_name[stem_of(path).casefold()].append(path)
    arrays: list[list[str]] = []
    for namesakes in by_name.values():
        by_content = defaultdict(list)
        for path in namesakes:
            by_content[hash(_start_of(path)) if namesakes[1:] else 0].append(path)
        arrays += by_content.values()
    return arrays


class Arrays:
    """CEL files. The first of an array's copies stands for it."""

    def __init__(self, paths: Iterable[str]) -> None:
        self.copies = {copies[0]: copies for copies in with_copies(paths)}
        self._folders = {
            path: {folder.casefold() for copy in copies for folder in folders_of(copy)}
            for path, copies in self.copies.items()
        }
        self._every_folder = set[str]().union(*self._folders.values())
        self._by_name: dict[str, list[str]] = defaultdict(list)
        for path in self.copies:
            for name in {stem_of(path).casefold(), *_GSM.findall(stem_of(path).casefold())}:
                self._by_name[name].append(path)

    @classmethod
    def under(cls, folder: Path) -> "Arrays":
        return cls(filter(CEL_ENDING.search, map(str, files_under(folder))))

    def meant_by(self, written: str) -> list[str]:
        """By its name, or else its GSM number. A folder that it names must fit, if it is here."""
        name = stem_of(written).casefold()
        found = self._by_name.get(name, [])
        if not found and len(numbers := _GSM.findall(name)) == 1:
            found = self._by_name.get(numbers[0], [])
        folders = set(folders_of(written.casefold())) & self._every_folder
        return [path for path in found if folders <= self._folders[path]]

    def naming_column(self, records: Records, source: object) -> str | None:
        """The column that names the most of these arrays."""
        meant = {
            column: [self.meant_by(row[column]) for row in records.values()]
            for column in columns_of(records)
            if column != "time"
        }
        counts = {column: len(set(map(tuple, filter(None, meant[column])))) for column in meant}
        if counts.get("file"):
            return "file"
        best = max(counts, key=counts.__getitem__, default=None)
        if best is None or counts[best] < 2:
            return None
        if rivals := [c for c in meant if counts[c] == counts[best] and meant[c] != meant[best]]:
            raise HstflowError(
                f"{source}: the columns {some([best, *rivals])} each name the arrays, and pair "
                "them with different rows. Call the right one file."
            )
        return best
