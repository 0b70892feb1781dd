"""Finds the header and the delimiter of a table, whatever stands above it."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from hstflow.errors import HstflowError
from hstflow.files import PathLike
from hstflow.inputs import text, xlsx
from hstflow.limits import MAX_LINE_CHARACTERS

Row = tuple[int, list[str]]
Score = Callable[[list[str]], float]  # how like the wanted header these cells are

SPACES_HANDICAP = 0.9  # spaces also split prose, so they must win by a known name
MAX_WORKBOOK_SHEETS = 20
LINES_SEARCHED = 60
MAX_LINES = 20_000_000
_PREAMBLE = re.compile(r'"?[!^]|#[%#]|#[^\t]* = ')
_INVISIBLE = " \t\r\n\u00a0\u200b\ufeff"


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: Iterator[Row]  # line number and cells; empty rows are left out
    delimiter: str  # empty for a workbook
    ragged: bool = True  # may the header have empty cells at its end? A workbook does not say
    lines: int = 0  # in the file, where they were counted
    notes: tuple[str, ...] = ()
    line: int = 0  # of the header


def clean(cell: str) -> str:
    cell = cell.strip(_INVISIBLE)
    return cell if cell.isascii() else unicodedata.normalize("NFC", cell).replace("\u00a0", " ")


def split_lines(
    lines: Iterable[str], delimiter: str, path: PathLike, skipped: int
) -> Iterator[Row]:
    csv.field_size_limit(MAX_LINE_CHARACTERS)
    if delimiter == "\t":
        # Unbalanced quotes are common in tab-separated annotation, and must not swallow lines.
        for number, line in enumerate(lines, skipped + 1):
            cells = line.rstrip("\n").split("\t")
            yield number, [unquote(cell) for cell in cells] if '"' in line else cells
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield skipped + reader.line_num, cells
    except csv.Error as error:
        raise HstflowError(
            f"{path}: line {skipped + reader.line_num} cannot be split ({error}). "
            "Check for an unclosed quote."
        ) from None


def unquote(cell: str) -> str:
    inner = cell.strip()
    quoted = len(inner) > 1 and inner[0] == inner[-1] == '"'
    return inner[1:-1].replace('""', '"') if quoted else cell


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    return (row for row in rows if any(cell.strip(_INVISIBLE) for cell in row[1]))


def _header(cells: list[str]) -> list[str]:
    names = [clean(cell) for cell in cells]
    while names and not names[-1]:
        names.pop()
    return names


def _workbook_table(path: PathLike, limit: int, score: Score) -> Table:
    found = []
    names = xlsx.sheet_names(path, limit)
    for name in names[:MAX_WORKBOOK_SHEETS]:
        rows = _filled(xlsx.rows(path, name))
        if top := list(islice(rows, LINES_SEARCHED)):
            merits = [score(_header(cells)) for _, cells in top]
            best = merits.index(max(merits))
            note = f"Of the sheets in {Path(path).name}, {name!r} was read."
            body = chain(top[best + 1 :], rows)
            line, cells = top[best]
            table = Table(_header(cells), body, "", notes=(note,) if names[1:] else (), line=line)
            found.append((merits[best], table))
    if not found:
        raise _no_table(path)
    # A later sheet must win by a whole known name, and not merely by being wider.
    if any(merit >= 1 for merit, _ in found):
        return max(found, key=lambda pair: int(pair[0]))[1]
    return max(found, key=lambda pair: pair[0])[1]


def _no_table(path: PathLike) -> HstflowError:
    return HstflowError(f"{path}: the file holds no table. Check that it is the right file.")


def _delimiters_in(line: str) -> str:
    """Spaces also part the words of a name, so they split only a line that nothing else does."""
    unquoted = re.sub(r'"[^"]*"', "", line).strip()
    marks = "".join(mark for mark in ",;|" if mark in line)
    spaced = " " in unquoted and not re.search("[\t,;]", unquoted)
    return "\t" + marks + (" " if spaced or ('" "' in line and not unquoted) else "")


def read_table(path: PathLike, limit: int, score: Score, whole: bool = True) -> Table:
    """The header is the earliest line that scores highest, under any delimiter.

    Unless the `whole` table will be read, the file is not first checked to its end.
    """
    if xlsx.is_workbook(path):
        return _workbook_table(path, limit, score)
    lines = text.count_lines(path, limit) if whole else 0
    if lines > MAX_LINES:
        raise HstflowError(
            f"{path}: more than {MAX_LINES:,} lines. Check that it is the right file."
        )
    numbered = enumerate(islice(text.lines(path), MAX_LINES), 1)
    useful = ((n, line) for n, line in numbered if line.strip() and not _PREAMBLE.match(line))
    found: tuple[float, int, str, list[str], bool] | None = None
    for number, line in islice(useful, LINES_SEARCHED):
        for delimiter in _delimiters_in(line):
            cells = next(split_lines([line], delimiter, path, number - 1))[1]
            names = _header(cells)
            merit = score(names) - (SPACES_HANDICAP if delimiter == " " else 0)
            if names and (found is None or merit > found[0]):
                found = (merit, number, delimiter, names, len(cells) > len(names))
    if found is None:
        raise _no_table(path)
    _, number, delimiter, header, ragged = found
    body = split_lines(islice(text.lines(path), number, None), delimiter, path, number)
    return Table(header, _filled(body), delimiter, ragged, lines, line=number)
