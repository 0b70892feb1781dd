"""A run's methods, in a paragraph that a paper can take."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import anndata
import numpy as np

from hstflow.inputs.arrays.chips import is_whole_transcript
from hstflow.model.design import CULTURE
from hstflow.report.citations import CITATIONS
from hstflow.study.answers import stored_answers
from hstflow.study.arms import arms_of, group_names
from hstflow.study.samples import (
    covariates_of,
    design_of,
    grouping_of,
    has_groups,
    rows_of,
    times_of,
)
from hstflow.study.stored_fit import has_error_rate, is_guarded, options_of, resolution_of

VARIANCES = {
    "common": "All genes shared one variance.",
    "time": "All genes shared one variance at each time.",
    "gene": (
        "Each gene's variance was integrated out under an empirical Bayes prior "
        "with a trend on intensity (after Smyth 2004)."
    ),
}
DRIFT = (
    "Changes are relative to the genes that were flat throughout, whose drift at each time was "
    "estimated as a piecewise linear function of intensity, and subtracted before the fit."
)
UNREPLICATED = (
    "There were no replicates, so the prior was fitted to the high-frequency half of the courses, "
    "and doubled; probabilities serve only to rank genes."
)
GROUPS = (
    "The model was fitted to each group's course, and to the course of the difference between "
    "groups in each contrast, with noise estimated from all groups."
)
ANSWERS = {
    "timing": (
        "A gene's half time was when its fitted course, taken as straight between times, first "
        "reached half of its largest change."
    ),
    "signatures": (
        "A signature's score was the mean log2 value of its genes, and each of its steps was "
        "tested against those of all genes, allowing for correlation between genes, with FDR "
        "control (Benjamini and Hochberg 1995)."
    ),
    "delay": (
        "A contrast's delay and amplitude were those that best matched the two groups' mean "
        "courses over the responding genes, with jackknife intervals."
    ),
}
CULTURES = (
    "Each subject had a level of its own in each group, and the error of a gap between groups was "
    "taken from its spread among the subjects."
)
OWN_SUPPORT = (
    "Each q-value was bounded below by a fraction of that of a moderated F test of the gene's own "
    "data."
)
ONE_SET = (
    "All curves and differences were read from one set of means, fitted to the courses' posterior "
    "steps by weighted least squares."
)


def _preprocessing(source: Mapping[str, str], version: Mapping[str, str]) -> str:
    if source["kind"] != "matrix":
        maker = "Simulated" if source["kind"] == "simulated" else "Affymetrix"
        if source.get("summariser") == "oligo":
            tool = f"oligo {version['oligo']} (Carvalho and Irizarry 2010)"
            layout = f"the design package {source['cdf']}, to genes"
        else:
            tool = f"affy {version['affy']} (Gautier et al. 2004)"
            layout = f"the CDF {source['cdf']}"
        sentence = (
            f"{maker} {source['chip']} arrays were summarised by RMA (Irizarry et al. 2003) "
            f"with {tool} in R {version['R']}, using {layout}."
        )
        if is_whole_transcript(source["chip"]):
            sentence += " Control and background probe sets were left out of the analysis."
        return sentence
    if source["scale"] == "counts":
        return (
            "Counts were filtered by filterByExpr, normalised by TMM and converted to log2 counts "
            f"per million with edgeR {version['edgeR']} (Robinson et al. 2010)."
        )
    if source["scale"] in ("linear", "log10", "ln"):
        return "Expression values were converted to log2, without further normalisation."
    return "Expression values were taken as log2, without further normalisation."


def _groups(study: anndata.AnnData) -> list[str]:
    if not has_groups(study):
        return []
    names, starts = group_names(study), grouping_of(study).starts
    contrasts = "; ".join(arm.formula for arm in arms_of(study) if arm.reference)
    sentences = [
        f"The groups were {', '.join(names)}, with {names[0]} as the reference.",
        f"The contrasts were {contrasts}.",
    ]
    if starts:
        labels = " and ".join(label for label, _ in starts)
        sentences.append(
            f"The groups shared their first time, {starts[0][1]} (the {labels} samples)."
        )
    return [*sentences, GROUPS]


def _annotation(study: anndata.AnnData, provenance: Mapping[str, Any]) -> list[str]:
    """A package goes by its version, and a file by its checksum."""
    packages, go = provenance["software"]["annotate"].get("R", {}), provenance["config"]["go"]
    checksums = {Path(path).name: own["sha256"][:8] for path, own in provenance["inputs"].items()}
    sources = []
    for name in filter(None, (study.uns["annotation"]["source"], go["gaf"], go["gmt"])):
        version = packages.get(name) or f"(SHA-256 {checksums[Path(name).name]})"
        sources.append(f"{Path(name).name} {version}")
    organisms = [f"{n} {version}" for n, version in packages.items() if n.startswith("org.")]
    sources += [organism for organism in organisms if organism not in sources]
    return [f"Annotation was from {' and '.join(sources)}."] if sources else []


def _model(study: anndata.AnnData, result: anndata.AnnData) -> list[str]:
    options = options_of(result)
    design = design_of(study)
    by_gene = options.variance == "gene"
    weighted = by_gene and options.weights and design.replicates.max() > 1
    shared_noise = result.uns["model"]["shared_noise"]["factors"] > 0
    optional = {
        UNREPLICATED: design.replicates.max() == 1,
        "Variances were weighted by sample and by expression level.": weighted,
        "Two wide classes of genes allowed for large changes.": by_gene and options.wide_changes,
        "Subjects were fixed effects.": design.subject is not None,
        CULTURES: CULTURE in design.terms,
        "Batches were fixed effects.": "batch" in design.terms,
        f"The fit allowed for {', '.join(covariates_of(study))}.": bool(covariates_of(study)),
        "Noise shared between genes was estimated among replicates and adjusted for.": shared_noise,
        "Unchanged genes had a null distribution of their own.": "flat_null" in result.uns["model"],
        DRIFT: options.drift,
        "The mean size of changes was bounded away from zero.": options.guard,
        "Transition probabilities were shared between intervals.": options.transitions == "shared",
        "Data were centred on the first time.": options.baseline == "centred",
        f"Changes below {options.min_change:g} (log2) were called flat.": options.min_change > 0,
    }
    genes = (result.var["status"] == "analysed").sum()
    order = "full order" if options.order == "full" else f"order {options.order}"
    family = "gamma" if options.changes == "gamma" else "truncated normal"
    likelihood = "penalised maximum likelihood" if options.guard else "maximum likelihood"
    return [
        f"The courses of {genes:,} {rows_of(study)}s over {len(times_of(study))} times "
        f"({study.n_obs} samples) "
        "were analysed with the hierarchical state space model (Wu et al. 2007), "
        f"with a Markov chain of {order} and {family} changes, fitted by {likelihood}.",
        *_groups(study),
        VARIANCES[options.variance],
        *(sentence for sentence, applies in optional.items() if applies),
    ]


def _resolution(results: Sequence[anndata.AnnData]) -> list[str]:
    if not options_of(results[0]).guard:
        return []
    sizes = np.concatenate([resolution_of(result) for result in results])
    span = " to ".join(dict.fromkeys(f"{size:.2f}" for size in (sizes.min(), sizes.max())))
    return [
        f"Flat meant too small to detect: for a typical gene, a step under {span} (log2). "
        "Estimates and credible intervals allowed for such small steps, as a Gaussian random walk."
    ]


def _decoding(decode: Mapping[str, Any]) -> list[str]:
    criterion = "joint" if decode["criterion"] == "mjp" else "marginal"
    shared = "pattern" if decode["group"] == "pattern" else "their run of directions, without flats"
    kept = "Genes with any decoded change"
    if not math.isnan(decode["fdr"]):
        kept = f"Genes with a decoded change and a Bayesian q-value of at most {decode['fdr']:g}"
    if decode["sure"]:
        kept += f", and whose surest direction had a probability of {decode['sure']:g} or more,"
    return [
        f"Patterns were decoded by maximum {criterion} posterior probability.",
        f"{kept} were grouped by {shared}.",
    ]


def _enrichment(release: str, go: Mapping[str, Any]) -> str:
    kinds, rules = [], []
    if release:
        cited = "Ashburner et al. 2000; The Gene Ontology Consortium 2026"
        kinds.append(f"Gene Ontology terms ({cited}; {release})")
        rules.append(
            "GO annotations of every evidence code were propagated "
            "over is_a and part_of, and the background was the analysed genes that have a term."
        )
    if go["gmt"]:
        kinds.append("gene sets")
        rules.append(
            "The background of the gene sets was every analysed gene that they could name."
        )
    test = "the hypergeometric test"
    if go["match_intensity"]:
        test = "an exact hypergeometric test, stratified by intensity,"
    tested = (
        "Clusters, and the genes that moved in each interval, were tested for "
        f"{' and '.join(kinds)} of {go['min_genes']} to {go['max_genes']} genes by {test} with FDR "
        "control over all clusters, and over all intervals (Benjamini and Hochberg 1995)."
    )
    return " ".join([tested, *rules])


def methods(
    study: anndata.AnnData, results: Sequence[anndata.AnnData], provenance: Mapping[str, Any]
) -> tuple[str, list[str]]:
    """The paragraph, and the works that it cites. `results` has each course of the study."""
    result = results[0]
    software, annotation = provenance["software"], study.uns["annotation"]
    r_versions = software["expression"].get("R", {}) | software.get("rma", {}).get("R", {})
    sentences = [
        _preprocessing(study.uns["source"], r_versions),
        *_model(study, result),
        *_resolution(results),
        *_decoding(result.uns["decode"]),
        *([OWN_SUPPORT] if is_guarded(result) and has_error_rate(result) else []),
        *([ONE_SET] if is_guarded(result) and len(results) > 1 else []),
    ]
    sentences += [ANSWERS[name] for name in stored_answers(results) if name in ANSWERS]
    sentences += _annotation(study, provenance)
    if annotation["terms"]:
        sentences.append(_enrichment(annotation["go_release"], provenance["config"]["go"]))
    python = software["fit"]["Python"]["Python"]
    commit = f"commit {provenance['commit']}, " if provenance["commit"] else ""
    code = f"{provenance['hstflow']} ({commit}source hash {provenance['source_hash']})"
    where = ", in conda environments," if provenance["conda"] else ""
    sentences.append(
        f"The analysis used hstflow {code}{where} with Python {python} "
        f"and Snakemake {provenance['snakemake']} (Mölder et al. 2021)."
    )
    paragraph = " ".join(sentences)
    return paragraph, sorted(text for short, text in CITATIONS.items() if short in paragraph)
