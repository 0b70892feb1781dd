"""Sample descriptions in GEO's series matrix and GDS files, and the sheet drafted from them."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

from hstflow.errors import HstflowError, some
from hstflow.files import PathLike, as_cell, write_rows
from hstflow.inputs import text, xlsx
from hstflow.inputs.sheets.design import splitting_columns
from hstflow.inputs.sheets.records import Record, standard_names
from hstflow.inputs.sheets.selection import Selection
from hstflow.inputs.sheets.sheet import Sheet, make_sheet

_TIME_LIKE = re.compile(r"time|stage|\b(age|days?|hours?|minutes?|weeks?|[hd]p[ifc])\b", re.I)
_SUBJECT_LIKE = re.compile(r"(subject|donor|patient|individual)( ?id)?", re.I)
_CEL_NAME = re.compile(r"[^/]+\.cel(\.gz)?$", re.I)
_GEO_LINE = re.compile(rb'(^|[\r\n]|\xbf|\xfe)"?(!series_|!sample_|\^database|\^dataset)')
MOST_HEADER_LINES = 100_000


@dataclass(frozen=True)
class GeoSamples:
    records: dict[str, Record]  # by accession
    cel_names: dict[str, str]
    platforms: list[str]
    empty_table: bool


def is_geo_table(path: PathLike) -> bool:
    if xlsx.is_workbook(path):
        return False
    start = text.head(path, 4096).replace(b"\0", b"").lower()
    return bool(_GEO_LINE.search(start))


def has_empty_table(path: PathLike) -> bool:
    return is_geo_table(path) and read_samples(path).empty_table


def _add(record: Record, name: str, value: str) -> None:
    unused = next(n for n in (name, *(f"{name} {i}" for i in range(2, 999))) if n not in record)
    record[unused] = value


def _series_samples(
    fields: list[tuple[str, list[str]]],
) -> tuple[dict[str, Record], dict[str, str]]:
    accessions = next((cells for name, cells in fields if name == "!sample_geo_accession"), [])
    records, cel_names = {gsm: {"sample": gsm} for gsm in accessions}, {}
    for name, cells in fields:
        for gsm, cell in zip(accessions, cells, strict=False):
            if name in ("!sample_title", "!sample_source_name_ch1"):
                records[gsm][name.split("_")[1]] = cell
            elif name.startswith("!sample_characteristics") and cell and len(records[gsm]) < 500:
                # Rows are not aligned when a sample lacks a key, so each cell is read by its own.
                label, colon, value = cell.partition(":")
                if not colon:
                    label, value = "characteristics", cell
                channel = " ch2" if name.endswith("ch2") else ""
                _add(records[gsm], label.strip().lower() + channel, value.strip())
            elif name.startswith("!sample_supplementary_file"):
                found = _CEL_NAME.search(cell)
                if found:
                    cel_names[gsm] = found.group()
    return records, cel_names


def read_samples(path: PathLike) -> GeoSamples:
    fields: list[tuple[str, list[str]]] = []
    subsets: list[dict[str, str]] = []
    table_lines = 0
    for number, line in enumerate(text.lines(path)):
        line = line.strip().lstrip('"')
        if line.lower().startswith("^subset"):
            subsets.append({})
        elif line.lower().startswith("!subset_") and subsets:
            name, _, value = line.partition("=")
            subsets[-1][name.strip().lower().removeprefix("!subset_")] = value.strip()
        elif line.startswith("!"):
            name, *cells = (cell.strip().strip('"') for cell in line.split("\t"))
            fields.append((name.lower(), cells))
        elif line and line[0] not in "^#":
            table_lines += 1
        if table_lines > 1 or number > MOST_HEADER_LINES:
            break
    records, cel_names = _series_samples(fields)
    for subset in subsets:
        for gsm in filter(None, map(str.strip, subset.get("sample_id", "").split(","))):
            record = records.setdefault(gsm, {"sample": gsm})
            record[subset.get("type", "subset")] = subset.get("description", "")
    if not records:
        raise HstflowError(
            f"{path}: it describes no samples. Give a GEO series matrix or GDS file."
        )
    platforms = {cell for name, cells in fields if name == "!sample_platform_id" for cell in cells}
    return GeoSamples(records, cel_names, sorted(platforms), table_lines < 2)


def draft(records: Mapping[str, Record]) -> dict[str, Record]:
    """One column for each characteristic that varies; `time` only if just one is like a time."""
    names = list(dict.fromkeys(name for record in records.values() for name in record))
    varying = [n for n in names if len({record.get(n, "") for record in records.values()}) > 1]
    varying = [name for name in varying if name not in ("sample", "file", "order")]
    columns = {"sample": "sample"} | dict(zip(standard_names(varying), varying, strict=True))
    for standard, pattern in (("time", _TIME_LIKE.search), ("subject", _SUBJECT_LIKE.fullmatch)):
        if standard not in columns and len(found := list(filter(pattern, varying))) == 1:
            columns[standard] = found[0]
    return {
        gsm: {column: record.get(name, "") for column, name in columns.items()}
        for gsm, record in sorted(records.items())
    }


def write_draft(path: PathLike, records: Mapping[str, Record]) -> None:
    rows = [list(next(iter(records.values()))), *(list(row.values()) for row in records.values())]
    write_rows(path, ([as_cell(cell) for cell in row] for row in rows))


def drafted_sheet(records: Mapping[str, Record], source: object, selection: Selection) -> Sheet:
    """As `make_sheet`, but nobody has vouched that the samples at one time are replicates."""
    sheet = make_sheet(records, source, selection, files_exist=False)
    for name in splitting_columns(sheet.rows, sheet.cells):
        values = sheet.column(name)
        parts = Counter(zip(sheet.cells, values, strict=True))
        if max(parts.values()) == 1 and name not in ("title", "source"):
            raise HstflowError(
                f"{source}: the study has no replicates. The samples at each time differ in "
                f"{name!r} ({some(sorted(set(values)))}), and each group has one sample a time, "
                "so noise cannot be told from change. If they are replicates after all, list them "
                "in a sample sheet and set samples."
            )
    return replace(sheet, drafted=True)
