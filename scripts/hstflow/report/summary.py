"""A run's answer, in sentences."""

import math
from collections.abc import Sequence

import anndata

from hstflow.report.highlights import strongest_genes
from hstflow.study.arms import arm_of, is_contrast
from hstflow.study.clusters import UNSURE
from hstflow.study.messages import warnings_of
from hstflow.study.results import is_moving
from hstflow.study.samples import rows_of
from hstflow.study.stored_fit import has_error_rate, has_offset
from hstflow.study.understood import understood
from hstflow.wording import counted

LIKELY = 0.9
MAX_NAMED_COURSES = 3


def _listed(result: anndata.AnnData) -> int:
    return int((result.var["cluster"] != "").sum())


def _analysed(result: anndata.AnnData) -> int:
    return int((result.var["status"] == "analysed").sum())


def _what_they_do(result: anndata.AnnData) -> str:
    arm = arm_of(result)
    if arm is None or not arm.reference:
        return f"change over time in {arm.group}" if arm else "change over time"
    if arm.interaction:
        return f"show the interaction {arm.title}"
    if has_offset(result):
        return f"differ between {arm.group} and {arm.reference}"
    return f"respond differently in {arm.group} than in {arm.reference}"


def _headline(result: anndata.AnnData) -> str:
    fdr, change = result.uns["decode"]["fdr"], _what_they_do(result)
    if listed := _listed(result):
        verb = "" if has_error_rate(result) else "seem to "
        return f"{listed:,} of {_analysed(result):,} {rows_of(result)}s {verb}{change}."
    is_limited = has_error_rate(result) and not math.isnan(fdr)
    limit = f" at a false discovery rate of {100 * fdr:g}%" if is_limited else ""
    change = change.removesuffix(" over time")
    return f"None of {_analysed(result):,} {rows_of(result)}s can be said to {change}{limit}."


def _by_gene(result: anndata.AnnData) -> list[str]:
    if "by_gene" not in result.uns or rows_of(result) == "gene":
        return []
    genes = result.uns["by_gene"]
    genes = genes[genes["probe_sets"] > 0]
    if genes.empty:
        return []
    listed = (result.var["cluster"].to_numpy()[genes.index] != "").sum()
    sentence = f"Counting each annotated gene once, {listed:,} of {len(genes):,} genes are listed"
    if opposite := (genes["agreement"] == "opposite").sum():
        sentence += f"; in {opposite:,}, the {rows_of(result)}s go opposite ways"
    return [f"{sentence}."]


def _errors(result: anndata.AnnData) -> str:
    if not has_error_rate(result):
        return "Without replicates no error rate is known, so take this list as a ranking."
    overall = result.uns["fdr"].iloc[-1]
    false, rate = overall["expected_false"], overall["expected_fdr"]
    how_many = f"About {false:,.0f}" if false >= 1.5 else "At most one or two"
    wrong_way = ", wrong directions included" if result.uns["decode"]["sure"] else ""
    return f"{how_many} of them are expected to be false discoveries ({rate:.1%}){wrong_way}."


def _about_the_list(result: anndata.AnnData) -> list[str]:
    clusters, moving = result.uns["clusters"], is_moving(result)
    large = (moving & (result.var["p_large"] >= LIKELY)).sum()
    span = "the gap moves by" if is_contrast(result) else "the course spans"
    main = ", ".join(f"{row.pattern} ({row.genes:,})" for row in clusters.head(4).itertuples())
    rows, fold = rows_of(result), result.uns["decode"]["large_fold"]
    sentences = []
    if _listed(result) > moving.sum():
        unsure = result.var["cluster"].str.endswith(UNSURE).sum()
        constant = _listed(result) - moving.sum() - unsure
        rest = f" In the other {unsure:,} it may move, but that is not sure." if unsure else ""
        sentences.append(
            f"In {counted(constant, rows)} the gap is constant, as far as the data show. "
            f"In {moving.sum():,} the gap moves, so they respond differently.{rest}"
        )
    return [
        *sentences,
        f"In {counted(large, rows)} {span} at least {fold:g}-fold, "
        f"with a probability of {LIKELY} or more.",
        f"The list falls into {counted(len(clusters), 'cluster')}. The largest: {main}.",
    ]


def short_answer(result: anndata.AnnData) -> list[str]:
    """The headline, its error rate and, after `add_by_gene`, its count in genes."""
    qualified = [_errors(result), *_by_gene(result)] if _listed(result) else []
    return [_headline(result), *qualified]


def answer(result: anndata.AnnData) -> list[str]:
    """For one course: the headline, then what qualifies it."""
    genes, fdr = result.var, result.uns["decode"]["fdr"]
    sentences = short_answer(result)
    if _listed(result):
        sentences += _about_the_list(result)
    passing = genes.filter(["qvalue", "qvalue_any"]).min(axis=1) <= fdr
    if unplaced := int((passing & (genes["cluster"] == "")).sum()):
        sentences.append(
            f"{unplaced:,} more {'passes' if unplaced == 1 else 'pass'} the q-value limit without "
            "enough evidence of their own, and may be flat."
        )
    return sentences


def _count(result: anndata.AnnData) -> str:
    arm = arm_of(result)
    assert arm is not None
    moving = f" (the gap moves in {is_moving(result).sum():,})" if has_offset(result) else ""
    return f"{_listed(result):,} in {arm.title}{moving}"


def _counts(results: Sequence[anndata.AnnData]) -> str:
    return "; ".join(map(_count, results))


def leading_courses(results: Sequence[anndata.AnnData]) -> list[anndata.AnnData]:
    """The contrasts or, without groups, the one course."""
    return list(filter(is_contrast, results)) or list(results)


def opening(results: Sequence[anndata.AnnData]) -> list[str]:
    """For a whole study, from its one course or from all of its arms."""
    contrasts = [result for result in results if is_contrast(result)]
    if not contrasts:
        return answer(results[0])
    own = _counts([result for result in results if not is_contrast(result)])
    rows = f"{rows_of(results[0])}s"
    in_groups = f"{rows.capitalize()} that change over time: {own}."
    if len(contrasts) == 1:
        return [*answer(contrasts[0]), in_groups]
    verb = "differ" if any(map(has_offset, contrasts)) else "respond differently"
    return [
        f"{rows.capitalize()} that {verb}: {_counts(contrasts)}.",
        f"{_analysed(results[0]):,} {rows} were analysed.",
        *(f"{arm_title(r)}: {line}" for r in contrasts for line in _by_gene(r)),
        in_groups,
    ]


def arm_title(result: anndata.AnnData) -> str:
    arm = arm_of(result)
    return arm.title if arm else ""


def summary(study: anndata.AnnData, results: Sequence[anndata.AnnData]) -> dict[str, list[str]]:
    """What a run has to say at its end, by kind."""
    lines = ["These data are SIMULATED."] if study.uns["source"]["kind"] == "simulated" else []
    lines += opening(results)
    for result in leading_courses(results)[:MAX_NAMED_COURSES]:
        for title, genes in strongest_genes(result).items():
            lines.append(f"{title}: {', '.join(name for _, name in genes)}.")
    return {
        "answer": lines,
        "understood": understood(study),
        "warnings": warnings_of(study),
        "notes": list(study.uns["notes"]),
    }
