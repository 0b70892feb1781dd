"""Readers of files that list genes: GAF, GMT and GMX, and plain lists."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

from hstflow.errors import HstflowError
from hstflow.files import PathLike
from hstflow.inputs import text
from hstflow.inputs.table import clean, unquote
from hstflow.limits import MAX_TABLE_BYTES

Find = Callable[..., Mapping[str, Sequence[int]]]  # as GeneNames.find: a study's rows, by name
NO_DESCRIPTION = {"", "na", "n/a", "null", "none"}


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


def _gmt_rows(path: PathLike) -> list[list[str]]:
    """A GMX is a GMT with a column for each set."""
    text.count_lines(path, MAX_TABLE_BYTES)
    lines = (line for line in text.lines(path) if not line.startswith("#"))
    every = [[clean(unquote(cell)) for cell in line.split("\t")] for line in lines]
    rows = [row for row in every if any(row)]
    # No GMT has a row that is one word throughout, as a GMX's descriptions often are.
    has_descriptions_second = len(rows) > 2 and len(rows[1]) > 2 and len(set(rows[1])) == 1
    if rows and (has_descriptions_second or re.search(r"\.gmx(\.|$)", str(path), re.I)):
        rows = rows if has_descriptions_second else every[every.index(rows[0]) :]
        return [list(column) for column in zip_longest(*rows, fillvalue="") if any(column)]
    return rows


def read_gmt(path: PathLike, find: Find = lambda names: {}) -> dict[str, list[str]]:
    """Each set's members, if any. A description that is one of the study's genes is a member."""
    rows = _gmt_rows(path)
    if not rows:
        raise HstflowError(f"{path}: it holds no gene set. Check that it is the right file.")
    seconds = [row[1] for row in rows if row[1:] and row[1].casefold() not in NO_DESCRIPTION]
    # A number there may be the set's size, so it is a member only among other numbers.
    are_numbers = any("".join(row[2:3]).isdecimal() for row in rows)
    genes = find(name for name in seconds if are_numbers or not name.isdecimal())
    cause = ""
    if joined := next((row for row in rows if re.search(r"[,;].*[,;]", "".join(row[2:3]))), None):
        cause = f"the line that starts {joined[0][:40]!r} has several names in one cell"
    elif not any(any(row[2:]) for row in rows):
        cause = "no line has members"
    elif min(len(genes), len(find(row[0] for row in rows))) > max(len(rows) / 2, 1):
        cause = "its lines start with two genes"
    if cause:
        raise HstflowError(
            f"{path}: this is no GMT file, since {cause}. A GMT row has a name, a description and "
            "the members, separated by tabs. Under signatures, lists in any other form need a "
            "name, as in {mine: genes.txt}."
        )
    sets: dict[str, list[str]] = defaultdict(list)
    for name, *cells in rows:
        sets[name] += filter(None, cells if cells and cells[0] in genes else cells[1:])
    return dict(sets)
