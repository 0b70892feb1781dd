"""The reader of annotation tables: GEO's platforms, NetAffx, and plain ones."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

from hstflow.errors import HstflowError, some
from hstflow.files import PathLike
from hstflow.inputs.annotation.ids import id_stem
from hstflow.inputs.table import Row, clean, read_table
from hstflow.limits import MAX_TABLE_BYTES
from hstflow.wording import key

ID_COLUMNS = ("id", "transcriptclusterid", "probesetid", "probeset", "probeid", "probe", "idref")
SYMBOL_COLUMNS = ("symbol", "genesymbol", "genesymbols", "hgncsymbol", "mgisymbol")
# These have symbols if their cells look so. Failing any, a locus stands for its gene.
NAME_COLUMNS = (
    *("gene", "genename", "externalgenename", "geneshortname", "name", "genes"),
    *("locus", "locusid", "locustag", "agi", "orf", "systematicname"),
)
GENE_COLUMNS = ("entrez", "entrezid", "entrezgene", "entrezgeneid", "geneid", "locuslink")
_GO_COLUMN = re.compile(
    r"go($|id|term|function|process|component|biological|molecular|cellular|bp|mf|cc)|geneontology"
)
# Affymetrix writes "6810 // transport // evidence /// ...", without the prefix or the zeros.
_GO_ID = re.compile(r"GO[:_](\d{1,7})|(?:^|///)\s*(\d{1,7})\s*(?=//|$)", re.I)
_ASSIGNMENT = re.compile(r"[\w.]+ // [^\s/]+ // [^/]* // [^/]* // (\d+|---)( ///.*)?")
# RefSeq's titles end as in "... tumor protein p53 (TP53), transcript variant 1, mRNA".
_IN_A_TITLE = re.compile(r"\(([\w.@-]+)\), (?:transcript variant|[\w -]*RNA\b)")
_NAME = re.compile(r"[^\W\d_][\w.@/:()'+-]+")
_ABSENT = {"", "---", "NA", "N/A", "#N/A", "-", "--", "no_match", "no match", "unknown", "NULL"}
ROWS_INSPECTED = 5000


@dataclass
class Entry:
    """What is known of one id."""

    genes: set[str] = field(default_factory=set)
    symbols: set[str] = field(default_factory=set)
    terms: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class Platform:
    entries: dict[str, Entry]
    columns: dict[str, str]  # the heading of the column that gave ids, symbols or Entrez ids


def _symbols(cell: str) -> set[str]:
    """A comma or semicolon parts two names, but not the plants' PIP1;2."""
    pieces = _pieces(cell, "///|[;,|]")
    are_names = all(map(_NAME.fullmatch, pieces))
    return pieces if are_names else _pieces(cell, "///")


def _pieces(cell: str, separator: str) -> set[str]:
    return {clean(piece) for piece in re.split(separator, cell)} - _ABSENT


def _add_assignments(entry: Entry, cell: str) -> None:
    """Whole-transcript tables write "accession // symbol // name // band // Entrez /// ..."."""
    for assignment in cell.split("///"):
        fields = [clean(field) for field in assignment.split("//")]
        entry.symbols |= set(fields[1:2]) - _ABSENT
        entry.genes |= set(fields[4:5]) - _ABSENT


def _add_symbols_inside(entry: Entry, cells: Iterable[str]) -> None:
    """Some of GEO's tables have them only in a column called SPOT_ID, or in a description."""
    for cell in cells:
        if _ASSIGNMENT.fullmatch(cell):
            _add_assignments(entry, cell)
        else:
            entry.symbols.update(_IN_A_TITLE.findall(cell))


def _key_column(top: Sequence[Row], width: int, ids: Collection[str], named: int) -> int:
    """The one that has the study's ids, wherever it stands; in doubt, the one `named` so."""
    wanted = {*ids, *(id_stem(name) for name in ids if not name.endswith(("_at", "_st")))}
    found = [
        len(wanted & {clean(cells[i]) for _, cells in top if i < len(cells)}) for i in range(width)
    ]
    return found.index(max(found)) if max(found) > 2 * found[named] + 2 else named


def _holds_names(top: Sequence[Row], column: int) -> bool:
    cells = [clean(cells[column]) for _, cells in top if column < len(cells)]
    cells = [cell.replace(" /// ", "") for cell in cells if cell not in _ABSENT]
    return sum(" " not in cell and not cell.isdigit() for cell in cells) > 0.8 * len(cells)


def read_platform_table(path: PathLike, ids: Collection[str] = ()) -> Platform:
    """An id may take several rows. `ids` are the study's."""
    known = {*ID_COLUMNS, *SYMBOL_COLUMNS, *NAME_COLUMNS, *GENE_COLUMNS}

    def score(names: list[str]) -> float:
        if len(names) < 2:
            return 0
        return 0.5 + sum(key(name) in known or bool(_GO_COLUMN.match(key(name))) for name in names)

    table = read_table(path, MAX_TABLE_BYTES, score)
    keys, top = [key(name) for name in table.header], list(islice(table.rows, ROWS_INSPECTED))

    def place_of(names: Iterable[str]) -> int | None:
        return next((keys.index(name) for name in names if name in keys), None)

    id_at = _key_column(top, len(keys), ids, place_of(ID_COLUMNS) or 0)
    names = [n for n in NAME_COLUMNS if n in keys[:id_at] + keys[id_at + 1 :]]
    symbol_at = place_of([*SYMBOL_COLUMNS, *(n for n in names if _holds_names(top, keys.index(n)))])
    gene_at = place_of(GENE_COLUMNS)
    term_columns = [i for i, name in enumerate(keys) if _GO_COLUMN.match(name)]
    assignment_at = place_of(["geneassignment"])
    entries: dict[str, Entry] = defaultdict(Entry)
    for number, cells in chain(top, table.rows):
        if cells[0].startswith(("!", "^", "#")) and not any(cells[1:]):
            if cells[0].lower().startswith("!platform_table_end"):
                break
            continue
        if any(cell.strip() for cell in cells[len(keys) :]):
            raise HstflowError(
                f"{path}: line {number} has more cells than the header. Quote any cell that "
                "holds the delimiter, and give every column a name."
            )
        cells += [""] * (len(keys) - len(cells))
        entry = entries[clean(cells[id_at])]
        if symbol_at is not None:
            entry.symbols |= _symbols(cells[symbol_at])
        if gene_at is not None:
            entry.genes |= {g.removesuffix(".0") for g in _pieces(cells[gene_at], "///|[;,|]")}
        if assignment_at is not None:
            _add_assignments(entry, cells[assignment_at])
        elif symbol_at is None:
            _add_symbols_inside(entry, cells)
        for column in term_columns:
            entry.terms.update(f"GO:{a or b:0>7}" for a, b in _GO_ID.findall(cells[column]))
    if not any(entry.genes or entry.symbols or entry.terms for entry in entries.values()):
        raise HstflowError(
            f"{path}: no symbol, entrez or go column among {some(table.header)} holds anything. "
            "Give a table with the columns id, symbol, entrez and go, or the chip's .db package."
        )
    places = {"ids": id_at, "symbols": symbol_at, "Entrez ids": gene_at, "genes": assignment_at}
    columns = {what: table.header[at] for what, at in places.items() if at is not None}
    return Platform(dict(entries), columns)
