"""Fits a study, and keeps the fit in its AnnData."""

from dataclasses import asdict

import anndata
import numpy as np

from hstflow.model.fitting import REASONS, Fit, fit_model
from hstflow.model.options import FLAT, ModelOptions
from hstflow.study.samples import design_of, intervals_of, times_of
from hstflow.study.store import add_messages
from hstflow.study.stored_fit import spread_to_genes

FEW_FLAT = 0.1
LOW_TRUST = 0.5
STRONG_SHARING = 0.25
FEW_DF = 6


def _describe(fit: Fit) -> dict[str, object]:
    estimate, noise = fit.estimate, fit.noise
    described = {
        "options": asdict(fit.options) | {"order": str(fit.options.order)},
        "transitions": estimate.parameters.transitions,
        "change_coefficients": estimate.parameters.changes.coefficients,
        "at_smallest": estimate.at_smallest,
        "variance": noise.time_variances,
        "shared_noise": asdict(noise.shared),
        "genes": len(noise.data),
        "parameters": estimate.parameters.count,
        "log_likelihood": estimate.log_likelihood,
        "aic": fit.aic,
        "bic": fit.bic,
        **asdict(estimate.convergence),
    }
    return described | ({"variance_prior": asdict(noise.prior)} if noise.prior else {})


def _notes(study: anndata.AnnData, fit: Fit) -> list[str]:
    counts, design, notes = study.var["status"].value_counts(), design_of(study), []
    sizes = (f"{time} ({n})" for time, n in zip(times_of(study), design.replicates, strict=True))
    notes.append(f"{study.n_obs} samples were analysed, at the times {', '.join(sizes)}.")
    if skipped := [f"{n:,} ({reason})" for reason, n in counts.items() if reason != "analysed"]:
        notes.append(f"Genes not analysed, which stay in the tables: {', '.join(skipped)}.")
    if repeats := counts["analysed"] - len(fit.noise.data):
        notes.append(
            f"{repeats:,} ids repeat another's values exactly. Each such group counts once in the "
            "fit, and all stay in the tables."
        )
    if design.subject is not None:
        notes.append(
            f"Repeated measures: each of the {design.subject.max() + 1} subjects has its own level."
        )
    elif "subject" in study.obs:
        notes.append("No subject was measured twice, so the subject column was not used.")
    if design.batch is not None:
        notes.append(f"Each of the {design.batch.max() + 1} batches has its own level.")
    if (shared := fit.noise.shared).factors:
        notes.append(
            f"{shared.share:.0%} of the noise among replicates moves many genes together, as RNA "
            f"quality does. The correction for it was applied at {shared.trust:.0%} strength."
        )
    return notes


def _warnings(study: anndata.AnnData, fit: Fit) -> list[str]:
    parameters, shared, warnings = fit.estimate.parameters, fit.noise.shared, []
    if not (convergence := fit.estimate.convergence).converged:
        warnings.append(
            f"The fit did not converge: after {convergence.passes} passes the log likelihood could "
            "still rise by about "
            f"{abs(convergence.remaining_gain):.2g}. Treat the probabilities as "
            "approximate, or try a lower model.order or model.transitions: shared."
        )
    shares = parameters.chain.state_probabilities(parameters.transitions)
    bound = (fit.estimate.at_smallest & (shares[:, :FLAT] > 0.01)).sum(axis=1)
    if where := [name for name, on in zip(intervals_of(study), bound, strict=True) if on]:
        place = ", ".join(where) if len(where) < 5 else f"{len(where)} of {len(bound)} intervals"
        meaning = (
            "This is common, and needs no action. The smallest changes are called flat or take the "
            "direction of their neighbours; model.min_change keeps to the larger ones."
            if fit.options.guard
            else "Up and down have shrunk into flat, so the FDR is not to be trusted. "
            "Set model.guard: true."
        )
        warnings.append(
            f"Many changes are close to the noise ({place}), so their fitted mean size sits on its "
            f"lower bound. {meaning}"
        )
    never = parameters.chain.never_changing(parameters.transitions)
    if never < FEW_FLAT and not fit.options.min_change:
        warnings.append(
            f"Only {never:.0%} of genes are estimated never to change, so nearly any gene passes "
            "the FDR limit, and the pattern's probability says more than the q-value. Check that "
            "the replicates are biological and that no batch follows time. model.min_change keeps "
            "only the changes that are large enough to matter."
        )
    if (shared.trust < LOW_TRUST or shared.follows_time) and shared.share > STRONG_SHARING:
        warnings.append(
            "Much of the noise is shared between genes, but it is so entangled with real change "
            "that not all of it could be removed. The true FDR may be above the stated one, above "
            "all for small changes."
        )
    if fit.options.variance != "gene":
        warnings.append(
            "All genes are given the same variance. Real genes differ, and the true FDR is then "
            "several times the stated one. model.variance: gene allows for that."
        )
    if study.n_obs - parameters.chain.times < FEW_DF:
        warnings.append(
            "The study has few replicates, so noise is poorly measured and the true FDR can be far "
            "from the stated one, in either direction."
        )
    return warnings


def fit_study(study: anndata.AnnData, options: ModelOptions, threads: int = 1) -> anndata.AnnData:
    """A copy of the study with the fit in `uns["model"]`, `var` and `varm`."""
    fitted, filtered = study.copy(), study.var["filtered"].to_numpy(str)
    values = np.where((filtered == "")[:, None], np.asarray(study.X).T, np.nan)
    fit = fit_model(values, design_of(study), options, threads)
    data, row = fit.noise.data, fit.row
    fitted.var["status"] = np.where(filtered == "", np.array(REASONS)[fit.reason], filtered).astype(
        object
    )
    fitted.var["fit_row"] = row
    fitted.var["sample_variance"] = spread_to_genes(fit.noise.sample_variance, row)
    fitted.var["variance"] = spread_to_genes(data.scale, row)
    fitted.var["variance_df"] = spread_to_genes(data.df, row)
    fitted.varm["sample_mean"] = spread_to_genes(data.means, row)
    fitted.varm["variance_factor"] = spread_to_genes(data.factors, row)
    fitted.uns["model"] = _describe(fit)
    add_messages(fitted, _notes(fitted, fit), _warnings(fitted, fit))
    return fitted
