"""First drafts of a study's config and sample sheet, for `hstflow init`."""

import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from hstflow.errors import HstflowError, refuse_if_any
from hstflow.files import write_text
from hstflow.inputs.arrays import cel, chips
from hstflow.inputs.geo import download, samples
from hstflow.inputs.matrices import count_files, layout
from hstflow.inputs.sheets import design
from hstflow.inputs.sheets.names import file_stem
from hstflow.inputs.sheets.records import Record, Records, columns_of
from hstflow.inputs.sheets.selection import Selection
from hstflow.inputs.sheets.sheet import make_sheet
from hstflow.inputs.sheets.time_labels import comparable, parse
from hstflow.inputs.table import key

CONFIG, SHEET = "config.yaml", "samples.tsv"
_CEL_ENDING = re.compile(r"\.cel(\.gz)?$", re.I)
_BY_PRODUCT = re.compile(r"\.(summary|log|out)$|SJ\.out|isoforms")
_REPLICATE = re.compile(r"(r|rep|replicate|b|batch|l|lane|s)?\d+", re.I)
_HINTS = """
# Uncomment what you need; docs/configuration.md has every key.
# time_order: [naive, d8, d15, memory]  # when the labels are not ordered by value
# select: {genotype: wild type}         # keep the rows with these column values
# exclude: [sample3]                    # leave these samples out
# groups: {column: group, reference: control}  # compare the arms that this column names
# covariates: [rin, sex]                # allow for these columns
# technical: library                    # merge the rows that share this column's value
# markers: [Il7r, Gzmb]                 # genes to tabulate and plot
# decode: {fdr: 0.01}                   # a stricter list
# model: {min_change: 0.5}              # call smaller log2 changes flat
"""
_ARRAY_HINTS = """\
# cdf: custom.cdf                       # unset: Bioconductor's package for the chip
# annotation: annotation.tsv            # unset: Bioconductor's package for the chip
"""
_MATRIX_HINTS = """\
# scale: counts                         # unset: recognised from the values
# annotation: org.Hs.eg.db              # or a table; adds symbols and GO terms
"""


def refuse_to_overwrite() -> None:
    existing = [name for name in (CONFIG, SHEET) if Path(name).exists()]
    problems = [f"{name} exists. Move it away, or use another folder." for name in existing]
    refuse_if_any(Path.cwd(), problems)


def _to_do(records: Records) -> list[str]:
    """What the user must settle in the drafted sheet."""
    if not any(row.get("time", "unchosen") for row in records.values()):
        return [f"{SHEET}: fill in the time column. The names do not give it."]
    try:
        sheet = make_sheet(records, SHEET, Selection())
    except HstflowError as error:
        return [str(error)]
    return [
        f"{SHEET}: samples of one time differ in {column!r}, and would be pooled as replicates. "
        + design.ways_to_separate(sheet.rows, column)
        for column in design.splitting_columns(sheet.rows, sheet.cells)
    ]


def _write(
    records: Records, settings: Mapping[str, str], hints: str, problems: Sequence[str] = ()
) -> str:
    samples.write_draft(SHEET, records)
    settings = {**settings, "samples": SHEET}
    lines = [f"{name}: {json.dumps(value)}\n" for name, value in settings.items()]
    write_text(CONFIG, "".join(lines) + _HINTS + hints)
    wrote = f"Wrote {CONFIG} and {SHEET} ({len(records)} samples)."
    if to_do := [*problems, *_to_do(records)]:
        return "\n".join([f"{wrote} Before `hstflow run`:", *to_do])
    return f"{wrote} Check the time column, which is a guess, and then run `hstflow run`."


def _name_parts(names: Sequence[str]) -> Iterator[list[tuple[str, ...]]]:
    """The names' parts, counted from either end, under each way of splitting them.

    A hyphen may be a minus sign, so it splits only later, and then only between two words.
    """
    for separator in (
        r"[_\s/]+",
        r"[_\s/]+|(?<=[^\W_])-",
        r"[_\s/]+|(?<=[^\W_])-|\.(?!\d)|(?<!\d)\.",
    ):
        parts = [re.split(separator, name) for name in names]
        ends = [*zip(*parts, strict=False), *zip(*(p[::-1] for p in parts), strict=False)]
        yield [column for column in dict.fromkeys(ends) if 1 < len(set(column)) < len(column)]


def _like_times(column: Sequence[str]) -> bool:
    labels = [label for label in map(parse, set(column)) if label]
    return len(labels) == len(set(column)) and comparable(labels)


def _has_units(column: Sequence[str]) -> bool:
    return all(label.unit or label.is_zero for label in map(parse, column) if label)


def guess_columns(names: Sequence[str]) -> dict[str, list[str]]:
    """The one part of the names that reads as times, and any one that reads as arms."""
    for columns in _name_parts(names):
        timed = list(filter(_like_times, columns))
        # Bare numbers are replicates, unless one of them is negative.
        timed = [column for column in timed if not all(map(_REPLICATE.fullmatch, column))]
        if len(timed) > 1:
            timed = list(filter(_has_units, timed))
        if len(timed) == 1:
            found = {"time": list(timed[0])}
            arms = [c for c in columns if all(len(part) > 1 and part.isalpha() for part in c)]
            return found | ({"group": list(arms[0])} if len(arms) == 1 else {})
    return {"time": [""] * len(names)}


def _records(
    names: Sequence[str], guessed_from: Sequence[str], **more: Sequence[str]
) -> dict[str, Record]:
    columns = {"sample": names, **guess_columns(guessed_from), **more}
    return {
        f"line {i + 2}": {name: cells[i] for name, cells in columns.items()}
        for i in range(len(names))
    }


def _from_arrays(folder: Path, files: list[Path]) -> str:
    names = [_CEL_ENDING.sub("", path.name) for path in files]
    try:
        headers = {str(path): cel.read_header(path) for path in files}
        problems = [f"{folder}: {p}" for p in chips.chip_problems(headers, cdf_given=False)]
    except HstflowError as error:
        problems = [str(error)]
    return _write(_records(names, names, file=list(map(str, files))), {}, _ARRAY_HINTS, problems)


def _without_common_ends(names: list[str]) -> list[str]:
    """Less the folders and the endings that all share, as in out/NAME.sorted.bam."""
    start = re.sub(r"[^/]*$", "", os.path.commonprefix(names))  # noqa: RUF071
    shared_end = os.path.commonprefix([name[::-1] for name in names])[::-1]  # noqa: RUF071
    end = re.search(r"[/.](?!\d).*|_?ReadsPerGene.*|$", shared_end)
    assert end is not None
    return [name.removeprefix(start).removesuffix(end.group()) for name in names]


def draft_from_folder(folder: Path) -> str:
    files = sorted(p for p in folder.rglob("*") if p.name[0] != "." and p.is_file())
    if arrays := [path for path in files if _CEL_ENDING.search(path.name)]:
        return _from_arrays(folder, arrays)
    # A quantifier's folders hold other tables too, and featureCounts leaves summaries.
    in_folders = {count_files.inside(str(path.parent)) for path in files}
    counted = sorted(filter(os.path.isfile, in_folders))
    if len(counted) < 2:
        tables = [path for path in files if not _BY_PRODUCT.search(path.name)]
        counted = [str(path) for path in tables if count_files.is_count_file(path)]
    if len(counted) < 2:
        raise HstflowError(
            f"{folder}: no CEL files or count files are there. Give a folder of either, a matrix, "
            "or a GSE accession."
        )
    names = _without_common_ends(counted)
    return _write(_records(names, names, file=counted), {}, _MATRIX_HINTS)


def draft_from_records(path: Path, records: Records) -> str:
    """For a matrix that describes its own samples."""
    records = samples.draft(records)
    if "time" not in columns_of(records):
        names = [row["sample"] for row in records.values()]
        times = guess_columns(names)["time"]
        for row, time in zip(records.values(), times, strict=True):
            row["time"] = time
    return _write(records, {"matrix": str(path)}, _MATRIX_HINTS)


def draft_from_table(path: Path) -> str:
    if samples.is_geo_table(path):
        return draft_from_records(path, samples.read_samples(path).records)
    found = layout.open_table(path, ())
    names = layout.value_columns(found)
    header = layout.aligned_header(found, ())
    first = layout.id_column(found, header, ())
    names = [name for name in names if first is None or name != header[first]]
    if len(names) < layout.FEWEST_SAMPLES:  # a long table
        in_rows = layout.names_in_rows(found)
        not_samples = {*layout.ID_COLUMNS, *layout.GENE_FACTS}
        worded = [
            i
            for i in in_rows
            if i < len(header) and not found.is_numeric(i) and key(header[i]) not in not_samples
        ]
        names = max((in_rows[i] for i in worded), key=len, default=[])
    if len(names) < layout.FEWEST_SAMPLES:
        raise HstflowError(
            f"{path}: no samples were found in it. Give a table of genes by samples."
        )
    short = _without_common_ends([file_stem(name) for name in names])
    return _write(_records(names, short), {"matrix": str(path)}, _MATRIX_HINTS)


def draft_from_geo(series: str, platform: str | None, base: str, more: Mapping[str, str]) -> str:
    try:
        matrix = download.fetch_series(base, series, platform, download.store_of(series))
    except HstflowError as error:
        raise HstflowError(re.sub("([Ss]et) platform", r"\1 --platform", str(error))) from None
    settings = {"geo": series, **({"platform": platform} if platform else {}), **more}
    return _write(samples.draft(samples.read_samples(matrix).records), settings, _ARRAY_HINTS)
