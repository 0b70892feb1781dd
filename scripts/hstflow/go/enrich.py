"""Tests every term in every set of genes, counting genes and not ids.

Bright genes are listed more often, and some terms have bright genes. So the background is cut into
strata of intensity, and a set is held against random ones with as many genes from each stratum.
With one stratum, that is the one-sided hypergeometric test.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

from hstflow.go import gene_sets
from hstflow.go.significance import stratified_tail
from hstflow.model.arrays import Bools, Floats, Ints
from hstflow.model.lists import benjamini_hochberg
from hstflow.study.results import OF_ONE_GENE

COLUMNS = {
    **dict.fromkeys(("term", "name", "branch"), str),
    **dict.fromkeys(("cluster_hits", "cluster_size", "term_size", "background_size"), int),
    **dict.fromkeys(("fold_enrichment", "pvalue", "qvalue"), float),
    **dict.fromkeys(("similar_to", "members"), str),
    **dict.fromkeys(("expected_hits", "qvalue_study"), float),
}
MAX_STRATA = 20
MIN_IN_A_STRATUM = 50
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
    for term, others in enumerate(alike.tolist()):
        leaders.append(next((t for t in range(term) if leaders[t] < 0 and others[t]), -1))
    return leaders


def _strata(intensity: Floats, most: int) -> Ints:
    """Of equal size, from the dimmest genes to the brightest."""
    count = int(np.clip(len(intensity) // MIN_IN_A_STRATUM, 1, most))
    ranks = np.argsort(np.argsort(intensity, kind="stable"))
    return np.asarray(ranks * count // len(intensity))


@dataclass(frozen=True)
class Family:
    """Terms with one background: GO's, or a GMT's."""

    background: Bools  # among all genes; the other arrays cover only these
    member: sparse.csr_matrix  # genes by terms
    terms: pd.DataFrame
    names: np.ndarray
    strata: Ints
    sizes: Ints  # terms by strata

    def test(self, genes: Bools) -> tuple[dict[str, np.ndarray], Floats]:
        """The columns for the terms that are worth a row, and the p-values of all."""
        inside, in_strata = genes[self.background], np.bincount(self.strata)
        drawn = np.bincount(self.strata[inside], minlength=len(in_strata))
        own = self.member[inside].tocsc()
        hits, expected = np.diff(own.indptr), self.sizes @ (drawn / in_strata)
        pvalues = stratified_tail(hits, self.sizes, drawn, in_strata)
        order = np.lexsort((self.terms["term_size"], pvalues))
        order = order[: np.count_nonzero(pvalues <= LARGEST_PVALUE)]
        columns = {str(name): column.to_numpy()[order] for name, column in self.terms.items()}
        best = own[:, order[:TERMS_DESCRIBED]].toarray()
        rest, names = [""] * (len(order) - best.shape[1]), self.names[inside]
        similar = [columns["term"][t] if t >= 0 else "" for t in _fold_similar(best.astype(float))]
        members = [", ".join(np.sort(names[hit])[:MEMBERS_NAMED].tolist()) for hit in best.T]
        return columns | {
            "cluster_hits": hits[order],
            "cluster_size": np.full(len(order), inside.sum()),
            "background_size": np.full(len(order), len(inside)),
            "fold_enrichment": hits[order] / expected[order],
            "pvalue": pvalues[order],
            "qvalue": benjamini_hochberg(pvalues)[order],
            "similar_to": np.array(similar + rest, dtype=object),
            "members": np.array(members + rest, dtype=object),
            "expected_hits": expected[order],
        }, pvalues


class Enrichment:
    """Tables have the rows with p <= 0.05. Both q-values are Benjamini and Hochberg's: `qvalue`
    within a set of genes, and `qvalue_study` over all the tests of the table.

    GO's background is the analysed genes that have a term. A GMT's is those that it could name.
    """

    def __init__(
        self,
        result: anndata.AnnData,
        annotation: anndata.AnnData,
        min_genes: int = 5,
        max_genes: int = 500,
        match_intensity: bool = True,
    ) -> None:
        self._result = result
        usable = (result.var["status"] == "analysed") & annotation.obs["mapping"].isin(OF_ONE_GENE)
        rows = np.flatnonzero(usable)
        ids = annotation.obs.iloc[rows].astype(str)
        genes, first, gene_of = np.unique(
            ids["gene"].to_numpy(str), return_index=True, return_inverse=True
        )
        symbols = ids["symbol"].to_numpy(str)[first]
        names = np.where(symbols == "", genes, symbols)
        entries = (np.ones(len(rows), bool), (gene_of, rows))
        self._merging = sparse.csr_matrix(entries, (len(genes), result.n_vars))
        by_gene = self._merging @ sparse.csr_matrix(annotation.X)
        intensity = np.full(len(genes), -np.inf)  # that of the gene's brightest probe set
        np.maximum.at(intensity, gene_of, result.var["intensity"].to_numpy()[rows])

        self._families = []
        is_set = annotation.var["branch"] == "set"
        for of_gmt in (False, True):
            family = np.flatnonzero(is_set == of_gmt)
            member = by_gene[:, family]
            background, sizes = member.getnnz(axis=1) > 0, member.getnnz(axis=0)
            tested = (sizes >= min_genes) & (sizes <= max_genes)
            if not tested.any():
                continue
            if of_gmt:
                background = self._merging @ annotation.obs["nameable"].to_numpy()
            terms = annotation.var.iloc[family[tested]].astype(str).assign(term_size=sizes[tested])
            member = member[background][:, tested]
            strata = _strata(intensity[background], MAX_STRATA if match_intensity else 1)
            by_stratum = member.T @ np.eye(strata.max() + 1, dtype=np.int64)[strata]
            self._families.append(
                Family(background, member, terms, names[background], strata, by_stratum)
            )

    def _table(self, labels: Sequence[str], sets: gene_sets.GeneSets) -> pd.DataFrame:
        types = dict.fromkeys(labels, str) | COLUMNS
        parts, tests = [], []
        for label, rows in sets:
            genes = self._merging @ rows
            for family in self._families:
                if genes[family.background].any():
                    columns, pvalues = family.test(genes)
                    parts.append(pd.DataFrame(columns | dict(zip(labels, label, strict=True))))
                    tests.append(pvalues)
        if not parts:
            return pd.DataFrame(columns=list(types)).astype(types)
        table, every = pd.concat(parts, ignore_index=True), np.sort(np.concatenate(tests))
        table["qvalue_study"] = benjamini_hochberg(every)[np.searchsorted(every, table["pvalue"])]
        return table[list(types)].astype(types)

    def by_cluster(self) -> pd.DataFrame:
        return self._table(["pattern"], gene_sets.clusters(self._result))

    def by_timing(self) -> pd.DataFrame:
        return self._table(["pattern", "main_change"], gene_sets.timings(self._result))

    def by_interval(self) -> pd.DataFrame:
        return self._table(["interval", "direction"], gene_sets.intervals(self._result))
