"""An expression matrix as the user has it, before any choice of scale."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hstflow.design.records import Record
from hstflow.design.time_labels import as_number
from hstflow.errors import HstflowError, refuse_if_any, some
from hstflow.files import PathLike
from hstflow.inputs import text
from hstflow.inputs.matrices import layout
from hstflow.inputs.matrices.layout import ID_COLUMNS, SYMBOL_COLUMNS, Layout
from hstflow.inputs.matrices.opening import OpenTable, open_table
from hstflow.inputs.numbers import decimal_mark, parse_number
from hstflow.inputs.table import clean
from hstflow.limits import check_size
from hstflow.model.arrays import Floats
from hstflow.wording import key

MAX_PROBLEMS = 10
_MAGE_PREFIX = re.compile(r"^[\w.]+:(CompositeSequence|Reporter):[^:]+:")
_COUNT_COLUMN = re.compile(r"(raw|read|expected|est)?counts?|(num)?reads")


@dataclass(frozen=True)
class Matrix:
    values: Floats  # genes by samples
    ids: list[str]
    samples: list[str]
    symbols: list[str] | None = None
    records: dict[str, Record] = field(default_factory=dict)  # the file's own sample table
    notes: list[str] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)  # names that may tell the scale, surest first
    lengths: Floats | None = None  # a quantifier's effective lengths, shaped as the values
    abundances: Floats | None = None  # and its TPM
    rows: str = ""  # what a row is, if the file says: transcript or probe
    processing: str | None = None  # GEO's account of the values
    first_rows: Floats = field(
        default_factory=lambda: np.empty((0, 0))
    )  # in all its samples, used or not


def _parse_rows(
    path: PathLike, found: OpenTable, header: list[str], columns: list[int]
) -> Iterator[tuple[list[str], Floats]]:
    """Each row's cells, and the numbers in its `columns`."""
    mark = decimal_mark((cell for i in columns for cell in found.cells(i)), found.table.delimiter)
    if mark is None:
        raise HstflowError(
            f"{path}: in values such as 1,234 the comma could be a decimal mark or separate "
            "thousands. Save the table with decimal points and no separators."
        )
    problems = []
    last = max(columns)
    for number, cells in found.rows:
        too_short = len(cells) <= last and found.table.delimiter  # a workbook omits empty cells
        if too_short or any(cell.strip() for cell in cells[len(header) :]):
            problems.append(
                f"line {number} has {len(cells)} cells and the header has {len(header)}. "
                "Mend the line, or copy the file again if it was cut short."
            )
        cells = cells + [""] * (len(header) - len(cells))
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
        if len(problems) >= MAX_PROBLEMS:
            break
        yield cells, values
    refuse_if_any(path, problems[:MAX_PROBLEMS])


def _symbol_column(header: Sequence[str], samples: Sequence[str]) -> int | None:
    keys = [key(name) if name not in samples else "" for name in header]
    return next((keys.index(name) for name in SYMBOL_COLUMNS if name in keys), None)


def _read_wide(path: PathLike, found: OpenTable, shape: Layout, samples: Sequence[str]) -> Matrix:
    check_size(path, found.rows_counted, len(samples))
    header, id_at = shape.header, shape.id_at or 0
    spelled, notes = shape.find(path, samples)
    symbol_at = _symbol_column(header, spelled)
    notes += shape.notes
    ids, symbols, values = [], [], []
    for cells, row in _parse_rows(path, found, header, [header.index(name) for name in spelled]):
        ids.append(_MAGE_PREFIX.sub("", clean(cells[id_at])))
        if symbol_at is not None:
            symbols.append(clean(cells[symbol_at]))
        values.append(row)
        check_size(path, len(ids), len(samples))
    titles = [" ".join(spelled)]
    if {"chr", "start", "end", "strand", "length"} <= set(map(key, header)):
        titles.append("featureCounts")
    if re.search("protein|peptide|uniprot", header[id_at], re.I):
        titles.append("proteins")
    every = [found.cells(header.index(name)) for name in shape.names]
    first_rows = np.array([[as_number(cell) for cell in cells] for cells in every], np.float64).T
    return Matrix(
        np.array(values),
        ids,
        list(samples),
        symbols or None,
        notes=notes,
        titles=titles,
        first_rows=first_rows,
    )


def _long_columns(
    path: PathLike, found: OpenTable, header: list[str], sample_at: int
) -> tuple[int, int]:
    """The columns of ids and of values. One that is the same throughout a sample is neither."""
    samples = found.cells(sample_at)

    def varies_within(column: int, groups: Sequence[str]) -> bool:
        return len(set(zip(groups, found.cells(column), strict=True))) > len(set(groups))

    varying = [i for i in range(len(header)) if header[i] and varies_within(i, samples)]
    named = [i for name in ID_COLUMNS for i in varying if key(header[i]) == name]
    ids = named + [i for i in varying if not found.is_numeric(i)]
    facts = {*layout.GENE_FACTS, *layout.ROW_NUMBERS}
    values = [i for i in varying if i not in ids and key(header[i]) not in facts]
    if len(values) > 1:
        values = [i for i in values if _COUNT_COLUMN.fullmatch(key(header[i]))] or values
    if not ids or len(values) != 1:
        raise HstflowError(
            f"{path}: this is a long table, with a row for each gene and sample, and it needs one "
            f"column of gene ids and one of values. It has {some(header, 20)}. Keep just those "
            f"two and {header[sample_at]!r}."
        )
    return ids[0], values[0]


def _read_long(path: PathLike, found: OpenTable, shape: Layout, samples: Sequence[str]) -> Matrix:
    header, sample_at = shape.header, shape.sample_at or 0
    spelled, notes = shape.find(path, samples)
    column_of = {name: column for column, name in enumerate(spelled)}
    id_at, value_at = _long_columns(path, found, header, sample_at)
    symbol_at = _symbol_column(header, ())
    genes: dict[str, dict[int, float]] = {}
    symbols = {}
    for cells, (value,) in _parse_rows(path, found, header, [value_at]):
        gene, sample = clean(cells[id_at]), clean(cells[sample_at])
        if sample not in column_of:
            continue
        if column_of[sample] in genes.setdefault(gene, {}):
            raise HstflowError(
                f"{path}: this long table has two rows for {gene!r} in {sample!r}. Keep one row "
                "for each gene and sample."
            )
        genes[gene][column_of[sample]] = value
        if symbol_at is not None:
            symbols[gene] = clean(cells[symbol_at])
        check_size(path, len(genes), len(samples))
    values = np.full((len(genes), len(samples)), np.nan)
    for row, known in zip(values, genes.values(), strict=True):
        row[list(known)] = list(known.values())
    notes.append(
        f"The table is long: genes are in {header[id_at]!r}, samples in {header[sample_at]!r} "
        f"and values in {header[value_at]!r}."
    )
    listed = list(symbols.values()) or None
    return Matrix(
        values, list(genes), list(samples), listed, notes=notes, titles=[header[value_at]]
    )


def read_text_matrix(path: PathLike, samples: Sequence[str]) -> Matrix:
    """A delimited table, wide or long; a workbook; or the table inside a GEO file."""
    found = open_table(path, samples, whole=True)
    shape = layout.find_layout(path, [samples])
    matrix = (_read_wide if shape.sample_at is None else _read_long)(path, found, shape, samples)
    matrix.notes.extend(found.table.notes)
    if found.table.delimiter:
        matrix.notes.extend(text.encoding_notes(path, matrix.ids))
    matrix.titles.append(Path(path).name)
    return matrix
