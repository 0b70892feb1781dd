"""A sample sheet's rows, and the names that its columns go by."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence

from hstflow.design.time_labels import SECONDS
from hstflow.errors import HstflowError, some
from hstflow.wording import key

Record = dict[str, str]
Records = Mapping[str, Record]  # by each row's place in its file

SCAN_DATE = "scan_date"  # from the CEL headers, unless the sheet has it
# Where a sheet's own sample column goes, when another turns out to name the samples.
OTHER_NAME = "sample in the sheet"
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


def words_in(words: str) -> re.Pattern[str]:
    """Finds one of these as a word of its own, as `rep` in Rep_2 and in bioRep."""
    return re.compile(rf"((?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))(?i:{words})(?![a-z])")


NAMES_SUBJECTS = words_in(
    "subject|donor|patient|individual|animal|mouse|rat|participant|volunteer|pig"
)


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


def determines(first: Sequence[object], second: Sequence[object]) -> bool:
    """Whether samples that agree in the first column always agree in the second."""
    return len(set(zip(first, second, strict=True))) == len(set(first))


def find_column(name: str, columns: Sequence[str]) -> str | None:
    """The column that a setting names: as it is, by its standard name, or inside a wrapper."""
    by_key = {key(column): column for column in reversed(columns)}
    spellings = [key(name), standard_names([name])[0], *(w + key(name) for w in _WRAPPERS)]
    found = next((by_key[spelling] for spelling in spellings if spelling in by_key), None)
    return OTHER_NAME if found == "sample" != name and OTHER_NAME in columns else found


def require_column(setting: str, name: str, records: Records, source: object) -> str:
    column = find_column(name, columns_of(records))
    if column is None:
        raise HstflowError(
            f"{source}: {setting} names {name!r}, which is no column. "
            f"The choices are:{describe_columns(records)}"
        )
    return column


def describe_columns(records: Records, repeating: bool = False) -> str:
    """With `repeating`, not those that differ for every sample."""
    values = {
        name: dict.fromkeys(row[name] for row in records.values()) for name in columns_of(records)
    }
    filled = {name: found for name, found in values.items() if any(found) and name != "file"}
    if repeating:
        filled = {name: found for name, found in filled.items() if len(found) < len(records)}
    return "".join(f"\n    - {name}: {some(found, 4)}" for name, found in filled.items())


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
