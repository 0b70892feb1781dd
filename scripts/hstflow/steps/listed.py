"""From each gene's posterior to lists and clusters: the quick part of decoding."""

import anndata
import numpy as np
import pandas as pd

from hstflow.errors import HstflowError
from hstflow.model.arrays import Floats
from hstflow.model.lists import called_genes, expected_fdr
from hstflow.model.options import DOWN, FLAT, STATE_NAMES, UP
from hstflow.study.clusters import choose_grouping, shape_of, summarise_clusters
from hstflow.study.samples import intervals_of

SURE = 0.85


def _fdr_table(result: anndata.AnnData, p_false: Floats, by_direction: bool) -> pd.DataFrame:
    """Appendix B, over the genes in clusters. `by_direction` counts a wrong direction as false."""
    listed = (result.var["cluster"] != "").to_numpy()
    states = np.asarray(result.varm["state"])
    p_up, p_down, p_flat = (np.asarray(result.varm[f"p_{name}"]) for name in STATE_NAMES)
    p_wrong = p_flat + np.where(states == UP, p_down, p_up) if by_direction else p_flat
    rows: list[tuple[str, int, float, float, float]] = []
    for t, interval in enumerate(intervals_of(result)):
        up, down = (listed & (states[:, t] == direction) for direction in (UP, DOWN))
        rate = expected_fdr(p_wrong[:, t], up | down)
        rows.append((interval, (up | down).sum(), up.sum(), down.sum(), rate))
    rows.append(("overall", listed.sum(), np.nan, np.nan, expected_fdr(p_false, listed)))
    table = pd.DataFrame(rows, columns=["interval", "genes", "up", "down", "expected_fdr"])
    return table.assign(expected_false=table["genes"] * table["expected_fdr"]).rename(index=str)


def list_genes(
    result: anndata.AnnData, fdr: float | None, group: str, sure: float | None
) -> anndata.AnnData:
    """Put the genes of a posterior into clusters, in place."""
    if fdr is not None and not 0 < fdr <= 1:
        raise HstflowError(f"decode.fdr is {fdr}. Use a number above 0 and at most 1, or null.")
    if sure is None:
        sure = SURE if "drift" in result.varm else 0.0  # as formats 1 and 2 were decoded
    if not 0 <= sure < 1:
        raise HstflowError(f"decode.sure is {sure}. Use a probability from 0 to below 1.")
    states = np.asarray(result.varm["state"])
    group = choose_grouping(group, states.shape[1] + 1)
    analysed = (result.var["status"] == "analysed").to_numpy()
    called = analysed & called_genes(states, result.var["qvalue"].to_numpy(), fdr)
    p_direction = result.var["p_direction"].to_numpy()
    called &= p_direction >= sure
    p_false = 1 - p_direction if sure else result.var["p_no_change"].to_numpy()
    names = result.var["pattern"] if group == "pattern" else result.var["pattern"].map(shape_of)
    result.var["cluster"] = np.where(called, names.to_numpy(object), "")

    sizes = np.where(states == FLAT, 0, np.abs(np.nan_to_num(np.asarray(result.varm["change"]))))
    intervals = np.array(intervals_of(result), dtype=object)
    result.var["main_change"] = np.where(called, intervals[sizes.argmax(axis=1)], "")
    for stale in ("go", "go_timing"):
        result.uns.pop(stale, None)
    result.uns["decode"].update(fdr=np.nan if fdr is None else fdr, group=group, sure=sure)
    result.uns["fdr"] = _fdr_table(result, p_false, by_direction=sure > 0)
    result.uns["clusters"] = summarise_clusters(result.var, p_false)
    return result
