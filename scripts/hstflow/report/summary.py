"""A run's answer and its methods, in sentences."""

import math
from collections.abc import Mapping
from typing import Any

import anndata

from hstflow import __version__
from hstflow.inputs.arrays.chips import is_whole_transcript
from hstflow.study.samples import design_of, times_of
from hstflow.study.stored_fit import options_of
from hstflow.study.understood import understood

CITATIONS = {
    "Wu et al. 2007": "Wu H, Yuan M, Kaech SM, Halloran ME (2007). A statistical "
    "analysis of memory CD8 T cell "
    "differentiation: an application of a hierarchical state space model to a short time course "
    "microarray experiment. Annals of Applied Statistics 1:442-458.",
    "Irizarry et al. 2003": "Irizarry RA et al. (2003). Exploration, normalization, and "
    "summaries of high density "
    "oligonucleotide array probe level data. Biostatistics 4:249-264.",
    "Gautier et al. 2004": "Gautier L, Cope L, Bolstad BM, Irizarry RA (2004). affy: "
    "analysis of Affymetrix "
    "GeneChip data at the probe level. Bioinformatics 20:307-315.",
    "Carvalho and Irizarry 2010": "Carvalho BS, Irizarry RA (2010). A framework for "
    "oligonucleotide microarray preprocessing. Bioinformatics 26:2363-2367.",
    "Robinson et al. 2010": "Robinson MD, McCarthy DJ, Smyth GK (2010). edgeR: a "
    "Bioconductor package for differential "
    "expression analysis of digital gene expression data. Bioinformatics 26:139-140.",
    "Smyth 2004": "Smyth GK (2004). Linear models and empirical Bayes methods for "
    "assessing differential expression "
    "in microarray experiments. Statistical Applications in Genetics and Molecular Biology 3:3.",
    "Ashburner et al. 2000": "Ashburner M et al. (2000). Gene Ontology: tool for the "
    "unification of biology. "
    "Nature Genetics 25:25-29.",
    "Benjamini and Hochberg 1995": "Benjamini Y, Hochberg Y (1995). Controlling the "
    "false discovery rate: a practical and "
    "powerful approach to multiple testing. Journal of the Royal Statistical Society B 57:289-300.",
    "Mölder et al. 2021": "Mölder F et al. (2021). Sustainable data analysis with "
    "Snakemake. F1000Research 10:33.",
}


def answer(result: anndata.AnnData) -> list[str]:
    """The headline, then what qualifies it."""
    overall, clusters = result.uns["fdr"].iloc[-1], result.uns["clusters"]
    analysed, fdr = int((result.var["status"] == "analysed").sum()), result.uns["decode"]["fdr"]
    if overall["genes"] == 0:
        limit = "" if math.isnan(fdr) else f" at a false discovery rate of {100 * fdr:g}%"
        sentences = [f"None of {analysed:,} genes can be said to change{limit}."]
    else:
        false = overall["expected_false"]
        main = ", ".join(f"{row.pattern} ({row.genes:,})" for row in clusters.head(4).itertuples())
        sentences = [
            f"{overall['genes']:,} of {analysed:,} genes change over time.",
            (
                f"About {false:,.0f} of them are"
                if false >= 1.5
                else "At most one or two of them are"
            )
            + f" expected to be false discoveries ({overall['expected_fdr']:.1%}).",
            f"They fall into {len(clusters):,} "
            f"cluster{'s' * (len(clusters) > 1)}. The largest: {main}.",
        ]
    if unplaced := int(((result.var["qvalue"] <= fdr) & (result.var["cluster"] == "")).sum()):
        sentences.append(
            f"{unplaced:,} more within the q-value limit {'is' if unplaced == 1 else 'are'} in no "
            "cluster, as flat is the likeliest call in every interval."
        )
    return sentences


def summary_text(result: anndata.AnnData) -> str:
    lines = ["These data are SIMULATED."] if result.uns["source"]["kind"] == "simulated" else []
    lines += [*answer(result), *understood(result)]
    lines += [f"Warning: {warning}" for warning in result.uns["warnings"]]
    lines += [f"Note: {note}" for note in result.uns["notes"]]
    return "\n".join([*lines, ""])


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
            "Counts were filtered by filterByExpr, normalised by "
            "TMM and converted to log2 counts per "
            f"million with edgeR {version['edgeR']} (Robinson et al. 2010)."
        )
    logged = (
        "were converted to log2" if source["scale"] in ("linear", "log10") else "were taken as log2"
    )
    return f"Expression values {logged}, without further normalisation."


def _model(result: anndata.AnnData) -> list[str]:
    options, design, times = options_of(result), design_of(result), times_of(result)
    variance = {
        "common": "All genes shared one variance.",
        "time": "All genes shared one variance at each time.",
        "gene": "Each gene's variance was integrated out under an empirical Bayes prior "
        "with a trend "
        "on intensity (after Smyth 2004).",
    }
    optional = {
        "Subjects were fixed effects.": design.subject is not None,
        "Batches were fixed effects.": design.batch is not None,
        "Noise shared between genes was estimated among replicates and adjusted for.": result.uns[
            "model"
        ]["shared_noise"]["factors"],
        "The mean size of changes was bounded away from zero.": options.guard,
        "Transition probabilities were shared between intervals.": options.transitions == "shared",
        "Data were centred on the first time.": options.baseline == "centred",
        f"Changes below {options.min_change:g} (log2) were called flat.": options.min_change,
    }
    return [
        "The courses of "
        f"{(result.var['status'] == 'analysed').sum():,} genes over {len(times)} times "
        f"({result.n_obs} samples) were analysed with the "
        "hierarchical state space model (Wu et al. 2007), "
        "with a Markov chain of "
        f"{'full order' if options.order == 'full' else f'order {options.order}'} and "
        f"{'gamma' if options.changes == 'gamma' else 'truncated normal'} changes, fitted by "
        f"{'penalised ' * options.guard}maximum likelihood.",
        variance[options.variance],
        *(sentence for sentence, applies in optional.items() if applies),
    ]


def methods(result: anndata.AnnData, provenance: Mapping[str, Any]) -> tuple[str, list[str]]:
    """The paragraph, and the works that it cites."""
    decode, software, annotation = (
        result.uns["decode"],
        provenance["software"],
        result.uns["annotation"],
    )
    r_versions = {**software["expression"].get("R", {}), **software.get("rma", {}).get("R", {})}
    criterion = "joint" if decode["criterion"] == "mjp" else "marginal"
    shared = "pattern" if decode["group"] == "pattern" else "their run of directions, without flats"
    kept = "Genes with any decoded change"
    if not math.isnan(decode["fdr"]):
        kept = f"Genes with a decoded change and a Bayesian q-value of at most {decode['fdr']:g}"
    sentences = [
        _preprocessing(result.uns["source"], r_versions),
        *_model(result),
        f"Patterns were decoded by maximum {criterion} posterior probability.",
        f"{kept} were grouped by {shared}.",
    ]
    if annotation["terms"]:
        go = provenance["config"]["go"]
        kinds = [f"Gene Ontology terms (Ashburner et al. 2000; {annotation['go_release']})"] * bool(
            annotation["go_release"]
        )
        sentences.append(
            f"Clusters were tested for {' and '.join(kinds + ['gene sets'] * bool(go['gmt']))} of "
            f"{go['min_genes']} to {go['max_genes']} genes by the "
            "hypergeometric test against the analysed "
            "genes that have a term, with FDR control within each "
            "cluster (Benjamini and Hochberg 1995)."
        )
    sentences.append(
        f"The analysis used hstflow {__version__} with Python "
        f"{software['fit']['Python']['Python']} and "
        f"Snakemake {provenance['snakemake']} (Mölder et al. 2021)."
    )
    paragraph = " ".join(sentences)
    return paragraph, sorted(text for short, text in CITATIONS.items() if short in paragraph)
