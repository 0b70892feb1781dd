"""Finds the columns of a table of genes that sort them into several lists."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence

from hstflow.design.time_labels import as_number

_DIRECTIONS = {
    "up": re.compile(r"\+|(up.?(reg[a-z]*)?|induced|increased)( genes)?:?", re.I),
    "down": re.compile(r"[-\u2212]|(down.?(reg[a-z]*)?|dn|repressed|decreased)( genes)?:?", re.I),
}
_CHANGE = re.compile(r"fc(?![a-z])|fold|ratio|change|diff|effect|estimate|beta|coef", re.I)
_RATIO = re.compile(r"(?!.*(log|l2?fc))(.*fc(?![a-z])|.*fold)", re.I)
_NUMBERED_CLASS = re.compile(r"cluster|class|module|group|set\b|category", re.I)
# Columns that describe genes, and do not say which list they are in.
_FACT = re.compile(
    r"note|comment|remark|descr|source|ref(erence)?s?\b|check|chr|strand|biotype|gene.?type|of.?gene"
    r"|species|organism|signif|expr|mean|cpm|^b$",
    re.I,
)
OTHER = "other"


def direction(label: str) -> str:
    return next((way for way, words in _DIRECTIONS.items() if words.fullmatch(label)), "")


def _number(cell: str) -> float | None:
    """Also as a spreadsheet shows it. A fold change from nothing is infinite."""
    cell = unicodedata.normalize("NFKC", cell).replace(",", ".")
    cell = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", cell)
    return {"inf": math.inf, "-inf": -math.inf}.get(cell.casefold()) or as_number(cell)


def _spelled_alike(cells: Sequence[str]) -> list[str]:
    """Labels that differ only in case or a last full stop, all in their commonest spelling."""
    keys = {cell: unicodedata.normalize("NFKC", cell).casefold().rstrip(".") for cell in cells}
    usual = {keys[cell]: cell for cell, _ in reversed(Counter(cells).most_common())}
    return [usual[keys[cell]] for cell in cells]


def _signs(columns: Mapping[str, Sequence[str]]) -> tuple[str, list[str]] | None:
    """By the first column of changes, or failing one, of any numbers."""
    numeric = {}
    for heading, cells in columns.items():
        numbers = list(map(_number, cells))
        if sum(number is not None for number in numbers) > len(cells) / 2:
            numeric[heading] = numbers
    changes = [heading for heading in numeric if _CHANGE.search(heading)]
    for heading in changes or [heading for heading in numeric if not _FACT.search(heading)]:
        known = [number for number in numeric[heading] if number is not None]
        flat = 1 if _RATIO.match(heading) and min(known) > 0 else 0
        if min(known) < flat < max(known):
            return heading, [
                OTHER if number in (None, flat) else "up" if (number or 0) > flat else "down"
                for number in numeric[heading]
            ]
    return None


def _classes(columns: Mapping[str, Sequence[str]]) -> tuple[str, list[str]] | None:
    """By the first column of directions, or failing one, of a few labels that all genes have."""
    for heading, cells in columns.items():
        if {"up", "down"} <= set(map(direction, cells)) and "strand" not in heading.casefold():
            return heading, [direction(cell) or cell or OTHER for cell in cells]
    for heading, cells in columns.items():
        cells = _spelled_alike(cells)
        filled = list(filter(None, cells))
        are_numbers = any(_number(cell) is not None for cell in filled)
        is_few = 2 <= len(set(filled)) <= max(len(filled) / 3, min(2, len(filled) / 2))
        is_label = _NUMBERED_CLASS.search(heading) or not (are_numbers or _FACT.search(heading))
        if is_few and is_label and len(filled) >= 0.9 * len(cells):
            return heading, [cell or OTHER for cell in cells]
    return None


def classes_in(columns: Mapping[str, Sequence[str]], count: int) -> tuple[list[str], list[str]]:
    """The headings that sort `count` genes, and each gene's class, which is empty if none do."""
    found = list(filter(None, [_classes(columns), _signs(columns)]))
    if found[1:] and len(set(zip(found[0][1], found[1][1], strict=True))) == len(set(found[0][1])):
        found = found[:1]  # each class has one sign
    labels = [" ".join(own[row] for _, own in found) for row in range(count)]
    return [heading for heading, _ in found], labels
