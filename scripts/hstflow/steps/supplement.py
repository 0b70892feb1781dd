"""What a paper needs beside its figures: one workbook of results, and the matrix to deposit."""

import gzip
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import anndata
import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from hstflow import __version__
from hstflow.design.covariates import BLOCKS
from hstflow.files import PathLike, written_whole
from hstflow.steps.glossary import meaning
from hstflow.study.answers import ANSWERS
from hstflow.study.arms import arm_of, results_of
from hstflow.study.samples import covariates_of, unique_names
from hstflow.study.stored_fit import has_error_rate
from hstflow.study.tables import GENE_DIGITS, gene_table
from hstflow.study.terms import passing_terms
from hstflow.study.tsv import format_table

LONGEST_TITLE = 31  # Excel's limit
DEPARTURES_SHOWN = 1000
_NOT_IN_XML = r"\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff"
CONTENTS = {
    "samples": "The samples.",
    "genes": "The listed genes, surest first, with their changes.",
    "clusters": "The clusters of listed genes.",
    "terms": "The enriched terms, with a q-value of at most 0.05.",
    "signatures": "The course of each list of genes.",
    "timing": "When each gene with a sure, large change responds.",
    "delay": "How much later or weaker the response is than the reference's.",
    "departures": f"The {DEPARTURES_SHOWN:,} genes that a mere delay explains least.",
}
_OF_TERMS = (
    *("tested_in", "term", "name", "branch", "cluster_hits", "expected_hits", "cluster_size"),
    *("term_size", "background_size", "pvalue", "qvalue_study"),
)


@dataclass(frozen=True)
class Part:
    kind: str
    course: str  # its title; empty without groups
    table: pd.DataFrame


def _samples(study: anndata.AnnData) -> pd.DataFrame:
    """Only the design's own columns, whatever else the result keeps."""
    groups = study.uns.get("groups", {})
    used = ["time", groups.get("column", "time"), *groups.get("factors", ()), *BLOCKS]
    columns = {"sample": study.obs_names.to_numpy()}
    for name in study.obs.filter(list(dict.fromkeys([*used, *covariates_of(study)]))):
        columns[name] = study.obs[name].to_numpy(str)
    own = {
        "weight": study.obs["array_weight"].to_numpy(),
        "outlier": study.obs["outlier"].to_numpy(),
    }
    return pd.DataFrame(columns | {name: own[name] for name in own if name not in columns})


def _listed_genes(result: anndata.AnnData) -> pd.DataFrame:
    table = gene_table(result)
    table = table[table["cluster"] != ""].sort_values("qvalue", kind="stable")
    first = [
        "id",
        "symbol",
        "cluster",
        "pattern",
        "qvalue",
        "qvalue_any",
        "qvalue_own",
        "p_direction",
    ]
    return table.filter(first).join(table.filter(regex="^(change|difference)_"))


def _parts(study: anndata.AnnData) -> Iterator[Part]:
    yield Part("samples", "", _samples(study))
    for result in results_of(study):
        title = arm.title if (arm := arm_of(result)) else ""
        yield Part("genes", title, _listed_genes(result))
        yield Part("clusters", title, result.uns["clusters"])
        if study.uns["annotation"]["terms"]:
            yield Part("terms", title, passing_terms(result)[list(_OF_TERMS)])
        for kind in ANSWERS:
            if len(table := result.uns.get(kind, ())):
                yield Part(
                    kind,
                    title,
                    table.head(DEPARTURES_SHOWN if kind == "departures" else len(table)),
                )


def _titles(parts: Sequence[Part]) -> list[str]:
    """Excel takes neither long titles, nor some marks, nor two that differ only in case."""
    courses = list(dict.fromkeys(part.course for part in parts))
    room = LONGEST_TITLE - max(map(len, CONTENTS)) - 1
    safe = [re.sub(rf"[\\/*?:\[\]'\t\n{_NOT_IN_XML}]", "_", course) for course in courses]
    if max(map(len, safe)) > room or len({name.casefold() for name in safe}) < len(safe):
        safe = [f"{number} {name}"[:room] if name else "" for number, name in enumerate(safe)]
    return [f"{safe[courses.index(part.course)]} {part.kind}".strip() for part in parts]


def _cell(sheet: Any, value: Any) -> Any:
    """Text is stored as text, so that a name that starts with = is no formula."""
    if not isinstance(value, str):
        return value if np.isfinite(value) else None
    cell = WriteOnlyCell(sheet, re.sub(f"[{_NOT_IN_XML}]", " ", value))
    cell.data_type, cell.number_format = "s", "@"
    return cell if value else None


def _add_sheet(book: Workbook, title: str, table: pd.DataFrame, widths: Sequence[int]) -> None:
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for column, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    header = [_cell(sheet, name) for name in table.columns]
    for cell in header:
        cell.font = Font(bold=True)
    sheet.append(header)
    for row in table.to_numpy(object).tolist():
        sheet.append([_cell(sheet, value) for value in row])


def _about(study: anndata.AnnData, parts: Sequence[Part], titles: Sequence[str]) -> pd.DataFrame:
    rows = [
        ("", "", f"Results of hstflow {__version__}. Each sheet and column is explained below.")
    ]
    if study.uns["source"]["kind"] == "simulated":
        rows.append(("", "", "These data are simulated."))
    if not has_error_rate(results_of(study)[0]):
        rows.append(("", "", "The study has no replicates, so q-values only rank the genes."))
    for part, title in zip(parts, titles, strict=True):
        rows.append((title, "", f"{part.course}: " * bool(part.course) + CONTENTS[part.kind]))
    columns = dict.fromkeys((part.kind, name) for part in parts for name in part.table.columns)
    rows += [
        (kind, name, meaning(kind, name))
        for kind, name in sorted(columns, key=lambda c: list(CONTENTS).index(c[0]))
    ]
    return pd.DataFrame(rows, columns=["sheet", "column", "meaning"])


def write_workbook(study: anndata.AnnData, path: PathLike) -> None:
    parts, book = list(_parts(study)), Workbook(write_only=True)
    titles = _titles(parts)
    book.properties.creator = "hstflow"
    _add_sheet(book, "About", _about(study, parts, titles), [32, 28, 120])
    for part, title in zip(parts, titles, strict=True):
        longest = [
            max([len(str(name)), *(len(v) for v in own[:200] if isinstance(v, str))])
            for name, own in part.table.items()
        ]
        _add_sheet(book, title, part.table, [min(max(length + 3, 12), 50) for length in longest])
    with written_whole(path) as scratch:
        book.save(scratch)


def write_matrix(study: anndata.AnnData, path: PathLike) -> None:
    """The log2 values that were analysed, a row a gene."""
    table = study.to_df().T
    table.insert(0, unique_names([*study.obs_names, "id"])[-1], study.var_names)
    header, lines = format_table(table, GENE_DIGITS)
    with written_whole(path) as scratch:
        scratch.write_bytes(gzip.compress("\n".join([header, *lines, ""]).encode(), 6, mtime=0))
