"""Reads a sample sheet's file, with its columns under standard names."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from hstflow.design.records import OTHER_SAMPLE_NAMES, SPELLINGS, Record, standard_names
from hstflow.design.selection import Selection
from hstflow.design.sheet import Sheet, make_sheet
from hstflow.errors import HstflowError, refuse_if_any
from hstflow.files import PathLike, from_cell
from hstflow.inputs import text, xlsx
from hstflow.inputs.table import clean, read_table
from hstflow.limits import MAX_SAMPLES, MAX_SHEET_BYTES
from hstflow.wording import key

MAX_ROWS = 50 * MAX_SAMPLES
# In choosing the header, all of a line's cells together count for less than half a known name.
WIDE_ENOUGH = 9
MERIT_OF_A_CELL = 0.05
_TELLING_NAMES = {name for names in SPELLINGS.values() for name in names} | {"sourcename", "run"}


def _header_score(names: list[str]) -> float:
    """Known names decide. Failing those, a table's header has more cells than a title."""
    known = len(_TELLING_NAMES & set(map(key, names))) if len(names) > 1 else 0
    return known + min(len(names), WIDE_ENOUGH) * MERIT_OF_A_CELL


def _has_row_names(names: list[str], rows: list[list[str]]) -> bool:
    """R writes row names without a header cell. An unnamed last column must not pass for that."""
    if not rows or not all(len(cells) == len(names) + 1 and cells[-1] for cells in rows):
        return False
    first, *others = zip(*rows, strict=True)
    if len(set(first)) < len(first):
        return False
    if names[0] not in ("sample", "file") and key(names[0]) not in OTHER_SAMPLE_NAMES:
        return "sample" not in names or all(map(str.isdigit, first)) or first in others
    # The header's first column names the samples, so it must be the rows' second that does.
    names_follow = len(set(others[0])) == len(first)
    return names_follow and (all(map(str.isdigit, first)) or first in others or names[0] == "file")


def _told_apart(names: list[str]) -> list[str]:
    """An SDRF repeats names such as Unit[time unit], once after each column that needs one."""
    seen = Counter[str]()
    result = []
    for name in names:
        seen[name] += 1
        result.append(f"{name} {seen[name]}" if name and seen[name] > 1 else name)
    return result


def read_records(path: PathLike) -> dict[str, Record]:
    table = read_table(path, MAX_SHEET_BYTES, _header_score)
    names = standard_names([from_cell(name) for name in table.header])
    problems = [
        f"the column {name!r} appears twice. Keep one."
        for name, count in Counter(names).items()
        if count > 1 and name in SPELLINGS
    ]
    rows: dict[int, list[str]] = {}
    for number, cells in table.rows:
        cells = [from_cell(clean(cell)) for cell in cells]
        if len(rows) >= MAX_ROWS:
            raise HstflowError(f"{path}: more than {MAX_ROWS:,} rows. Is this the sample sheet?")
        is_comment = cells[0].startswith("#") and not any(cells[1:])
        if not is_comment:
            rows[number] = cells
    if _has_row_names(names, list(rows.values())):
        names.insert(0, "" if "sample" in names else "sample")
    elif names[0] == "" and "sample" not in names:
        names[0] = "sample"
    too_long = [number for number, cells in rows.items() if any(cells[len(names) :])]
    if too_long:
        which = "every line" if len(too_long) == len(rows) else f"line {too_long[0]}"
        problems.append(
            f"{which} has more cells than the header. Name every column, or remove the extra cells."
        )
    refuse_if_any(path, problems)
    names = _told_apart(names)
    records = {}
    for number, cells in rows.items():
        padded = zip(names, cells + [""] * len(names), strict=False)
        records[f"line {number}"] = {name: cell for name, cell in padded if name}
    return records


def with_encoding_note(sheet: Sheet, path: PathLike) -> Sheet:
    names = [*sheet.column("sample"), *sheet.times, *sheet.grouping.courses]
    notes = [] if xlsx.is_workbook(path) else text.encoding_notes(path, names)
    return replace(sheet, notes=[*sheet.notes, *notes])


def read_sheet(
    path: PathLike, selection: Selection, with_files: bool, files_exist: bool = True
) -> Sheet:
    folder = Path(path).parent if with_files else None
    sheet = make_sheet(read_records(path), path, selection, folder, files_exist)
    return with_encoding_note(sheet, path)
