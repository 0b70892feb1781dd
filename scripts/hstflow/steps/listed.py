"""From each gene's posterior to lists and clusters: the quick part of decoding."""

import anndata
import numpy as np
import pandas as pd

from hstflow.errors import HstflowError
from hstflow.model.lists import called_genes, expected_fdr
from hstflow.model.options import DOWN, FLAT, UP
from hstflow.study.clusters import choose_grouping, shape_of, summarise_clusters
from hstflow.study.samples import intervals_of


def _fdr_table(result: anndata.AnnData) -> pd.DataFrame:
    """Appendix B, over the genes in clusters."""
    listed = (result.var["cluster"] != "").to_numpy()
    states = np.asarray(result.varm["state"])
    rows: list[tuple[str, int, float, float, float]] = []
    for t, interval in enumerate(intervals_of(result)):
        up, down = (listed & (states[:, t] == direction) for direction in (UP, DOWN))
        rate = expected_fdr(np.asarray(result.varm["p_flat"])[:, t], up | down)
        rows.append((interval, (up | down).sum(), up.sum(), down.sum(), rate))
    rate = expected_fdr(result.var["p_no_change"].to_numpy(), listed)
    rows.append(("overall", listed.sum(), np.nan, np.nan, rate))
    table = pd.DataFrame(rows, columns=["interval", "genes", "up", "down", "expected_fdr"])
    return table.assign(expected_false=table["genes"] * table["expected_fdr"]).rename(index=str)


def list_genes(result: anndata.AnnData, fdr: float | None, group: str) -> anndata.AnnData:
    """Put the genes of a posterior into clusters, in place."""
    if fdr is not None and not 0 < fdr <= 1:
        raise HstflowError(f"decode.fdr is {fdr}. Use a number above 0 and at most 1, or null.")
    states = np.asarray(result.varm["state"])
    group = choose_grouping(group, states.shape[1] + 1)
    analysed = (result.var["status"] == "analysed").to_numpy()
    called = analysed & called_genes(states, result.var["qvalue"].to_numpy(), fdr)
    names = result.var["pattern"] if group == "pattern" else result.var["pattern"].map(shape_of)
    result.var["cluster"] = np.where(called, names.to_numpy(object), "")

    sizes = np.where(states == FLAT, 0, np.abs(np.nan_to_num(np.asarray(result.varm["change"]))))
    intervals = np.array(intervals_of(result), dtype=object)
    result.var["main_change"] = np.where(called, intervals[sizes.argmax(axis=1)], "")
    for stale in ("go", "go_timing"):
        result.uns.pop(stale, None)
    result.uns["decode"].update(fdr=np.nan if fdr is None else fdr, group=group)
    result.uns["fdr"] = _fdr_table(result)
    result.uns["clusters"] = summarise_clusters(result.var)
    return result
