"""The API for notebooks. It needs neither R nor Snakemake; only RNA-seq counts call on R."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import anndata
import pandas as pd
import yaml
from matplotlib.figure import Figure

from hstflow.api_questions import (
    delay_table,
    departure_table,
    plot_signatures,
    signature_table,
    timing_table,
)
from hstflow.design.arms import plan_arms
from hstflow.design.covariates import BLOCKS
from hstflow.design.records import standard_names
from hstflow.design.selection import Selection
from hstflow.design.sheet import make_sheet
from hstflow.driver.config import checked_arguments
from hstflow.errors import HstflowError, refuse_if_any, some
from hstflow.figures.courses import plot_clusters, plot_gene_rows, plot_genes_by_group
from hstflow.figures.diagnostics import plot_differences, plot_drift, plot_flat, plot_variance
from hstflow.figures.heatmap import plot_heatmap
from hstflow.figures.model import plot_changes, plot_transitions
from hstflow.inputs.matrices.matrix import Matrix
from hstflow.inputs.matrices.objects import as_text, from_anndata, sample_records
from hstflow.messages import Message, Threat, Topic, messages
from hstflow.model.lists import SURE
from hstflow.model.options import ModelOptions
from hstflow.steps.decoded import decode_study
from hstflow.steps.fitted import fit_study
from hstflow.steps.from_matrix import study_from_matrix
from hstflow.steps.markers import find_markers
from hstflow.study import tables
from hstflow.study.arms import arms_of, join_arms, result_of_arm
from hstflow.study.format import FORMAT_VERSION
from hstflow.study.messages import add_messages, messages_of
from hstflow.study.samples import (
    covariates_of,
    design_fields,
    grouping_of,
    has_groups,
    stored_names,
)
from hstflow.study.store import load, save
from hstflow.study.tables import from_first_table

# A new fit replaces the messages on these.
OF_AN_ANSWER = (
    *(Topic.GROUPS, Topic.FIT, Topic.DECODING),
    *(Topic.MARKER, Topic.SIGNATURE, Topic.TIMING, Topic.DELAY),
)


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


def _study_again(data: anndata.AnnData) -> anndata.AnnData:
    """A study that hstflow has already read, without any fit."""
    genes = data.var[["original_id", "symbol", "filtered"]].copy()
    study = anndata.AnnData(data.X, data.obs.copy(), genes)
    study.obs["time"] = study.obs["time"].cat.remove_unused_categories()
    study.uns = {"format_version": FORMAT_VERSION, "source": data.uns["source"]}
    design = ("groups", "covariates", "zero_samples")
    study.uns |= {name: data.uns[name] for name in design if name in data.uns}
    return study


def _redesigned(data: anndata.AnnData, selection: Selection) -> anndata.AnnData:
    """The same, with another design. Its values are already normalised, and stay as they are."""
    stored = data.uns.get("groups", {})
    kept = {
        "column": list(stored.get("factors", ())) or stored.get("column"),
        "shared": stored.get("shared") or None,
    }
    selection = replace(
        selection,
        groups=selection.groups or kept,
        covariates=selection.covariates or covariates_of(data),
    )
    if selection.technical:
        raise HstflowError(
            "technical: this study has been read already. Give its matrix and sheet."
        )
    records = sample_records(list(data.obs_names), dict(data.obs.items()))
    sheet = make_sheet(records, "samples", selection)
    study = _study_again(data[data.obs_names.isin(sheet.column("sample"))].copy())
    rows, names = pd.DataFrame(sheet.rows).set_index("sample"), stored_names(sheet)
    for name in rows.filter(["subject", sheet.group_column, *sheet.factors, *sheet.covariates]):
        study.obs[names[str(name)]] = rows[name]
    study.obs = study.obs.drop(columns=[name for name in sheet.ignored if name in BLOCKS])
    study.uns |= design_fields(sheet)
    add_messages(study, *messages(Topic.SHEET, sheet.notes))
    add_messages(study, *messages(Topic.SHEET, sheet.warnings, Threat.ANSWER))
    return study


def _is_set(selection: Selection) -> bool:
    return any(asdict(selection).values()) or selection.technical is False


def _study(
    data: anndata.AnnData | pd.DataFrame,
    samples: pd.DataFrame | Sequence[Any] | None,
    selection: Selection,
    scale: str,
) -> anndata.AnnData:
    is_relabelled = selection.time_order or selection.time_column or selection.sample_column
    if isinstance(data, anndata.AnnData) and samples is None and not is_relabelled:
        is_ours = "filtered" in data.var and "source" in data.uns
        if is_ours and not _is_set(selection):
            return _study_again(data)
        time = data.obs.get("time")
        if time is not None and getattr(time.dtype, "ordered", False):
            selection = replace(selection, time_order=list(map(as_text, time.cat.categories)))
        if is_ours:
            return _redesigned(data, selection)
    matrix = _as_matrix(data, samples)
    return study_from_matrix(
        matrix, make_sheet(matrix.records, "samples", selection), scale, "data"
    )


def _is_taken(offer: str, settings: Mapping[str, Any]) -> bool:
    """Whether the settings have all that this line of config offers."""
    [(name, offered)] = yaml.safe_load(offer).items()
    given = settings.get(name)
    if isinstance(offered, list) and isinstance(given, list):
        return set(map(str, offered)) <= set(map(str, given))
    if isinstance(offered, dict) and isinstance(given, dict):
        return all(item in given.items() for item in offered.items())
    return bool(offered == given)


def _on_the_input(data: anndata.AnnData, settings: Mapping[str, Any]) -> list[Message]:
    """What was said of a stored study's input, but for advice that these settings follow."""
    return [
        message
        for message in messages_of(data)
        if message.topic not in OF_AN_ANSWER
        and not any(_is_taken(offer, settings) for offer in message.offers)
    ]


def fit(
    data: anndata.AnnData | pd.DataFrame,
    samples: pd.DataFrame | Sequence[Any] | None = None,
    *,
    time_order: Sequence[Any] = (),
    scale: str = "auto",
    threads: int | None = None,
    groups: Mapping[str, Any] | None = None,
    covariates: Sequence[str] = (),
    subject_column: str | None = None,
    ignore_columns: Sequence[str] = (),
    technical: str | bool | None = None,
    exclude: Sequence[Any] = (),
    select: Mapping[str, Any] | None = None,
    time_column: str | None = None,
    sample_column: str | None = None,
    **model: Any,
) -> anndata.AnnData:
    """Fit the model, and return a new AnnData (samples by genes) that holds the data and the fit.

    `data` is an AnnData with `time` in `obs`, or a DataFrame of genes by samples. `samples` is a
    sample sheet, or just each sample's time. The other arguments are as the config's keys,
    and `model` takes those of its section.
    """
    settings = checked_arguments(
        "fit",
        time_order=time_order,
        scale=scale,
        groups=groups or {},
        covariates=covariates,
        subject_column=subject_column,
        ignore_columns=ignore_columns,
        technical=technical,
        exclude=exclude,
        select=select or {},
        time_column=time_column,
        sample_column=sample_column,
        model=model,
    )
    if groups and "column" not in groups:
        raise HstflowError("fit: groups needs a column, as in {'column': 'treatment'}.")
    options, threads = ModelOptions(**settings.pop("model")), threads or os.cpu_count() or 1
    scale = settings.pop("scale")
    study = _study(data, samples, Selection(**settings), scale)
    if isinstance(data, anndata.AnnData):
        add_messages(study, *_on_the_input(data, settings))
    if not has_groups(study):
        return fit_study(study, options, threads)
    if groups is None and isinstance(data, anndata.AnnData) and "arms" in data.uns:
        arms = arms_of(data)
    else:
        arms = plan_arms(grouping_of(study), settings["groups"])
    return join_arms(study, [fit_study(study, options, threads, arm) for arm in arms])


def decode(
    fitted: anndata.AnnData,
    criterion: str = "mmp",
    fdr: float | None = 0.05,
    group: str = "auto",
    threads: int | None = None,
    large_fold: float = 1.5,
    sure: float | None = None,
) -> anndata.AnnData:
    """Return a copy of a fit with every gene's pattern, probabilities, course and cluster.

    The arguments are the keys of the config's decode section. `sure` is 0.85 unless given.
    """
    given = {"criterion": criterion, "fdr": fdr, "group": group, "large_fold": large_fold}
    given["sure"] = SURE if sure is None else sure
    settings = checked_arguments("decode", decode=given)["decode"]
    threads = threads or os.cpu_count() or 1
    return decode_study(fitted, threads=threads, **settings)


def course(result: anndata.AnnData, name: str, reference: str | None = None) -> anndata.AnnData:
    """One group's course or, with a `reference`, one contrast's, as a study of its own.

    `name` may also be that of the course's folder, such as treated_vs_control.
    """
    arms = arms_of(result)
    wanted = (str(name), "" if reference is None else str(reference))
    found = [arm for arm in arms if (arm.group, arm.reference) == wanted and not arm.interaction]
    found += [arm for arm in arms if (arm.name, "") == wanted]
    if not found:
        names = some((arm.name for arm in arms), 30)
        raise HstflowError(f"course: none is called {name!r}. Use one of {names}.")
    return result_of_arm(result, found[0])


def gene_table(result: anndata.AnnData) -> pd.DataFrame:
    """One row a gene: genes.tsv for one course, and groups.tsv for a whole study with groups."""
    return tables.group_table(result) if has_groups(result) else tables.gene_table(result)


def plot_genes(result: anndata.AnnData, genes: Sequence[str], **look: Any) -> Figure:
    """The named genes' data, posterior mean courses and 95% credible bands.

    Like every plot, it takes width, time_axis, time_unit, time_labels and colours.
    """
    found, said = find_markers(result, [genes] if isinstance(genes, str) else list(genes))
    refuse_if_any("genes", [message.text for message in said if message.threat is not None])
    plot = plot_genes_by_group if has_groups(result) else plot_gene_rows
    return plot(result, [row for _, row in found], **look)
