"""A matrix's header, any rows of labels under it, and its rows of values."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice, takewhile

from hstflow.errors import HstflowError
from hstflow.files import PathLike
from hstflow.inputs.matrices.measures import value_among
from hstflow.inputs.numbers import is_number
from hstflow.inputs.table import Row, Table, clean, read_table
from hstflow.limits import MAX_TABLE_BYTES

ROWS_INSPECTED = 300
MAX_LABEL_ROWS = 20
_GEO_MARKER = re.compile(r"!\w+_table_end|[!^]\w+ = ", re.I)
_LABEL = re.compile(
    r"(time|day|hour|week|batch|group|dose|replicate|subject|donor)s?(.?point)?(\W+\w+\W)?", re.I
)


@dataclass(frozen=True)
class OpenTable:
    table: Table
    top: list[Row]  # the first rows of values
    rest: Iterator[Row]
    labels: tuple[Row, ...] = ()

    @property
    def rows(self) -> Iterator[Row]:
        return chain(self.top, self.rest)

    @property
    def rows_counted(self) -> int:
        """The file's lines from the first row of values on, less one for GEO's end mark."""
        return max(self.table.lines - self.top[0][0], 0)

    def cells(self, column: int) -> list[str]:
        """Of the first rows."""
        return [clean(cells[column]) if column < len(cells) else "" for _, cells in self.top]

    def is_numeric(self, column: int) -> bool:
        filled = list(filter(None, self.cells(column)))
        return sum(map(is_number, filled)) > 0.8 * len(filled)


def _data_rows(table: Table) -> Iterator[Row]:
    for number, cells in table.rows:
        alone = not any(cells[1:])
        if not (alone and (_GEO_MARKER.match(cells[0]) or cells[0].startswith("#"))):
            yield number, cells


def _numbers_in(cells: list[str]) -> int:
    return sum(map(is_number, filter(None, cells)))


def _without_labels(found: OpenTable) -> OpenTable:
    later = replace(found, top=found.top[len(found.top) // 2 :][-MAX_LABEL_ROWS:])
    numeric = list(filter(later.is_numeric, range(len(found.table.header) + 1)))

    def holds_labels(row: Row) -> bool:
        cells = [clean(row[1][i]) for i in numeric if i < len(row[1]) and row[1][i].strip()]
        if row[1][0].startswith("#!{"):  # Perseus marks them
            return True
        if _LABEL.fullmatch(clean(row[1][0])) and len(set(cells)) < len(cells):
            return True
        return len(cells) > 1 and _numbers_in(cells) < len(cells) / 2

    labels = tuple(takewhile(holds_labels, found.top[: min(MAX_LABEL_ROWS, len(found.top) // 2)]))
    return replace(found, top=found.top[len(labels) :], labels=labels)


def _one_column_a_sample(found: OpenTable) -> OpenTable:
    """Where each name repeats over a second row of measures, only the values' columns keep it."""
    header = found.table.header
    measures = list(map(clean, found.labels[0][1])) if found.labels else []
    repeated = [i for i, name in enumerate(header[: len(measures)]) if header.count(name) > 1]
    value = value_among(list({measures[i] for i in repeated if found.is_numeric(i)}))
    kept = [header[i] for i in repeated if measures[i] == value]
    if not kept or sorted(kept) != sorted({header[i] for i in repeated}):
        return found
    header = ["" if i in repeated and measures[i] != value else n for i, n in enumerate(header)]
    notes = (*found.table.notes, f"Of each sample's columns, {value!r} was read.")
    table = replace(found.table, header=header, notes=notes)
    return replace(found, table=table, labels=found.labels[1:])


def _is_worded(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells) and not _numbers_in(cells)


def _find_header(path: PathLike, names: Collection[str], whole: bool) -> Table:
    """The header is the line with most of these `names`, or the first as wide as the values."""
    folded = set(map(str.casefold, names))
    width = len(read_table(path, MAX_TABLE_BYTES, _numbers_in, whole=False).header)

    def score(cells: list[str]) -> float:
        known = len(folded.intersection(map(str.casefold, cells)))
        is_wide = len(cells) >= max(2, min(width - 1, 0.75 * width))
        # A lone name is no evidence, since each row of a long or transposed table has one.
        return (2 * known if known > 1 else 0) + 1.2 * is_wide + 0.1 * _is_worded(cells)

    return read_table(path, MAX_TABLE_BYTES, score, whole)


def open_table(path: PathLike, names: Collection[str], whole: bool) -> OpenTable:
    table = _find_header(path, names, whole)
    if _numbers_in(table.header) > len(table.header) / 2:
        # A gene's counts may equal the samples' numbers, so a row of text above it wins.
        other = _find_header(path, [name for name in names if not is_number(name)], whole)
        is_above = other.line < table.line and other.notes == table.notes
        if is_above and (_is_worded(other.header) or len(set(table.header)) < len(table.header)):
            table = other
    rows = _data_rows(table)
    top = list(islice(rows, ROWS_INSPECTED))
    if not top:
        raise HstflowError(
            f"{path}: the table has no rows of values. Check that it is the right file."
        )
    return _one_column_a_sample(_without_labels(OpenTable(table, top, rows)))
