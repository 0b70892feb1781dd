"""One-sided hypergeometric tests of every term in every cluster, counting genes and not ids."""

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

from hstflow.go.significance import hypergeometric_tail
from hstflow.model.arrays import Bools, Floats
from hstflow.model.lists import benjamini_hochberg
from hstflow.study.clusters import MOST_CLUSTERS

COLUMNS = {
    **dict.fromkeys(("term", "name", "branch"), str),
    **dict.fromkeys(("cluster_hits", "cluster_size", "term_size", "background_size"), int),
    **dict.fromkeys(("fold_enrichment", "pvalue", "qvalue"), float),
    **dict.fromkeys(("similar_to", "members"), str),
}
FEWEST_IN_TIMING = 20
MOST_TIMINGS = 80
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


def _test_set(
    member: sparse.csr_matrix, inside: Bools, terms: pd.DataFrame, names: np.ndarray
) -> pd.DataFrame:
    own = member[inside].tocsc()
    hits = np.diff(own.indptr)
    sizes = terms["term_size"].to_numpy()
    pvalue = hypergeometric_tail(hits, sizes, int(inside.sum()), len(inside))
    order = np.lexsort((sizes, pvalue))[: np.count_nonzero(pvalue <= LARGEST_PVALUE)]
    table = terms.assign(
        cluster_hits=hits,
        cluster_size=inside.sum(),
        background_size=len(inside),
        fold_enrichment=hits / inside.sum() / (sizes / len(inside)),
        pvalue=pvalue,
        qvalue=benjamini_hochberg(pvalue),
    ).iloc[order]
    best = own[:, order[:TERMS_DESCRIBED]].toarray()
    ids = list(table["term"])
    named = names[inside]
    rest = [""] * (len(order) - best.shape[1])
    return table.assign(
        similar_to=[ids[t] if t >= 0 else "" for t in _fold_similar(best.astype(float))] + rest,
        members=[", ".join(sorted(named[hit])[:MEMBERS_NAMED]) for hit in best.T] + rest,
    )


class Enrichment:
    """Tables have the rows with p <= 0.05. q-values are Benjamini-Hochberg within a set of genes.

    GO and a GMT's sets each have their own background: the analysed genes that have such a term.
    """

    def __init__(
        self,
        result: anndata.AnnData,
        annotation: anndata.AnnData,
        min_genes: int = 5,
        max_genes: int = 500,
    ) -> None:
        self._result = result
        usable = (result.var["status"] == "analysed") & (annotation.obs["mapping"] == "mapped")
        self._rows = np.flatnonzero(usable)
        ids = annotation.obs.iloc[self._rows].astype(str)
        genes, first, self._gene_of = np.unique(
            ids["gene"].to_numpy(str), return_index=True, return_inverse=True
        )
        symbols = ids["symbol"].to_numpy(str)[first]
        self._names = np.where(symbols == "", genes, symbols)
        entries = (np.ones(len(self._rows), bool), (self._gene_of, self._rows))
        merging = sparse.csr_matrix(entries, (len(genes), result.n_vars))
        by_gene = merging @ sparse.csr_matrix(annotation.X)

        self._families = []
        is_set = annotation.var["branch"] == "set"
        for family in (np.flatnonzero(~is_set), np.flatnonzero(is_set)):
            member = by_gene[:, family]
            background = member.getnnz(axis=1) > 0
            sizes = member.getnnz(axis=0)
            tested = (sizes >= min_genes) & (sizes <= max_genes)
            terms = annotation.var.iloc[family[tested]].astype(str).assign(term_size=sizes[tested])
            self._families.append((member[background][:, tested], background, terms))

    def _table(self, sets: pd.DataFrame) -> pd.DataFrame:
        """Each row of `sets` gives the values that a set's genes have in those columns of var."""
        own = self._result.var[sets.columns].to_numpy(str)[self._rows]
        labels = ["pattern", *sets.columns[1:]]
        columns = dict.fromkeys(labels, str) | COLUMNS
        rows = []
        for values in sets.to_numpy(str):
            genes = self._gene_of[(own == values).all(axis=1)]
            inside = np.bincount(genes, minlength=len(self._names)) > 0
            for member, background, terms in self._families:
                if len(terms) and inside[background].any():
                    found = _test_set(member, inside[background], terms, self._names[background])
                    found[labels] = values
                    rows += found[list(columns)].to_numpy().tolist()
        return pd.DataFrame(rows, columns=list(columns)).astype(columns)

    def by_cluster(self) -> pd.DataFrame:
        largest = self._result.uns["clusters"]["pattern"][:MOST_CLUSTERS]
        return self._table(pd.DataFrame({"cluster": largest}))

    def by_timing(self) -> pd.DataFrame:
        """For the genes of a shape whose main change is in one interval. A pattern says when."""
        genes = self._result.var
        listed = (genes["main_change"] != "") & (self._result.uns["decode"]["group"] == "shape")
        sizes = genes[listed].groupby(["cluster", "main_change"], observed=True).size()
        sizes = sizes[sizes >= FEWEST_IN_TIMING].sort_values(ascending=False, kind="stable")
        return self._table(sizes.head(MOST_TIMINGS).index.to_frame(index=False))
