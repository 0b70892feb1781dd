"""One sample's counts, as HTSeq, STAR, featureCounts, salmon, kallisto and RSEM write them.

Standard library only, since the Snakefile must tell these from CEL files.
"""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from hstflow.errors import HstflowError
from hstflow.files import PathLike
from hstflow.inputs import text
from hstflow.inputs.numbers import is_number
from hstflow.inputs.sheets.records import Record, columns_of, read_records
from hstflow.inputs.sheets.selection import Selection
from hstflow.inputs.sheets.sheet import Sheet, locate, make_sheet, with_encoding_note
from hstflow.inputs.table import Row, clean, key, split_lines
from hstflow.limits import MOST_GENES

# What a quantifier's folder holds, with genes before transcripts.
FOLDER_FILES = ("quant.genes.sf", "quant.sf", "abundance.tsv", "ReadsPerGene.out.tab")
COUNT_COLUMNS = ("numreads", "estcounts", "expectedcount", "counts", "count", "readcount")
STRANDS = ("unstranded", "forward", "reverse")
LINES_INSPECTED = 20


@dataclass(frozen=True)
class CountFile:
    ids: list[str]
    columns: list[list[float]]  # one, or STAR's three STRANDS
    title: str  # what the file says of its values


def inside(path: str) -> str:
    """The count file in a quantifier's folder; any other path as it is."""
    files = (os.path.join(path, name + ending) for name in FOLDER_FILES for ending in ("", ".gz"))
    return next(filter(os.path.isfile, files), path)


def _rows(path: PathLike) -> Iterator[Row]:
    start = [line for line in islice(text.lines(path), LINES_INSPECTED) if line[0] != "#"]
    delimiter = next((mark for mark in "\t;," if start and mark in start[-1]), " ")
    for number, cells in split_lines(text.lines(path), delimiter, path, 0):
        if any(cells) and not cells[0].startswith("#"):
            yield number, [clean(cell) for cell in cells]


def is_count_file(path: PathLike) -> bool:
    """Whether it is a text table of names and numbers. A text CEL file starts otherwise."""
    try:
        top = [cells for _, cells in islice(_rows(path), 1, LINES_INSPECTED)]
    except HstflowError:
        return False
    return len(top) > 1 and all(len(cells) > 1 and any(map(is_number, cells[1:])) for cells in top)


def _count_columns(path: PathLike, first: list[str], has_header: bool) -> tuple[list[int], str]:
    keys = list(map(key, first))
    if first[0] == "N_unmapped" and len(first) == 4:
        return [1, 2, 3], "counts"
    if "strandedfirst" in keys:  # STAR's, as the Genomic Data Commons serves them
        strands = ("unstranded", "strandedfirst", "strandedsecond")
        return [keys.index(name) for name in strands], "counts"
    if found := [keys.index(name) for name in COUNT_COLUMNS if name in keys]:
        return found[:1], "counts"
    if keys[:6] == ["geneid", "chr", "start", "end", "strand", "length"] and len(keys) == 7:
        return [6], "counts"
    if len(first) == 2 or (not has_header and sum(map(is_number, first[1:])) == 1):
        return [len(first) - 1], first[-1] if has_header else ""
    raise HstflowError(
        f"{path}: it is not clear which of its {len(first)} columns has the counts. Call that "
        "column count, or join the files into one table and set matrix."
    )


def read_count_file(path: PathLike) -> CountFile:
    rows = list(islice(_rows(path), MOST_GENES + 2))
    if len(rows) < 2 or len(rows[0][1]) < 2:
        raise HstflowError(f"{path}: this is no table of genes and counts. Give the sample's own.")
    has_header = not is_number(rows[0][1][-1])
    places, title = _count_columns(path, rows[0][1], has_header)
    ids = []
    columns = [list[float]() for _ in places]
    for number, cells in rows[1:] if has_header else rows:
        try:
            for column, place in zip(columns, places, strict=True):
                column.append(float(cells[place]))
        except (ValueError, IndexError):
            raise HstflowError(
                f"{path}: line {number} has no count. Mend it, or copy the file again."
            ) from None
        ids.append(cells[0])
    return CountFile(ids, columns, title or Path(path).name)


def read_sheet_of_files(path: PathLike, selection: Selection) -> tuple[Sheet, bool]:
    """A sheet with a file for each sample, and whether those are count files and not CEL files."""
    records = read_records(path)
    folder = Path(path).parent
    if "file" not in columns_of(records):
        records = _with_file_column(records, folder)
    for row in records.values():
        if row.get("file"):
            located = locate(folder, row["file"])
            if os.path.isdir(located):
                row["file"] += inside(located).removeprefix(located)
    sheet = with_encoding_note(make_sheet(records, path, selection, folder), path)
    return sheet, any(map(is_count_file, sheet.column("file")[:3]))


def _with_file_column(records: dict[str, Record], folder: Path) -> dict[str, Record]:
    """Under any name, it is the one column whose values are files."""
    columns = [
        name
        for name in columns_of(records)
        if all(os.path.isfile(inside(locate(folder, row[name]))) for row in records.values())
    ]
    if len(columns) != 1:
        return records
    return {place: row | {"file": row[columns[0]]} for place, row in records.items()}
