"""Builds report.html. Everything is inside the one file, and users' text is always escaped."""

import base64
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import anndata
import jinja2
from PIL import Image

from hstflow.report.checks import array_rows, chip_checks, scan_table, sorted_messages
from hstflow.report.clusters import cluster_cards, crossed_patterns
from hstflow.report.gene_data import gene_data
from hstflow.report.highlights import best_terms, main_responses, strongest_genes
from hstflow.report.methods import methods
from hstflow.report.plots import group_colours
from hstflow.report.questions import delay_account
from hstflow.report.set_data import set_members
from hstflow.report.summary import answer, short_answer
from hstflow.steps.markers import find_markers
from hstflow.study.arms import arm_of, is_contrast
from hstflow.study.results import labels_of, look_of
from hstflow.study.samples import rows_of, unit_of
from hstflow.study.stored_fit import fit_summary, has_error_rate, has_offset, resolution_of
from hstflow.study.terms import passing_terms
from hstflow.study.understood import understood

MAX_CLUSTERS, MAX_CLUSTERS_OF_AN_ARM = 60, 20
OF_THE_STUDY = ("markers", "signatures")
PAGE_MM = 183  # a figure of this width fills the page
LARGE_PNG_BYTES = 300_000
DRAWN_IN_THE_PAGE = ("clusters", "go", "go_intervals")


def _compact(path: Path) -> bytes:
    """A large figure is cut to 256 colours, which keeps the report small enough to send."""
    if path.stat().st_size < LARGE_PNG_BYTES:
        return path.read_bytes()
    with Image.open(path) as image:
        image.quantize(method=Image.Quantize.FASTOCTREE).save(stream := io.BytesIO(), "png")
    return stream.getvalue()


def _images(figures: Sequence[Path], folder: str, compact: bool = False) -> dict[str, str]:
    chosen = [path for path in figures if path.parent.match(folder)]
    chosen = [path for path in chosen if path.stem not in DRAWN_IN_THE_PAGE]
    read = _compact if compact else Path.read_bytes
    return {path.stem: base64.b64encode(read(path)).decode() for path in chosen}


def _course(
    study: anndata.AnnData,
    groups: dict[str, anndata.AnnData],
    result: anndata.AnnData,
    figures: Sequence[Path],
) -> dict[str, Any]:
    arm = arm_of(result)
    crossed = None
    if arm and arm.reference and not arm.interaction:
        crossed = crossed_patterns(groups[arm.group], groups[arm.reference], result)
    most = MAX_CLUSTERS_OF_AN_ARM if arm else MAX_CLUSTERS
    cards = cluster_cards(study, groups, result, most)
    responses = main_responses(result, cards)
    return {
        "arm": arm,
        "contrast": is_contrast(result),
        "error_rate": has_error_rate(result),
        "answer": answer(result),
        "short_answer": short_answer(result),
        "responses": responses,
        "strongest": strongest_genes(result),
        "terms": best_terms(result, [card["pattern"] for card in responses]),
        "large_fold": result.uns["decode"]["large_fold"],
        "offset": has_offset(result),
        "has_terms": not passing_terms(result).empty,
        "delay": delay_account(study, result),
        "intervals": result.uns["fdr"].iloc[:-1].to_dict("records"),
        "has_resolution": resolution_of(result).any(),
        "by_shape": result.uns["decode"]["group"] == "shape",
        "clusters": cards,
        "cluster_count": len(result.uns["clusters"]),
        "crossed": crossed,
        "fit": fit_summary(result),
        "figures": _images(
            [path for path in figures if path.stem not in OF_THE_STUDY],
            f"{arm.folder}/figures" if arm else "figures",
            compact=arm is not None,  # every course has these, so with groups they add up
        ),
    }


def _terms_on_cards(courses: Sequence[dict[str, Any]]) -> list[str]:
    """Some pass only within their cluster."""
    return [
        term["term"] for course in courses for card in course["clusters"] for term in card["terms"]
    ]


def render(
    study: anndata.AnnData,
    results: Sequence[anndata.AnnData],
    provenance: Mapping[str, Any],
    figures: Sequence[Path],
    annotation: anndata.AnnData,
) -> str:
    """`results` has the study's one course, or its arms. `figures` are PNG files under results."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["count"] = "{:,.0f}".format
    arms = [(arm_of(result), result) for result in results]
    groups = {arm.group: result for arm, result in arms if arm and not arm.reference}
    paragraph, references = methods(study, results, provenance)
    markers = find_markers(study, provenance["config"]["markers"])[0]
    labels = labels_of(study)
    courses = [
        _course(study, groups, result, figures) | {"number": number}
        for number, result in enumerate(results)
    ]
    return environment.get_template("report.html.j2").render(
        parts="parts.j2",
        style="report.css",
        sections={"table": "table.j2", "questions": "questions.j2", "quality": "quality.j2"},
        scripts=["data.js", "gene.js", "table.js", "sets.js", "report.js"],
        colours=look_of(study).state_colours,
        figure_scale=round((look_of(study).width or PAGE_MM) / PAGE_MM, 2),
        group_colours=group_colours(study) if groups else {},
        simulated=provenance["simulated"],
        noun=rows_of(study),
        understood=understood(study),
        unit=unit_of(study),
        warnings=sorted_messages(study),
        courses=courses,
        leading=[course for course in courses if course["contrast"]] or courses,
        chips=chip_checks(study),
        scans=scan_table(study),
        tested=bool(study.uns["annotation"]["terms"]),
        markers=[(row, labels[row]) for _, row in markers],
        arrays=array_rows(study, provenance["config"]["exclude"]),
        has_signatures="signatures" in results[0].uns,
        study_figures=_images(figures, "results/figures"),
        quality_figures=_images(figures, "qc"),
        methods=paragraph,
        references=references,
        data=gene_data(study, results, set_members(results, annotation, _terms_on_cards(courses))),
    )
