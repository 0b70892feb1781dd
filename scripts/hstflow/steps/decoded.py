"""Each gene's posterior, kept in its AnnData: the part of decoding that takes time."""

import math

import anndata
import numpy as np

from hstflow.errors import HstflowError
from hstflow.messages import Threat, Topic, messages
from hstflow.model.decoding import posterior, surest_direction
from hstflow.model.lists import SURE, qvalues
from hstflow.model.options import DOWN, STATE_NAMES, UP
from hstflow.steps.listed import list_genes
from hstflow.study.arms import is_contrast
from hstflow.study.clusters import pattern_names
from hstflow.study.messages import add_messages, drop_topic
from hstflow.study.stored_fit import observations_of, options_of, parameters_of, spread_to_genes

DOUBTS = {
    "search_complete": "the search for the best pattern was cut short",
    "lattice_exact": "the data lie far outside the model, and the result is approximate",
}


def _doubts(result: anndata.AnnData) -> list[str]:
    counts = {name: np.count_nonzero(~result.var[name]) for name in DOUBTS}
    return [
        f"For {count:,} genes {DOUBTS[name]}. Their rows in genes.tsv say so."
        for name, count in counts.items()
        if count
    ]


def with_posterior(
    fitted: anndata.AnnData, criterion: str, large_fold: float, threads: int
) -> anndata.AnnData:
    """A copy of the fit, with every gene's pattern, probabilities and course."""
    if not 1 < large_fold < math.inf:
        raise HstflowError(f"decode.large_fold is {large_fold}. Use a fold change above 1.")
    parameters = parameters_of(fitted)
    min_change = options_of(fitted).min_change
    data, row = observations_of(fitted)
    large = math.log2(large_fold)
    difference = is_contrast(fitted)
    found = posterior(data, parameters, criterion, min_change, threads, large, difference)

    result = fitted.copy()
    result.var["pattern"] = spread_to_genes(pattern_names(found.pattern), row, "")
    chances = {
        "pattern_probability": found.pattern_probability,
        "p_no_change": found.p_no_change,
        "qvalue": qvalues(found.p_no_change),
        # This one is estimated from draws, and may not pass what is known exactly.
        "p_large": found.p_large if min_change else np.fmin(found.p_large, 1 - found.p_no_change),
        "p_direction": surest_direction(found),
    }
    if difference:
        chances["p_no_difference"] = found.p_no_difference
        chances["qvalue_any"] = qvalues(found.p_no_difference)
    if data.offset:
        chances["p_moving"] = chances["p_direction"]
        chances["p_direction"] = np.maximum(
            chances["p_moving"], found.from_start_sides.max(axis=(1, 2))
        )
    for name, values in chances.items():
        result.var[name] = spread_to_genes(values, row)
    result.var["search_complete"] = spread_to_genes(found.search_complete, row, True)
    result.var["lattice_exact"] = spread_to_genes(found.lattice_exact, row, True)

    result.varm["state"] = spread_to_genes(found.pattern.astype(np.int8), row, -1)
    arrays = {f"p_{name}": found.state_probabilities[:, :, s] for s, name in enumerate(STATE_NAMES)}
    arrays |= {
        "change": np.diff(found.course, axis=1),
        "change_low": found.change_interval[:, :, 0],
        "change_high": found.change_interval[:, :, 1],
        "mean": found.course,
        "mean_low": found.course_interval[:, :, 0],
        "mean_high": found.course_interval[:, :, 1],
        "from_first_low": found.from_first_interval[:, :, 0],
        "from_first_high": found.from_first_interval[:, :, 1],
        "p_above": found.from_first_sides[:, :, UP],
        "p_below": found.from_first_sides[:, :, DOWN],
    }
    if data.offset:
        arrays["p_gap_above"] = found.from_start_sides[:, :, UP]
        arrays["p_gap_below"] = found.from_start_sides[:, :, DOWN]
    for name, values in arrays.items():
        result.varm[name] = spread_to_genes(values, row)
    if difference and parameters.typical_errors is not None:
        # The groups' curves have drifts of their own, so the band must hold the gap without this.
        result.varm["mean_low"] += np.minimum(result.varm["drift"], 0)
        result.varm["mean_high"] += np.maximum(result.varm["drift"], 0)
    result.uns["decode"] = {"criterion": criterion, "large_fold": large_fold}
    drop_topic(result, Topic.DECODING)
    add_messages(result, *messages(Topic.DECODING, _doubts(result), Threat.SOME_GENES))
    return result


def decode_study(
    fitted: anndata.AnnData,
    criterion: str = "mmp",
    fdr: float | None = 0.05,
    group: str = "auto",
    threads: int = 1,
    large_fold: float = 1.5,
    sure: float = SURE,
) -> anndata.AnnData:
    """A copy of the fit with patterns, probabilities, courses and clusters added."""
    return list_genes(with_posterior(fitted, criterion, large_fold, threads), fdr, group, sure)
