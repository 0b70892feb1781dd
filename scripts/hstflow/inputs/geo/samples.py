"""Sample descriptions in GEO's series matrix and GDS files, and the sheet drafted from them."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

from hstflow.design.name_parts import (
    guess_columns,
    reads_as_times,
    split_labels,
    without_common_ends,
)
from hstflow.design.records import (
    OTHER_NAME,
    Record,
    as_records,
    partition,
    standard_names,
    words_in,
)
from hstflow.design.time_labels import as_number
from hstflow.errors import HstflowError
from hstflow.files import PathLike, as_cell, write_rows
from hstflow.inputs import text, xlsx

_TIME = words_in("time(.?points?)?|days?|hours?|hrs|minutes?|weeks?|[hd]p[ifc]")
_AGE = words_in("age")
_VISIT = words_in("stage|visit|period|phase|duration")
# These may hold a time, but not the study's.
_NO_CLOCK = words_in(
    "surviv[a-z]*|death|relapse|recurrence|progression|follow.?up|os|[pdr]fs|event|diagnosis|pmi"
    "|mortem|ischa?emi[ac]|storage|scan|date|batch|tumou?r|disease|clinical|title|source"
)
_SUBJECT = re.compile(r"(subject|donor|patient|individual)( ?id)?", re.I)
_CEL_NAME = re.compile(r"[^/]+\.cel(\.gz)?$", re.I)
_GEO_LINE = re.compile(rb'(^|[\r\n]|\xbf|\xfe)"?(!series_|!sample_|\^database|\^dataset)')
_ON_VALUES = re.compile("!(sample_data_processing|dataset_value_type)")
_NEXT_KEY = re.compile(r"[;,] *(?=[A-Za-z][\w ()/-]{0,30}: )")
_TABLE_START = re.compile(r'"?(!\w+_table_begin|id_ref\b)', re.I)
MAX_HEADER_LINES = 100_000
EMPTY_TABLE = (
    "its table is empty, as is usual for sequencing: GEO holds the values in the series' "
    "supplementary files. Download the counts from there, and give them as matrix."
)


@dataclass(frozen=True)
class GeoSamples:
    records: dict[str, Record]  # by accession
    cel_names: dict[str, list[str]]
    platforms: list[str]
    empty_table: bool
    processing: str  # what it says of its values
    of_arrays: bool  # by its own account
    has_no_cels: bool  # likewise; a file that does not say may still have some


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
) -> tuple[dict[str, Record], dict[str, list[str]]]:
    accessions = next((cells for name, cells in fields if name == "!sample_geo_accession"), [])
    records, cel_names = {gsm: {"sample": gsm} for gsm in accessions}, dict[str, list[str]]()
    for name, cells in fields:
        for gsm, cell in zip(accessions, cells, strict=False):
            if name in ("!sample_title", "!sample_source_name_ch1"):
                records[gsm][name.split("_")[1]] = cell
            elif name.startswith("!sample_characteristics") and cell and len(records[gsm]) < 500:
                # Rows are not aligned when a sample lacks a key, so each cell is read by its own.
                channel = " ch2" if name.endswith("ch2") else ""
                for pair in _NEXT_KEY.split(cell, 20):
                    label, colon, value = pair.partition(":")
                    if not colon:
                        label, value = "characteristics", pair
                    _add(records[gsm], label.strip().lower() + channel, value.strip())
            elif name.startswith("!sample_supplementary_file"):
                found = _CEL_NAME.search(cell)
                if found and found.group() not in cel_names.setdefault(gsm, []):
                    cel_names[gsm].append(found.group())
    return records, cel_names


def _whole_lines(path: PathLike) -> Iterator[str]:
    """Above the table, a quoted cell may run over several lines."""
    pieces, in_table = list[str](), False
    for line in islice(text.lines(path), MAX_HEADER_LINES):
        in_table = in_table or bool(_TABLE_START.match(line))
        is_open = len(pieces) > 1 or "".join(pieces).count('"') % 2
        if in_table or not is_open or re.match(r'"?[!^]', line):
            yield " ".join(pieces)
            pieces = []
        pieces.append(line.rstrip("\n"))
    yield " ".join(pieces)


def read_samples(path: PathLike) -> GeoSamples:
    fields: list[tuple[str, list[str]]] = []
    subsets: list[dict[str, str]] = []
    table_lines = 0
    for line in _whole_lines(path):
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
        if table_lines > 1:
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
    kinds = " ".join(" ".join([name, *cells]) for name, cells in fields if "_type" in name)
    of_arrays = "array" in kinds and "sequencing" not in kinds
    files = " ".join(" ".join(cells) for name, cells in fields if "_supplementary_file" in name)
    lists_files = any(name.startswith("!sample_supplementary_file") for name, _ in fields)
    # The series' own archive may hold the arrays of samples that list none.
    has_archive = "_RAW.tar" in files and "/GSM" not in files
    accounts = [cell for name, cells in fields if _ON_VALUES.match(name) for cell in (name, *cells)]
    return GeoSamples(
        records=dict(sorted(records.items())),
        cel_names=cel_names,
        platforms=sorted(platforms),
        empty_table=table_lines < 2,
        processing=" ".join(dict.fromkeys(accounts)),
        of_arrays=of_arrays,
        has_no_cels=lists_files and not cel_names and not has_archive,
    )


def _time_column(columns: Mapping[str, list[str]]) -> str | None:
    """The one column that can be nothing but the time. An age is so only if it has no rival."""
    subjects = columns.get("subject", ())
    if len(set(subjects)) < len(subjects):  # what never changes within a subject is not its time
        columns = {
            name: cells
            for name, cells in columns.items()
            if len(set(zip(subjects, cells, strict=True))) > len(set(subjects))
        }
    clocks = {n: cells for n, cells in columns.items() if not _NO_CLOCK.search(n)}
    sure = [n for n in clocks if _TIME.search(n) or reads_as_times(clocks[n])]
    sure = [name for name in sure if not _AGE.search(name)]
    doubtful = [name for name in clocks if _AGE.search(name) or _VISIT.search(name)]
    if not sure and len(doubtful) == 1:
        cells = clocks[doubtful[0]]
        # Ages that were planned repeat, and patients' own mostly do not.
        is_planned = len(set(cells)) <= len(cells) / 2 and not re.search(r"\dy|year", str(cells))
        is_bare = all(as_number(cell) is not None for cell in cells)
        sure = doubtful if is_planned and not is_bare else []
    ways = {partition(clocks[name]) for name in sure}
    return max(sure, key=lambda name: reads_as_times(clocks[name])) if len(ways) == 1 else None


def draft(records: Mapping[str, Record]) -> dict[str, Record]:
    """A column for each characteristic that varies, and each part of the names that says more."""
    rows = list(records.values())
    every = dict.fromkeys(name for row in rows for name in row)
    own = {name: [row.get(name, "") for row in rows] for name in every}
    samples = own.pop("sample")
    varying = [name for name in own if len(set(own[name])) > 1 and name not in ("file", "order")]
    standard = standard_names(["sample", *varying])[1:]  # so that a sample_id keeps its own name
    pairs = zip(standard, varying, strict=True)
    columns = {OTHER_NAME if new == "sample" else new: own[name] for new, name in pairs}
    if len(subjects := list(filter(_SUBJECT.fullmatch, columns))) == 1:
        columns["subject"] = columns[subjects[0]]
    parts = guess_columns(columns.get("title") or without_common_ends(samples))
    if not any(parts["time"]):
        parts = next(filter(None, map(split_labels, columns.values())), parts)
    time = parts.pop("time")
    if chosen := "time" if "time" in columns else _time_column(columns):
        time, in_names = columns[chosen], time
        parts |= {"time in name": in_names} if any(in_names) else {}
    elif any(_TIME.search(name) and not _NO_CLOCK.search(name) for name in columns):
        time, parts = [""] * len(time), parts | ({"time in name": time} if any(time) else {})
    known = {partition(cells) for cells in (time, *columns.values())}
    for name, cells in parts.items():
        if partition(cells) not in known or not any(time):
            columns[f"{name} in name" if name in columns else name] = cells
    return as_records({"sample": samples, "time": time} | columns)


def write_draft(path: PathLike, records: Mapping[str, Record]) -> None:
    rows = [list(next(iter(records.values()))), *(list(row.values()) for row in records.values())]
    write_rows(path, ([as_cell(cell) for cell in row] for row in rows))
