"""A sheet with a file for each sample: a CEL file, or a table of that sample's values."""

import os
from collections import defaultdict
from functools import cache
from pathlib import Path

from hstflow.design.records import Record, columns_of, with_column
from hstflow.design.selection import Selection
from hstflow.design.sheet import Finder, Sheet, locate, make_sheet
from hstflow.errors import HstflowError
from hstflow.files import PathLike, file_name
from hstflow.inputs.arrays.archives import arrays_in, is_archive
from hstflow.inputs.arrays.finding import CEL_ENDING, Arrays, files_under
from hstflow.inputs.geo import samples
from hstflow.inputs.matrices.count_files import inside, is_count_file
from hstflow.inputs.sheets import read_records, with_encoding_note


def read_description(path: PathLike) -> dict[str, Record]:
    """Of a sheet, or of the samples in a GEO file."""
    if samples.is_geo_table(path):
        return samples.draft(samples.read_samples(path).records)
    return read_records(path)


def finder(folder: Path) -> Finder:
    """Gives the files beneath `folder` that have a name, wherever the sheet says that it is."""

    @cache
    def by_name() -> dict[str, list[str]]:
        paths = defaultdict(list)
        for path in files_under(folder):
            paths[path.name].append(str(path))
        return paths

    def find(written: str) -> list[str]:
        own = inside(locate(folder, written))
        return [own] if os.path.isfile(own) else by_name().get(file_name(written), [])

    return find


def column_of_paths(records: dict[str, Record], folder: Path) -> str | None:
    """`file`, or else the one column whose values are each one file beneath `folder`."""
    find = finder(folder)
    columns = [
        name
        for name in columns_of(records)
        if all(len(find(row[name])) == 1 for row in records.values())
    ]
    return "file" if "file" in columns else columns[0] if len(columns) == 1 else None


def read_sheet_of_files(path: PathLike, selection: Selection) -> tuple[Sheet, bool]:
    """Also says whether the files are count files, and not CEL files."""
    records, folder = read_description(path), Path(path).parent

    @cache
    def arrays() -> Arrays:
        found = Arrays.under(folder)
        packed = (file for file in sorted(folder.iterdir()) if is_archive(file))
        if not found.copies and (archive := next(filter(arrays_in, packed), None)):
            raise HstflowError(
                f"{path}: the only arrays beside it are in {archive.name}. Unpack that, or give "
                "this sheet to `hstflow init`, which does."
            )
        return found

    column = "file" if "file" in columns_of(records) else column_of_paths(records, folder)
    if column := column or arrays().naming_column(records, path):
        written = [row[column] for row in records.values()]
        paths = [locate(folder, name) for name in written]
        inner = [inside(path).removeprefix(path) if os.path.isdir(path) else "" for path in paths]
        records = with_column(records, "file", map("".join, zip(written, inner, strict=True)))
    by_name = finder(folder)

    def find(written: str) -> list[str]:
        is_array = CEL_ENDING.search(written) or not by_name(written)
        return arrays().meant_by(written) if is_array else by_name(written)

    sheet = make_sheet(records, path, selection, folder, find=find)
    return with_encoding_note(sheet, path), any(map(is_count_file, sheet.column("file")[:3]))
