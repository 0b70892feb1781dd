"""Fits a study, and keeps the fit in its AnnData."""

from dataclasses import asdict

import anndata
import numpy as np

from hstflow.design.arms import Arm
from hstflow.errors import HstflowError, some
from hstflow.messages import Threat, Topic, messages
from hstflow.model.arrays import Floats
from hstflow.model.courses import Course
from hstflow.model.design import Design
from hstflow.model.fitting import REASONS, Fit, fit_model
from hstflow.model.lists import benjamini_hochberg
from hstflow.model.options import FLAT, ModelOptions
from hstflow.study.arms import course_and_times, is_contrast, study_of_arm
from hstflow.study.messages import add_messages
from hstflow.study.samples import covariates_of, design_of, has_groups, unit_of
from hstflow.study.stored_fit import spread_to_genes, steps_of

FEW_FLAT = 0.1
FEW_GENES = 0.01
FEW_DF = 6
LOW_WEIGHT = 0.7
SLIGHT_WIDENING = 0.05
LARGE_DRIFT = 0.2  # log2


def _describe(fit: Fit, design: Design) -> dict[str, object]:
    estimate, noise = fit.estimate, fit.noise
    described = {
        "options": asdict(fit.options) | {"order": str(fit.options.order)},
        "transitions": estimate.parameters.transitions,
        "change_coefficients": estimate.parameters.changes.coefficients,
        "class_shares": estimate.parameters.class_shares,
        "residual_df": design.complete_fit().df,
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
    if estimate.parameters.typical_errors is not None:
        described["typical_errors"] = estimate.parameters.typical_errors
        described["guard_bound"] = estimate.parameters.guard_bound
    if null := estimate.parameters.flat_null:
        described["flat_null"] = asdict(null)
    return described | ({"variance_prior": asdict(noise.prior)} if noise.prior else {})


def _intervals_near_noise(study: anndata.AnnData, fit: Fit) -> str | None:
    """Where the fitted mean size of a change, in a direction that genes take, is at its least."""
    taken = fit.estimate.parameters.state_shares[:, :FLAT] > FEW_GENES
    bound = (fit.estimate.at_smallest & taken).sum(axis=1)
    names = [name for name, is_bound in zip(steps_of(study), bound, strict=True) if is_bound]
    if not names:
        return None
    place = ", ".join(names) if len(names) < 5 else f"{len(names)} of {len(bound)} intervals"
    return f"Many changes are close to the noise ({place})."


def _notes(study: anndata.AnnData, fit: Fit, design: Design) -> list[str]:
    counts = study.var["status"].value_counts()
    notes = []
    if skipped := [f"{n:,} ({reason})" for reason, n in counts.items() if reason != "analysed"]:
        notes.append(f"Genes not analysed, which stay in the tables: {', '.join(skipped)}.")
    if repeats := counts["analysed"] - len(fit.noise.data):
        notes.append(
            f"{repeats:,} ids repeat another's values exactly. Each such group counts once in the "
            "fit, and all stay in the tables."
        )
    if "subject" in study.obs and design.subject is None:
        notes.append("No subject was measured twice in this course, so each is a replicate.")
    if (shared := fit.noise.shared).factors:
        notes.append(
            f"{shared.share:.0%} of the noise among replicates moves many genes together, as RNA "
            "quality does. That was allowed for."
        )
    if fit.options.guard and (near_noise := _intervals_near_noise(study, fit)):
        notes.append(
            f"{near_noise} The smallest are called flat, or take their neighbours' direction."
        )
    return notes


def _warnings(study: anndata.AnnData, fit: Fit, design: Design) -> list[str]:
    parameters, convergence, warnings = fit.estimate.parameters, fit.estimate.convergence, []
    if not fit.options.guard and (near_noise := _intervals_near_noise(study, fit)):
        warnings.append(
            f"{near_noise} Up and down have shrunk into flat, so the FDR is not to be trusted. "
            "Set model.guard: true."
        )
    if fit.options.variance != "gene":
        warnings.append(
            "All genes are given the same variance. Real genes differ, and the true FDR is then "
            "several times the stated one. model.variance: gene allows for that."
        )
    if not convergence.converged:
        warnings.append(
            f"The fit did not converge: after {convergence.passes} passes the log likelihood could "
            f"still rise by about {abs(convergence.remaining_gain):.2g}. Treat the probabilities "
            "as approximate, or try a lower model.order or model.transitions: shared."
        )
    never = parameters.never_changing
    if never < FEW_FLAT and not fit.options.min_change and not is_contrast(study):
        warnings.append(
            f"Only {never:.0%} of genes are estimated never to change, so nearly any gene passes "
            "the FDR limit. Check that the replicates are biological and that no batch follows "
            "time; then choose genes by p_large, or set model.min_change."
        )
    if design.replicates.max() == 1:
        warnings.append(
            "The study has no replicates. Noise was judged from how genes jump between times, and "
            "what one sample does to many genes cannot be told from a change. No error rate is "
            "known: q-values and probabilities only rank the genes. Confirm those that matter."
        )
    elif design.complete_fit().df < FEW_DF:
        warnings.append(
            "The study has few replicates, so noise is poorly measured and the true FDR can be far "
            "from the stated one. Confirm the genes that matter in new samples."
        )
    return warnings


def _covariate_notes(study: anndata.AnnData, design: Design, course: Course) -> list[str]:
    notes = []
    for name in covariates_of(study):
        simpler = design.without(name)
        widening = (course.step_errors(design) / course.step_errors(simpler)).max() - 1
        if simpler.complete_fit().df == design.complete_fit().df:
            notes.append(f"The covariate {name!r} adds nothing to the rest of the design.")
        elif widening >= SLIGHT_WIDENING:
            notes.append(
                f"The covariate {name!r} partly follows the design, so allowing for it widens the "
                f"errors of changes by up to {widening:.0%}."
            )
    return notes


def _weight_notes(study: anndata.AnnData, weights: Floats) -> list[str]:
    light = [
        f"{name} ({weight:.2f})"
        for name, weight in zip(study.obs_names, weights, strict=True)
        if weight < LOW_WEIGHT
    ]
    if not light:
        return []
    return [f"Noisy {unit_of(study)}s were given less than the usual weight of 1: {some(light)}."]


def _drift_warnings(fitted: anndata.AnnData, fit: Fit) -> list[str]:
    sizes = np.abs(np.diff(fit.drift)).max(axis=0)
    large = [step for step, size in zip(steps_of(fitted), sizes, strict=True) if size > LARGE_DRIFT]
    if not large:
        return []
    return [
        f"Flat genes drift by up to {sizes.max():.2f} log2 ({some(large, 4)}), as normalisation or "
        "a batch can make them. That was taken off, so changes are relative to those genes; see "
        "the drift figure. If you know that the shift is real, as from spike-ins, set "
        "model.drift: false."
    ]


def _keep_genes(fitted: anndata.AnnData, fit: Fit) -> None:
    data = fit.noise.data
    filtered = fitted.var["filtered"].to_numpy(str)
    status = np.where(filtered == "", np.array(REASONS)[fit.reason], filtered)
    fitted.var["status"] = status.astype(object)
    fitted.var["fit_row"] = fit.row
    columns = {
        "sample_variance": fit.noise.sample_variance,
        "variance": data.scale,
        "variance_df": data.df,
        "intensity": fit.noise.intensity,
        "qvalue_own": benjamini_hochberg(fit.noise.own_pvalues),
    }
    times = slice(int(data.offset), None)
    if data.own and fit.estimate.parameters.typical_errors is not None:
        columns |= {"own_variance": data.own.scale, "shared_variance": data.own.shared}
        fitted.varm["own_mean"] = spread_to_genes(data.own.means[:, times], fit.row)
        fitted.varm["silent"] = spread_to_genes(data.silent_steps, fit.row, False)
    if data.offset:
        columns["offset_factor"] = data.factors[:, 0]
    for name, values in columns.items():
        fitted.var[name] = spread_to_genes(values, fit.row)
    fitted.varm["sample_mean"] = spread_to_genes(data.means[:, times], fit.row)
    fitted.varm["drift"] = fit.drift[:, times]
    fitted.varm["variance_factor"] = spread_to_genes(data.factors[:, times], fit.row)


def fit_study(
    study: anndata.AnnData, options: ModelOptions, threads: int = 1, arm: Arm | None = None
) -> anndata.AnnData:
    """A copy of the study, or of one arm of it, with the fit in `uns["model"]`, `var`, `varm`."""
    if has_groups(study) and arm is None:
        raise HstflowError(
            "This step takes one time course, and the study has groups. Remove groups from the "
            "config, and keep one group with select."
        )
    kept = (study.var["filtered"] == "").to_numpy()
    values = np.where(kept[:, None], np.asarray(study.X).T, np.nan)
    design, course = design_of(study), course_and_times(study, arm)[0]
    fit = fit_model(values, design, options, threads, course)
    arrays, design, course = course.fitted_on(design)
    fitted = study_of_arm(study, arm) if arm else study.copy()
    _keep_genes(fitted, fit)
    weights = np.ones(study.n_obs)
    weights[arrays] = fit.noise.array_weights
    fitted.obs["array_weight"] = weights[study.obs_names.get_indexer(fitted.obs_names)]
    fitted.uns["model"] = _describe(fit, design)
    notes = [*_notes(fitted, fit, design), *_weight_notes(study, weights)]
    notes += _covariate_notes(study, design, course)
    warnings = [*_drift_warnings(fitted, fit), *_warnings(fitted, fit, design)]
    add_messages(fitted, *messages(Topic.FIT, notes))
    add_messages(fitted, *messages(Topic.FIT, warnings, Threat.ERROR_RATE))
    return fitted
