"""A draft from a matrix: from the lab's own sheet beside it, or else from its columns' names."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from hstflow.design.names import best_match, matching_column, named_rows
from hstflow.design.records import Record, as_records, columns_of
from hstflow.errors import HstflowError, some
from hstflow.inputs.drafting.draft import Draft
from hstflow.inputs.drafting.sheets import TABLE_ENDING, as_sheet, sheets_among
from hstflow.inputs.geo import samples
from hstflow.inputs.matrices import layout
from hstflow.inputs.matrices.measures import MIN_SAMPLES
from hstflow.limits import MIN_GENES

MAX_TRIED = 20


def _rows_for(records: dict[str, Record], sheet: Path, names: Sequence[str]) -> dict[str, Record]:
    """Those that name one of the matrix's samples, if that is most of its samples."""
    if not (records and (column := matching_column(records, names, sheet))):
        return {}
    matched = best_match([row[column] for row in records.values()], names)
    rows = {place: row for place, row in records.items() if row[column] in matched}
    if len(matched) <= len(names) / 2 or len(rows) >= MIN_GENES * len(matched):  # a long matrix
        return {}
    rows = dict(named_rows(rows, sheet, column, names)[0])
    if "time" not in columns_of(rows):
        rows = samples.draft(rows)
    return rows


def with_own_sheet(matrix: Path, draft: Draft, beside: Iterable[Path]) -> Draft:
    """From the table that names most of the draft's samples, if any does."""
    names = [row["sample"] for row in draft.records.values()]
    sheets, remarks = sheets_among((path for path in beside if path != matrix), names)
    described = {path: rows for path in sheets if (rows := _rows_for(sheets[path], path, names))}
    timed = [path for path, rows in described.items() if all(r["time"] for r in rows.values())]
    has_times = all(row["time"] for row in draft.records.values())
    usable = timed or ([] if has_times else list(described))
    best = max(usable, key=lambda path: len(described[path]), default=None)
    if others := [path for path in described if path != best]:
        remarks.append(f"These name the samples too, and can be set as samples: {some(others)}.")
    if best is None:
        return Draft(draft.records, draft.settings, remarks=[*draft.remarks, *remarks])
    taken = (
        f"The samples are those of {best}, which names {len(described[best])} of the {len(names)}."
    )
    return Draft(
        described[best], draft.settings, remarks=[*draft.remarks, taken, *remarks], sheet=str(best)
    )


def from_matrix(path: Path) -> Draft:
    if samples.is_geo_table(path):
        return Draft(samples.draft(samples.read_samples(path).records), {"matrix": str(path)})
    found = layout.find_layout(path)
    if len(found.samples) < MIN_SAMPLES:
        raise HstflowError(f"{path}: no samples were found. Give a table of genes by samples.")
    described = as_records({**found.labels, "sample": found.samples})
    return Draft(samples.draft(described), {"matrix": str(path)}, remarks=found.notes)


def matrices_among(files: Sequence[Path]) -> list[Path]:
    matrices = []
    for path in [path for path in files if TABLE_ENDING.search(path.name)][:MAX_TRIED]:
        with suppress(HstflowError):
            is_short = 0 < len(as_sheet(path, ())) < MIN_GENES and not samples.is_geo_table(path)
            if not is_short and from_matrix(path):
                matrices.append(path)
    return matrices
