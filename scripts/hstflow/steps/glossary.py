"""What each column of the supplement means, in words for a paper's reader."""

import re

# By kind of sheet: a pattern for the column's name, and its meaning. {} takes the pattern's groups.
_OF_ANY_SHEET = {
    "id": "The row's id in the data: a probe set, gene or transcript.",
    "symbol": "The gene's symbol, if it is known.",
    "interval": "The interval between two sampled times.",
}
_MEANINGS = {
    "samples": {
        "sample": "The sample's name, which heads its column in the expression matrix.",
        "time": "When it was taken.",
        "subject": "The subject, culture or series that it was taken from.",
        "weight": "Its weight in the fit. 1 is usual, and a noisy sample has less.",
        "outlier": "Whether it was flagged as unlike its replicates. It stayed in the analysis.",
        "(.*)": "Its {}, as the sample sheet gives it, which the analysis used.",
    },
    "genes": {
        "cluster": (
            "The cluster that the gene is listed in. In a contrast, above or below is the side of "
            "the gap between the groups."
        ),
        "pattern": (
            "The likeliest call in each interval: up, down, or flat, which means too small to see."
        ),
        "qvalue": (
            "The expected false discovery rate of the list that ends at this gene. In a contrast, "
            "it is about a gap that moves."
        ),
        "qvalue_any": "The same, for any difference between the groups, constant or not.",
        "qvalue_own": "The q-value of a moderated F test of this gene's own data.",
        "p_direction": "The probability of the gene's surest direction.",
        "change_low_(.*)_to_(.*)": (
            "The lower end of the 95% credible interval of the change from {} to {}."
        ),
        "change_high_(.*)_to_(.*)": (
            "The upper end of the 95% credible interval of the change from {} to {}."
        ),
        "change_(.*)_to_(.*)": (
            "The estimated log2 change from {} to {}. In a contrast, that of the group less that "
            "of its reference."
        ),
        "difference_low_(.*)": "The lower end of the 95% credible interval of the gap at {}.",
        "difference_high_(.*)": "The upper end of the 95% credible interval of the gap at {}.",
        "difference_(.*)": "The estimated gap at {}, in log2: the group less its reference.",
    },
    "clusters": {
        "pattern": "The cluster: the calls, or the run of directions, that its genes share.",
        "genes": "How many genes it holds.",
        "expected_false": "How many of those are expected to be false discoveries.",
        "expected_wrong_pattern": (
            "How many are expected to have another pattern than their own call."
        ),
    },
    "terms": {
        "tested_in": (
            "The genes that were tested: a cluster, or those that surely move in an interval."
        ),
        "term": "The id of the Gene Ontology term, or the name of the gene set.",
        "name": "Its name.",
        "branch": (
            "BP is a biological process, MF a molecular function, CC a cellular component, and "
            "set a gene set."
        ),
        "cluster_hits": "How many of the tested genes have the term.",
        "expected_hits": "How many would have it by chance.",
        "cluster_size": "How many genes were tested.",
        "term_size": "How many genes of the background have the term.",
        "background_size": "How many genes are in the background.",
        "pvalue": "The one-sided p-value of the enrichment.",
        "qvalue_study": (
            "Its Benjamini-Hochberg q-value, over all clusters, or over all intervals."
        ),
    },
    "signatures": {
        "signature": "The name of the list of genes.",
        "genes": "How many of its genes were found and analysed.",
        "change": (
            "The change in their mean log2 value. In a contrast, that of the group less that of "
            "its reference."
        ),
        "change_low": "The lower end of its 95% confidence interval.",
        "change_high": "The upper end of its 95% confidence interval.",
        "pvalue": "The p-value that they move no more than a random set of the study's genes.",
        "qvalue": "Its Benjamini-Hochberg q-value, over all signatures and intervals.",
        "call": "up or down if the q-value is at most 0.05, and otherwise empty.",
    },
    "timing": {
        "direction": "The direction of the gene's largest change from the first time.",
        "half_time": "When it first got half way to that change, in the units of the times.",
        "half_time_after": "The half time is after this sampled time, with 95% confidence.",
        "half_time_before": "The half time is before this sampled time, with 95% confidence.",
        "still_moving": (
            "Whether it was still moving at the last time, so that its half time may be later."
        ),
    },
    "delay": {
        "set": "all for all responding genes, or the name of a signature.",
        "genes": "How many of them respond in either group.",
        "delay": (
            "How much later the group responds than its reference, in the units of the times."
        ),
        "amplitude": "The size of its response over that of the reference. Under 1 is weaker.",
        "(.*)_low": "The lower end of the 95% confidence interval of the {}.",
        "(.*)_high": "The upper end of the 95% confidence interval of the {}.",
        "r_squared": "The share of the group's response that this delay and amplitude explain.",
    },
    "departures": {
        "departure": (
            "The root mean square of the gap between the groups that the delay leaves, in log2."
        ),
        "rank": "The gene's place by departure. This is a ranking, and has no error rate.",
    },
}


def meaning(kind: str, column: str) -> str:
    for pattern, text in (_OF_ANY_SHEET | _MEANINGS[kind]).items():
        if found := re.fullmatch(pattern, column, re.S):
            return text.format(*found.groups())
    raise KeyError(f"The glossary lacks {column} in {kind}.")
