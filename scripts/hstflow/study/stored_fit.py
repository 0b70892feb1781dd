"""Reads a fit back from its AnnData, as model objects and as tables."""

from dataclasses import replace

import anndata
import numpy as np
import pandas as pd

from hstflow.errors import HstflowError
from hstflow.model.arrays import Floats, Ints
from hstflow.model.chain import Chain
from hstflow.model.changes import Changes
from hstflow.model.noise.flat_null import FlatNull
from hstflow.model.noise.variance import VariancePrior
from hstflow.model.options import FLAT, STATE_NAMES, ModelOptions
from hstflow.model.parameters import Observations, OwnData, Parameters
from hstflow.study.arms import require_one_course
from hstflow.study.samples import intervals_of, times_of

FIT_MEASURES = ("genes", "parameters", "log_likelihood", "aic", "bic")
CONVERGENCE_MEASURES = ("converged", "passes", "remaining_gain")


def options_of(fitted: anndata.AnnData) -> ModelOptions:
    require_one_course(fitted)
    if "model" not in fitted.uns:
        raise HstflowError("This AnnData holds no fit. Pass it to hstflow.fit first.")
    options = fitted.uns["model"]["options"]
    stored = {name: np.asarray(value).item() for name, value in options.items()}
    stored["order"] = "full" if stored["order"] == "full" else int(stored["order"])
    return ModelOptions(**stored)


def has_offset(fitted: anndata.AnnData) -> bool:
    return "offset_factor" in fitted.var


def has_error_rate(fitted: anndata.AnnData) -> bool:
    """Without replicates the probabilities only rank the genes."""
    return bool(fitted.uns["model"]["residual_df"])


def is_guarded(fitted: anndata.AnnData) -> bool:
    """Whether flat stands for small steps. In the paper's model it is exactly zero."""
    return "typical_errors" in fitted.uns["model"]


def levels_of(fitted: anndata.AnnData) -> list[str]:
    """The names of the model's means: the times, after the zero that an offset starts from."""
    return ["zero", *times_of(fitted)] if has_offset(fitted) else times_of(fitted)


def steps_of(fitted: anndata.AnnData) -> list[str]:
    """The names of the model's steps."""
    return ["offset", *intervals_of(fitted)] if has_offset(fitted) else intervals_of(fitted)


def parameters_of(fitted: anndata.AnnData) -> Parameters:
    options = options_of(fitted)
    times = len(levels_of(fitted))
    order = options.markov_order(times, has_offset(fitted))
    chain = Chain(times, order, options.transitions == "shared")
    model = fitted.uns["model"]
    changes = Changes(options.changes, model["change_coefficients"])
    null = FlatNull(**model["flat_null"]) if "flat_null" in model else None
    guard = {name: model[name] for name in ("typical_errors", "guard_bound") if name in model}
    return Parameters(chain, model["transitions"], changes, model["class_shares"], null, **guard)


def resolution_of(fitted: anndata.AnnData) -> Floats:
    """For each interval, the log2 change under which a typical gene's step counts as flat."""
    return parameters_of(fitted).resolution(options_of(fitted).min_change)[has_offset(fitted) :]


def prior_of(fitted: anndata.AnnData) -> VariancePrior | None:
    stored = fitted.uns["model"].get("variance_prior")
    return VariancePrior(**stored) if stored else None


def spread_to_genes(values: np.ndarray, row: Ints, fill: object = np.nan) -> np.ndarray:
    """From one row for each distinct analysed gene to one row for each gene."""
    spread = values[row]
    spread[row < 0] = fill
    return spread


def observations_of(fitted: anndata.AnnData) -> tuple[Observations, Ints]:
    """The distinct analysed genes, and each gene's row among them (-1 if it has none)."""
    stored = fitted.var["fit_row"].to_numpy()
    analysed = np.flatnonzero(stored >= 0)
    row = np.full(len(stored), -1)
    _, first, row[analysed] = np.unique(stored[analysed], return_index=True, return_inverse=True)
    start = ((0, 0), (int(has_offset(fitted)), 0))  # of zeros, before an offset
    means, factors = np.pad(fitted.varm["sample_mean"], start), fitted.varm["variance_factor"]
    scale, df = (fitted.var[name].to_numpy() for name in ("variance", "variance_df"))
    if has_offset(fitted):
        factors = np.column_stack([fitted.var["offset_factor"], factors])
    shares = fitted.varm.get("class_shares")
    every_gene = Observations(means, factors, scale, df, has_offset(fitted), shares)
    if is_guarded(fitted):
        variances = (fitted.var[name].to_numpy() for name in ("own_variance", "shared_variance"))
        own = OwnData(np.pad(fitted.varm["own_mean"], start), *variances)
        every_gene = replace(every_gene, own=own, silent=np.asarray(fitted.varm["silent"]))
    return every_gene.take(analysed[first]), row


def transition_table(fitted: anndata.AnnData) -> pd.DataFrame:
    """The paper's Table 2, for any order. `share` is that of the genes with the history."""
    parameters = parameters_of(fitted)
    chain = parameters.chain
    names = [
        (interval, chain.history_name(t, history))
        for t, interval in enumerate(steps_of(fitted))
        for history in range(chain.histories[t])
    ]
    table = pd.DataFrame(names, columns=["interval", "history"])
    table["share"] = chain.history_probabilities(parameters.transitions)
    table[list(STATE_NAMES)] = parameters.transitions
    return table


def change_table(fitted: anndata.AnnData) -> pd.DataFrame:
    parameters = parameters_of(fitted)
    shares: Floats = parameters.state_shares[:, :FLAT]
    mean, sd = parameters.size_moments
    index = pd.MultiIndex.from_product(
        [steps_of(fitted), STATE_NAMES[:FLAT]], names=["interval", "direction"]
    )
    columns = {
        "share": shares,
        "mean_size": mean,
        "sd_size": sd,
        "on_lower_bound": fitted.uns["model"]["at_smallest"],
    }
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)
    return table.reset_index()


def fit_summary(fitted: anndata.AnnData) -> dict[str, object]:
    model = fitted.uns["model"]
    summary = {"order": model["options"]["order"]}
    for name in (*FIT_MEASURES, *CONVERGENCE_MEASURES):
        summary[name] = np.asarray(model[name]).item()
    return summary
