"""First drafts of a study's config and sample sheet, for `hstflow init`."""

import json
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path

from hstflow.errors import HstflowError, refuse_if_any
from hstflow.files import write_text
from hstflow.inputs.arrays import cel, chips
from hstflow.inputs.geo import download, samples
from hstflow.inputs.sheets.sheet import Record, Selection, make_sheet
from hstflow.inputs.sheets.times import order_times

CONFIG, SHEET = "config.yaml", "samples.tsv"
_CEL_ENDING = re.compile(r"\.cel(\.gz)?$", re.I)
_REPLICATE = re.compile(r"(r|rep|replicate|b|batch)?\d+", re.I)
_HINTS = """
# Uncomment what you need; docs/configuration.md has every key.
# time_order: [naive, d8, d15, memory]  # when the labels are not ordered by value
# select: {genotype: wild type}         # keep the rows with these column values
# exclude: [sample3]                    # leave these samples out
# markers: [Il7r, Gzmb]                 # genes to tabulate and plot
# decode: {fdr: 0.01}                   # a stricter list
# model: {min_change: 0.5}              # call smaller log2 changes flat
# cdf: custom.cdf                       # unset: Bioconductor's package for the chip
# annotation: annotation.tsv            # unset: Bioconductor's package for the chip
"""


def _refuse_to_overwrite() -> None:
    existing = [name for name in (CONFIG, SHEET) if Path(name).exists()]
    refuse_if_any(
        Path.cwd(), [f"{name} exists. Move it away, or use another folder." for name in existing]
    )


def _write(
    records: Mapping[str, Record], settings: Mapping[str, str], check: Callable[[], object]
) -> str:
    samples.write_draft(SHEET, records)
    lines = [
        f"{name}: {json.dumps(value)}\n" for name, value in {**settings, "samples": SHEET}.items()
    ]
    write_text(CONFIG, "".join(lines) + _HINTS)
    wrote = f"Wrote {CONFIG} and {SHEET} ({len(records)} samples)."
    try:
        check()
    except HstflowError as error:
        return f"{wrote} Before `hstflow run`:\n{error}"
    return f"{wrote} Check the time column, which is a guess, and then run `hstflow run`."


def guess_times(names: list[str]) -> list[str] | None:
    """The one part of the file names that reads as times with replicates, if there is one."""
    parts = [re.split(r"[_\s-]+", name) for name in names]
    found = []
    for column in [*zip(*parts, strict=False), *zip(*(p[::-1] for p in parts), strict=False)]:
        if 1 < len(set(column)) < len(column) and not all(map(_REPLICATE.fullmatch, column)):
            try:
                order_times(column)
            except HstflowError:
                continue
            found.append(column)
    return list(found[0]) if len(set(found)) == 1 else None


def draft_from_folder(folder: Path) -> str:
    _refuse_to_overwrite()
    files = sorted(
        p
        for p in folder.rglob("*")
        if _CEL_ENDING.search(p.name) and p.name[0] != "." and p.is_file()
    )
    if not files:
        raise HstflowError(
            f"{folder}: no .CEL or .CEL.gz file is there. Give a "
            "folder of them, or a GSE accession."
        )
    names = [_CEL_ENDING.sub("", path.name) for path in files]
    times = guess_times(names)
    records = {
        str(path): {"sample": name, "time": time, "file": os.fspath(path)}
        for path, name, time in zip(files, names, times or [""] * len(files), strict=True)
    }

    def check() -> None:
        headers = {str(path): cel.read_header(path) for path in files}
        refuse_if_any(folder, chips.chip_problems(headers, cdf_given=False))
        if times is None:
            raise HstflowError(f"{SHEET}: fill in the time column. The file names do not give it.")
        make_sheet(records, SHEET, Selection())

    return _write(records, {}, check)


def draft_from_geo(series: str, platform: str | None, base: str, more: Mapping[str, str]) -> str:
    _refuse_to_overwrite()
    try:
        matrix = download.fetch_series(base, series, platform, download.store_of(series))
    except HstflowError as error:
        raise HstflowError(re.sub("([Ss]et) platform", r"\1 --platform", str(error))) from None
    records = samples.draft(samples.read_samples(matrix).records)
    settings = {"geo": series, **({"platform": platform} if platform else {}), **more}

    def check() -> None:
        refuse_if_any(SHEET, samples.drafted_sheet(records, SHEET, Selection()).warnings)

    return _write(records, settings, check)
