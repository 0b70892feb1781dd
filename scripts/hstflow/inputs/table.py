"""Finds the header and the delimiter of a table, whatever stands above it."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

from hstflow.errors import HstflowError
from hstflow.files import PathLike
from hstflow.inputs import text, xlsx
from hstflow.limits import MOST_LINE_CHARACTERS

Row = tuple[int, list[str]]

DELIMITERS = "\t,;| "
LINES_SEARCHED = 60
MOST_LINES = 20_000_000
_PREAMBLE = re.compile(r'"?[!^]|#[%#]|#[^\t]* = ')
_INVISIBLE = " \t\r\n\u00a0\u200b\ufeff"


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: Iterator[Row]  # line number and cells; empty rows are left out
    delimiter: str  # empty for a workbook
    ragged: bool = True  # may the header have empty cells at its end? A workbook does not say


def key(name: str) -> str:
    """A column name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def clean(cell: str) -> str:
    cell = cell.strip(_INVISIBLE)
    return cell if cell.isascii() else unicodedata.normalize("NFC", cell).replace("\u00a0", " ")


def _split(lines: Iterable[str], delimiter: str, path: PathLike, skipped: int) -> Iterator[Row]:
    csv.field_size_limit(MOST_LINE_CHARACTERS)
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


def read_table(path: PathLike, limit: int, score: Callable[[list[str]], float]) -> Table:
    """The header is the earliest line that scores highest, under any delimiter."""
    empty = HstflowError(f"{path}: the file holds no table. Check that it is the right file.")
    if xlsx.is_workbook(path):
        rows = _filled(xlsx.rows(path, limit))
        if not (top := list(islice(rows, LINES_SEARCHED))):
            raise empty
        best = max(range(len(top)), key=lambda i: score(_header(top[i][1])))
        return Table(_header(top[best][1]), chain(top[best + 1 :], rows), "")

    if text.count_lines(path, limit) > MOST_LINES:
        raise HstflowError(
            f"{path}: more than {MOST_LINES:,} lines. Check that it is the right file."
        )
    numbered = enumerate(text.lines(path), 1)
    useful = ((n, line) for n, line in numbered if line.strip() and not _PREAMBLE.match(line))
    found: tuple[float, int, str, list[str], bool] | None = None
    for number, line in islice(useful, LINES_SEARCHED):
        for delimiter in DELIMITERS:
            if delimiter in line or delimiter == "\t":
                cells = next(_split([line], delimiter, path, number - 1))[1]
                names = _header(cells)
                # Spaces also split prose, so they must win outright.
                merit = score(names) - (0.9 if delimiter == " " else 0)
                if names and (found is None or merit > found[0]):
                    found = (merit, number, delimiter, names, len(cells) > len(names))
    if found is None:
        raise empty
    _, number, delimiter, header, ragged = found
    body = _split(islice(text.lines(path), number, None), delimiter, path, number)
    return Table(header, _filled(body), delimiter, ragged)
