"""A sample sheet's rows as the file has them, with its columns under standard names."""

import difflib
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from hstflow.errors import HstflowError, refuse_if_any, some
from hstflow.files import PathLike, from_cell
from hstflow.inputs.sheets.time_labels import SECONDS
from hstflow.inputs.table import clean, key, read_table
from hstflow.limits import MOST_SAMPLES, MOST_SHEET_BYTES

Record = dict[str, str]
Records = Mapping[str, Record]  # by each row's place in its file

SCAN_DATE = "scan_date"  # from the CEL headers, unless the sheet has it
# Where a sheet's own sample column goes, when another turns out to name the samples.
OTHER_NAME = "sample in the sheet"
MOST_ROWS = 50 * MOST_SAMPLES
# In choosing the header, all of a line's cells together count for less than half a known name.
WIDE_ENOUGH = 9
MERIT_OF_A_CELL = 0.05
# ArrayExpress's SDRF wraps a name, as in Factor Value[time].
_WRAPPERS = ("factorvalue", "characteristics", "parametervalue", "comment")
_TIME = ("time", "timepoint", "times")
SPELLINGS = {
    "sample": ("sample", "sampleid", "samplename", "samples"),
    "time": (
        *_TIME,
        *(
            wrapper + name
            for wrapper in _WRAPPERS
            for name in (*_TIME, "samplingtime", "samplingtimepoint")
        ),
        *(f"time{unit}" for unit in SECONDS),
    ),
    "file": ("file", "filename", "celfile", "files", "arraydatafile"),
    "subject": ("subject", "subjectid", "subjects"),
    "batch": ("batch",),
    "order": ("order",),
}
# What other sheets call their samples, for when no matrix says which column it is.
OTHER_SAMPLE_NAMES = ("id", "name", "sourcename", "run", "assayname", "hybridizationname")
_TELLING_NAMES = {name for names in SPELLINGS.values() for name in names} | {"sourcename", "run"}


def words_in(words: str) -> re.Pattern[str]:
    """Finds one of these as a word of its own, as `rep` in Rep_2 and in bioRep."""
    return re.compile(rf"((?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))(?i:{words})(?![a-z])")


def near(name: str, choices: Sequence[str]) -> str:
    """A 'did you mean' for a message, or nothing."""
    by_key = {key(choice): choice for choice in choices}
    matches = [by_key[k] for k in difflib.get_close_matches(key(name), by_key, 2, 0.6)]
    return f" (near matches: {some(matches)})" if matches else ""


def standard_names(header: Sequence[str]) -> list[str]:
    names = list(header)
    for standard, spellings in SPELLINGS.items():
        present = [s for s in spellings if s in map(key, header)]
        if present:
            names = [standard if key(name) == present[0] else name for name in names]
    return names


def columns_of(records: Records) -> list[str]:
    return list(next(iter(records.values()), ()))


def as_records(columns: Mapping[str, Sequence[str]]) -> dict[str, Record]:
    rows = enumerate(zip(*columns.values(), strict=True), 2)
    return {f"line {number}": dict(zip(columns, cells, strict=True)) for number, cells in rows}


def with_column(rows: Records, name: str, cells: Iterable[str]) -> dict[str, Record]:
    pairs = zip(rows.items(), cells, strict=True)
    return {place: row | {name: cell} for (place, row), cell in pairs}


def partition(cells: Sequence[object]) -> tuple[int, ...]:
    """The same for any two columns that sort the samples alike, whatever their labels."""
    first: dict[object, int] = {}
    return tuple(first.setdefault(cell, place) for place, cell in enumerate(cells))


def find_column(name: str, columns: Sequence[str]) -> str | None:
    """The column that a setting names: as it is, by its standard name, or inside a wrapper."""
    by_key = {key(column): column for column in reversed(columns)}
    spellings = [key(name), standard_names([name])[0], *(w + key(name) for w in _WRAPPERS)]
    return next((by_key[spelling] for spelling in spellings if spelling in by_key), None)


def require_column(setting: str, name: str, records: Records, source: object) -> str:
    column = find_column(name, columns_of(records))
    if column is None:
        raise HstflowError(
            f"{source}: {setting} names {name!r}, which is no column. "
            f"The choices are:{describe_columns(records)}"
        )
    return column


def describe_columns(records: Records) -> str:
    values = {
        name: dict.fromkeys(row[name] for row in records.values()) for name in columns_of(records)
    }
    filled = {name: found for name, found in values.items() if any(found) and name != "file"}
    return "".join(f"\n    - {name}: {some(found, 4)}" for name, found in filled.items())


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
    table = read_table(path, MOST_SHEET_BYTES, _header_score)
    names = standard_names([from_cell(name) for name in table.header])
    problems = [
        f"the column {name!r} appears twice. Keep one."
        for name, count in Counter(names).items()
        if count > 1 and name in SPELLINGS
    ]
    rows: dict[int, list[str]] = {}
    for number, cells in table.rows:
        cells = [from_cell(clean(cell)) for cell in cells]
        if len(rows) >= MOST_ROWS:
            raise HstflowError(f"{path}: more than {MOST_ROWS:,} rows. Is this the sample sheet?")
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


def unit_column(records: Records, time: str) -> str | None:
    """The column that gives the unit of the column `time`, if there is one."""
    columns = columns_of(records)
    following = columns[columns.index(time) + 1 :][:1]

    def holds_units(column: str) -> bool:
        words = {key(row[column]) for row in records.values()} - {""}
        if re.search(r"time.*unit|unit.*time", key(column)):
            return bool(words)
        return bool(words) and words <= {*SECONDS, "m"}

    found = [column for column in columns if column != time and holds_units(column)]
    found = [column for column in found if "unit" in key(column) or column in following]
    if following and following[0] in found:
        return following[0]
    # In an SDRF, a unit further off belongs to another column.
    return next((column for column in found if not re.match(r"unit ?\[", column, re.I)), None)
