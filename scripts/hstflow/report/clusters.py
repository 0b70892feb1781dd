"""What the report says of each cluster, and of two groups' clusters side by side."""

from typing import Any

import anndata
import numpy as np
import pandas as pd

from hstflow.model.arrays import Ints
from hstflow.report.highlights import in_words
from hstflow.report.plots import cluster_plot, groups_plot
from hstflow.study.clusters import ranked_members
from hstflow.study.results import is_moving, labels_of, response_sizes
from hstflow.study.samples import intervals_of
from hstflow.study.terms import TERM_FDR, cluster_terms, passing

TOP_GENES = 12
TOP_TERMS = 6
TERMS_BY_TIMING = 2
MAX_CROSSED = 6
OTHER, NOT_CALLED = "other", "not called"


def _terms(result: anndata.AnnData, cluster: str) -> list[dict[Any, Any]]:
    """Those that pass over the whole study, or else only within the cluster."""
    own = cluster_terms(result, cluster)
    own = own.assign(is_weak=own["qvalue_study"] > TERM_FDR)
    terms = own[~own["is_weak"] | (own["qvalue"] <= TERM_FDR)].head(TOP_TERMS).to_dict("records")
    go = result.uns["go"]
    folded = go[(go["pattern"] == cluster) & (go["similar_to"] != "")]
    for term in terms:
        term["similar"] = list(folded.loc[folded["similar_to"] == term["term"], "name"])
    return terms


def _top_genes(result: anndata.AnnData, members: Ints) -> Ints:
    """Among those that surely belong, the largest changes are the ones to read first."""
    members = members[result.var["mapping"].to_numpy()[members] != "control"]
    by_pattern = result.uns["decode"]["group"] == "pattern"
    sureness = result.var["pattern_probability" if by_pattern else "p_large"].to_numpy()[members]
    if not is_moving(result)[members].any():  # a constant gap
        sureness = result.var["p_direction"].to_numpy()[members]
    size = response_sizes(result)[members]
    return members[np.argsort(-size * sureness**2, kind="stable")[:TOP_GENES]]


def _timings(result: anndata.AnnData, cluster: str, members: Ints) -> list[dict[str, Any]]:
    """When the members of a shape make their main change. A pattern says so itself."""
    if result.uns["decode"]["group"] == "pattern":
        return []
    counts = result.var["main_change"].iloc[members].value_counts()
    return [
        {
            "interval": interval,
            "genes": counts[interval],
            "width": round(100 * counts[interval] / counts.max()),
            "terms": passing(cluster_terms(result, cluster, interval))
            .head(TERMS_BY_TIMING)
            .to_dict("records"),
        }
        for interval in intervals_of(result)
        if interval in counts
    ]


def cluster_cards(
    study: anndata.AnnData, groups: dict[str, anndata.AnnData], result: anndata.AnnData, most: int
) -> list[dict[str, Any]]:
    """`groups` has each group's own result, and is empty in a study without groups."""
    labels = labels_of(result)
    cards = []
    for row in result.uns["clusters"].head(most).to_dict("records"):
        name = row["pattern"]
        members = ranked_members(result.var, name)
        shown = {
            "words": in_words(result, name),
            "plot": cluster_plot(result, name),
            "together": groups_plot(study, groups, result, members) if groups else None,
            "top": [(gene, labels[gene]) for gene in _top_genes(result, members)],
            "terms": _terms(result, name),
            "timings": _timings(result, name, members),
        }
        cards.append(row | shown)
    return cards


def _main_clusters(result: anndata.AnnData) -> "pd.Categorical":
    largest = list(result.uns["clusters"]["pattern"][:MAX_CROSSED])
    own = result.var["cluster"].to_numpy(str)
    named = np.select([np.isin(own, largest), own == ""], [own, NOT_CALLED], OTHER)
    return pd.Categorical(named, [*largest, OTHER, NOT_CALLED]).remove_unused_categories()


def crossed_patterns(
    group: anndata.AnnData, reference: anndata.AnnData, contrast: anndata.AnnData
) -> dict[str, Any]:
    """For each cluster in the group and in the reference: its genes, and those that differ."""
    rows, columns = _main_clusters(group), _main_clusters(reference)
    analysed = (contrast.var["status"] == "analysed").to_numpy()
    differs = (contrast.var["cluster"] != "").to_numpy()
    table = []
    for row in rows.categories:
        cells = [analysed & (rows == row) & (columns == name) for name in columns.categories]
        table.append((row, [(cell.sum(), (cell & differs).sum()) for cell in cells]))
    return {"columns": list(columns.categories), "rows": table}
