"""From each gene's posterior to lists and clusters: the quick part of decoding."""

import anndata
import numpy as np
import pandas as pd

from hstflow.errors import HstflowError
from hstflow.model.arrays import Bools, Floats
from hstflow.model.lists import called_genes, expected_fdr
from hstflow.model.options import DOWN, FLAT, STATE_NAMES, UP
from hstflow.study.clusters import (
    SIDES,
    UNSURE,
    choose_grouping,
    main_changes,
    shape_of,
    summarise_clusters,
)
from hstflow.study.samples import intervals_of
from hstflow.study.stored_fit import has_offset, is_guarded, resolution_of


def _fdr_table(
    result: anndata.AnnData, moving: Bools, p_false: Floats, by_direction: bool
) -> pd.DataFrame:
    """Appendix B, over the genes in clusters. `by_direction` counts a wrong direction as false."""
    listed = (result.var["cluster"] != "").to_numpy()
    states = np.asarray(result.varm["state"])
    p_up, p_down, p_flat = (np.asarray(result.varm[f"p_{name}"]) for name in STATE_NAMES)
    p_wrong = p_flat + np.where(states == UP, p_down, p_up) if by_direction else p_flat
    rows: list[tuple[str, int, float, float, float]] = []
    for t, interval in enumerate(intervals_of(result)):
        up, down = (moving & (states[:, t] == direction) for direction in (UP, DOWN))
        rate = expected_fdr(p_wrong[:, t], up | down)
        rows.append((interval, (up | down).sum(), up.sum(), down.sum(), rate))
    rows.append(("overall", listed.sum(), np.nan, np.nan, expected_fdr(p_false, listed)))
    table = pd.DataFrame(rows, columns=["interval", "genes", "up", "down", "expected_fdr"])
    table["expected_false"] = table["genes"] * table["expected_fdr"]
    table["resolution"] = [*resolution_of(result), np.nan]
    return table.rename(index=str)


def _moving_genes(result: anndata.AnnData, fdr: float | None, sure: float) -> Bools:
    """Those with a decoded change that pass both limits."""
    genes = result.var
    moving = called_genes(np.asarray(result.varm["state"]), genes["qvalue"].to_numpy(), fdr)
    moving &= genes["p_moving" if has_offset(result) else "p_direction"].to_numpy() >= sure
    return moving


def _names_of_gaps(
    result: anndata.AnnData, moving: Bools, fdr: float | None, sure: float
) -> np.ndarray:
    """The clusters of a contrast with an offset: a side, and then how the gap moves.

    If the gap moves, the side is that at the first time, and may be left out. Otherwise it is the
    surest side of a gene that surely differs.
    """
    above, below = (np.asarray(result.varm[f"p_gap_{side}"]) for side in SIDES)
    if is_guarded(result):  # a side counts only where the gap is on it
        gaps = np.asarray(result.varm["mean"])
        overall = np.where(moving, gaps[:, 0], gaps.mean(axis=1))[:, None]
        above, below = above * ((gaps > 0) & (overall > 0)), below * ((gaps < 0) & (overall < 0))
    above, below = (np.where(moving, p[:, 0], p.max(axis=1)) for p in (above, below))
    likeliest = np.maximum(above, below)
    differs = (result.var["qvalue_any"].to_numpy() <= (fdr or 1)) & (likeliest >= sure)
    is_flat = (np.asarray(result.varm["state"]) == FLAT).all(axis=1)
    steps = np.where(moving | is_flat, result.var["pattern"].to_numpy(object), UNSURE)
    sides = np.where(above > below, *SIDES).astype(object)
    has_side = (likeliest > 0.5) & (moving | differs)
    return np.where(has_side, sides + "-" + steps, np.where(moving, steps, ""))


def list_genes(
    result: anndata.AnnData, fdr: float | None, group: str, sure: float
) -> anndata.AnnData:
    """Put the genes of a posterior into clusters, in place, and count their expected errors.

    A gene is listed if its q-value is at most `fdr`, and its surest direction has a probability of
    at least `sure`. Listed genes that share a pattern or a shape, as `group` says, form a cluster.
    """
    if fdr is not None and not 0 < fdr <= 1:
        raise HstflowError(f"decode.fdr is {fdr}. Use a number above 0 and at most 1, or null.")
    if not 0 <= sure < 1:
        raise HstflowError(f"decode.sure is {sure}. Use a probability from 0 to below 1.")
    genes, states = result.var, np.asarray(result.varm["state"])
    group = choose_grouping(group, states.shape[1] + 1)
    moving = _moving_genes(result, fdr, sure)
    names = np.where(moving, genes["pattern"].to_numpy(object), "")
    p_false, p_right = genes["p_no_change"].to_numpy(), genes["pattern_probability"].to_numpy()
    if has_offset(result):
        names = _names_of_gaps(result, moving, fdr, sure)
        p_false = np.where(moving, p_false, genes["p_no_difference"])
        p_right = np.where([name.endswith(UNSURE) for name in names], 1 - p_false, p_right)
    if sure:
        p_false = np.maximum(p_false, 1 - genes["p_direction"].to_numpy())
    genes["cluster"] = names if group == "pattern" else list(map(shape_of, names))

    changes = main_changes(states, np.asarray(result.varm["change"]), intervals_of(result))
    genes["main_change"] = np.where(moving, changes, "")
    for stale in ("go", "go_timing", "go_intervals", "timing"):
        result.uns.pop(stale, None)
    result.uns["decode"].update(fdr=np.nan if fdr is None else fdr, group=group, sure=sure)
    result.uns["fdr"] = _fdr_table(result, moving, p_false, by_direction=sure > 0)
    result.uns["clusters"] = summarise_clusters(genes["cluster"], p_false, 1 - p_right)
    return result
