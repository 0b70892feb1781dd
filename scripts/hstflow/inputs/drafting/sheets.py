"""The lab's own description: any table that names the samples is used, or at least named."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from itertools import islice
from pathlib import Path

from hstflow.design.names import file_stem
from hstflow.design.records import Record, columns_of
from hstflow.errors import HstflowError
from hstflow.inputs import text, xlsx
from hstflow.inputs.file_sheets import read_description
from hstflow.inputs.geo import samples
from hstflow.limits import MAX_SAMPLES, MAX_SHEET_BYTES, MIN_GENES

TABLE_ENDING = re.compile(r"\.(txt|tsv|csv|tab|sdrf|xlsx?)(\.gz)?$", re.I)
LARGEST_UNMARKED = 2**18  # bytes, for a file without such an ending to be tried
LARGEST_WORKBOOK = 2**19  # bytes, for it to be tried as a sheet


def _is_short(path: Path) -> bool:
    if xlsx.is_workbook(path):
        return path.stat().st_size < LARGEST_WORKBOOK
    start = text.head(path, MAX_SHEET_BYTES // 8)
    is_whole = len(start) < MAX_SHEET_BYTES // 8
    return (is_whole and start.count(b"\n") <= 2 * MAX_SAMPLES) or samples.is_geo_table(path)


def _lists(path: Path, names: Collection[str]) -> bool:
    """Whether most of the names are in lines of their own. A matrix has them all in one."""
    if (
        not names
        or xlsx.is_workbook(path)
        or len(text.head(path, MAX_SHEET_BYTES + 1)) > MAX_SHEET_BYTES
    ):
        return False
    pattern = re.compile("|".join(re.escape(file_stem(name)) for name in islice(names, 20)))
    found = {match.group() for match in map(pattern.search, text.lines(path)) if match}
    return len(found) > min(len(names), 20) / 2


def as_sheet(path: Path, names: Collection[str]) -> dict[str, Record]:
    """Its rows, if it is narrow, and is short or lists these samples; or else none."""
    records = read_description(path) if _is_short(path) or _lists(path, names) else {}
    return records if len(columns_of(records)) < 2 * MIN_GENES else {}


def sheets_among(
    paths: Iterable[Path], names: Collection[str]
) -> tuple[dict[Path, dict[str, Record]], list[str]]:
    """The tables that may be sheets; and a remark on each that lists the samples but is faulty."""
    sheets, remarks = {}, []
    for path in paths:
        if not TABLE_ENDING.search(path.name):  # as affy's covdesc; most are no table at all
            with suppress(HstflowError):
                if path.stat().st_size < LARGEST_UNMARKED and _lists(path, names):
                    sheets[path] = as_sheet(path, names)
            continue
        try:
            sheets[path] = as_sheet(path, names)
        except HstflowError as error:
            with suppress(HstflowError):
                remarks += [f"Not used: {error}"] if _lists(path, names) else []
    return sheets, remarks
