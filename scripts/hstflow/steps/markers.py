"""Genes that the user names, and the genes that behave most like each."""

from collections.abc import Sequence

import anndata
import numpy as np
import pandas as pd

from hstflow.messages import Message, Threat, Topic
from hstflow.study.gene_names import GeneNames
from hstflow.study.results import labels_of
from hstflow.study.tables import gene_table

NEIGHBOURS = 20


def find_markers(
    result: anndata.AnnData, names: Sequence[str]
) -> tuple[list[tuple[str, int]], list[Message]]:
    """(name, row) for each match; a warning for each name without one; and notes on aliases."""
    if not names:
        return [], []
    genes, found, messages = GeneNames.of(result), [], []
    for name in dict.fromkeys(map(str, names)):
        rows = genes.find([name]).get(name, [])
        found += [(name, row) for row in rows]
        if not rows:
            brackets = " Several markers go in brackets: [A, B]." if "," in name else ""
            text = f"The marker {name!r} {genes.why_not_found(name)}.{brackets}"
            messages.append(Message(Topic.MARKER, text, Threat.ANNOTATION))
        elif genes.is_alias(name):
            text = f"The marker {name!r} was taken as an alias of {labels_of(result)[rows[0]]}."
            messages.append(Message(Topic.MARKER, text))
    return found, messages


def marker_table(result: anndata.AnnData, found: list[tuple[str, int]]) -> pd.DataFrame:
    table = gene_table(result)
    table = table.iloc[[row for _, row in found]]
    table.insert(0, "marker", [name for name, _ in found])
    return table


def similar_genes(result: anndata.AnnData, found: list[tuple[str, int]]) -> pd.DataFrame:
    """Nearest by root mean square distance between posterior courses, each less its own mean."""
    courses = np.asarray(result.varm["mean"])
    courses = courses - courses.mean(axis=1, keepdims=True)
    genes = result.var[["symbol", "pattern", "qvalue"]].reset_index(names="id").to_numpy()
    rows = []
    for name, marker in found:
        distance = np.sqrt(((courses - courses[marker]) ** 2).mean(axis=1))
        distance[marker] = np.nan
        nearest = [g for g in np.argsort(distance, kind="stable")[:NEIGHBOURS] if distance[g] >= 0]
        for rank, gene in enumerate(nearest, 1):
            rows.append((name, genes[marker, 0], rank, *genes[gene], distance[gene]))
    return pd.DataFrame(
        rows,
        columns=["marker", "marker_id", "rank", "id", "symbol", "pattern", "qvalue", "distance"],
    )
