"""A draft from whatever the lab has: a folder, an archive, a sheet or a matrix."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from hstflow.design.name_parts import guess_columns, without_common_ends
from hstflow.design.names import matching_column, named_rows
from hstflow.design.records import Record, Records, as_records, columns_of, with_column
from hstflow.errors import HstflowError, some
from hstflow.inputs.arrays import archives
from hstflow.inputs.arrays.finding import CEL_ENDING, Arrays, files_under
from hstflow.inputs.drafting.arrays import Found, finished, from_arrays, from_sheet
from hstflow.inputs.drafting.draft import Draft
from hstflow.inputs.drafting.matrices import from_matrix, matrices_among, with_own_sheet
from hstflow.inputs.drafting.sheets import as_sheet, sheets_among
from hstflow.inputs.file_sheets import column_of_paths, finder
from hstflow.inputs.geo import samples
from hstflow.inputs.matrices import count_files
from hstflow.limits import MIN_GENES


def _find_arrays(folder: Path, files: Sequence[Path], packed: Sequence[Path]) -> Found:
    """Loose files come first, and so are the ones listed where an archive has copies."""
    unpacked = {}
    for archive in packed:
        for path in archives.unpack(archive, archives.UNPACKED / archive.relative_to(folder)):
            unpacked[str(path)] = str(path.relative_to(archives.UNPACKED))
    loose = [path for path in files if CEL_ENDING.search(path.name) and path.exists()]
    loose.sort(key=lambda path: len(path.parts))
    places = {str(path): str(path.relative_to(folder)) for path in loose} | unpacked
    return Found(Arrays(places), places)


def _files_in(folder: Path) -> list[Path]:
    with suppress(OSError):
        return sorted(filter(Path.is_file, folder.iterdir()))
    return []


def _lists_files(sheet: Path, records: dict[str, Record], counted: Sequence[str]) -> bool:
    """Whether it gives a time for each of these files. A list of their checksums does not."""
    column = column_of_paths(records, sheet.parent) if records else None
    if not column:
        return False
    rows = _from_sheet_of_paths(sheet, records).records.values()
    return all(row["time"] for row in rows) and {row["file"] for row in rows} == set(counted)


def _from_count_files(folder: Path, files: Sequence[Path]) -> Draft:
    counted, others = count_files.among(files)
    if len(counted) < 2 and (matrices := matrices_among(files)):
        if matrices[1:]:
            raise HstflowError(f"{folder}: it holds several matrices, {some(matrices)}. Give one.")
        return with_own_sheet(matrices[0], from_matrix(matrices[0]), files)
    if len(counted) < 2:
        raise HstflowError(
            f"{folder}: no CEL files, and no table for each sample, are there. Give a folder of "
            "either, an archive of CEL files, a matrix, or a GSE accession."
        )
    names = without_common_ends(counted)
    remark = f"Left out, as their rows are not the samples' genes: {some(others, 4)}."
    records = as_records({"sample": names, **guess_columns(names), "file": counted})
    tables = sheets_among((path for path in files if str(path) not in counted), names)[0]
    listing = [path for path, rows in tables.items() if _lists_files(path, rows, counted)]
    if len(listing) == 1:
        draft = _from_sheet_of_paths(listing[0], tables[listing[0]])
        taken = f"The samples are those of {listing[0]}, which names {len(draft.records)} files."
        return replace(draft, remarks=[taken])
    naming = [path for path, rows in tables.items() if rows and matching_column(rows, names, path)]
    mend = f"These name the samples too; to use one, add a column file to it: {some(naming)}."
    return Draft(records, remarks=[*([remark] if others else []), *([mend] if naming else [])])


def from_folder(folder: Path) -> Draft:
    files = files_under(folder)
    found = _find_arrays(folder, files, list(filter(archives.is_archive, files)))
    if not found.places:
        return _from_count_files(folder, files)
    beside = [*files, *_files_in(Path(os.path.normpath(folder / "..")))]
    return finished(from_arrays(found, beside), found, folder)


def from_description(path: Path, records: Records) -> Draft:
    """For a matrix that describes its own samples."""
    draft = Draft(samples.draft(records), {"matrix": str(path)})
    return with_own_sheet(path, draft, _files_in(path.parent))


def _from_sheet_of_arrays(sheet: Path, records: dict[str, Record]) -> Draft | None:
    """Only the archives that hold arrays of its own are unpacked."""
    files = files_under(sheet.parent)
    packed, unread = [], []
    for archive in filter(archives.is_archive, files):
        try:
            if Arrays(archives.arrays_in(archive)).naming_column(records, sheet):
                packed.append(archive)
        except HstflowError as error:  # it may have nothing to do with this study
            unread.append(str(error))
    found = _find_arrays(sheet.parent, files, packed)
    draft = from_sheet(sheet, records, found)
    return draft and finished(replace(draft, remarks=[*draft.remarks, *unread]), found, sheet)


def _from_sheet_of_paths(sheet: Path, records: dict[str, Record]) -> Draft:
    if not (column := column_of_paths(records, sheet.parent)):
        raise HstflowError(
            f"{sheet}: this looks like a sample sheet, not a matrix, and no files that it names "
            f"are beneath {sheet.parent.absolute()}. Put them there, whole, or give init their "
            "folder or the matrix."
        )
    find = finder(sheet.parent)
    paths = [find(row[column])[0] for row in records.values()]
    rows = dict(named_rows(with_column(records, "file", paths), sheet, None)[0])
    rows = rows if "time" in columns_of(rows) else with_column(samples.draft(rows), "file", paths)
    return Draft(rows, of_arrays=any(map(CEL_ENDING.search, paths)), sheet=str(sheet))


def from_table(path: Path) -> Draft:
    records = {}
    with suppress(HstflowError):  # a matrix need not be readable as a sheet
        records = as_sheet(path, Arrays.under(path.parent).copies)
    if records and (draft := _from_sheet_of_arrays(path, records)):
        return draft
    names_arrays = any(CEL_ENDING.search(row.get("file", "")) for row in records.values())
    is_small = records and max(len(records), len(columns_of(records))) < MIN_GENES
    if (names_arrays or is_small) and not samples.is_geo_table(path):
        return _from_sheet_of_paths(path, records)
    return with_own_sheet(path, from_matrix(path), _files_in(path.parent))


def from_archive(path: Path) -> Draft | None:
    """None for any other file, and for a zip that may be one table."""
    found = _find_arrays(path.parent, [], [path])
    if found.places:
        return finished(from_arrays(found, _files_in(path.parent)), found, path)
    if archives.is_tar(path):
        raise HstflowError(
            f"{path}: this archive holds no CEL files. Unpack it, and give init the folder or the "
            "matrix."
        )
    return None
