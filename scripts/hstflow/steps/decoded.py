"""From a fit to a result, in stages: each course's posterior, one set of curves, and the lists."""

import math

import anndata

from hstflow.errors import HstflowError
from hstflow.model.decoding import posterior
from hstflow.model.lists import SURE
from hstflow.steps.answer import with_answer
from hstflow.steps.curves import study_curves
from hstflow.steps.listed import list_genes
from hstflow.study.arms import is_contrast, join_arms, results_of
from hstflow.study.samples import has_groups
from hstflow.study.stored_fit import observations_of, options_of, parameters_of


def posterior_of(
    fitted: anndata.AnnData, criterion: str, large_fold: float, threads: int
) -> anndata.AnnData:
    """One course's `Posterior`, as `varm` of the distinct genes, with what later stages need."""
    if not 1 < large_fold < math.inf:
        raise HstflowError(f"decode.large_fold is {large_fold}. Use a fold change above 1.")
    parameters, min_change = parameters_of(fitted), options_of(fitted).min_change
    data, row = observations_of(fitted)
    large, difference = math.log2(large_fold), is_contrast(fitted)
    found = posterior(data, parameters, criterion, min_change, threads, large, difference)
    uns = {"posterior": found._asdict(), "row": row, "arm": fitted.uns.get("arm", {})}
    return anndata.AnnData(uns=uns | {"decode": {"criterion": criterion, "large_fold": large_fold}})


def decode_study(
    fitted: anndata.AnnData,
    criterion: str = "mmp",
    fdr: float | None = 0.05,
    group: str = "auto",
    threads: int = 1,
    large_fold: float = 1.5,
    sure: float = SURE,
) -> anndata.AnnData:
    """A copy of the fit, of one course or of several, with patterns, sizes and clusters added."""
    fits = results_of(fitted)
    posteriors = [posterior_of(fit, criterion, large_fold, threads) for fit in fits]
    curves = study_curves(fitted, posteriors) if has_groups(fitted) else None
    results = [
        list_genes(with_answer(fit, own, curves), fdr, group, sure)
        for fit, own in zip(fits, posteriors, strict=True)
    ]
    return join_arms(fitted, results) if has_groups(fitted) else results[0]
