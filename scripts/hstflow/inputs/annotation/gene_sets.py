"""Readers of files that list genes: GAF, GMT and GMX, and plain lists."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import zip_longest

from hstflow.errors import HstflowError
from hstflow.files import PathLike
from hstflow.inputs import text
from hstflow.inputs.table import clean, read_table, unquote
from hstflow.limits import MAX_SHEET_BYTES, MAX_TABLE_BYTES

_HEADING = re.compile(
    r"x|id|name|genes?|(gene|probe|ensembl|entrez|hgnc|mgi|symbol)[a-z\W_]*", re.I
)


@dataclass
class GafGene:
    ids: set[str] = field(default_factory=set)  # the database's own
    synonyms: set[str] = field(default_factory=set)
    terms: set[str] = field(default_factory=set)


def read_gaf(path: PathLike) -> dict[str, GafGene]:
    """By symbol, without the NOT rows."""
    text.count_lines(path, MAX_TABLE_BYTES)
    genes: dict[str, GafGene] = defaultdict(GafGene)
    for number, line in enumerate(text.lines(path), 1):
        if line.lstrip('"').startswith("!") or not line.strip():
            continue
        cells = [cell.strip().strip('"') for cell in line.split("\t", 11)]
        if len(cells) < 6 or not cells[4].startswith("GO:"):
            raise HstflowError(
                f"{path}: line {number} is no GAF row, which is tab-separated with a GO id in its "
                "fifth column. Set go.gaf to a GO annotation file."
            )
        if "NOT" not in cells[3].upper().split("|"):
            gene = genes[cells[2]]
            gene.ids.add(cells[1])
            gene.terms.add(cells[4])
            gene.synonyms.update("".join(cells[10:11]).split("|"))
    return dict(genes)


def read_gmt(path: PathLike) -> dict[str, list[str]]:
    """Each set's members. A GMX is the same with a column for each set."""
    text.count_lines(path, MAX_TABLE_BYTES)
    lines = (line for line in text.lines(path) if not line.startswith("#"))
    rows = [[clean(unquote(cell)) for cell in line.split("\t")] for line in lines]
    rows = [row for row in rows if any(row)]
    # No GMT has a row that is one word throughout, as a GMX's descriptions often are.
    has_descriptions_second = len(rows) > 2 and len(rows[1]) > 2 and len(set(rows[1])) == 1
    if has_descriptions_second or re.search(r"\.gmx(\.|$)", str(path), re.I):
        rows = [list(column) for column in zip_longest(*rows, fillvalue="") if any(column)]
    sets: dict[str, list[str]] = defaultdict(list)
    for row in rows:
        if len(row) < 3:
            raise HstflowError(
                f"{path}: the line that starts {row[0][:40]!r} is no GMT row, which has a name, a "
                "description and the members, separated by tabs."
            )
        sets[row[0]] += filter(None, row[2:])
    return dict(sets)


def read_gene_columns(path: PathLike) -> list[list[str]]:
    """A list of genes, in one line or one column; or the columns of a table that has one."""
    table = read_table(path, MAX_SHEET_BYTES, lambda cells: min(len(cells), 2))
    rows = [table.header, *([clean(cell) for cell in cells] for _, cells in table.rows)]
    rows = [row for row in rows if not row[0].startswith("#")]
    if len(rows) == 1:
        return [list(filter(None, rows[0]))]
    columns = [list(filter(None, column)) for column in zip_longest(*rows, fillvalue="")]
    return [own[1:] if own and _HEADING.fullmatch(own[0]) else own for own in columns] or [[]]
