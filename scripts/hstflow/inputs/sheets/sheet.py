"""The sample sheet, checked and in order: which samples make the study, and at what times."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from hstflow.errors import HstflowError, refuse_if_any, some
from hstflow.files import PathLike
from hstflow.inputs import text, xlsx
from hstflow.inputs.sheets import design, groups, labels
from hstflow.inputs.sheets.covariates import BLOCKS, covariate_problem
from hstflow.inputs.sheets.names import file_stem, sample_column
from hstflow.inputs.sheets.records import (
    SCAN_DATE,
    Record,
    Records,
    columns_of,
    describe_columns,
    find_column,
    near,
    read_records,
    require_column,
    unit_column,
)
from hstflow.inputs.sheets.selection import OTHER_NAME, Selection, choose_rows, selection_notes
from hstflow.inputs.sheets.time_labels import as_number
from hstflow.inputs.sheets.times import is_no_time, order_times
from hstflow.inputs.table import key

OPTIONAL = ("subject", "batch", "order")


@dataclass(frozen=True)
class Sheet:
    """Rows are sorted by group, time and sample, so the file's own order never matters."""

    rows: list[Record]
    times: list[str]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    technical: str | None = None  # the column whose equal values are to be merged
    drafted: bool = False  # nobody has vouched that the samples of a time are replicates
    group_column: str = ""
    shared: str = ""  # the label of the samples that start every group's course
    factors: list[str] = field(default_factory=list)  # the two columns that group_column joins
    covariates: list[str] = field(default_factory=list)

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


def _name_samples(rows: dict[str, Record], column: str | None, from_files: bool) -> list[str]:
    if column in (None, "sample"):
        return []
    for row in rows.values():
        name = row[str(column)]
        if "sample" in row:
            row[OTHER_NAME] = row["sample"]
        row["sample"] = file_stem(name) if from_files and column == "file" else name
    if len({row["sample"] for row in rows.values()}) < len(rows) and column == "file":
        for row in rows.values():  # as in s1/quant.sf, where the folder has the name
            row["sample"] = row["file"]
    return [f"Samples are named by the column {column!r}."]


def _one_row_a_sample(rows: dict[str, Record], fixed: Sequence[str]) -> dict[str, Record]:
    """An archive's sheet has a row for each read file or run, so it repeats its samples."""
    if not {"sourcename", "run"} & set(map(key, columns_of(rows))):
        return rows
    first: dict[tuple[str, ...], str] = {}
    for place, row in rows.items():
        first.setdefault(tuple(row.get(name, "") for name in ("sample", *fixed)), place)
    return {place: rows[place] for place in first.values()}


def _add_units(rows: dict[str, Record], units: str | None) -> list[str]:
    """One unit throughout changes no order, so the labels then stay as they are."""
    if units is None or len({key(row[units]) for row in rows.values()} - {""}) < 2:
        return []
    for row in rows.values():
        if as_number(row["time"]) is not None:
            row["time"] = f"{row['time']} {row[units]}".strip()
    return [f"The times' units were taken from the column {units!r}."]


def _cell_problems(rows: Records, required: Sequence[str], ordered: Sequence[str]) -> list[str]:
    problems = []
    places = dict[str, str]()
    for place, row in rows.items():
        problems += [f"{place} has no {name}. Fill it in." for name in required if not row[name]]
        if is_no_time(row["time"]) and row["time"] not in ordered and "order" not in required:
            problems.append(
                f"{place} has {row['time']!r} for its time. Fill it in, or leave "
                f"{row['sample']!r} out with exclude."
            )
            row["time"] = ""
        if row["sample"] and places.setdefault(row["sample"], place) != place:
            problems.append(
                f"{place} repeats the sample {row['sample']!r} of {places[row['sample']]}. "
                "Give each sample its own name."
            )
    return problems


def locate(folder: Path, written: str) -> str:
    """A sheet's `file` as a path from the working folder."""
    spellings = [written, written.replace("\\", "/")]
    paths = [os.path.normpath(folder / os.path.expanduser(name)) for name in spellings]
    return next(filter(os.path.exists, paths), paths[0])


def _locate_files(rows: dict[str, Record], folder: Path, must_exist: bool) -> list[str]:
    problems = []
    places = dict[str, str]()
    for place, row in rows.items():
        if not (written := row["file"]):
            continue
        row["file"] = locate(folder, written)
        if must_exist and not os.path.isfile(row["file"]):
            parent = os.path.dirname(row["file"]) or "."
            beside = sorted(os.listdir(parent)) if os.path.isdir(parent) else []
            problems.append(
                f"{place}: {row['file']} does not exist{near(os.path.basename(written), beside)}. "
                "Paths are relative to the sheet's folder."
            )
        elif places.setdefault(os.path.realpath(row["file"]), place) != place:
            problems.append(
                f"{place} lists the same file as {places[os.path.realpath(row['file'])]} "
                f"({written}). List each once."
            )
    return problems


def named_rows(
    records: Records, source: object, selection: Selection, matrix_samples: Sequence[str] = ()
) -> tuple[dict[str, Record], list[str]]:
    """A copy of the rows in which `sample` names the samples, if any column does; and a note."""
    if not records:
        raise HstflowError(f"{source}: it lists no samples. Add a row for each.")
    rows = {place: dict(row) for place, row in records.items()}
    column = sample_column(rows, selection.sample_column, matrix_samples, source)
    return rows, _name_samples(rows, column, from_files=not matrix_samples)


def chosen_samples(rows: Records, selection: Selection) -> list[str]:
    """Of named rows, whatever else is wrong with them."""
    chosen = choose_rows(rows, selection, []).values()
    return list(dict.fromkeys(row["sample"] for row in chosen if row.get("sample")))


def _require_columns(rows: Records, required: Sequence[str], source: object) -> None:
    columns = columns_of(rows)
    mends = {
        "sample": f"Add one, or set sample_column to one of {some(columns, 20)}.",
        "time": f"Add one, or set time_column to one of these:{describe_columns(rows)}",
        "file": "Add one with each sample's CEL or count file, or set matrix to a table.",
    }
    refuse_if_any(source, [f"no {n!r} column. {mends[n]}" for n in required if n not in columns])


def _design_problems(sheet: Sheet, complete: bool) -> list[str]:
    rows, technical = sheet.rows, sheet.technical
    covariates = [name for name in sheet.covariates if name in rows[0]]
    fixed = ["time", sheet.group_column, *OPTIONAL, *covariates]
    if technical and (problems := design.technical_problems(rows, technical, fixed)):
        return problems
    if sheet.group_column and (problems := groups.group_problems(sheet.grouping)):
        return problems
    samples = [rows[places[0]] for places in design.biological_samples(rows, technical).values()]
    cells, courses = list(map(sheet.cell, samples)), list(sheet.grouping.courses.values())
    found = [design.size_problem(cells, courses) if complete else None]
    found += design.confounding_problems(samples, cells, courses)
    found += [covariate_problem(name, samples, cells) for name in covariates]
    return list(filter(None, found))


def _covariates(selection: Selection, rows: Records, source: object, has_files: bool) -> list[str]:
    """The scan date needs no column, if there are headers to read it from."""
    names = []
    for name in map(str, selection.covariates):
        in_headers = has_files and name == SCAN_DATE and not find_column(name, columns_of(rows))
        names.append(name if in_headers else require_column("covariates", name, rows, source))
    return [name for name in dict.fromkeys(names) if name not in BLOCKS]


def make_sheet(
    records: Records,
    source: object,
    selection: Selection,
    folder: Path | None = None,
    files_exist: bool = True,
    matrix_samples: Sequence[str] = (),
) -> Sheet:
    """Check and order the chosen rows. With `folder`, each row must name a file under it."""
    every, notes = named_rows(records, source, selection, matrix_samples)
    time = "time"
    if selection.time_column:
        time = require_column("time_column", selection.time_column, every, source)
        every = {place: row | {"time": row[time]} for place, row in every.items()}
    if selection.subject_column:
        subject = require_column("subject_column", selection.subject_column, every, source)
        every = {place: row | {"subject": row[subject]} for place, row in every.items()}
    covariates = _covariates(selection, every, source, has_files=not matrix_samples)
    technical = None
    if selection.technical:
        technical = require_column("technical", selection.technical, every, source)
    required = ["sample", "time", "file"] if folder else ["sample", "time"]
    factors = labels.factor_columns(selection.groups.get("column"), every, source)
    _require_columns(every, required, source)

    problems: list[str] = []
    rows = choose_rows(every, selection, problems)
    if not rows:
        refuse_if_any(source, problems or ["select and exclude leave no sample. Loosen them."])
    if not problems:
        notes += selection_notes(every, rows, selection)
    unused = [name for name in OPTIONAL if not any(row.get(name) for row in rows.values())]
    required += [name for name in OPTIONAL if name not in unused]
    notes += _add_units(rows, unit_column(rows, time))
    rows = _one_row_a_sample(rows, [*required, *factors])
    time_order = [str(label) for label in selection.time_order]
    problems += _cell_problems(rows, required, time_order)
    if folder:
        problems += _locate_files(rows, folder, files_exist)

    by_place = {
        place: {name: cell for name, cell in row.items() if name not in unused}
        for place, row in rows.items()
        if row["time"]
    }
    timed = list(by_place.values())
    written = [row["time"] for row in timed]
    ranks = None if "order" in unused else [row["order"] for row in timed]
    try:
        order = order_times(written, time_order, ranks)
    except HstflowError as error:
        problems.append(str(error))
    else:
        for row, place in zip(timed, order.index, strict=True):
            row["time"] = order.times[place]
        wanted = selection.groups.get("shared")
        shared = labels.shared_label(by_place, factors, wanted, order.times, problems)
        group_column = labels.join_factors(timed, factors, problems)
        sheet = Sheet(
            rows=timed,
            times=order.times,
            notes=notes,
            warnings=order.warnings,
            technical=technical,
            group_column=group_column,
            shared=shared,
            factors=factors if len(factors) == 2 else [],
            covariates=covariates,
        )
        if not (group_column and problems):  # a blank group would mislead these checks
            problems += _design_problems(sheet, complete=len(timed) == len(rows))
    refuse_if_any(source, problems)

    merged = {(label, row["time"]) for label, row in zip(written, timed, strict=True)}
    for label, kept in sorted(merged):
        if label != kept:
            notes.append(f"Time {label!r} was read as the same time as {kept!r}.")
    cells = sheet.grouping.cells
    timed.sort(key=lambda row: (cells.index(sheet.cell(row)), row["sample"]))
    return sheet


def with_encoding_note(sheet: Sheet, path: PathLike) -> Sheet:
    if not xlsx.is_workbook(path):
        names = [*sheet.column("sample"), *sheet.times, *sheet.grouping.courses]
        sheet.notes.extend(text.encoding_notes(path, names))
    return sheet


def read_sheet(
    path: PathLike, selection: Selection, with_files: bool, files_exist: bool = True
) -> Sheet:
    folder = Path(path).parent if with_files else None
    sheet = make_sheet(read_records(path), path, selection, folder, files_exist)
    return with_encoding_note(sheet, path)
