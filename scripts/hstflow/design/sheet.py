"""The sample sheet, checked and in order: which samples make the study, and at what times.

Each step takes rows and returns new ones. The checks change nothing.
"""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hstflow.design import groups, labels, soundness
from hstflow.design.covariates import BLOCKS, covariate_problem
from hstflow.design.hidden_columns import with_arms_in_names, with_times_split
from hstflow.design.names import named_rows
from hstflow.design.records import (
    SCAN_DATE,
    Record,
    Records,
    columns_of,
    describe_columns,
    find_column,
    near,
    require_column,
    unit_column,
    with_column,
)
from hstflow.design.selection import Selection, choose_rows
from hstflow.design.time_labels import as_number
from hstflow.design.times import is_no_time, order_times
from hstflow.errors import HstflowError, refuse_if_any, some
from hstflow.wording import key

Finder = Callable[[str], list[str]]  # the files that a name can mean

OPTIONAL = ("subject", "batch", "order")


@dataclass(frozen=True)
class Sheet:
    """Rows are sorted by group, time and sample, so the file's own order never matters."""

    rows: list[Record]
    times: list[str]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    technical: str | None = None  # the column whose equal values are to be merged
    group_column: str = ""
    shared: str = ""  # the label of the samples that start every group's course
    factors: list[str] = field(default_factory=list)  # the two columns that group_column joins
    covariates: list[str] = field(default_factory=list)
    select: Mapping[str, Any] = field(default_factory=dict)  # advice must keep what it says
    ignored: list[str] = field(default_factory=list)  # columns declared no part of the design
    independent: bool = False  # declared to have no technical replicates
    exclude: list[str] = field(default_factory=list)

    def column(self, name: str) -> list[str]:
        return [row[name] for row in self.rows]

    def cell(self, row: Record) -> groups.Cell:
        return row[self.group_column] if self.group_column else "", row["time"]

    @property
    def grouping(self) -> groups.Grouping:
        levels = [[row[name] for name in self.factors] for row in self.rows]
        return groups.Grouping(list(map(self.cell, self.rows)), self.times, self.shared, levels)

    @property
    def cells(self) -> list[int]:
        """A number for each row, which its replicates share."""
        return list(map(self.grouping.cells.index, map(self.cell, self.rows)))


def _one_row_a_sample(rows: Records, fixed: Sequence[str]) -> Records:
    """An archive's sheet has a row for each read file or run, so it repeats its samples."""
    if not {"sourcename", "run"} & set(map(key, columns_of(rows))):
        return rows
    first: dict[tuple[str, ...], str] = {}
    for place, row in rows.items():
        first.setdefault(tuple(row[name] for name in fixed), place)
    return {place: rows[place] for place in first.values()}


def _with_units(rows: Records, units: str | None) -> tuple[Records, list[str]]:
    """One unit throughout changes no order, so the labels then stay as they are."""
    if units is None or len({key(row[units]) for row in rows.values()} - {""}) < 2:
        return rows, []
    times = [
        row["time"] if as_number(row["time"]) is None else f"{row['time']} {row[units]}".strip()
        for row in rows.values()
    ]
    note = f"The times' units were taken from the column {units!r}."
    return with_column(rows, "time", times), [note]


def _cell_problems(rows: Records, required: Sequence[str], timed: Records) -> Iterator[str]:
    places = dict[str, str]()
    for place, row in rows.items():
        yield from (f"{place} has no {name}. Fill it in." for name in required if not row[name])
        if row["time"] and place not in timed:
            yield (
                f"{place} has {row['time']!r} for its time. Fill it in, or leave "
                f"{row['sample']!r} out with exclude."
            )
        if row["sample"] and places.setdefault(row["sample"], place) != place:
            yield (
                f"{place} repeats the sample {row['sample']!r} of {places[row['sample']]}. "
                "Give each sample its own name."
            )


def locate(folder: Path, written: str) -> str:
    """A sheet's `file` as a path from the working folder."""
    spellings = [written, written.replace("\\", "/")]
    paths = [os.path.normpath(folder / os.path.expanduser(name)) for name in spellings]
    return next(filter(os.path.exists, paths), paths[0]) if written else ""


def _meant(folder: Path, written: str, find: Finder | None) -> list[str]:
    """The file as it is written if that exists, or else the arrays that it can mean."""
    path = locate(folder, written)
    return (find(written) if find and written and not os.path.isfile(path) else []) or [path]


def _with_files(
    rows: Records, folder: Path, must_exist: bool, find: Finder | None
) -> tuple[Records, list[str], list[str]]:
    """The rows with their files' paths; a note on those that had to be looked for; problems."""
    meant = {place: _meant(folder, row["file"], find) for place, row in rows.items()}
    sought = sum(meant[place][0] != locate(folder, row["file"]) for place, row in rows.items())
    notes = [f"{sought} files were found beneath the sheet by their names."] if sought else []
    located = with_column(rows, "file", [paths[0] for paths in meant.values()])
    return located, notes, list(_file_problems(meant, must_exist))


def _file_problems(meant: Mapping[str, list[str]], must_exist: bool) -> Iterator[str]:
    places = dict[str, str]()
    for place, (path, *others) in meant.items():
        if not path:
            continue
        if others:
            yield f"{place} could mean {some([path, *others])}. Write which, with its folder."
        elif must_exist and not os.path.isfile(path):
            parent = os.path.dirname(path) or "."
            beside = sorted(os.listdir(parent)) if os.path.isdir(parent) else []
            yield (
                f"{place}: {path} does not exist{near(os.path.basename(path), beside)}. "
                "Paths are relative to the sheet's folder."
            )
        elif (first := places.setdefault(os.path.realpath(path), place)) != place:
            mend = f"List each once. {groups.SHARED_START}"
            yield f"{place} lists the same file as {first} ({path}). {mend}"


def _missing_columns(rows: Records, required: Sequence[str]) -> Iterator[str]:
    times = describe_columns(rows, repeating=True)
    mends = {
        "sample": f"Add one, or set sample_column to one of {some(columns_of(rows), 20)}.",
        "time": f"Fill it in, or set time_column to one of these:{times}"
        if times
        else "Fill it in.",
        "file": "Add one with each sample's CEL or count file, or set matrix to a table.",
    }
    for name in required:
        if name not in columns_of(rows):
            yield f"no {name!r} column. {mends[name]}"
        elif name == "time" and not any(row[name] for row in rows.values()):
            yield f"the 'time' column is blank. {mends[name]}"


def _design_problems(sheet: Sheet, complete: bool) -> list[str]:
    rows, technical = sheet.rows, sheet.technical
    covariates = [name for name in sheet.covariates if name in rows[0]]
    fixed = ["time", sheet.group_column, *OPTIONAL, *covariates]
    if technical and (problems := soundness.technical_problems(rows, technical, fixed)):
        return problems
    if sheet.group_column and (problems := groups.group_problems(sheet.grouping)):
        return problems
    samples = [rows[places[0]] for places in soundness.biological_samples(rows, technical).values()]
    cells, courses = list(map(sheet.cell, samples)), list(sheet.grouping.courses.values())
    found = [soundness.size_problem(cells, courses) if complete else None]
    found += soundness.confounding_problems(samples, cells, courses, sheet.ignored)
    found += [covariate_problem(name, samples, cells) for name in covariates]
    return list(filter(None, found))


def _ordered(
    rows: Records, selection: Selection, factors: Sequence[str]
) -> tuple[Sheet, list[str]]:
    """The rows with their times and groups settled, in order; and the groups' problems."""
    written = [row["time"] for row in rows.values()]
    ranks = [row["order"] for row in rows.values()] if "order" in columns_of(rows) else None
    order = order_times(written, list(map(str, selection.time_order)), ranks)
    times = [order.times[place] for place in order.index]
    notes = [
        f"Time {label!r} was read as the same time as {kept!r}."
        for label, kept in sorted(set(zip(written, times, strict=True)))
        if label != kept
    ]
    rows, shared, problems = labels.with_groups(
        with_column(rows, "time", times), factors, selection.groups.get("shared"), order.times
    )
    sheet = Sheet(
        rows=list(rows.values()),
        times=order.times,
        notes=notes,
        warnings=order.warnings,
        group_column=" and ".join(factors),
        shared=shared,
        factors=list(factors) if len(factors) == 2 else [],
    )
    cells = sheet.grouping.cells
    in_order = sorted(sheet.rows, key=lambda row: (cells.index(sheet.cell(row)), row["sample"]))
    return replace(sheet, rows=in_order), problems


def make_sheet(
    records: Records,
    source: object,
    selection: Selection,
    folder: Path | None = None,
    files_exist: bool = True,
    matrix_samples: Sequence[str] = (),
    find: Finder | None = None,
) -> Sheet:
    """Check and order the chosen rows. With `folder`, each row must name a file under it."""
    rows, notes = named_rows(records, source, selection.sample_column, matrix_samples)

    def column(setting: str, name: object) -> str:
        return require_column(setting, str(name), rows, source) if name else ""

    time = column("time_column", selection.time_column)
    subject = column("subject_column", selection.subject_column)
    for standard, own in (("time", time), ("subject", subject)):
        if own:
            rows = with_column(rows, standard, [row[own] for row in rows.values()])
    required = ["sample", "time", "file"] if folder else ["sample", "time"]
    if {"sample", "time"} <= set(columns_of(rows)):
        if not (selection.time_order or "order" in columns_of(rows)):
            rows, split = with_times_split(rows)
            notes += split
        rows = with_arms_in_names(rows)
    technical = column("technical", selection.technical)
    in_headers = [] if matrix_samples or find_column(SCAN_DATE, columns_of(rows)) else [SCAN_DATE]
    named = [n if n in in_headers else column("covariates", n) for n in selection.covariates]
    covariates = [name for name in dict.fromkeys(named) if name not in ("", *BLOCKS)]
    factors = labels.factor_columns(selection.groups.get("column"), rows, source)
    ignored = [column("ignore_columns", name) for name in selection.ignore_columns]
    used = {*required, time, subject, technical, *factors, *named}
    clashes = [
        f"ignore_columns names {name!r}, which the config uses. Remove it from one of the two."
        for name in ignored
        if name in used
    ]
    refuse_if_any(source, [*_missing_columns(rows, required), *clashes])

    rows, left_out, problems = choose_rows(rows, selection)
    if not rows:
        refuse_if_any(source, problems or ["select and exclude leave no sample. Loosen them."])
    # These act by their names alone, so to ignore one is to drop it.
    empty = [n for n in OPTIONAL if n in ignored or not any(row.get(n) for row in rows.values())]
    empty += {SCAN_DATE}.intersection(ignored)
    required += [name for name in OPTIONAL if name not in empty]
    rows, units = _with_units(rows, unit_column(rows, time or "time"))
    rows = _one_row_a_sample(rows, [*required, *factors])
    if folder:
        rows, sought, of_files = _with_files(rows, folder, files_exist, find)
        notes, problems = notes + sought, problems + of_files
    ranked = {row["time"] for row in rows.values()} if "order" in required else selection.time_order
    timed = {
        place: {name: cell for name, cell in row.items() if name not in empty}
        for place, row in rows.items()
        if row["time"] and (row["time"] in ranked or not is_no_time(row["time"]))
    }
    problems += _cell_problems(rows, required, timed)
    problems += labels.near_twins(timed, [*factors, *BLOCKS, *covariates, technical])

    try:
        sheet, of_groups = _ordered(timed, selection, factors)
    except HstflowError as error:
        refuse_if_any(source, [*problems, str(error)])
    sheet = replace(
        sheet,
        notes=[*notes, *left_out, *units, *sheet.notes],
        technical=technical or None,
        covariates=covariates,
        select=dict(selection.select),
        ignored=ignored,
        independent=selection.technical is False,
        exclude=list(map(str, selection.exclude)),
    )
    problems += of_groups
    if timed and not (factors and problems):  # a blank group would mislead these checks
        problems += _design_problems(sheet, complete=len(timed) == len(rows))
    refuse_if_any(source, problems)
    return sheet
