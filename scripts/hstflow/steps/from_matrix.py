"""A study from an expression matrix in any of the accepted forms."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import anndata
import numpy as np

from hstflow.bioconductor.matrices import normalise_counts, read_rds
from hstflow.errors import HstflowError
from hstflow.files import PathLike
from hstflow.inputs import text, xlsx
from hstflow.inputs.geo import samples
from hstflow.inputs.matrices import objects
from hstflow.inputs.matrices.matrix import Matrix, find_samples, read_text_matrix
from hstflow.inputs.matrices.scale import choose_scale, log_linear
from hstflow.inputs.sheets.sheet import Selection, Sheet, make_sheet
from hstflow.limits import MOST_TABLE_BYTES
from hstflow.study.samples import design_of, make_study
from hstflow.study.store import add_messages

# What spreadsheets, htseq-count and STAR add below the genes.
_SUMMARY_ROW = re.compile(
    r"(?i:(grand )?total)|__(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"
)


def _object_reader(path: PathLike) -> Callable[[PathLike], Matrix] | None:
    if objects.is_h5ad(path):
        return objects.read_h5ad
    return read_rds if not xlsx.is_workbook(path) and objects.is_rds(path) else None


def _geo_sheet(path: PathLike, sheet: Sheet | None, selection: Selection) -> Sheet:
    text.count_lines(path, MOST_TABLE_BYTES)
    described = samples.read_samples(path)
    if described.empty_table:
        raise HstflowError(
            f"{path}: its table is empty, as is usual for sequencing: GEO holds the values in the "
            "series' supplementary files. Download the counts from there, and give them as matrix."
        )
    return sheet or samples.drafted_sheet(samples.draft(described.records), path, selection)


def read_matrix(path: PathLike, sheet: Sheet | None, selection: Selection) -> tuple[Matrix, Sheet]:
    """Without a sheet, the file's own description of its samples is used."""
    if reader := _object_reader(path):
        matrix = reader(path)
        return matrix, sheet or make_sheet(matrix.records, path, selection)
    if not xlsx.is_workbook(path) and samples.is_geo_table(path):
        sheet = _geo_sheet(path, sheet, selection)
    if sheet is None:
        raise HstflowError(
            f"{path}: a plain table does not say when its samples were taken. "
            "Set samples to a sheet with the columns sample and time."
        )
    return read_text_matrix(path, sheet.column("sample")), sheet


def study_from_matrix(
    matrix: Matrix, sheet: Sheet, scale: str, source: PathLike
) -> anndata.AnnData:
    if (
        not set(sheet.column("sample")) & set(matrix.samples)
        and sheet.rows[0]["sample"] in matrix.ids
    ):
        raise HstflowError(
            f"{source}: its samples and genes are the wrong way round. Transpose it."
        )
    columns, left_out = find_samples(source, matrix.samples, sheet.column("sample"))
    values = matrix.values[:, columns]
    totals = np.array([bool(_SUMMARY_ROW.fullmatch(name)) for name in matrix.ids], dtype=bool)
    values[totals] = np.nan
    scale, choice = choose_scale(values, scale, source)
    notes, kept = [*matrix.notes, *left_out, choice], np.ones(len(values), dtype=bool)
    if scale == "linear":
        values, note = log_linear(np.where(np.isfinite(values), values, np.nan))
        notes.append(note)
    elif scale == "counts":
        time = np.array([sheet.times.index(label) for label in sheet.column("time")])
        values, kept = normalise_counts(values, time, source)
        notes.append(
            f"edgeR's filterByExpr kept {kept.sum():,} of {len(kept):,} genes. Counts were "
            "normalised by TMM, and replaced by log2 counts per million with a prior count of 2."
        )
    facts = {"kind": "matrix", "name": Path(source).name, "scale": scale}
    study = make_study(
        values, matrix.ids, replace(sheet, notes=notes + sheet.notes), facts, matrix.symbols
    )
    study.var["filtered"] = np.where(kept, "", "low or missing counts").astype(object)
    study.var.loc[totals, "filtered"] = "a summary row"
    design_of(study).check()
    if scale != "counts" and np.ptp(medians := np.nanmedian(study.X, axis=1)) > 1:
        add_messages(
            study,
            warnings=[
                f"The samples' medians run from {medians.min():.1f} to {medians.max():.1f} (log2), "
                "so the matrix may not be normalised. hstflow does not normalise such a matrix."
            ],
        )
    return study
