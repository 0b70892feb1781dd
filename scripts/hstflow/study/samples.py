"""A study as AnnData: samples by genes on the log2 scale, with the design in `obs`."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import anndata
import numpy as np
import pandas as pd

from hstflow.design.advice import on_copied_start
from hstflow.design.covariates import BLOCKS, as_slope
from hstflow.design.groups import Cell, Grouping
from hstflow.design.records import Record
from hstflow.design.sheet import Sheet
from hstflow.errors import refuse_if_any, some
from hstflow.inputs.annotation.ids import PROBE_ID, PROBE_SET_ID
from hstflow.messages import Threat, Topic, messages
from hstflow.model.arrays import Bools, Floats, Ints
from hstflow.model.design import CULTURE, SUBJECT, Design, Term
from hstflow.study.format import FORMAT_VERSION, text_array
from hstflow.study.messages import add_messages

_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_DATE = re.compile(
    rf"\d\d?[-/. ]+{_MONTH}([-/. ]\d+)?|{_MONTH}[-/. ]\d\d"
    r"|\d{4}-\d\d-\d\d.*|\d\d?/\d\d?/\d{2,4}",
    re.I,
)

_IDS = {
    "transcript": re.compile(r"(ENS[A-Z]*T\d{6}|FBtr\d|TRINITY.*_i\d).*"),
    "probe set": re.compile(PROBE_SET_ID),
    "probe": re.compile(PROBE_ID),
}


def date_warnings(names: Iterable[str], where: str) -> list[str]:
    if not (dates := sorted(name for name in set(names) if _DATE.fullmatch(name))):
        return []
    return [
        f"Some gene names in the {where} look like dates: {some(dates, 5)}. A spreadsheet probably "
        "changed them. They are kept as they are; restore them from the source if you need them."
    ]


def unique_names(names: Sequence[str]) -> list[str]:
    """The first keeps its name; repeats gain _2, _3 and so on."""
    taken = set(names)
    seen = Counter[str]()
    result = []
    for name in names:
        seen[name] += 1
        new = name
        while not new or (seen[name] > 1 and new in taken):
            new = f"{name or 'unnamed'}_{seen[name]}"
            seen[name] += new in taken
        taken.add(new)
        result.append(new)
    return result


def _copies(values: Floats, rows: Sequence[Record]) -> list[tuple[Record, Record]]:
    """Each sample that has an earlier one's values, after that one."""
    top = values[np.argsort(-np.nan_to_num(values, nan=-np.inf).max(axis=1), kind="stable")[:5000]]
    first: dict[bytes, Record] = {}
    pairs = [(first.setdefault(top[:, i].tobytes(), row), row) for i, row in enumerate(rows)]
    return [(original, row) for original, row in pairs if original is not row]


def _sample_problems(values: Floats, rows: Sequence[Record], sheet: Sheet) -> list[str]:
    if empty := [row["sample"] for i, row in enumerate(rows) if np.isnan(values[:, i]).all()]:
        return [f"the sample {name!r} has no values. Leave it out with exclude." for name in empty]
    copies = _copies(values, rows)
    if shared_start := on_copied_start(sheet, copies):
        return [shared_start]
    return [
        f"the samples {original['sample']!r} and {row['sample']!r} have the same values. "
        "List each sample once."
        for original, row in copies
    ]


def _zero_samples(values: Floats, sheet: Sheet) -> Bools:
    """Log ratios to the first time are all zero there."""
    is_first = np.array(sheet.column("time")) == sheet.times[0]
    return np.asarray(is_first & (np.fmax.reduce(np.abs(values)) == 0))


def storable(name: str) -> str:
    """HDF5 reads a slash as a folder, and anndata reserves two names."""
    return re.sub(r"/|^\.$|^_index$", "_", name)


def stored_names(sheet: Sheet) -> dict[str, str]:
    """Of the sheet's columns in `obs`."""
    names = [name for name in sheet.rows[0] if name != "sample"]
    stored = unique_names(list(map(storable, names)))
    return dict(zip(names, stored, strict=True))


def design_fields(sheet: Sheet) -> dict[str, Any]:
    """What `uns` needs, beside the columns of `obs`, to make the design again."""
    stored = stored_names(sheet)
    fields: dict[str, Any] = {"covariates": text_array(stored.get(n, n) for n in sheet.covariates)}
    if sheet.group_column:
        fields["groups"] = {
            "column": stored[sheet.group_column],
            "shared": sheet.shared,
            "factors": text_array(stored[name] for name in sheet.factors),
        }
    return fields


def make_study(
    values: Floats,
    ids: Sequence[str],
    sheet: Sheet,
    source: Mapping[str, str],
    symbols: Sequence[str] | None = None,
) -> anndata.AnnData:
    """`values` is genes by the sheet's rows. `source` says where they came from."""
    values = np.where(np.isfinite(values), values, np.nan)
    zeros = _zero_samples(values, sheet)
    measured = [row for row, is_zero in zip(sheet.rows, zeros, strict=True) if not is_zero]
    refuse_if_any(
        source.get("name", "The data"), _sample_problems(values[:, ~zeros], measured, sheet)
    )
    samples = pd.DataFrame(sheet.rows).set_index("sample").rename_axis(None)
    samples = samples.rename(columns=stored_names(sheet))
    samples["time"] = pd.Categorical(samples["time"], sheet.times, ordered=True)
    genes = pd.DataFrame(
        {"original_id": list(ids), "symbol": symbols or "", "filtered": ""}, unique_names(ids)
    )
    uns: dict[str, Any] = {"format_version": FORMAT_VERSION, "source": dict(source)}
    uns |= design_fields(sheet)
    if sheet.technical:
        uns["source"]["technical"] = sheet.technical
    uns["zero_samples"] = text_array(samples.index[zeros])
    study = anndata.AnnData(np.ascontiguousarray(values.T), obs=samples, var=genes, uns=uns)

    notes = []
    if repeated := [name for name, count in Counter(ids).items() if count > 1]:
        notes.append(
            f"Repeated ids were all kept, and told apart by _2, _3, ...: {some(repeated)}."
        )
    if missing := int(np.isnan(values[~np.isnan(values).all(axis=1)]).sum()):
        notes.append(
            f"{missing:,} values are missing or infinite. Each gene uses the values it has."
        )
    add_messages(study, *messages(Topic.SHEET, sheet.notes), *messages(Topic.VALUES, notes))
    add_messages(study, *messages(Topic.SHEET, sheet.warnings, Threat.ANSWER))
    dates = date_warnings([*ids, *(symbols or ())], "matrix")
    add_messages(study, *messages(Topic.ANNOTATION, dates, Threat.ANNOTATION))
    return study


def times_of(study: anndata.AnnData) -> list[str]:
    return [str(time) for time in study.obs["time"].cat.categories]


def intervals_of(study: anndata.AnnData, joiner: str = " to ") -> list[str]:
    times = times_of(study)
    return [f"{times[t]}{joiner}{times[t + 1]}" for t in range(len(times) - 1)]


def has_groups(study: anndata.AnnData) -> bool:
    return "groups" in study.uns


def sample_cells(study: anndata.AnnData) -> list[Cell]:
    """Each sample's group, which is empty in a study without groups, and its time."""
    groups = study.obs[study.uns["groups"]["column"]] if has_groups(study) else [""] * study.n_obs
    return list(zip(map(str, groups), map(str, study.obs["time"]), strict=True))


def grouping_of(study: anndata.AnnData) -> Grouping:
    cells, groups = sample_cells(study), study.uns.get("groups", {})
    factors = study.obs[list(groups.get("factors", ()))].to_numpy(str).tolist()
    return Grouping(cells, times_of(study), groups.get("shared", ""), factors)


def cells_of(study: anndata.AnnData) -> list[Cell]:
    """The sets of replicates, in the order in which the design numbers them."""
    return grouping_of(study).cells


def cell_labels(study: anndata.AnnData) -> list[str]:
    return [f"{time} in {group}" if group else time for group, time in cells_of(study)]


def covariates_of(study: anndata.AnnData) -> list[str]:
    return list(study.uns.get("covariates", ()))


def _zero_terms(zeros: Bools, cells: Ints) -> dict[str, Term]:
    """Columns of zeros agree by construction, so terms take up their degrees of freedom.

    None are needed if each has a subject of its own, whose effect is then its start.
    """
    terms: dict[str, Term] = {}
    for first, second in pairwise(np.flatnonzero(zeros)):
        if cells[first] == cells[second]:
            unit = np.eye(len(cells))
            terms[f"zeros {second + 1}"] = unit[first] - unit[second]
    return terms


def _cultures(subjects: Term, cells: list[Cell]) -> dict[str, Term]:
    """A level for each subject in each group, if two or more are followed over time in several."""
    samples = pd.DataFrame(cells, columns=["group", "time"]).assign(subject=subjects)
    by_culture = samples.groupby(["subject", "group"])
    groups_followed = (by_culture["time"].nunique() > 1).groupby("subject").sum()
    if (groups_followed > 1).sum() < 2:
        return {}
    return {CULTURE: np.asarray(by_culture.ngroup(), dtype=np.int64)}


def design_of(study: anndata.AnnData) -> Design:
    """A subject column in which nobody is seen twice says nothing, and is ignored."""
    terms: dict[str, Term] = {}
    for name in [*study.obs.filter(BLOCKS), *covariates_of(study)]:
        labels = list(study.obs[name].to_numpy(str))
        numbers = as_slope(name, labels)
        terms[name] = np.array(numbers) if numbers else np.unique(labels, return_inverse=True)[1]
    if SUBJECT in terms and len(set(terms[SUBJECT])) == study.n_obs:
        del terms[SUBJECT]
    cells = np.array(list(map(cells_of(study).index, sample_cells(study))))
    if SUBJECT in terms:
        terms |= _cultures(terms[SUBJECT], sample_cells(study))
    zeros = study.obs_names.isin(study.uns.get("zero_samples", ()))
    followed = terms.get(CULTURE, terms.get(SUBJECT))
    if followed is None or len(set(followed[zeros])) < zeros.sum():
        terms |= _zero_terms(zeros, cells)
    return Design(cells, terms, has_groups(study))


def analysed_values(study: anndata.AnnData) -> Floats:
    """Genes by samples, without the genes that were filtered out."""
    return np.asarray(np.asarray(study.X).T[(study.var["filtered"] == "").to_numpy()])


def sample_distances(values: Floats) -> Floats:
    """The root mean square difference between each two columns, with NaN on the diagonal."""
    products = values.T @ values / len(values)
    distance = np.sqrt(np.maximum(np.diag(products)[:, None] + np.diag(products) - 2 * products, 0))
    np.fill_diagonal(distance, np.nan)
    return np.asarray(distance)


def unit_of(study: anndata.AnnData) -> str:
    """What to call one column of the data. A matrix need not come from arrays."""
    return "sample" if study.uns["source"].get("kind") == "matrix" else "array"


def rows_of(study: anndata.AnnData) -> str:
    """What to call one row of the data: a gene, transcript, probe set or probe."""
    source, ids = study.uns["source"], study.var_names[:: study.n_vars // 1000 + 1]
    if source.get("kind") != "matrix":
        return "probe set"
    for noun, pattern in _IDS.items():
        if sum(map(bool, map(pattern.fullmatch, ids))) > len(ids) / 2:
            return noun
    return source.get("rows") or "gene"
