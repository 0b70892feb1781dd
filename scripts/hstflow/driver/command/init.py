"""Writes a drafted study, and says what its user must still settle."""

import json
import re
from dataclasses import replace
from pathlib import Path

from hstflow.design.advice import (
    Kind,
    choices,
    confounded_batches,
    on_confounding,
    on_measurements,
    unused_columns,
)
from hstflow.design.records import Records
from hstflow.design.selection import Selection
from hstflow.design.sheet import make_sheet
from hstflow.errors import HstflowError, some
from hstflow.files import write_text
from hstflow.inputs.drafting.draft import Draft
from hstflow.inputs.drafting.sources import from_description
from hstflow.inputs.file_sheets import read_description
from hstflow.inputs.geo import download, samples

CONFIG, SHEET = "config.yaml", "samples.tsv"
_HINTS = """
# Uncomment what you need; `hstflow keys` lists every key.
# time_column: part2                    # the column of times, if time is blank
# time_order: [naive, d8, d15, memory]  # when the labels are not ordered by value
# select: {genotype: wild type}         # keep the rows with these column values
# exclude: [sample3]                    # leave these samples out
# groups: {column: group, reference: control}  # compare the arms that this column names
# subject_column: donor                 # who was sampled again and again
# covariates: [rin, sex]                # allow for these columns
# technical: library                    # merge the rows that share this column's value
# ignore_columns: [cage]                # columns that are no part of the design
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
# tx2gene: tx2gene.tsv                  # sum transcripts into genes
# annotation: org.Hs.eg.db              # or a table; adds symbols and GO terms
"""


def refuse_to_overwrite(name: str) -> None:
    if Path(name).exists():
        raise HstflowError(f"{Path.cwd()}: {name} exists. Move it away, or use another folder.")


def geo_draft(series: str, platform: str | None, base: str, settings: dict[str, str]) -> Draft:
    try:
        matrix = download.fetch_series(base, series, platform, download.store_of(series))
    except HstflowError as error:
        raise HstflowError(re.sub("([Ss]et) platform", r"\1 --platform", str(error))) from None
    described = samples.read_samples(matrix)
    if described.has_no_cels:
        if described.empty_table:
            raise HstflowError(f"{series}: it has no CEL files, and {samples.EMPTY_TABLE}")
        remark = f"{series} has no CEL files, so its processed values are the matrix."
        return replace(from_description(matrix, described.records), remarks=[remark])
    settings = {"geo": series, **({"platform": platform} if platform else {}), **settings}
    return Draft(samples.draft(described.records), settings, of_arrays=True)


def _to_settle(records: Records, select: dict[str, str]) -> list[str]:
    try:
        sheet = make_sheet(records, SHEET, Selection(select))
    except HstflowError as error:
        return [str(error), "Once that is settled, the run says if other columns need a setting."]
    columns = unused_columns(sheet)
    measurements = [name for name, kind in columns.items() if kind == Kind.MEASUREMENT]
    remarks = [on_confounding(sheet, *found) for found in confounded_batches(sheet).items()]
    remarks += [
        f"samples of one time differ in {name!r} ({some(sorted(set(sheet.column(name))))}), and "
        f"would be taken as independent replicates. {choices(sheet, name, kind)}"
        for name, kind in columns.items()
        if name not in measurements
    ]
    about_measurements = [on_measurements(measurements)] if measurements else []
    return [*(f"{SHEET}: {remark}" for remark in remarks), *about_measurements]


def write_draft(draft: Draft) -> str:
    is_own = bool(draft.sheet) and Path(SHEET).exists() and Path(SHEET).samefile(draft.sheet)
    if is_own:
        draft = replace(draft, records=read_description(SHEET), select={}, remarks=[])
    else:
        refuse_to_overwrite(SHEET)
        samples.write_draft(SHEET, draft.records)
    settings = {**draft.settings, "samples": SHEET}
    lines = [f"{name}: {json.dumps(value)}\n" for name, value in settings.items()]
    hints = _HINTS + (_ARRAY_HINTS if draft.of_arrays else _MATRIX_HINTS)
    write_text(CONFIG, "".join(lines) + hints)
    times = dict.fromkeys(filter(None, (row.get("time") for row in draft.records.values())))
    written = f"{CONFIG}, for your own" if is_own else f"{CONFIG} and"
    lines = [f"Wrote {written} {SHEET} ({len(draft.records)} samples).", *draft.remarks]
    if times:
        lead = "The times are" if draft.sheet else "The times are a guess, so check them"
        lines.append(f"{lead}: {some(times, 12)}.")
    return "\n".join([*lines, *_to_settle(draft.records, draft.select), "Then run `hstflow run`."])
