"""The lists of genes in a user's file.

Every cell that names one of the study's genes is used, or a warning names the gene. So the layout
is found from where those cells are, and no line is passed over as a header or a title.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import zip_longest
from pathlib import Path

from hstflow.design.time_labels import as_number
from hstflow.errors import HstflowError, some
from hstflow.files import PathLike
from hstflow.inputs import text, xlsx
from hstflow.inputs.annotation.gene_sets import NO_DESCRIPTION, Find, read_gmt
from hstflow.inputs.annotation.list_cells import Cell, Page, read_cell, read_pages
from hstflow.inputs.annotation.list_classes import classes_in, direction
from hstflow.messages import Message, Threat, Topic, messages

Lists = dict[str, list[str]]  # by what tells them apart, which is nothing for a file's only list
Cells = Sequence[Cell]  # a row or a column

_HEADING = re.compile(
    r"x|id|name|genes?|(gene|probe|ensembl|entrez|hgnc|mgi|symbol)[a-z\W_]*", re.I
)
_DECIMAL = re.compile(r"-?\d*[.,]\d+([eE].*)?")


def _could_be_a_name(word: str) -> bool:
    is_heading = _HEADING.fullmatch(word) or direction(word)
    return not is_heading and word not in ("", "NA", "N/A", "#N/A")


class _Study:
    """Which of a file's words are genes, and which of those are one gene."""

    def __init__(self, pages: Sequence[Page], find: Find) -> None:
        self._find = cache(lambda name: frozenset(find([name]).get(name, ())))
        self.is_symbol = cache(lambda name: bool(find([name], by_alias=False)))
        self._numbers: dict[str, frozenset[int]] = {}
        cells = {cell for page in pages for row in page.rows for cell in row}
        words = {word for cell in cells for word in re.split(r"[\s,;]+", cell)}
        # Numbers are counts or the like, unless they name far more genes than the words do.
        numbers = find(sorted(filter(str.isdecimal, words)))
        if len(numbers) > 2 * sum(map(self.has, words)):
            self._numbers = {name: frozenset(rows) for name, rows in numbers.items()}

    def rows(self, name: str) -> frozenset[int]:
        if name.isdecimal():
            return self._numbers.get(name, frozenset())
        is_a_name = _could_be_a_name(name) and not _DECIMAL.fullmatch(name)
        return self._find(name) if is_a_name else frozenset()

    def has(self, name: str) -> bool:
        return bool(self.rows(name))

    def rows_of(self, names: Iterable[str]) -> set[int]:
        return {row for name in names for row in self.rows(name)}


def _has_genes(cells: Cells) -> bool:
    return any(cell.genes for cell in cells)


def _names(cells: Iterable[Cell]) -> list[str]:
    return [name for cell in cells for name in cell.names if _could_be_a_name(name)]


def _rows_in(page: Page, study: _Study) -> list[Cells]:
    """In a header, or above symbols in capitals, a word such as Set or Rank is no gene."""
    read = cache(lambda cell: read_cell(cell, study.has, study.is_symbol))
    rows: list[Cells] = [list(map(read, row)) for row in page.rows]
    for top in [place for place, row in enumerate(rows[:-1]) if _has_genes(row)][:1]:
        below = [cell for row in rows[top + 1 :] for cell in row]
        is_header = any(map(_HEADING.fullmatch, set(page.rows[top]) - {c.text for c in below}))
        genes = [gene for cell in below for gene in cell.genes]
        if is_header or (genes[4:] and all(gene == gene.upper() for gene in genes)):
            rows[top] = [
                Cell(cell.text, mentions=() if is_header or cell.text.islower() else cell.genes)
                if cell.genes and all(g.isalpha() and not g.isupper() for g in cell.genes)
                else cell
                for cell in rows[top]
            ]
    return rows


def _by_row(rows: Sequence[Cells], study: _Study) -> Lists | None:
    """If each row has a label of its own and then its genes, as in a GMT."""
    rows = list(filter(_has_genes, rows))
    sizes = [len({study.rows(gene) for cell in row for gene in cell.genes}) for row in rows]
    labels = {row[0].text for row in rows if not row[0].genes and as_number(row[0].text) is None}
    if len(labels - {""}) < len(rows) or sum(size > 2 for size in sizes) <= len(rows) / 2:
        return None
    lists = {}
    for label, second, *others in rows:
        is_listed = second.genes and second.text.casefold() not in NO_DESCRIPTION
        lists[label.text] = _names([second, *others] if is_listed else others)
    return lists


def _header(rows: Sequence[Cells]) -> tuple[list[str], Sequence[Cells]]:
    """The fullest row above the first gene, if any can be a header; and the rows below it."""
    first = next(place for place, row in enumerate(rows) if _has_genes(row))
    width = max(sum(bool(cell.text) for cell in row) for row in rows[first:])

    def merit(place: int) -> tuple[int, bool]:
        texts = [cell.text for cell in rows[place] if cell.text]
        filled = 0 if any(map(_DECIMAL.fullmatch, texts)) else min(len(texts), width)
        return filled, any(map(_HEADING.fullmatch, texts))

    best = max(range(first), key=merit, default=None)
    if best is None or not merit(best)[0]:
        return [], rows
    header = [cell.text.lstrip("# ") for cell in rows[best]]
    # R writes no heading over its row names.
    if all(len(row) == len(header) + 1 and row[-1].text for row in rows[first:]):
        return ["", *header], rows[best + 1 :]
    return (header, rows[best + 1 :]) if merit(best)[0] > 1 else ([], rows)


def _gene_columns(columns: Sequence[Cells], study: _Study) -> list[list[int]]:
    """For each list, its columns: one of symbols and one of ids name the same genes."""

    def repeats(first: int, second: int) -> bool:
        pairs = zip(columns[first], columns[second], strict=True)
        both = [(a.genes, b.genes) for a, b in pairs if a.genes and b.genes]
        if not both:  # then one only indents some of the other's genes
            return not any(cell.has_note for cell in columns[second])
        return sum(bool(study.rows_of(a) & study.rows_of(b)) for a, b in both) > len(both) / 2

    counts = [sum(len(cell.genes) for cell in column) for column in columns]
    lists: list[list[int]] = []
    for place in sorted(range(len(columns)), key=lambda place: -counts[place]):
        plain = [cell.genes for cell in columns[place] if cell.genes and not cell.has_note]
        filled = sum(bool(cell.text) for cell in columns[place])
        if not counts[place]:
            break
        if twin := next((own for own in lists if repeats(own[0], place)), None):
            twin.append(place)
        elif not lists or len({gene for own in plain for gene in own}) > max(1, filled / 10):
            lists.append([place])
    return sorted(lists)


def _merged(columns: Sequence[Cells]) -> Cells:
    """Of each row, the first cell that has a gene."""
    return [next((c for c in row if c.genes), row[0]) for row in zip(*columns, strict=True)]


def _under_directions(cells: Cells) -> list[str]:
    """For each cell, the last heading above it such as Up or Down, if there are both."""
    ways, last = [], ""
    for cell in cells:
        last = (not cell.genes and direction(cell.text.strip("#*[] "))) or last
        ways.append(last)
    of_genes = {way for way, cell in zip(ways, cells, strict=True) if cell.genes}
    return ways if of_genes == {"up", "down"} else [""] * len(cells)


def _by_class(genes: Cells, others: dict[str, Cells]) -> tuple[Lists, str]:
    """From a table's column of genes, and its other columns by their headings."""
    # A gene that the study lacks has a row like the rest, where a title or a note stands alone.
    rows = [
        row
        for row, cell in enumerate(genes)
        if cell.genes or (cell.names and any(column[row].text for column in others.values()))
    ]
    columns = {heading: [column[row].text for row in rows] for heading, column in others.items()}
    headings, labels = classes_in(columns, len(rows))
    if not headings:
        rows, labels = list(range(len(genes))), _under_directions(genes)
    lists: Lists = defaultdict(list)
    for row, label in zip(rows, labels, strict=True):
        lists[label] += _names([genes[row]])
    how = f"by {' and '.join(map(repr, headings))}" if headings else "under their headings"
    return {label: names for label, names in lists.items() if names}, how


def _lists_in(rows: Sequence[Cells], most_lists: float, study: _Study) -> tuple[Lists, str]:
    """The lists of one page, and how they were told apart."""
    if by_row := _by_row(rows, study):
        return by_row, "one in each row"
    header, rows = _header(rows)
    widths = [sum(bool(cell.genes) for cell in row) for row in rows if _has_genes(row)]
    if not header and (len(widths) == 1 or max(widths) > most_lists):
        return {"": _names(cell for row in rows for cell in row)}, ""
    columns: list[Cells] = list(zip_longest(*rows, fillvalue=Cell("")))
    header += [""] * (len(columns) - len(header))
    titles = [
        own if own and header.count(own) == 1 else f"column {place}"
        for place, own in enumerate(header, 1)
    ]
    places = _gene_columns(columns, study)
    genes = {titles[own[0]]: _merged([columns[place] for place in own]) for own in places}
    if len(genes) > 1:
        return {title: _names(cells) for title, cells in genes.items()}, "side by side"
    others = {
        titles[place]: column
        for place, column in enumerate(columns)
        if place not in places[0] and (header[place] or not any(" " in c.text for c in column))
    }
    return _by_class(genes[titles[places[0][0]]], others)


def read_gene_lists(path: PathLike, find: Find) -> tuple[Lists, list[Message]]:
    """A GMT gives all its genes as one list, and then each of its sets."""
    name = Path(path).name
    if re.search(r"\.gm[tx](\.|$)", name, re.I):
        sets = read_gmt(path, find)
        whole = {"": [gene for own in sets.values() for gene in own]}
        return whole | (sets if len(sets) > 1 else {}), []
    pages = read_pages(path)
    study = _Study(pages, find)
    rows = {page.title: _rows_in(page, study) for page in pages}
    cells = [cell for own in rows.values() for row in own for cell in row]
    pages = [page for page in pages if any(map(_has_genes, rows[page.title]))]
    lists: Lists = {}
    notes = [] if xlsx.is_workbook(path) else text.encoding_notes(path)
    for page in pages:
        own, how = _lists_in(rows[page.title], page.most_lists, study)
        for label, names in own.items():
            parts = [page.title if pages[1:] else "", label if len(own) > 1 else ""]
            lists[" ".join(filter(None, parts))] = names
        if len(own) > 1:
            notes.append(f"{name} has {len(own)} lists, {how}, and each is a signature.")
    if not pages:  # its names are then quoted as absent
        lists[""] = _names(cells) or [cell.text for cell in cells if cell.text.isdecimal()]
    if not any(lists.values()):
        raise HstflowError(f"{path}: it lists no gene. Give a gene a line, or a table of genes.")
    said = messages(Topic.SIGNATURE, notes)
    used = study.rows_of(gene for own in lists.values() for gene in own)
    named = dict.fromkeys(gene for cell in cells for gene in (*cell.genes, *cell.mentions))
    if unused := [g for g in named if not study.rows(g) & used and g not in NO_DESCRIPTION]:
        warning = (
            f"{name} also names {some(unused, 20)}, in a comment, in a note or outside its list of "
            "genes. They were not used. To use one, give it a line of its own in the list."
        )
        said.append(Message(Topic.SIGNATURE, warning, Threat.ANNOTATION))
    return lists, said
