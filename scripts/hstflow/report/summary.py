"""A run's answer, in sentences."""

import math
from collections.abc import Sequence

import anndata

from hstflow.study.arms import arm_of, is_contrast
from hstflow.study.understood import understood
from hstflow.wording import counted

LIKELY = 0.9


def _listed(result: anndata.AnnData) -> int:
    return int((result.var["cluster"] != "").sum())


def _analysed(result: anndata.AnnData) -> int:
    return int((result.var["status"] == "analysed").sum())


def _headline(result: anndata.AnnData) -> str:
    arm = arm_of(result)
    fdr = result.uns["decode"]["fdr"]
    if arm and arm.reference:
        change = f"respond differently in {arm.group} than in {arm.reference}"
    else:
        change = f"change over time in {arm.group}" if arm else "change over time"
    if listed := _listed(result):
        return f"{listed:,} of {_analysed(result):,} genes {change}."
    limit = "" if math.isnan(fdr) else f" at a false discovery rate of {100 * fdr:g}%"
    change = change.removesuffix(" over time")
    return f"None of {_analysed(result):,} genes can be said to {change}{limit}."


def _about_the_list(result: anndata.AnnData) -> list[str]:
    overall, clusters = result.uns["fdr"].iloc[-1], result.uns["clusters"]
    false = overall["expected_false"]
    how_many = f"About {false:,.0f}" if false >= 1.5 else "At most one or two"
    wrong_way = ", wrong directions included" if result.uns["decode"]["sure"] else ""
    large = ((result.var["cluster"] != "") & (result.var["p_large"] >= LIKELY)).sum()
    span = "the gap moves by" if is_contrast(result) else "the course spans"
    main = ", ".join(f"{row.pattern} ({row.genes:,})" for row in clusters.head(4).itertuples())
    return [
        f"{how_many} of them are expected to be false discoveries ({overall['expected_fdr']:.1%}){wrong_way}.",
        f"In {large:,} of them {span} at least {result.uns['decode']['large_fold']:g}-fold, "
        f"with a probability of {LIKELY} or more.",
        f"They fall into {counted(len(clusters), 'cluster')}. The largest: {main}.",
    ]


def answer(result: anndata.AnnData) -> list[str]:
    """For one course: the headline, then what qualifies it."""
    genes, fdr = result.var, result.uns["decode"]["fdr"]
    sentences = [_headline(result)]
    if _listed(result):
        sentences += _about_the_list(result)
    if unplaced := int(((genes["qvalue"] <= fdr) & (genes["cluster"] == "")).sum()):
        sentences.append(
            f"{unplaced:,} more {'passes' if unplaced == 1 else 'pass'} the q-value limit without "
            "a sure direction, and may not change at all."
        )
    if "offset_factor" in genes and not math.isnan(fdr):
        differing = (genes["qvalue_any"] <= fdr).sum()
        sentences.append(
            f"Counting a constant gap too, the groups differ in {counted(differing, 'gene')}."
        )
    return sentences


def _counts(results: Sequence[anndata.AnnData]) -> str:
    arms = [(arm_of(result), _listed(result)) for result in results]
    return "; ".join(f"{count:,} in {arm.title}" for arm, count in arms if arm)


def opening(results: Sequence[anndata.AnnData]) -> list[str]:
    """For a whole study, from its one course or from all of its arms."""
    contrasts = [result for result in results if is_contrast(result)]
    if not contrasts:
        return answer(results[0])
    own = _counts([result for result in results if not is_contrast(result)])
    in_groups = f"Genes that change over time: {own}."
    if len(contrasts) == 1:
        return [*answer(contrasts[0]), in_groups]
    return [
        f"Genes that respond differently: {_counts(contrasts)}.",
        f"{_analysed(results[0]):,} genes were analysed.",
        in_groups,
    ]


def summary_text(study: anndata.AnnData, results: Sequence[anndata.AnnData]) -> str:
    lines = ["These data are SIMULATED."] if study.uns["source"]["kind"] == "simulated" else []
    lines += [*opening(results), *understood(study)]
    lines += [f"Warning: {warning}" for warning in study.uns["warnings"]]
    lines += [f"Note: {note}" for note in study.uns["notes"]]
    return "\n".join([*lines, ""])
