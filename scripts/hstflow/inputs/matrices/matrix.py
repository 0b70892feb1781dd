"""An expression matrix as the user has it, before any choice of scale."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np

from hstflow.errors import HstflowError, refuse_if_any, some
from hstflow.files import PathLike
from hstflow.inputs import text
from hstflow.inputs.numbers import decimal_mark, parse_number
from hstflow.inputs.sheets.sheet import Record, near
from hstflow.inputs.table import Row, Table, clean, key, read_table
from hstflow.limits import MOST_GENES, MOST_TABLE_BYTES, MOST_VALUES
from hstflow.model.arrays import Floats

SYMBOL_COLUMNS = ("symbol", "genesymbol", "genename")
ID_COLUMNS = (
    "id",
    "gene",
    "geneid",
    "probe",
    "probeid",
    "probeset",
    "probesetid",
    "idref",
    *SYMBOL_COLUMNS,
)
LINES_ABOVE_THE_TABLE = 1000
ROWS_INSPECTED = 300
MOST_PROBLEMS = 10
_GEO_MARKER = re.compile(r"!\w+_table_end|[!^]\w+ = ", re.I)


@dataclass(frozen=True)
class Matrix:
    values: Floats  # genes by samples
    ids: list[str]
    samples: list[str]
    symbols: list[str] | None = None
    records: dict[str, Record] = field(default_factory=dict)  # the file's own sample table
    notes: list[str] = field(default_factory=list)


def check_size(path: object, genes: int, samples: int) -> None:
    if genes > MOST_GENES or genes * samples > MOST_VALUES:
        raise HstflowError(
            f"{path}: {genes:,} rows by {samples:,} samples is past the limit of {MOST_GENES:,} "
            f"genes and {MOST_VALUES:,} values. Summarise it to genes, or select fewer samples."
        )


def spelled_as(wanted: Collection[str], columns: Sequence[str]) -> list[str]:
    """Columns that differ from a sample only in case take its spelling, unless case matters."""
    folded = {name.casefold(): name for name in set(wanted).difference(columns)}
    if len({name.casefold() for name in wanted}) < len(wanted):
        return list(columns)
    return [folded.get(column.casefold(), column) for column in columns]


def find_samples(
    path: object, columns: Sequence[str], wanted: Sequence[str]
) -> tuple[list[int], list[str]]:
    """Each wanted sample's column, and a note on those left out."""
    columns = spelled_as(wanted, columns)
    counts, chosen = Counter(columns), set(wanted)
    spare = [column for column in columns if column not in chosen]
    absent = [name for name in wanted if name not in counts]
    problems = [
        f"the sample {name!r} is not a column{near(name, spare[:2000])}. Make the names agree."
        for name in absent[:30]
    ]
    problems += [f"{len(absent) - 30} more samples are missing."] if len(absent) > 30 else []
    problems += [f"the column {n!r} appears twice. Keep one." for n in wanted if counts[n] > 1]
    refuse_if_any(path, problems)
    place = {column: index for index, column in enumerate(columns)}
    notes = [f"Columns left out, as the study does not list them: {some(spare)}."] if spare else []
    return [place[name] for name in wanted], notes


def _layout(table: Table, top: list[Row], wanted: set[str]) -> tuple[list[str], int]:
    """The header, aligned with the rows, and the column of ids."""
    header = spelled_as(wanted, table.header) or [""]
    # R writes no header cell over its row names. An unnamed last column must not pass for that.
    one_longer = sum(
        len(cells) > len(header) and bool(cells[len(header)].strip()) for _, cells in top
    )
    starts_with_values = header[0] in wanted or not (table.ragged or key(header[0]) in ID_COLUMNS)
    if one_longer > len(top) / 2 and starts_with_values:
        header = ["", *header]
    first = next(
        (i for i in range(len(header)) if any("".join(c[i : i + 1]).strip() for _, c in top)), 0
    )
    numbered = ["".join(cells[first : first + 1]).strip() for _, cells in top]
    counting = any(numbered == [str(i + start) for i in range(len(top))] for start in (0, 1))
    if (
        counting
        and not header[first]
        and header[first + 1 : first + 2]
        and header[first + 1] not in wanted
    ):
        first += 1
    if header[first] in wanted:
        first = next((i for i, name in enumerate(header) if key(name) in ID_COLUMNS), first)
    return header, first


def _data_rows(table: Table) -> Iterator[Row]:
    for number, cells in table.rows:
        alone = not any(cells[1:])
        if not (alone and (_GEO_MARKER.match(cells[0]) or cells[0].startswith("#"))):
            yield number, cells


def _parse_rows(
    path: PathLike,
    rows: Iterator[Row],
    header: list[str],
    columns: list[int],
    mark: str,
    padded: bool,
) -> Iterator[tuple[list[str], Floats]]:
    problems = []
    for number, cells in rows:
        if (len(cells) <= max(columns) and not padded) or any(
            c.strip() for c in cells[len(header) :]
        ):
            problems.append(
                f"line {number} has {len(cells)} cells and the header has {len(header)}. "
                "Mend the line, or copy the file again if it was cut short."
            )
        cells += [""] * (len(header) - len(cells))
        chosen = [cells[column] for column in columns]
        try:
            if mark != "." or "_" in "".join(chosen):
                raise ValueError
            values = np.array(chosen, dtype=np.float64)
        except ValueError:
            values = np.full(len(chosen), np.nan)
            for i, cell in enumerate(chosen):
                try:
                    values[i] = parse_number(cell, mark)
                except ValueError:
                    problems.append(
                        f"line {number}, column {header[columns[i]]!r}: {cell[:40]!r} is not a "
                        f"number with the decimal mark {mark!r}. Correct it, or leave it empty."
                    )
        if len(problems) >= MOST_PROBLEMS:
            break
        yield cells, values
    refuse_if_any(path, problems[:MOST_PROBLEMS])


def read_text_matrix(path: PathLike, samples: Sequence[str]) -> Matrix:
    """A delimited table, a workbook, or the table inside a GEO series matrix or GDS file."""
    wanted, folded = set(samples), set(map(str.casefold, samples))

    def score(names: list[str]) -> float:
        words = sum(not re.fullmatch(r"[-+\d.,eE]*", name) for name in names)
        return len(folded.intersection(map(str.casefold, names))) * (
            len(names) > 1
        ) + 0.5 * words / (words + 1)

    table = read_table(path, MOST_TABLE_BYTES, score)
    lines = text.count_lines(path, MOST_TABLE_BYTES) if table.delimiter else 0
    if lines - LINES_ABOVE_THE_TABLE > min(MOST_GENES, MOST_VALUES // len(samples)):
        check_size(path, lines - 1, len(samples))
    rows = _data_rows(table)
    if not (top := list(islice(rows, ROWS_INSPECTED))):
        raise HstflowError(
            f"{path}: the table has no rows of values. Check that it is the right file."
        )
    if len(wanted & set(table.header)) < len(wanted & {clean(cells[0]) for _, cells in top}):
        raise HstflowError(
            f"{path}: its rows are samples. Transpose it, so that each row is a gene."
        )
    header, id_column = _layout(table, top, wanted)
    if header[id_column] in wanted:
        raise HstflowError(f"{path}: the first column is a sample. Put a column of gene ids first.")
    others = [i for i, name in enumerate(header) if name and i != id_column]
    columns, notes = find_samples(path, [header[i] for i in others], samples)
    columns = [others[column] for column in columns]
    mark = decimal_mark((c[i] for _, c in top for i in columns if i < len(c)), table.delimiter)
    if mark is None:
        raise HstflowError(
            f"{path}: in values such as 1,234 the comma could be a decimal mark or separate "
            "thousands. Save the table with decimal points and no separators."
        )
    named = [
        i for i, name in enumerate(header) if key(name) in SYMBOL_COLUMNS and name not in wanted
    ]

    ids, symbols, values = [], [], []
    parsed = _parse_rows(path, chain(top, rows), header, columns, mark, padded=not table.delimiter)
    for cells, row in parsed:
        ids.append(clean(cells[id_column]))
        symbols.append(clean(cells[named[0]]) if named else "")
        values.append(row)
        check_size(path, len(ids), len(samples))
    notes += text.encoding_notes(path, ids) if table.delimiter else []
    return Matrix(np.array(values), ids, list(samples), symbols if named else None, notes=notes)
