"""A draft from CEL files: from the lab's own sheet if it has one, or else from their names."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hstflow.design.covariates import holds_dates
from hstflow.design.name_parts import guess_columns, split_names, without_common_ends
from hstflow.design.names import named_rows
from hstflow.design.records import Record, as_records, columns_of, partition, with_column
from hstflow.design.sheet import locate
from hstflow.errors import HstflowError, config_line, refuse_if_any, some
from hstflow.inputs.arrays import cel, chips
from hstflow.inputs.arrays.finding import Arrays, folders_of, stem_of, with_copies
from hstflow.inputs.drafting.draft import Draft
from hstflow.inputs.drafting.sheets import sheets_among
from hstflow.inputs.geo import samples


@dataclass(frozen=True)
class Found:
    arrays: Arrays
    places: Mapping[str, str]  # each file's path from the folder that init was given

    def folder(self, path: str) -> str:
        """What all of the array's copies agree on."""
        first, *others = (folders_of(self.places[copy]) for copy in self.arrays.copies[path])
        return "/".join(name for name in first if all(name in own for own in others))

    def meant_by(self, written: str, sheet: Path) -> list[str]:
        """A file that exists as it is written is no other, even if that one has its name."""
        meant, own = self.arrays.meant_by(written), locate(sheet.parent, written)
        if not os.path.isfile(own):
            return meant
        return [path for path in meant if len(with_copies([own, path])) == 1]

    def columns(self, paths: Sequence[str]) -> dict[str, list[str]]:
        return guess_columns(list(map(stem_of, paths)), list(map(self.folder, paths)))


def _with_chips(draft: Draft, source: Path) -> Draft:
    try:
        headers = {row["file"]: cel.read_header(row["file"]) for row in draft.records.values()}
    except HstflowError as error:
        return replace(draft, remarks=[*draft.remarks, str(error)])
    names = list(chips.chip_types(headers).values())
    if len(set(names)) == 1:
        problems = chips.chip_problems(headers, cdf_given=False)
        return replace(draft, remarks=[*draft.remarks, *(f"{source}: {p}" for p in problems)])
    column = "chip type" if "chip" in columns_of(draft.records) else "chip"
    counts = Counter(names).most_common()
    usable = [(name, count) for name, count in counts if count > counts[0][1] / 2]
    lines = [config_line("select", {column: name}, f"{count} arrays") for name, count in usable]
    remark = (
        f"The arrays are of {len(counts)} chip types, which the column {column!r} gives. RMA "
        f"takes one at a time, so add one such line to the config:{''.join(lines)}"
    )
    records = with_column(draft.records, column, names)
    select = {column: usable[0][0]}
    return replace(draft, records=records, remarks=[*draft.remarks, remark], select=select)


def _from_names(found: Found) -> Draft:
    paths = list(found.arrays.copies)
    names = list(map(stem_of, paths))
    if len(set(names)) < len(names):  # then the folders tell them apart
        names = without_common_ends([found.places[path] for path in paths])
    return Draft(as_records({"sample": names, **found.columns(paths), "file": paths}), {}, True)


def _with_arrays(records: dict[str, Record], sheet: Path, found: Found) -> dict[str, Record]:
    """The rows that name an array, each with its file."""
    if not (column := found.arrays.naming_column(records, sheet)):
        return {}
    meant = {place: found.meant_by(row[column], sheet) for place, row in records.items()}
    problems = [
        f"{place}: {records[place][column]!r} could be {some(paths)}. Write which, with its folder."
        for place, paths in meant.items()
        if paths[1:]
    ]
    refuse_if_any(sheet, problems)
    return {place: records[place] | {"file": paths[0]} for place, paths in meant.items() if paths}


def _completed(rows: dict[str, Record], sheet: Path, found: Found) -> dict[str, Record]:
    """With a time, if the sheet or the names are sure of one, and what only folders say."""
    files = [row["file"] for row in rows.values()]
    records = dict(named_rows(rows, sheet, None)[0])
    if "time" not in columns_of(records):
        records = samples.draft(records)
    if not any(row["time"] for row in records.values()):
        records = with_column(records, "time", found.columns(files)["time"])
    known = {partition([row[name] for row in records.values()]) for name in columns_of(records)}
    for number, part in enumerate(split_names(list(map(found.folder, files))), 1):
        if partition(part) not in known:
            records = with_column(records, f"folder{number}", part)
    return with_column(records, "file", files)


def from_sheet(sheet: Path, records: dict[str, Record], found: Found) -> Draft | None:
    if not (rows := _with_arrays(records, sheet, found)):
        return None
    remarks = [f"The samples are those of {sheet}, which names {len(rows)} of the arrays."]
    if absent := [place for place in records if place not in rows]:
        remarks.append(f"Left out, as no array was found for them: {some(absent, 4)}.")
    if unlisted := sorted(found.arrays.copies.keys() - {row["file"] for row in rows.values()}):
        remarks.append(f"Left out, as it does not name them: {some(unlisted)}.")
    return Draft(_completed(rows, sheet, found), {}, True, remarks, sheet=str(sheet))


def _merit(draft: Draft) -> tuple[int, bool, bool, bool]:
    is_timed = all(row["time"] for row in draft.records.values())
    is_here = os.path.abspath(draft.sheet) == os.path.abspath("samples.tsv")
    return len(draft.records), is_timed, is_here, not samples.is_geo_table(draft.sheet)


def _describes(draft: Draft, found: Found) -> bool:
    """A list of files, with their sizes and dates, names the arrays too."""
    times = [row["time"] for row in draft.records.values()]
    columns = [[row[name] for row in draft.records.values()] for name in columns_of(draft.records)]
    tells = any(times) or any(1 < len(set(cells)) < len(cells) for cells in columns)
    return tells and not holds_dates(times) and len(times) > len(found.arrays.copies) / 2


def finished(draft: Draft, found: Found, source: Path) -> Draft:
    if twice := [path for path, copies in found.arrays.copies.items() if copies[1:]]:
        remark = f"These have copies, and are listed once: {some(twice, 3)}."
        draft = replace(draft, remarks=[*draft.remarks, remark])
    return _with_chips(draft, source)


def from_arrays(found: Found, beside: Iterable[Path]) -> Draft:
    sheets, remarks = sheets_among(beside, found.arrays.copies)
    drafts = [d for path, records in sheets.items() if (d := from_sheet(path, records, found))]
    usable = [draft for draft in drafts if _describes(draft, found)]
    best = max(usable, key=_merit) if usable else _from_names(found)
    if others := [draft.sheet for draft in drafts if draft is not best]:
        remarks.append(f"To use another table that names them, give it to init: {some(others)}.")
    return replace(best, remarks=[*best.remarks, *remarks])
