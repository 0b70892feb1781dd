"""Where a table keeps its samples and its gene ids, for `init` and for the run alike.

The Snakefile calls this, so it uses no numerical package.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import chain

from hstflow.design.names import Places, best_match, find_samples, named_rows
from hstflow.design.records import SPELLINGS, Records, columns_of, words_in
from hstflow.design.selection import Selection, choose_rows
from hstflow.design.sheet import Sheet, make_sheet
from hstflow.errors import HstflowError, some
from hstflow.files import PathLike, without_root
from hstflow.inputs import text, xlsx
from hstflow.inputs.matrices.measures import MIN_SAMPLES, P_VALUE, one_measure
from hstflow.inputs.matrices.opening import OpenTable, open_table
from hstflow.inputs.numbers import is_number
from hstflow.inputs.sheets import read_records, with_encoding_note
from hstflow.inputs.table import clean
from hstflow.limits import MAX_SAMPLES, MAX_TABLE_BYTES, MIN_GENES, check_size
from hstflow.wording import key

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
GENE_FACTS = (*POSITION_COLUMNS, "entrez", "entrezid", "entrezgene", "entrezgeneid", "locuslink")
ROW_NUMBERS = ("", "x", "v1", "index", "no", "nr", "row", "unnamed0")
MAX_LONG_COLUMNS = 40
_STATISTIC = re.compile(
    r"basemean|log2?(fc|foldchange)|lfcse|stat|aveexpr|logcpm|mean|average|sd|total|effectivelength"
    r"|.*(beadstd(err|ev)|nbeads|narrays).*"
)
_SAMPLE = words_in("samples?|library|run|variable")


@dataclass(frozen=True)
class Layout:
    header: list[str]  # a name for each cell of a row
    samples: list[str]  # what a draft lists
    names: list[str]  # what a sheet may list
    id_at: int | None = None
    sample_at: int | None = None  # in a long table
    p_values: list[str] = field(default_factory=list)
    labels: dict[str, list[str]] = field(default_factory=dict)  # a cell for each of the samples
    notes: list[str] = field(default_factory=list)

    def find(self, path: PathLike, wanted: Sequence[str]) -> tuple[list[str], list[str]]:
        """The wanted samples as the table spells them, and notes on the match."""
        if listed := [name for name in wanted if name in self.p_values]:
            raise HstflowError(
                f"{path}: {some(listed, 3)} hold p-values, and are no samples. Remove them from "
                "the sample sheet."
            )
        places, notes = find_samples(path, self.names, wanted)
        return [self.names[place] for place in places], notes


def is_h5ad(path: PathLike) -> bool:
    return text.first_bytes(path).startswith(b"\x89HDF")


def is_rds(path: PathLike) -> bool:
    if xlsx.is_workbook(path):
        return False
    return bool(text.R_OBJECT.match(text.head(path, 6)))


def is_object(path: PathLike) -> bool:
    return is_h5ad(path) or is_rds(path)


def _aligned_header(found: OpenTable, samples: Collection[str]) -> list[str]:
    """R writes no header cell over its row names. An unnamed last column must not pass for that."""
    header = found.table.header or [""]
    one_longer = sum(map(bool, found.cells(len(header)))) > len(found.top) / 2
    starts_with_ids = found.table.ragged or key(header[0]) in ID_COLUMNS
    return ["", *header] if one_longer and (header[0] in samples or not starts_with_ids) else header


def _p_value_columns(found: OpenTable, header: Sequence[str], numeric: Sequence[int]) -> list[int]:
    """Fractions between 0 and 1, under such a name or beside columns of larger values."""
    fractions, larger = [], 0
    for column in numeric:
        cells = [cell for cell in found.cells(column) if re.search(r"\d", cell)]
        if all(re.fullmatch(r"0([.,]\d*)?|1([.,]0*)?|[\d.,]+[eE]-\d+", cell) for cell in cells):
            fractions += [column] if len(set(cells)) > 2 else []
        else:
            larger += sum(bool(re.match(r"[2-9]|1\d", cell)) for cell in cells) > len(cells) / 2
    stand_out = larger >= len(numeric) / 3 and len(found.top) >= MIN_GENES
    return [column for column in fractions if stand_out or P_VALUE.search(header[column])]


def _id_column(found: OpenTable, header: Sequence[str], listed: Collection[str]) -> int | None:
    """The first column, unless it cannot be the ids and another is named so, or can."""
    filled = [i for i, name in enumerate(header) if name not in listed and any(found.cells(i))]
    shapes = [re.sub(r"\d+", "9", name) for name in header]

    def tells_rows_apart(column: int) -> bool:
        cells = found.cells(column)
        counts = any(cells == [str(i + start) for i in range(len(cells))] for start in (0, 1))
        name = key(header[column])
        if name in POSITION_COLUMNS or (counts and name in ROW_NUMBERS):
            return False
        return len(set(cells)) > len(cells) / 2

    def could_be_a_sample(column: int) -> bool:
        if key(header[column]) in (*ID_COLUMNS, *ROW_NUMBERS) or not found.is_numeric(column):
            return False
        cells = found.cells(column)
        like_ids = len(set(cells)) == len(cells) and all(map(str.isdigit, cells))
        like_others = "9" in shapes[column] and shapes.count(shapes[column]) > 1
        return like_others or not (like_ids or key(header[column]) in GENE_FACTS or is_alone)

    named = [i for i in filled if key(header[i]) in ID_COLUMNS]
    worded = [i for i in filled if not found.is_numeric(i)]
    is_alone = bool(listed) and not worded
    leading = [
        i for i in filled[:1] if not set(header[:i]) & set(listed) and not could_be_a_sample(i)
    ]
    return next(chain(filter(tells_rows_apart, leading + named + worded), leading, named), None)


def _names_in_rows(found: OpenTable) -> dict[int, list[str]]:
    """The distinct values of each column that has few enough to be samples. Reads the rows."""
    seen: dict[int, dict[str, None]] = {i: {} for i in range(len(found.table.header) + 1)}
    for count, (_, cells) in enumerate(found.rows):
        for column, cell in enumerate(cells):
            if column in seen:
                seen[column][cell] = None
        if count % 1000 == 0:
            seen = {i: values for i, values in seen.items() if len(values) <= MAX_SAMPLES}
            if not seen:
                break
    return {i: list(dict.fromkeys(map(clean, values))) for i, values in seen.items()}


def _matches(candidates: Sequence[Sequence[str]], names: Sequence[str]) -> list[Places]:
    return [best_match(values, names) for values in candidates]


def _matched(candidates: Sequence[Sequence[str]], names: Sequence[str]) -> list[str]:
    """The `names` that the best of the candidates list."""
    best = max(_matches(candidates, names), key=len, default={})
    return [names[place] for place in chain(*best.values())] if len(best) > 1 else []


def _transposed(path: PathLike, names: Sequence[str]) -> HstflowError:
    return HstflowError(
        f"{path}: its rows are samples ({some(names, 3)}). Transpose it, so that each row is a "
        "gene and each column a sample."
    )


def _long_layout(
    path: PathLike, found: OpenTable, header: list[str], candidates: Sequence[Sequence[str]]
) -> Layout | None:
    """With a row for each gene and sample, some column repeats the samples' names."""
    is_narrow = len(header) <= MAX_LONG_COLUMNS
    if is_narrow and found.table.delimiter:  # every row is about to be read
        text.count_lines(path, MAX_TABLE_BYTES)
    in_rows = _names_in_rows(found) if is_narrow else {0: found.cells(0)}
    worded = {
        i: in_rows[i]
        for i, name in enumerate(header)
        if i in in_rows and (not found.is_numeric(i) or re.fullmatch(r"\D*sample\D*", key(name)))
    }
    column = max(worded, key=lambda i: len(_matched(candidates, worded[i])), default=None)
    if column is not None and _matched(candidates, worded[column]):
        if len(found.top) <= len(worded[column]):
            raise _transposed(path, worded[column])
        return Layout(header, worded[column], worded[column], sample_at=column)
    repeating = [i for i in worded if MIN_SAMPLES <= len(worded[i]) < len(found.top) / 2]
    repeating = [i for i in repeating if key(header[i]) not in (*ID_COLUMNS, *GENE_FACTS)]
    named = [i for i in repeating if _SAMPLE.search(header[i])]
    if sum(map(found.is_numeric, range(len(header)))) < MIN_SAMPLES:
        named += sorted(repeating, key=lambda i: -len(worded[i]))
    return Layout(header, worded[named[0]], worded[named[0]], sample_at=named[0]) if named else None


def _labels(found: OpenTable, id_at: int, columns: Sequence[int]) -> dict[str, list[str]]:
    labels = {}
    for number, row in found.labels:
        cells = [*map(clean, row), *[""] * (1 + max([id_at, *columns]))]
        name = cells[id_at]
        if perseus := re.fullmatch(r"#!\{(?:\w:)?(.*?)\}(.*)", cells[0]):
            name, cells[0] = perseus.groups()
        labels[name if name and name not in labels else f"line {number}"] = [
            cells[i] for i in columns
        ]
    return labels


def find_layout(path: PathLike, candidates: Sequence[Sequence[str]] = ()) -> Layout:
    """Each of the `candidates` is a list of names that may be the samples'.

    With none, every sample is wanted, so a table that is too large as a whole is refused.
    """
    found = open_table(path, set(chain(*candidates)), whole=not candidates)
    listed = _matched(candidates, list(filter(None, found.table.header)))
    header = _aligned_header(found, listed)
    if not listed and (long := _long_layout(path, found, header, candidates)):
        return long
    id_at = _id_column(found, header, listed)
    numeric = [i for i, name in enumerate(header) if name and i != id_at and found.is_numeric(i)]
    is_timed = any(key(name) in SPELLINGS["time"] for name in header)
    if len(found.top) < (len(numeric) if is_timed else MIN_GENES) <= len(numeric):
        raise _transposed(path, found.cells(id_at or 0))
    if id_at is None:
        raise HstflowError(f"{path}: the first column is a sample. Put a column of gene ids first.")
    p_values = _p_value_columns(found, header, numeric)
    others = [
        i for i in numeric if _STATISTIC.fullmatch(key(header[i])) and header[i] not in listed
    ]
    facts = [i for i in numeric if key(header[i]) in (*ID_COLUMNS, *GENE_FACTS)]
    usable = [i for i in numeric if i not in {*p_values, *others, *facts}]
    values = one_measure(header, usable)
    # A sheet's name fits each of its sample's measures, unless it spells one out.
    of_values = _matched(candidates, [header[i] for i in values])
    if len(listed) > len(of_values) >= max(map(len, _matches(candidates, listed)), default=0) > 0:
        usable, listed = values, of_values
    columns = [i for i in usable if header[i] in listed] or values

    notes = []
    unlisted = [] if listed else set(usable) - set(columns)
    if left_out := [without_root(header[i]) for i in sorted({*p_values, *others, *unlisted})]:
        notes.append(f"Columns of statistics or other measures were left out: {some(left_out)}.")
    if any(header[:id_at]):
        notes.append(f"Gene ids were taken from the column {header[id_at]!r}.")
    labels = _labels(found, id_at, columns)
    if labels:
        notes.append(f"Rows under the header were read as labels, not genes: {some(labels)}.")
    samples = [header[i] for i in columns]
    check_size(path, found.rows_counted, len(samples))
    names = [n for i, n in enumerate(header) if i in usable or (n in listed and i not in p_values)]
    return Layout(header, samples, names, id_at, None, [header[i] for i in p_values], labels, notes)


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
    layout = Layout([], [], list(names or ()))
    if names is None:
        try:
            layout = find_layout(matrix, _candidate_names(records, selection))
        except HstflowError as error:
            errors.append(error)
    try:
        sheet = make_sheet(records, samples, selection, matrix_samples=layout.names)
    except HstflowError as error:
        errors.append(error)
    if layout.names:
        try:
            rows = named_rows(records, samples, selection.sample_column, layout.names)[0]
            if "sample" not in columns_of(rows):
                raise HstflowError(
                    f"{matrix}: no column of the sheet has its samples, {some(layout.names)}."
                )
            chosen = [row["sample"] for row in choose_rows(rows, selection)[0].values()]
            layout.find(matrix, list(dict.fromkeys(filter(None, chosen))))
        except HstflowError as error:
            errors.append(error)
    if errors or sheet is None:
        raise HstflowError("\n".join(dict.fromkeys(map(str, errors))))
    return with_encoding_note(sheet, samples)
