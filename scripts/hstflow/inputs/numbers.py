"""Cells to numbers, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress

_MISSING = {
    "",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "null",
    "none",
    "filtered",
    "n.d.",
    ".",
    "-",
    "--",
    "---",
}
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([, '\u00a0\u202f]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. '\u00a0\u202f]\d{3})+(,\d*)?"),
}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """'.' or ',' by the cells' evidence; None if commas could as well separate thousands."""
    votes, doubtful_comma = {".": 0, ",": 0}, False
    for cell in map(str.strip, cells):
        marks = re.findall("[.,]", cell)
        if not marks or not cell[-1].isdigit():
            continue
        if _EITHER.fullmatch(cell):
            doubtful_comma = doubtful_comma or marks == [","]
        elif len(marks) > 1 and len(set(marks)) == 1:
            votes["," if marks[0] == "." else "."] += 1
        else:
            votes[marks[-1]] += 1
    if any(votes.values()) or not doubtful_comma:
        return "," if votes[","] > votes["."] else "."
    return "," if delimiter == ";" else None


def parse_number(cell: str, mark: str) -> float:
    """NaN for a missing value; ValueError for anything else that is no number."""
    cell = cell.strip().replace("\u2212", "-")
    if cell.lower() in _MISSING:
        return math.nan
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[^-+\d{mark}]", "", cell)
    if "_" in cell or (mark == "," and "." in cell):
        raise ValueError(cell)
    return float(cell.replace(mark, "."))


def is_number(cell: str) -> bool:
    """Under either decimal mark. A missing value counts."""
    for mark in ".,":
        with suppress(ValueError):
            parse_number(cell, mark)
            return True
    return False
