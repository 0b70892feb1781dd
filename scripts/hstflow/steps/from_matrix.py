"""A study from an expression matrix in any of the accepted forms."""

import re
from dataclasses import replace
from pathlib import Path

import anndata
import numpy as np

from hstflow.bioconductor.matrices import normalise_counts, read_rds
from hstflow.errors import HstflowError
from hstflow.files import PathLike
from hstflow.inputs.annotation.ids import symbols_inside
from hstflow.inputs.geo import samples as geo
from hstflow.inputs.matrices import layout, objects
from hstflow.inputs.matrices.joining import join_count_files
from hstflow.inputs.matrices.matrix import Matrix, read_text_matrix
from hstflow.inputs.matrices.scale import (
    SAME_LEVEL,
    Evidence,
    choose_scale,
    level_range,
    log_linear,
)
from hstflow.inputs.sheets.names import find_samples
from hstflow.inputs.sheets.selection import Selection
from hstflow.inputs.sheets.sheet import Sheet, make_sheet
from hstflow.model.arrays import Bools, Floats
from hstflow.steps.replicates import check_replicates, merge_technical
from hstflow.steps.scan_dates import check_scan_dates
from hstflow.study.messages import Threat, add_messages
from hstflow.study.samples import make_study

# What spreadsheets, htseq-count and STAR add below the genes.
_SUMMARY_ROW = re.compile(
    r"(?i:(grand )?total)"
    r"|(__)?(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"
)


def read_object(path: PathLike) -> Matrix:
    return objects.read_h5ad(path) if layout.is_h5ad(path) else read_rds(path)


def read_matrix(
    path: PathLike, sheet: Sheet | None, selection: Selection, samples: PathLike | None = None
) -> tuple[Matrix, Sheet]:
    """By `sheet`, or else the file `samples`, or else the matrix's own account of its samples."""
    if layout.is_object(path):
        matrix = read_object(path)
        if samples and not sheet:
            sheet = layout.sheet_for(samples, selection, path, matrix.samples)
        return matrix, sheet or make_sheet(matrix.records, path, selection)
    if geo.has_empty_table(path):
        raise HstflowError(
            f"{path}: its table is empty, as is usual for sequencing: GEO holds the values in the "
            "series' supplementary files. Download the counts from there, and give them as matrix."
        )
    if not sheet and geo.is_geo_table(path):
        sheet = geo.drafted_sheet(geo.draft(geo.read_samples(path).records), path, selection)
    if sheet is None:
        raise HstflowError(
            f"{path}: a plain table does not say when its samples were taken. Set samples to a "
            "sheet with the columns sample and time; `hstflow init` drafts one from the table."
        )
    return read_text_matrix(path, sheet.column("sample")), sheet


def _from_counts(counts: Floats, sheet: Sheet, source: PathLike) -> tuple[Floats, Bools, str]:
    values, kept = normalise_counts(counts, np.array(sheet.cells), source)
    depth = np.nansum(counts, axis=0) / 1e6
    done = (
        f"normalised for depth ({depth.min():.3g} to {depth.max():.3g} million) by TMM, and "
        f"replaced by log2 counts per million; filterByExpr kept {kept.sum():,} genes"
    )
    return values, kept, done


def _to_log2(values: Floats, scale: str) -> tuple[Floats, str]:
    if scale == "linear":
        return log_linear(values)
    if scale == "log10":
        return values * np.log2(10), "converted to log2, and not normalised"
    return values, "used as they are"


def _level_warnings(values: Floats, scale: str) -> list[str]:
    spread = level_range(values)
    if spread <= SAME_LEVEL or scale == "counts":
        return []
    mend = "Normalise it"
    if scale == "linear":
        mend = "If these are counts, set scale: counts. Otherwise normalise it"
    return [
        f"The samples differ in overall level by up to {2**spread:.2g}-fold, so the matrix may not "
        f"be normalised, and flat genes may seem to change. {mend}, unless the difference is real."
    ]


def study_from_matrix(
    matrix: Matrix, sheet: Sheet, scale: str, source: PathLike
) -> anndata.AnnData:
    names = sheet.column("sample")
    if not set(names) & set(matrix.samples) and names[0] in matrix.ids:
        raise HstflowError(
            f"{source}: its samples and genes are the wrong way round. Transpose it."
        )
    columns, matched = find_samples(source, matrix.samples, names)
    values = matrix.values[:, columns]
    totals = np.array([bool(_SUMMARY_ROW.fullmatch(name)) for name in matrix.ids], dtype=bool)
    values[totals[:, None] | ~np.isfinite(values)] = np.nan
    if np.isnan(values).all():
        raise HstflowError(f"{source}: it holds no numbers. Check that it is the right file.")
    evidence = Evidence(values, np.array(sheet.cells), matrix.ids, matrix.titles)
    chosen = choose_scale(evidence, scale, source)

    sheet = replace(sheet, notes=[*matrix.notes, *matched, *sheet.notes])
    if chosen.name == "counts":
        counts, sheet = merge_technical(values, sheet, summed=True)
        values, kept, done = _from_counts(counts, sheet, source)
    else:
        values, done = _to_log2(values, chosen.name)
        values, sheet = merge_technical(values, sheet, summed=False)
        kept = np.ones(len(values), dtype=bool)
    facts = {
        "kind": "matrix",
        "name": Path(source).name,
        "scale": chosen.name,
        "values": f"{chosen.sentence}, {done}",
    }
    symbols = matrix.symbols or symbols_inside(matrix.ids)
    study = make_study(values, matrix.ids, sheet, facts, symbols)
    study.var["filtered"] = np.where(kept, "", "low or missing counts").astype(object)
    study.var.loc[totals, "filtered"] = "a summary row"
    warnings = [*chosen.warnings, *_level_warnings(values, chosen.name)]
    add_messages(study, warnings=warnings, threat=Threat.ANSWER)
    check_replicates(study, sheet)
    check_scan_dates(study, sheet)
    return study


def read_study(
    path: PathLike | None,
    sheet: Sheet | None,
    selection: Selection,
    scale: str,
    samples: PathLike | None = None,
) -> anndata.AnnData:
    """From the matrix at `path`, or else from the count files that the sheet lists."""
    if path:
        return study_from_matrix(*read_matrix(path, sheet, selection, samples), scale, path)
    assert sheet is not None
    matrix = join_count_files(sheet.column("file"), sheet.column("sample"))
    return study_from_matrix(matrix, sheet, scale, "Count files")
