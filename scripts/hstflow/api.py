"""The API for notebooks. It needs neither R nor Snakemake; only RNA-seq counts call on R."""

import os
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import anndata
import pandas as pd
from matplotlib.figure import Figure

from hstflow.errors import HstflowError, refuse_if_any
from hstflow.figures.courses import plot_clusters, plot_gene_rows
from hstflow.figures.diagnostics import plot_differences, plot_flat, plot_variance
from hstflow.figures.model import plot_changes, plot_transitions
from hstflow.inputs.matrices.matrix import Matrix
from hstflow.inputs.matrices.objects import as_text, from_anndata, sample_records
from hstflow.inputs.sheets.records import standard_names
from hstflow.inputs.sheets.sheet import Selection, make_sheet
from hstflow.model.options import ModelOptions
from hstflow.steps.decoded import decode_study
from hstflow.steps.fitted import fit_study
from hstflow.steps.from_matrix import study_from_matrix
from hstflow.steps.markers import find_markers
from hstflow.study.store import load, save
from hstflow.study.tables import gene_table


def _as_matrix(
    data: anndata.AnnData | pd.DataFrame, samples: pd.DataFrame | Sequence[Any] | None
) -> Matrix:
    if isinstance(data, anndata.AnnData):
        matrix = from_anndata(data, "data")
    else:
        try:
            values = data.to_numpy(float)
        except (TypeError, ValueError):
            raise HstflowError(
                "data: some columns are not numbers. Put gene ids in the index."
            ) from None
        matrix = Matrix(values, list(map(as_text, data.index)), list(map(as_text, data.columns)))
    if isinstance(samples, pd.DataFrame):
        named = samples.set_axis(standard_names(list(map(str, samples.columns))), axis=1)
        names = [as_text(name) for name in named.get("sample", named.index)]
        return replace(matrix, records=sample_records(names, dict(named.items())))
    if samples is not None and len(samples) == len(matrix.samples):
        return replace(matrix, records=sample_records(matrix.samples, {"time": samples}))
    if samples is not None or not matrix.records:
        raise HstflowError(
            f"samples: give a sheet, or a time for each of the {len(matrix.samples)} samples."
        )
    return matrix


def fit(
    data: anndata.AnnData | pd.DataFrame,
    samples: pd.DataFrame | Sequence[Any] | None = None,
    *,
    time_order: Sequence[Any] = (),
    scale: str = "auto",
    threads: int | None = None,
    **model: Any,
) -> anndata.AnnData:
    """Fit the model, and return a new AnnData (samples by genes) that holds the data and the fit.

    `data` is an AnnData with `time` in `obs`, or a DataFrame of genes by samples. `samples` is a
    sample sheet, or just each sample's time. `model` takes the config's `model` keys.
    """
    known = [field.name for field in fields(ModelOptions)]
    refuse_if_any(
        "fit", [f"{n} is no option. Use {', '.join(known)}." for n in model if n not in known]
    )
    options, matrix = ModelOptions(**model), _as_matrix(data, samples)
    ours = isinstance(data, anndata.AnnData) and "filtered" in data.var and "source" in data.uns
    if ours and samples is None and not time_order:  # a study that hstflow has already read
        assert isinstance(data, anndata.AnnData)
        study = anndata.AnnData(
            data.X, data.obs.copy(), data.var[["original_id", "symbol", "filtered"]].copy()
        )
        study.obs["time"] = study.obs["time"].cat.remove_unused_categories()
        study.uns = {name: data.uns[name] for name in ("format_version", "source")}
    else:
        time = (
            data.obs.get("time") if isinstance(data, anndata.AnnData) and samples is None else None
        )
        if not time_order and time is not None and getattr(time.dtype, "ordered", False):
            time_order = [as_text(label) for label in time.cat.categories]
        sheet = make_sheet(matrix.records, "samples", Selection(time_order=time_order))
        study = study_from_matrix(matrix, sheet, scale, "data")
    return fit_study(study, options, threads or os.cpu_count() or 1)


def decode(
    fitted: anndata.AnnData,
    criterion: str = "mmp",
    fdr: float | None = 0.05,
    group: str = "auto",
    threads: int | None = None,
) -> anndata.AnnData:
    """Return a copy of a fit with every gene's pattern, probabilities, course and cluster."""
    return decode_study(fitted, criterion, fdr, group, threads or os.cpu_count() or 1)


def plot_genes(result: anndata.AnnData, genes: Sequence[str]) -> Figure:
    """The named genes' data, posterior mean courses and 95% credible bands."""
    found, unknown = find_markers(result, [genes] if isinstance(genes, str) else genes)
    refuse_if_any("genes", unknown)
    return plot_gene_rows(result, [row for _, row in found])
