"""A run's methods, in a paragraph that a paper can take."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import anndata
import numpy as np

from hstflow.inputs.arrays.chips import is_whole_transcript
from hstflow.messages import Topic
from hstflow.model.design import CULTURE
from hstflow.study.messages import messages_of
from hstflow.study.samples import covariates_of, design_of, has_groups, rows_of, times_of
from hstflow.study.stored_fit import options_of, resolution_of

CITATIONS = {
    "Wu et al. 2007": (
        "Wu H, Yuan M, Kaech SM, Halloran ME (2007). "
        "A statistical analysis of memory CD8 T cell differentiation: an application of a "
        "hierarchical state space model to a short time course microarray experiment. "
        "Annals of Applied Statistics 1:442-458."
    ),
    "Irizarry et al. 2003": (
        "Irizarry RA et al. (2003). "
        "Exploration, normalization, and summaries of high density oligonucleotide array probe "
        "level data. Biostatistics 4:249-264."
    ),
    "Gautier et al. 2004": (
        "Gautier L, Cope L, Bolstad BM, Irizarry RA (2004). "
        "affy: analysis of Affymetrix GeneChip data at the probe level. "
        "Bioinformatics 20:307-315."
    ),
    "Carvalho and Irizarry 2010": (
        "Carvalho BS, Irizarry RA (2010). "
        "A framework for oligonucleotide microarray preprocessing. "
        "Bioinformatics 26:2363-2367."
    ),
    "Robinson et al. 2010": (
        "Robinson MD, McCarthy DJ, Smyth GK (2010). "
        "edgeR: a Bioconductor package for differential expression analysis of digital gene "
        "expression data. Bioinformatics 26:139-140."
    ),
    "Smyth 2004": (
        "Smyth GK (2004). "
        "Linear models and empirical Bayes methods for assessing differential expression in "
        "microarray experiments. Statistical Applications in Genetics and Molecular Biology 3:3."
    ),
    "Ashburner et al. 2000": (
        "Ashburner M et al. (2000). "
        "Gene Ontology: tool for the unification of biology. "
        "Nature Genetics 25:25-29."
    ),
    "Benjamini and Hochberg 1995": (
        "Benjamini Y, Hochberg Y (1995). "
        "Controlling the false discovery rate: a practical and powerful approach to multiple "
        "testing. Journal of the Royal Statistical Society B 57:289-300."
    ),
    "Mölder et al. 2021": (
        "Mölder F et al. (2021). Sustainable data analysis with Snakemake. F1000Research 10:33."
    ),
}
VARIANCES = {
    "common": "All genes shared one variance.",
    "time": "All genes shared one variance at each time.",
    "gene": (
        "Each gene's variance was integrated out under an empirical Bayes prior "
        "with a trend on intensity (after Smyth 2004)."
    ),
}
DRIFT = (
    "Changes are relative to unchanged genes, whose drift at each time was fitted as a piecewise "
    "linear function of intensity."
)
UNREPLICATED = (
    "There were no replicates, so the prior was fitted to the high-frequency half of the courses, "
    "and doubled; probabilities serve only to rank genes."
)
GROUPS = (
    "The model was fitted to each group's course, and to the course of the difference between "
    "groups in each contrast, with noise estimated from all groups."
)
CULTURES = (
    "Each subject had a level of its own in each group, and the error of a gap between groups was "
    "taken from its spread among the subjects."
)
OWN_SUPPORT = (
    "Where a list rested on a pattern that its genes shared, it was cut to those that also passed "
    "a moderated F test of their own data."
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


def _model(study: anndata.AnnData, result: anndata.AnnData) -> list[str]:
    options = options_of(result)
    design = design_of(study)
    by_gene = options.variance == "gene"
    weighted = by_gene and options.weights and design.replicates.max() > 1
    shared_noise = result.uns["model"]["shared_noise"]["factors"] > 0
    optional = {
        UNREPLICATED: design.replicates.max() == 1,
        GROUPS: has_groups(study),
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
    kinds = []
    if release:
        kinds.append(f"Gene Ontology terms (Ashburner et al. 2000; {release})")
    if go["gmt"]:
        kinds.append("gene sets")
    test = "the hypergeometric test"
    if go["match_intensity"]:
        test = "an exact hypergeometric test, stratified by intensity,"
    return (
        "Clusters, and the genes that moved in each interval, were tested for "
        f"{' and '.join(kinds)} of {go['min_genes']} to {go['max_genes']} genes by {test} against "
        "the analysed genes that have a term, with FDR control over all clusters, and over all "
        "intervals (Benjamini and Hochberg 1995)."
    )


def methods(
    study: anndata.AnnData, results: Sequence[anndata.AnnData], provenance: Mapping[str, Any]
) -> tuple[str, list[str]]:
    """The paragraph, and the works that it cites. `results` has each course of the study."""
    result = results[0]
    software, annotation = provenance["software"], study.uns["annotation"]
    r_versions = software["expression"].get("R", {}) | software.get("rma", {}).get("R", {})
    was_cut = any(message.topic == Topic.BORROWING for message in messages_of(study))
    sentences = [
        _preprocessing(study.uns["source"], r_versions),
        *_model(study, result),
        *_resolution(results),
        *_decoding(result.uns["decode"]),
        *([OWN_SUPPORT] if was_cut and result.uns["decode"]["sure"] else []),
    ]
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
