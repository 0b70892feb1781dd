"""A study from an expression matrix in any of the accepted forms."""

import re
from dataclasses import replace
from pathlib import Path

import anndata
import numpy as np

from hstflow.bioconductor.matrices import normalise_counts, read_rds
from hstflow.checks.means import refuse_means
from hstflow.checks.replicates import check_replicates
from hstflow.checks.scan_dates import check_scan_dates
from hstflow.design.names import find_samples
from hstflow.design.selection import Selection
from hstflow.design.sheet import Sheet, make_sheet
from hstflow.design.time_labels import parse
from hstflow.errors import HstflowError
from hstflow.files import PathLike
from hstflow.inputs.annotation.ids import symbols_inside
from hstflow.inputs.geo import samples as geo
from hstflow.inputs.matrices import layout, levels, objects, transcripts
from hstflow.inputs.matrices.joining import join_count_files
from hstflow.inputs.matrices.matrix import Matrix, read_text_matrix
from hstflow.inputs.matrices.scale import (
    IN_LOG2,
    SAME_LEVEL,
    Evidence,
    Scale,
    choose_scale,
    level_range,
    log_linear,
)
from hstflow.messages import Message, Threat, Topic, messages
from hstflow.model.arrays import Bools, Floats
from hstflow.steps.technical import merge_technical
from hstflow.study.messages import add_messages
from hstflow.study.samples import make_study, rows_of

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
    series = geo.read_samples(path) if geo.is_geo_table(path) else None
    if series and series.empty_table:
        raise HstflowError(f"{path}: {geo.EMPTY_TABLE}")
    if series and not sheet:
        sheet = make_sheet(geo.draft(series.records), path, selection)
    if sheet is None:
        raise HstflowError(
            f"{path}: a plain table does not say when its samples were taken. Set samples to a "
            "sheet with the columns sample and time; `hstflow init` drafts one from the table."
        )
    matrix = read_text_matrix(path, sheet.column("sample"))
    if series and series.of_arrays:
        matrix = replace(matrix, titles=["microarray", Path(path).name], rows="probe")
    return replace(matrix, processing=series.processing if series else None), sheet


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
    if IN_LOG2[scale] != 1:
        return values * IN_LOG2[scale], "converted to log2, and not normalised"
    return values, "used as they are"


def _level_warnings(values: Floats, scale: str, may_be_counts: bool) -> list[str]:
    spread = level_range(values)
    if spread <= SAME_LEVEL or scale == "counts":
        return []
    mend = "Normalise it"
    if scale == "linear" and may_be_counts:
        mend = "If these are counts, set scale: counts. Otherwise normalise it"
    return [
        f"The samples differ in overall level by up to {2**spread:.2g}-fold, so the matrix may not "
        f"be normalised, and flat genes may seem to change. {mend}, unless the difference is real."
    ]


def _ratio_warnings(values: Floats, sheet: Sheet) -> list[str]:
    """Of ratios whose reference may be a time 0 that has no column."""
    start, known = parse(sheet.times[0]), values[np.isfinite(values).all(axis=1)]
    if start is None or start.value() <= 0 or not known[:, 0].any():
        return []
    is_centred = np.median(np.abs(known.mean(axis=1))) < 0.05 * np.median(known.std(axis=1))
    if is_centred or (known < 0).mean() < 0.25 or abs(np.median(known)) > 0.5:
        return []
    return [
        f"The values are log ratios, and the first time is {sheet.times[0]}. If they are ratios to "
        f"time 0, the first step, from 0 to {sheet.times[0]}, is not tested, and a gene that moves "
        "then and stays is called flat. To test it, add a column of zeros for each replicate "
        "(ones, if the ratios are not logged), and list those in the sheet at time 0."
    ]


def _of_samples(matrix: Matrix, sheet: Sheet, source: PathLike) -> Matrix:
    """With the sheet's samples alone, in its order, and with no values in summary rows."""
    names = sheet.column("sample")
    if not set(names) & set(matrix.samples) and names[0] in matrix.ids:
        raise HstflowError(
            f"{source}: its samples and genes are the wrong way round. Transpose it."
        )
    columns, matched = find_samples(source, matrix.samples, names)
    values = matrix.values[:, columns]
    values[_summary_rows(matrix)[:, None] | ~np.isfinite(values)] = np.nan
    if np.isnan(values).all():
        raise HstflowError(f"{source}: it holds no numbers. Check that it is the right file.")
    return replace(
        matrix,
        values=values,
        samples=names,
        notes=[*matrix.notes, *matched],
        lengths=None if matrix.lengths is None else matrix.lengths[:, columns],
        abundances=None if matrix.abundances is None else matrix.abundances[:, columns],
    )


def _summary_rows(matrix: Matrix) -> Bools:
    return np.array([bool(_SUMMARY_ROW.fullmatch(name)) for name in matrix.ids], dtype=bool)


def _zeros_as_missing(matrix: Matrix) -> Matrix:
    zeros = matrix.values == 0
    note = (
        f"The {zeros.sum():,} zeros were taken to mean not measured, since the values beside them "
        "are far from zero. If they are true zeros, replace them with the least measurable value."
    )
    values = np.where(zeros, np.nan, matrix.values)
    return replace(matrix, values=values, notes=[*matrix.notes, note])


def _scale_of(
    matrix: Matrix, sheet: Sheet, setting: str, source: PathLike
) -> tuple[Evidence, Scale]:
    values, cells = matrix.values, np.array(sheet.cells)
    evidence = Evidence(values, cells, matrix.ids, matrix.titles, matrix.processing)
    if setting == "auto":
        levels.refuse_other_quantities(source, evidence, matrix.titles)
    levels.refuse_mixed_scales(source, values, matrix.samples, logs=False)
    chosen = choose_scale(evidence, setting, source)
    if chosen.name in IN_LOG2:
        levels.refuse_mixed_scales(source, values, matrix.samples, logs=True)
    return evidence, chosen


def study_from_matrix(
    matrix: Matrix,
    sheet: Sheet,
    scale: str,
    source: PathLike,
    tx2gene: PathLike | None = None,
    effective_lengths: bool = True,
) -> anndata.AnnData:
    levels.refuse_rescaled(source, matrix.values, matrix.first_rows)
    matrix = _of_samples(matrix, sheet, source)
    refuse_means(matrix.values, sheet, source)
    evidence, chosen = _scale_of(matrix, sheet, scale, source)
    if chosen.name in ("linear", "log2") and evidence.zeros_are_missing(chosen.name == "log2"):
        matrix = _zeros_as_missing(matrix)
    if tx2gene and chosen.name not in ("counts", "linear"):
        raise HstflowError(
            f"{source}: tx2gene sums transcripts, and logarithms cannot be summed. Give their "
            "counts, or remove tx2gene."
        )
    if tx2gene:
        matrix = transcripts.to_genes(matrix, tx2gene)
    if effective_lengths and chosen.name == "counts":
        matrix = transcripts.length_scaled(matrix)

    values, sheet = matrix.values, replace(sheet, notes=[*matrix.notes, *sheet.notes])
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
        "rows": matrix.rows,
    }
    symbols = matrix.symbols or symbols_inside(matrix.ids)
    study = make_study(values, matrix.ids, sheet, facts, symbols)
    study.var["filtered"] = np.where(kept, "", "low or missing counts").astype(object)
    study.var.loc[_summary_rows(matrix), "filtered"] = "a summary row"
    may_be_counts = evidence.least >= 0 and not evidence.of_intensities
    warnings = [*chosen.warnings, *_level_warnings(values, chosen.name, may_be_counts)]
    add_messages(study, *messages(Topic.VALUES, warnings, Threat.ANSWER))
    add_messages(study, *messages(Topic.VALUES, _ratio_warnings(values, sheet), Threat.SOME_GENES))
    if rows_of(study) == "transcript":
        note = "The rows are transcripts. To sum them into genes, set tx2gene."
        add_messages(study, Message(Topic.VALUES, note))
    check_replicates(study, sheet)
    check_scan_dates(study, sheet)
    return study


def read_study(
    path: PathLike | None,
    sheet: Sheet | None,
    selection: Selection,
    scale: str,
    samples: PathLike | None = None,
    tx2gene: PathLike | None = None,
    effective_lengths: bool = True,
) -> anndata.AnnData:
    """From the matrix at `path`, or else from the count files that the sheet lists."""
    if path:
        matrix, sheet = read_matrix(path, sheet, selection, samples)
    else:
        assert sheet is not None
        matrix = join_count_files(sheet.column("file"), sheet.column("sample"))
    source = path or "Count files"
    return study_from_matrix(matrix, sheet, scale, source, tx2gene, effective_lengths)
