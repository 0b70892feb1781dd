"""Decodes a fit, and keeps every gene's result in its AnnData."""

import anndata
import numpy as np
import pandas as pd

from hstflow.errors import HstflowError
from hstflow.model.decoding import called_genes, expected_fdr, posterior, qvalues
from hstflow.model.options import DOWN, FLAT, STATE_NAMES, UP
from hstflow.study.clusters import choose_grouping, pattern_names, shape_of, summarise_clusters
from hstflow.study.messages import Threat, add_messages, drop_warnings
from hstflow.study.samples import intervals_of
from hstflow.study.stored_fit import observations_of, options_of, parameters_of, spread_to_genes

ROWS_SAY_SO = "Their rows in genes.tsv say so."


def _fdr_table(result: anndata.AnnData) -> pd.DataFrame:
    """Appendix B, over the genes in clusters."""
    listed, states = (result.var["cluster"] != "").to_numpy(), np.asarray(result.varm["state"])
    rows: list[tuple[str, int, float, float, float]] = []
    for t, interval in enumerate(intervals_of(result)):
        up, down = (listed & (states[:, t] == direction) for direction in (UP, DOWN))
        rate = expected_fdr(np.asarray(result.varm["p_flat"])[:, t], up | down)
        rows.append((interval, (up | down).sum(), up.sum(), down.sum(), rate))
    rate = expected_fdr(result.var["p_no_change"].to_numpy(), listed)
    rows.append(("overall", listed.sum(), np.nan, np.nan, rate))
    table = pd.DataFrame(rows, columns=["interval", "genes", "up", "down", "expected_fdr"])
    return table.assign(expected_false=table["genes"] * table["expected_fdr"]).rename(index=str)


def decode_study(
    fitted: anndata.AnnData,
    criterion: str = "mmp",
    fdr: float | None = 0.05,
    group: str = "auto",
    threads: int = 1,
) -> anndata.AnnData:
    """A copy of the fit with patterns, probabilities, courses and clusters added."""
    if fdr is not None and not 0 < fdr <= 1:
        raise HstflowError(f"decode.fdr is {fdr}. Use a number above 0 and at most 1, or null.")
    parameters, (data, row) = parameters_of(fitted), observations_of(fitted)
    group = choose_grouping(group, parameters.chain.times)
    found = posterior(data, parameters, criterion, options_of(fitted).min_change, threads)
    qvalue, patterns = qvalues(found.p_no_change), pattern_names(found.pattern)
    clusters = (
        patterns if group == "pattern" else np.array(list(map(shape_of, patterns)), dtype=object)
    )
    called = called_genes(found.pattern, qvalue, fdr)

    result = fitted.copy()
    result.uns.pop("go", None)
    for name, values, fill in (
        ("pattern", patterns, ""),
        ("pattern_probability", found.pattern_probability, np.nan),
        ("p_no_change", found.p_no_change, np.nan),
        ("qvalue", qvalue, np.nan),
        ("cluster", np.where(called, clusters, ""), ""),
        ("search_complete", found.search_complete, True),
        ("lattice_exact", found.lattice_exact, True),
    ):
        result.var[name] = spread_to_genes(values, row, fill)
    result.varm["state"] = spread_to_genes(found.pattern.astype(np.int8), row, -1)
    for name, values in {
        **{f"p_{STATE_NAMES[s]}": found.state_probabilities[:, :, s] for s in (UP, DOWN, FLAT)},
        "change": np.diff(found.course, axis=1),
        "change_low": found.change_interval[:, :, 0],
        "change_high": found.change_interval[:, :, 1],
        "mean": found.course,
        "mean_low": found.course_interval[:, :, 0],
        "mean_high": found.course_interval[:, :, 1],
    }.items():
        result.varm[name] = spread_to_genes(values, row)
    result.uns["decode"] = {
        "criterion": criterion,
        "fdr": np.nan if fdr is None else fdr,
        "group": group,
    }
    result.uns["fdr"] = _fdr_table(result)
    result.uns["clusters"] = summarise_clusters(result.var)

    doubts = {
        "the search for the best pattern was cut short": ~found.search_complete,
        "the data lie far outside the model, and the result is approximate": ~found.lattice_exact,
    }
    warnings = [
        f"For {genes.sum():,} genes {doubt}. {ROWS_SAY_SO}"
        for doubt, genes in doubts.items()
        if genes.any()
    ]
    drop_warnings(result, ROWS_SAY_SO)  # those of an earlier decoding
    add_messages(result, warnings=warnings, threat=Threat.SOME_GENES)
    return result
