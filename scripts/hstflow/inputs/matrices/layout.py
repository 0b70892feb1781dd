"""Where a table keeps its samples and its gene ids. Standard library only, for the Snakefile."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from hstflow.errors import HstflowError, some
from hstflow.files import PathLike
from hstflow.inputs import text, xlsx
from hstflow.inputs.numbers import is_number
from hstflow.inputs.sheets.names import best_match, find_samples
from hstflow.inputs.sheets.records import Records, columns_of, read_records
from hstflow.inputs.sheets.selection import Selection
from hstflow.inputs.sheets.sheet import (
    Sheet,
    chosen_samples,
    make_sheet,
    named_rows,
    with_encoding_note,
)
from hstflow.inputs.table import Row, Table, clean, key, read_table
from hstflow.limits import MOST_SAMPLES, MOST_TABLE_BYTES

SYMBOL_COLUMNS = (
    *("symbol", "genesymbol", "genename", "hgncsymbol", "mgisymbol", "externalgenename"),
    "geneshortname",
)
ID_COLUMNS = (
    *("id", "gene", "geneid", "probe", "probeid", "probeset", "probesetid", "idref", "ensembl"),
    *("ensemblid", "ensemblgeneid", "feature", "featureid", "transcriptid", "targetid"),
    *SYMBOL_COLUMNS,
)
# Columns of numbers that describe a gene, and are no sample.
POSITION_COLUMNS = ("chr", "chromosome", "start", "end", "strand", "length")
GENE_FACTS = (*POSITION_COLUMNS, "entrez", "entrezid")
ROW_NUMBERS = ("", "x", "v1", "index", "no", "nr", "row", "unnamed0")
ROWS_INSPECTED = 300
FEWEST_SAMPLES = 3
MOST_LONG_COLUMNS = 40
_GEO_MARKER = re.compile(r"!\w+_table_end|[!^]\w+ = ", re.I)


@dataclass(frozen=True)
class OpenTable:
    table: Table
    top: list[Row]  # the first rows
    rest: Iterator[Row]

    @property
    def rows(self) -> Iterator[Row]:
        return chain(self.top, self.rest)

    def cells(self, column: int) -> list[str]:
        """Of the first rows."""
        return [clean(cells[column]) if column < len(cells) else "" for _, cells in self.top]

    def is_numeric(self, column: int) -> bool:
        filled = list(filter(None, self.cells(column)))
        return sum(map(is_number, filled)) > 0.8 * len(filled)


def is_h5ad(path: PathLike) -> bool:
    return text.first_bytes(path).startswith(b"\x89HDF")


def is_rds(path: PathLike) -> bool:
    if xlsx.is_workbook(path):
        return False
    return bool(re.match(rb"X\n\0\0\0[\x02\x03]|RD[XA][23]\n", text.head(path, 6)))


def is_object(path: PathLike) -> bool:
    return is_h5ad(path) or is_rds(path)


def _data_rows(table: Table) -> Iterator[Row]:
    for number, cells in table.rows:
        alone = not any(cells[1:])
        if not (alone and (_GEO_MARKER.match(cells[0]) or cells[0].startswith("#"))):
            yield number, cells


def open_table(path: PathLike, names: Collection[str], whole: bool = True) -> OpenTable:
    """`names` may be those of its samples, and help to find the header."""
    folded = set(map(str.casefold, names))

    def score(cells: list[str]) -> float:
        known = len(folded.intersection(map(str.casefold, cells)))
        words = sum(not re.fullmatch(r"[-+\d.,eE]*", cell) for cell in cells)
        # A lone name is no evidence, since each row of a long or transposed table has one.
        if known < 2 or len(cells) < 2:
            known = 0
        return known + 0.5 * words / (words + 1)  # words only break ties

    table = read_table(path, MOST_TABLE_BYTES, score, whole)
    rows = _data_rows(table)
    top = list(islice(rows, ROWS_INSPECTED))
    if not top:
        raise HstflowError(
            f"{path}: the table has no rows of values. Check that it is the right file."
        )
    return OpenTable(table, top, rows)


def aligned_header(found: OpenTable, samples: Collection[str]) -> list[str]:
    """R writes no header cell over its row names. An unnamed last column must not pass for that."""
    header = found.table.header or [""]
    one_longer = sum(map(bool, found.cells(len(header)))) > len(found.top) / 2
    starts_with_ids = found.table.ragged or key(header[0]) in ID_COLUMNS
    return ["", *header] if one_longer and (header[0] in samples or not starts_with_ids) else header


def id_column(found: OpenTable, header: Sequence[str], samples: Collection[str]) -> int | None:
    """The first column, unless it cannot be the ids and another is named so, or can."""
    filled = [i for i, name in enumerate(header) if name not in samples and any(found.cells(i))]

    def tells_rows_apart(column: int) -> bool:
        cells = found.cells(column)
        counts = any(cells == [str(i + start) for i in range(len(cells))] for start in (0, 1))
        name = key(header[column])
        if name in POSITION_COLUMNS or (counts and name in ROW_NUMBERS):
            return False
        return len(set(cells)) > len(cells) / 2

    leading = [i for i in filled[:1] if not set(header[:i]) & set(samples)]
    named = [i for i in filled if key(header[i]) in ID_COLUMNS]
    worded = [i for i in filled if not found.is_numeric(i)]
    return next(chain(filter(tells_rows_apart, leading + named + worded), leading, named), None)


def value_columns(found: OpenTable) -> list[str]:
    """The names of the columns that could be samples."""
    header = aligned_header(found, ())
    facts = {*ID_COLUMNS, *GENE_FACTS, ""}
    return [name for i, name in enumerate(header) if key(name) not in facts and found.is_numeric(i)]


def names_in_rows(found: OpenTable) -> dict[int, list[str]]:
    """The distinct values of each column that has few enough to be samples. Reads the rows."""
    seen: dict[int, dict[str, None]] = {i: {} for i in range(len(found.table.header) + 1)}
    for count, (_, cells) in enumerate(found.rows):
        for column, cell in enumerate(cells):
            if column in seen:
                seen[column][cell] = None
        if count % 1000 == 0:
            seen = {i: values for i, values in seen.items() if len(values) <= MOST_SAMPLES}
            if not seen:
                break
    return {i: list(dict.fromkeys(map(clean, values))) for i, values in seen.items()}


def _matches(candidates: Sequence[Sequence[str]], names: Sequence[str]) -> int:
    return max((len(best_match(values, names)) for values in candidates), default=0)


def sample_names(
    path: PathLike, candidates: Sequence[Sequence[str]]
) -> tuple[list[str], int | None]:
    """The table's samples, and for a long table the column that holds them.

    Each of the `candidates` is a list of names that may be the samples'.
    """
    found = open_table(path, {name for names in candidates for name in names}, whole=False)
    named = [name for name in found.table.header if name]
    if _matches(candidates, named) > 1:
        return named, None
    header = aligned_header(found, ())
    in_rows = names_in_rows(found) if len(header) <= MOST_LONG_COLUMNS else {0: found.cells(0)}
    worded = {
        i: in_rows[i]
        for i, name in enumerate(header)
        if i in in_rows and (not found.is_numeric(i) or "sample" in key(name))
    }
    column = max(worded, key=lambda i: _matches(candidates, worded[i]), default=None)
    if column is None or _matches(candidates, worded[column]) < 2:
        return value_columns(found) or named, None
    if len(found.top) <= len(worded[column]):
        raise HstflowError(
            f"{path}: its rows are samples ({some(worded[column], 3)}). Transpose it, so that "
            "each row is a gene."
        )
    return worded[column], column


def _candidate_names(records: Records, selection: Selection) -> list[list[str]]:
    """The values of each column that could name the samples."""
    candidates = []
    for column in columns_of(records):
        values = list(dict.fromkeys(row[column] for row in records.values() if row[column]))
        is_named = column == "sample" or key(column) == key(selection.sample_column or "sample")
        distinct = len(values) >= len(records) / 4 and column != "time"
        like_names = len(values) == len(records) or not all(map(is_number, values))
        if is_named or (distinct and like_names):
            candidates.append(values)
    return candidates


def sheet_for(
    samples: PathLike, selection: Selection, matrix: PathLike, names: Sequence[str] | None = None
) -> Sheet:
    """The sheet at `samples`, held against a matrix. One error gives the faults of both.

    `names` are the matrix's samples, if it is no table and has been read already.
    """
    records = read_records(samples)
    errors = []
    sheet = None
    if names is None:
        try:
            names = sample_names(matrix, _candidate_names(records, selection))[0]
        except HstflowError as error:
            errors.append(error)
    try:
        sheet = make_sheet(records, samples, selection, matrix_samples=names or ())
    except HstflowError as error:
        errors.append(error)
    if names:
        try:
            rows = named_rows(records, samples, selection, names)[0]
            if "sample" not in columns_of(rows):
                raise HstflowError(
                    f"{matrix}: no column of the sheet has its samples, {some(names)}."
                )
            find_samples(matrix, names, chosen_samples(rows, selection))
        except HstflowError as error:
            errors.append(error)
    if errors or sheet is None:
        raise HstflowError("\n".join(dict.fromkeys(map(str, errors))))
    return with_encoding_note(sheet, samples)
