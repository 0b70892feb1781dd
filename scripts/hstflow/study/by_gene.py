"""A row a gene, where a chip has several probe sets for one."""

from collections.abc import Sequence

import anndata
import numpy as np
import pandas as pd

from hstflow.inputs.annotation.ids import PROBE_ID
from hstflow.model.arrays import Floats, Ints
from hstflow.study.results import OF_ONE_GENE, relative_courses

AGREEMENTS = ("only one", "agree", "mixed", "opposite")


def _chosen_rows(genes: pd.DataFrame, values: Floats) -> Ints:
    """For each row, the one that stands for its gene; -1 if it has no one gene.

    That is the brightest over all the study's samples, whose `values` these are. Choosing by the
    result would favour genes with many probe sets, and understate the error rate.
    """
    names = genes["symbol"].astype(str).mask(genes["symbol"] == "", genes["entrez"].astype(str))
    names = names.mask(names.str.fullmatch(PROBE_ID), "")  # some tables repeat it as the symbol
    present = np.isfinite(values).sum(axis=0)
    rows = pd.DataFrame(
        {
            "gene": names.to_numpy(),
            "filtered": (genes["filtered"] != "").to_numpy(),
            "dimness": -np.nansum(values, axis=0) / np.where(present, present, np.nan),
            "id": genes.index.to_numpy(),
            "row": np.arange(len(genes)),
        }
    )
    rows = rows[genes["mapping"].isin(OF_ONE_GENE).to_numpy() & (rows["gene"] != "")]
    first = (
        rows.sort_values(["filtered", "dimness", "id"]).groupby("gene")["row"].transform("first")
    )
    return np.asarray(first.reindex(range(len(genes)), fill_value=-1), dtype=np.int64)


def _agreement(result: anndata.AnnData, chosen: Ints) -> pd.DataFrame:
    """For each chosen row, by its place: how its gene's analysed probe sets compare."""
    rows = np.flatnonzero((chosen >= 0) & (result.var["status"] == "analysed").to_numpy())
    listed, courses = (result.var["cluster"] != "").to_numpy(), relative_courses(result)
    # Each listed probe set is set against the chosen one or, if that is flat, the first listed.
    guide = np.full(result.n_vars, -1)
    for some in (rows[listed[rows]][::-1], rows[listed[rows] & (chosen[rows] == rows)]):
        guide[chosen[some]] = some
    against = listed[rows] & ((courses[rows] * courses[guide[chosen[rows]]]).sum(axis=1) < 0)
    genes = np.unique(chosen[chosen >= 0])
    total, changing, opposed = (
        np.bincount(chosen[rows[kept]], minlength=result.n_vars)[genes]
        for kept in (slice(None), listed[rows], against)
    )
    is_mixed = (changing > 0) & (changing < total)
    kind = np.select([total < 2, opposed > 0, is_mixed], [0, 3, 2], 1)
    words = np.array(AGREEMENTS)[kind]
    return pd.DataFrame(
        {"probe_sets": total, "probe_sets_listed": changing, "agreement": words}, genes
    )


def add_by_gene(results: Sequence[anndata.AnnData], study: anndata.AnnData) -> None:
    """Gives each of a study's courses `var["chosen"]`, and their agreement as `uns["by_gene"]`."""
    chosen = _chosen_rows(results[0].var, np.asarray(study.X))
    for result in results:
        result.var["chosen"] = chosen
        result.uns["by_gene"] = _agreement(result, chosen)


def other_ids(result: anndata.AnnData) -> list[str]:
    """For each row of `uns["by_gene"]`."""
    chosen = result.var["chosen"].to_numpy()
    others: dict[int, list[str]] = {row: [] for row in np.unique(chosen[chosen >= 0])}
    for row, name in enumerate(result.var_names):
        if chosen[row] not in (-1, row):
            others[chosen[row]].append(name)
    return list(map(", ".join, others.values()))
