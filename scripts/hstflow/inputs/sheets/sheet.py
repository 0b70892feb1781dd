"""The sample sheet: which arrays make the study, and at what times."""

import difflib
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hstflow.errors import HstflowError, refuse_if_any, some
from hstflow.files import PathLike, from_cell
from hstflow.inputs import text, xlsx
from hstflow.inputs.sheets.times import order_times, same_value
from hstflow.inputs.table import clean, key, read_table
from hstflow.limits import MOST_SAMPLES, MOST_SHEET_BYTES, MOST_TIMES

Record = dict[str, str]

MOST_ROWS = 50 * MOST_SAMPLES
SPELLINGS = {
    "sample": ("sample", "sampleid", "samplename", "samples"),
    "time": ("time", "timepoint", "times"),
    "file": ("file", "filename", "celfile", "files"),
    "subject": ("subject", "subjectid", "subjects"),
    "batch": ("batch",),
    "order": ("order",),
}


@dataclass(frozen=True)
class Selection:
    """The config keys that say which rows and times of a sheet to use."""

    select: Mapping[str, Any] = field(default_factory=dict)
    exclude: Sequence[Any] = ()
    time_order: Sequence[Any] = ()
    time_column: str | None = None


@dataclass(frozen=True)
class Sheet:
    """Rows are sorted by time and then sample, so the file's own order never matters."""

    rows: list[Record]
    times: list[str]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def column(self, name: str) -> list[str]:
        return [row[name] for row in self.rows]


def near(name: str, choices: Sequence[str]) -> str:
    """A 'did you mean' for a message, or nothing."""
    by_key = {key(choice): choice for choice in choices}
    matches = [by_key[k] for k in difflib.get_close_matches(key(name), by_key, 2, 0.6)]
    return f" (near matches: {some(matches)})" if matches else ""


def standard_names(header: Sequence[str]) -> list[str]:
    names = list(header)
    for standard, spellings in SPELLINGS.items():
        present = [s for s in spellings if s in map(key, header)]
        names = [standard if present and key(name) == present[0] else name for name in names]
    return names


def read_records(path: PathLike) -> dict[str, Record]:
    """Every row by its place in the file, under standard column names."""
    known = {spelling for spellings in SPELLINGS.values() for spelling in spellings}

    def score(names: list[str]) -> float:
        return len(known & set(map(key, names))) * (len(names) > 1) + min(len(names), 9) / 20

    table = read_table(path, MOST_SHEET_BYTES, score)
    names = standard_names([from_cell(name) for name in table.header])
    problems = [
        f"the column {name!r} appears twice. Keep one."
        for name, count in Counter(names).items()
        if count > 1 and name in SPELLINGS
    ]
    rows: list[tuple[int, list[str]]] = []
    for number, cells in table.rows:
        cells = [from_cell(clean(cell)) for cell in cells]
        if len(rows) >= MOST_ROWS:
            raise HstflowError(f"{path}: more than {MOST_ROWS:,} rows. Is this the sample sheet?")
        if not (cells[0].startswith("#") and not any(cells[1:])):
            rows.append((number, cells))
    # R writes row names without a header cell.
    if rows and all(len(cells) == len(names) + 1 and cells[-1] for _, cells in rows):
        names.insert(0, "" if "sample" in names else "sample")
    elif names[0] == "" and "sample" not in names:
        names[0] = "sample"
    records = {}
    for number, cells in rows:
        if any(cells[len(names) :]):
            problems.append(f"line {number} has more cells than the header. Remove the extra ones.")
        padded = zip(names, cells + [""] * len(names), strict=False)
        records[f"line {number}"] = {name: cell for name, cell in padded if name}
    refuse_if_any(path, problems[:30])
    return records


def describe_columns(records: Mapping[str, Record]) -> str:
    names = [name for name in next(iter(records.values())) if name not in ("sample", "file")]
    values = {name: dict.fromkeys(row[name] for row in records.values()) for name in names}
    return "".join(f"\n    {name}: {some(found, 4)}" for name, found in values.items())


def _find_column(name: str, columns: Sequence[str]) -> str | None:
    return next((c for c in columns if key(c) in (key(name), key(standard_names([name])[0]))), None)


def _choose_rows(
    records: dict[str, Record], selection: Selection, problems: list[str]
) -> dict[str, Record]:
    columns, kept = list(next(iter(records.values()))), records
    for name, wanted in selection.select.items():
        if (column := _find_column(str(name), columns)) is None:
            problems.append(
                f"select names {name!r}, which is no column. Use one of {some(columns, 20)}."
            )
            continue
        values = [str(value) for value in (wanted if isinstance(wanted, list) else [wanted])]
        present = list(dict.fromkeys(row[column] for row in records.values()))
        if absent := [v for v in values if not any(same_value(v, p) for p in present)]:
            problems.append(f"no row has {name} = {some(absent)}. Select from {some(present, 20)}.")
        kept = {
            p: row for p, row in kept.items() if any(same_value(row[column], v) for v in values)
        }
    samples, excluded = (
        [row["sample"] for row in records.values()],
        set(map(str, selection.exclude)),
    )
    problems += [
        f"exclude names {name!r}, which is no sample{near(name, samples)}. Correct it."
        for name in sorted(excluded - set(samples))
    ]
    return {place: row for place, row in kept.items() if row["sample"] not in excluded}


def _cell_problems(records: dict[str, Record], required: Sequence[str]) -> list[str]:
    problems, places = [], dict[str, str]()
    for place, row in records.items():
        problems += [f"{place} has no {name}. Fill it in." for name in required if not row[name]]
        if row["sample"] and places.setdefault(row["sample"], place) != place:
            problems.append(
                f"{place} repeats the sample {row['sample']!r} of {places[row['sample']]}. "
                "Give each array its own name."
            )
    return problems


def _locate_files(records: dict[str, Record], folder: Path, must_exist: bool) -> list[str]:
    """Rewrite each `file` as a path from the working folder."""
    problems, places = [], dict[str, str]()
    for place, row in records.items():
        if not (written := row["file"]):
            continue
        spellings = [written, written.replace("\\", "/")]
        paths = [os.path.normpath(folder / os.path.expanduser(name)) for name in spellings]
        row["file"] = next(filter(os.path.isfile, paths), paths[0])
        if must_exist and not os.path.isfile(row["file"]):
            parent = os.path.dirname(row["file"]) or "."
            beside = sorted(os.listdir(parent)) if os.path.isdir(parent) else []
            problems.append(
                f"{place}: {row['file']} does not exist{near(os.path.basename(written), beside)}. "
                "Paths are relative to the sheet's folder."
            )
        elif places.setdefault(os.path.realpath(row["file"]), place) != place:
            problems.append(
                f"{place} lists the same array as {places[os.path.realpath(row['file'])]} "
                f"({written}). List each array once."
            )
    return problems


def _design_problem(counts: Counter[int]) -> str | None:
    if counts.total() > MOST_SAMPLES:
        return f"{counts.total():,} samples, and the limit is {MOST_SAMPLES:,}. Use select."
    if len(counts) > MOST_TIMES:
        return f"{len(counts)} times, and the limit is {MOST_TIMES}. Merge or leave out some."
    if len(counts) < 2:
        return "the study has one time only. A time course needs at least two."
    if max(counts.values()) < 2:
        return (
            "the study has no replicates: every time has one sample, so noise cannot be told from "
            "change. At least one time needs two samples."
        )
    return None


def _confounded(rows: list[Record], index: list[int], column: str) -> list[str]:
    """Times can be compared only if a chain of shared subjects, or batches, links them all."""
    seen: dict[str, set[int]] = {}
    for row, time in zip(rows, index, strict=True):
        seen.setdefault(row[column], set()).add(time)
    linked = set(index[:1])
    for _ in set(index):
        linked = linked.union(*(times for times in seen.values() if times & linked))
    if linked == set(index) or (column == "subject" and len(seen) == len(rows)):
        return []
    return [
        f"the {column} column is confounded with time: some times share no {column} with the "
        "others, so its effect cannot be told from a change. Remove the column to analyse anyway, "
        "knowing that changes include its effect."
    ]


def make_sheet(
    records: Mapping[str, Record],
    source: object,
    selection: Selection,
    folder: Path | None = None,
    files_exist: bool = True,
) -> Sheet:
    """Check and order the chosen rows. With `folder`, each row must name a CEL file under it."""
    if not records:
        raise HstflowError(f"{source}: it lists no samples. Add a row for each array.")
    rows = {place: dict(row) for place, row in records.items()}
    columns = list(next(iter(rows.values())))
    if selection.time_column:
        if (chosen := _find_column(selection.time_column, columns)) is None:
            raise HstflowError(
                f"{source}: time_column names {selection.time_column!r}, which is no column. "
                f"The choices are:{describe_columns(rows)}"
            )
        rows = {place: row | {"time": row[chosen]} for place, row in rows.items()}
        columns.append("time")
    required = ["sample", "time"] + (["file"] if folder else [])
    mends = {
        "sample": f"Add one; the columns are {some(columns)}.",
        "time": f"Add one, or set time_column to one of these:{describe_columns(rows)}",
        "file": "Add one with each array's CEL file, or set matrix to an expression table.",
    }
    refuse_if_any(source, [f"no {n!r} column. {mends[n]}" for n in required if n not in columns])

    problems: list[str] = []
    every_row, rows = rows.values(), _choose_rows(rows, selection, problems)
    if not rows:
        refuse_if_any(source, problems or ["select and exclude leave no sample. Loosen them."])
    for name in ("subject", "batch", "order"):
        if name in columns and any(row[name] for row in rows.values()):
            required.append(name)
    problems += _cell_problems(rows, required)
    problems += _locate_files(rows, folder, files_exist) if folder else []
    timed = [row for row in rows.values() if row["time"]]
    orders = [row["order"] for row in timed] if "order" in required else None
    times, index = list[str](), list[int]()
    try:
        labels = [row["time"] for row in timed]
        times, index = order_times(labels, [str(t) for t in selection.time_order], orders)
        if len(timed) == len(rows) and (problem := _design_problem(Counter(index))):
            problems.append(problem)
        for name in ("subject", "batch"):
            problems += _confounded(timed, index, name) if name in required else []
    except HstflowError as error:
        problems.append(str(error))
    refuse_if_any(source, problems)

    merged = {(row["time"], times[i]) for row, i in zip(timed, index, strict=True)}
    notes = [f"Time {a!r} was read as the same time as {b!r}." for a, b in sorted(merged) if a != b]
    for name in selection.select:
        column = _find_column(str(name), columns) or ""
        offered = {row[column] for row in every_row} - {row[column] for row in rows.values()}
        notes += [f"select left out the rows with {name} = {some(sorted(offered), 20)}."] * bool(
            offered
        )
    if selection.exclude:
        notes.append(f"Left out by exclude: {some(selection.exclude, 50)}.")
    unused = [name for name in ("subject", "batch", "order") if name not in required]
    ordered = sorted(zip(index, timed, strict=True), key=lambda pair: (pair[0], pair[1]["sample"]))
    kept = [
        {k: v for k, v in row.items() if k not in unused} | {"time": times[i]} for i, row in ordered
    ]
    return Sheet(kept, times, notes)


def read_sheet(
    path: PathLike, selection: Selection, with_files: bool, files_exist: bool = True
) -> Sheet:
    folder = Path(path).parent if with_files else None
    sheet = make_sheet(read_records(path), path, selection, folder, files_exist)
    if not xlsx.is_workbook(path):
        sheet.notes.extend(text.encoding_notes(path, [*sheet.column("sample"), *sheet.times]))
    return sheet
