"""One-sided hypergeometric tests of every term in every cluster, counting genes and not ids."""

import anndata
import numpy as np
import pandas as pd
from scipy import sparse, stats

from hstflow.model.arrays import Bools, Floats
from hstflow.study.clusters import MOST_CLUSTERS

COLUMNS = {
    **dict.fromkeys(("pattern", "term", "name", "branch"), str),
    **dict.fromkeys(("cluster_hits", "cluster_size", "term_size", "background_size"), int),
    **dict.fromkeys(("fold_enrichment", "pvalue", "qvalue"), float),
    **dict.fromkeys(("similar_to", "members"), str),
}
LARGEST_PVALUE = 0.05
SIMILAR_OVERLAP = 0.5
TERMS_DESCRIBED = 150
MEMBERS_NAMED = 25


def _fold_similar(hits: Floats) -> list[int]:
    """For terms in rank order, the earlier term whose hits are nearly the same genes, or -1."""
    shared = hits.T @ hits
    sizes = np.diag(shared)
    alike = shared / (sizes[:, None] + sizes - shared) >= SIMILAR_OVERLAP
    leaders: list[int] = []
    for term in range(len(sizes)):
        leaders.append(next((t for t in range(term) if leaders[t] < 0 and alike[term, t]), -1))
    return leaders


def _test_cluster(
    member: sparse.csr_matrix, inside: Bools, terms: pd.DataFrame, names: np.ndarray
) -> pd.DataFrame:
    own = member[inside].tocsc()
    hits, sizes = np.diff(own.indptr), terms["term_size"].to_numpy()
    pairs, which = np.unique(hits * (len(inside) + 1) + sizes, return_inverse=True)
    found, size = np.divmod(pairs, len(inside) + 1)
    pvalue = np.minimum(stats.hypergeom.sf(found - 1, len(inside), size, inside.sum()), 1)[which]
    order = np.lexsort((sizes, pvalue))[: np.count_nonzero(pvalue <= LARGEST_PVALUE)]
    table = terms.assign(
        cluster_hits=hits,
        cluster_size=inside.sum(),
        background_size=len(inside),
        fold_enrichment=hits / inside.sum() / (sizes / len(inside)),
        pvalue=pvalue,
        qvalue=stats.false_discovery_control(pvalue),
    ).iloc[order]
    best = own[:, order[:TERMS_DESCRIBED]].toarray()
    rest, ids, named = [""] * (len(order) - best.shape[1]), list(table["term"]), names[inside]
    return table.assign(
        similar_to=[ids[t] if t >= 0 else "" for t in _fold_similar(best.astype(float))] + rest,
        members=[", ".join(sorted(named[hit])[:MEMBERS_NAMED]) for hit in best.T] + rest,
    )


def enrich(
    result: anndata.AnnData, annotation: anndata.AnnData, min_genes: int = 5, max_genes: int = 500
) -> pd.DataFrame:
    """Rows with p <= 0.05. q-values are Benjamini-Hochberg over all terms tested in the cluster.

    GO and a GMT's sets each have their own background: the analysed genes that have such a term.
    """
    usable = np.flatnonzero(
        (result.var["status"] == "analysed") & (annotation.obs["mapping"] == "mapped")
    )
    ids = annotation.obs.iloc[usable].astype(str)
    genes, first, gene_of = np.unique(
        ids["gene"].to_numpy(str), return_index=True, return_inverse=True
    )
    symbols = ids["symbol"].to_numpy(str)[first]
    names = np.where(symbols == "", genes, symbols)
    merging = sparse.csr_matrix(
        (np.ones(len(usable), bool), (gene_of, usable)), (len(genes), result.n_vars)
    )
    by_gene = merging @ sparse.csr_matrix(annotation.X)
    cluster_of, is_set = (
        result.var["cluster"].to_numpy(str)[usable],
        annotation.var["branch"] == "set",
    )

    families = []
    for family in (np.flatnonzero(~is_set), np.flatnonzero(is_set)):
        member = by_gene[:, family]
        background, sizes = member.getnnz(axis=1) > 0, member.getnnz(axis=0)
        tested = (sizes >= min_genes) & (sizes <= max_genes)
        terms = annotation.var.iloc[family[tested]].astype(str).assign(term_size=sizes[tested])
        families.append((member[background][:, tested], background, terms))
    tables = []
    for pattern in result.uns["clusters"]["pattern"][:MOST_CLUSTERS]:
        inside = np.bincount(gene_of[cluster_of == pattern], minlength=len(genes)) > 0
        for member, background, terms in families:
            if len(terms) and inside[background].any():
                table = _test_cluster(member, inside[background], terms, names[background])
                tables.append(table.assign(pattern=pattern))
    return go_table([row for table in tables for row in table[list(COLUMNS)].to_numpy().tolist()])


def go_table(rows: list[list[object]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)
