"""The cells of a list of genes as people type or save it, and the names in each."""

import csv
import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from hstflow.files import PathLike
from hstflow.inputs import text, xlsx
from hstflow.inputs.table import clean, unquote
from hstflow.limits import MAX_SHEET_BYTES

_COMMENT = re.compile(r"(^|\s)(#|//(?!/))")
_BRACKETS = re.compile(r"(?<![\w-])\([^()]*\)|\[[^\[\]]*\]|\([^()]*\)$")
_SEMICOLON = r";(?!\d(?![.,]?\w))"  # but not that of the plants' PIP1;2
_BETWEEN_NAMES = re.compile(rf"[\s,]+|{_SEMICOLON}")
_AROUND_A_NAME = "\"'\u2018\u2019\u201c\u201d()[]{}*?!.:#/-+\u2013\u2014\u2022"
_BULLET = re.compile(r"^ *([-*\u2022]|\d+[.)]) +")
_LABELLED = re.compile(r"([^:,#]+):\s+(.*,.*)")
# These hold a gene's name, and list none.
_A_HEADING = re.compile(
    r"([Ss]et|[Tt]op|[Rr]ank|[Cc]ore|[Tt]ype|[Pp]art) +(?![(#])"
    r"|\S+ +(?i:targets?|genes|signature|pathway|signall?ing|response|regulon)\b(?!:)"
)


@dataclass(frozen=True)
class Page:
    """A text file, or one sheet of a workbook."""

    title: str
    rows: list[list[str]]
    most_lists: float = math.inf  # side by side without headings; more are one wrapped list


@dataclass(frozen=True)
class Cell:
    text: str
    names: Sequence[str] = ()  # what it lists, whether the study has them or not
    genes: Sequence[str] = ()  # those that it has
    mentions: Sequence[str] = ()  # genes in its comment or note
    has_note: bool = False


def _delimiter(lines: Sequence[str]) -> str:
    """That of most lines. A stray comma or space is a note's."""
    lines = [line for line in lines if line.strip() and not _COMMENT.match(line)]
    bare = [_BRACKETS.sub("", re.sub(r'"[^"]*"', "x", line)).strip() for line in lines]
    tabbed = sum("\t" in line for line in lines)
    if tabbed > len(lines) / 2 or all(map(_LABELLED.fullmatch, bare)):
        return "\t"
    for mark, pattern in ((";", _SEMICOLON), (",", ","), ("|", r"\|")):
        sure = [bool(re.search(pattern, line)) for line in bare]
        if sum([mark in line for line in bare] if sure[0] else sure) > len(bare) / 2:
            return mark
    width, count = Counter(len(line.split()) for line in bare).most_common(1)[0]
    return " " if width > 1 and count > 0.8 * len(bare) and not tabbed else "\t"


def _split(line: str, delimiter: str) -> list[str]:
    """Line by line, so that a stray quote swallows no other."""
    if delimiter == "\t":
        labelled = None if "\t" in line else _LABELLED.fullmatch(line.strip())
        return list(labelled.groups() if labelled else map(unquote, line.split("\t")))
    if delimiter == " " and _A_HEADING.match(line):
        return [line]
    start = comment.start() if (comment := _COMMENT.search(line)) else len(line)
    cells = next(csv.reader([line[:start].strip()], delimiter=delimiter, skipinitialspace=True))
    return [*cells[:-1], "".join(cells[-1:]) + line[start:]]


def _tidy(written: Sequence[Sequence[str]]) -> list[list[str]]:
    """Without empty rows, and without row numbers, which would pass for Entrez ids."""
    rows = [list(map(clean, row)) for row in written]
    for place, cells in enumerate(list(zip_longest(*rows, fillvalue=""))):
        numbered = [at for at, cell in enumerate(cells) if re.fullmatch(r"\d{1,9}", cell)]
        numbers = [int(cells[at]) for at in numbered]
        if numbers[2:] and numbers[0] < 2 and all(b == a + 1 for a, b in pairwise(numbers)):
            for at in numbered:
                rows[at][place] = ""
    return [row for row in rows if any(row)]


def read_pages(path: PathLike) -> list[Page]:
    if xlsx.is_workbook(path):
        names = xlsx.sheet_names(path, MAX_SHEET_BYTES)
        return [Page(name, _tidy([cells for _, cells in xlsx.rows(path, name)])) for name in names]
    text.count_lines(path, MAX_SHEET_BYTES)
    csv.field_size_limit(MAX_SHEET_BYTES)
    lines = [_BULLET.sub("", line) for line in text.lines(path)]
    delimiter = _delimiter(lines)
    rows = _tidy([_split(line, delimiter) for line in lines])
    if delimiter == "\t":
        return [Page("", rows)]
    is_typed = delimiter != " " and sum(f"{delimiter} " in line for line in lines) > len(rows) / 2
    return [Page("", rows, 1 if is_typed else 3)]


def _words(part: str, is_gene: Callable[[str], bool]) -> list[str]:
    words = []
    for word in _BETWEEN_NAMES.split(part):
        word = word if is_gene(word) else word.strip(_AROUND_A_NAME)
        pieces = [piece.strip(_AROUND_A_NAME) for piece in re.split(r"[/|(]", word)]
        words += pieces if not is_gene(word) and any(map(is_gene, pieces)) else [word]
    return [word for word in words if is_gene(word) or re.search(r"[^\W\d_]", word)]


def read_cell(
    written: str, is_gene: Callable[[str], bool], is_symbol: Callable[[str], bool]
) -> Cell:
    """A name, several names, or a name and a note on it. Anything else only mentions genes."""
    if is_gene(written):
        return Cell(written, [written], [written])

    def stands_out(word: str) -> bool:
        """Among other words, rest and set are English."""
        return is_gene(word) and not (word.isalpha() and word.islower())

    listed = "" if _A_HEADING.match(written) else _COMMENT.split(written)[0]
    names = _words(_BRACKETS.sub(" ", listed), is_gene)
    inside = _words(" ".join(_BRACKETS.findall(listed)), is_gene)
    found = sum(map(is_gene, names))
    is_parted = re.search("[,;]", listed) and not re.search(r"[^\s,;:] +[^\s,;(]", listed)
    is_list = found == len(names) or found > (len(names) + 1) / 2 or (found and is_parted)
    has_note = False
    if len(names) <= 1 and not found and any(map(stands_out, inside)):  # PD-L1 (CD274), c("A", "B")
        names = inside
    elif names[1:] and not is_list:
        # Cell and All start sentences, and are aliases too.
        is_prose = re.match(r"\W*[A-Z][a-z]+ +\w", listed) and not is_symbol(names[0])
        has_note = stands_out(names[0]) and not is_prose
        names = names[:1] if has_note else []
    every = dict.fromkeys([*_words(written, is_gene), *re.findall(r"\w+(?:[.-]\w+)*", written)])
    mentions = [word for word in every if stands_out(word) and word not in names]
    return Cell(written, names, list(filter(is_gene, names)), mentions, has_note)
