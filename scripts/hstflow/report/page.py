"""Builds report.html. Everything is inside the one file, and users' text is always escaped."""

import base64
import json
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import anndata
import jinja2
import numpy as np

from hstflow.palette import STATE_COLOURS
from hstflow.report.summary import answer, methods
from hstflow.steps.markers import find_markers
from hstflow.study.clusters import ranked_members
from hstflow.study.results import cluster_courses, labels_of, leading_terms
from hstflow.study.samples import design_of, times_of, unit_of
from hstflow.study.stored_fit import fit_summary
from hstflow.study.tables import gene_notes
from hstflow.study.understood import understood

MOST_CLUSTERS = 60
TOP_GENES = 12
TOP_TERMS = 6
PLOT_LEFT, PLOT_RIGHT, PLOT_TOP, PLOT_BOTTOM = 44, 292, 10, 150


def _packed(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content, 5)).decode()


def _gene_data(result: anndata.AnnData) -> dict[str, str]:
    """For report.js: names as JSON, and each gene's numbers as hundredths in 16 bits."""
    values = np.asarray(result.X).T
    level = np.nan_to_num(np.fmax.reduce(values, axis=1)).round()[:, None]
    blocks = {"level": level, "values": values - level}
    blocks |= {
        name: np.asarray(result.varm[name]) - level for name in ("mean", "mean_low", "mean_high")
    }
    blocks |= {
        name: np.asarray(result.varm[name])
        for name in ("p_up", "p_down", "p_flat", "change_low", "change_high", "state")
    }
    blocks["pattern_probability"] = result.var[["pattern_probability"]].to_numpy()
    numbers = np.nan_to_num(
        (100 * np.hstack(list(blocks.values()))).clip(-32000, 32000), nan=-32768
    )
    # Column by column, with high and low bytes apart, compresses best.
    planes = np.ascontiguousarray(numbers.T.round().astype("<i2")).view(np.uint8).reshape(-1, 2).T
    names = {
        "ids": list(result.var_names),
        "symbols": list(result.var["symbol"]),
        "notes": gene_notes(result),
        "qvalues": [
            float(f"{q:.2g}") if np.isfinite(q) else None for q in result.var["qvalue"].tolist()
        ],
        "times": times_of(result),
        "samples": list(result.obs_names),
        "time": design_of(result).time.tolist(),
        "widths": {name: block.shape[1] for name, block in blocks.items()},
    }
    return {"names": _packed(json.dumps(names).encode()), "numbers": _packed(planes.tobytes())}


def _cluster_plot(result: anndata.AnnData, cluster: str) -> dict[str, Any]:
    """SVG coordinates of the median course and the band that holds 80% of members."""
    courses, states = cluster_courses(result, cluster)
    low, middle, high = np.quantile(courses, [0.1, 0.5, 0.9], axis=0)
    times, span = times_of(result), (min(low.min(), -0.5), max(high.max(), 0.5))
    x = np.linspace(PLOT_LEFT, PLOT_RIGHT, len(times)).round(1)

    def y(values: Any) -> Any:
        return np.interp(values, span, (PLOT_BOTTOM, PLOT_TOP)).round(1)

    step = next(s for s in (0.5, 1, 2, 5, 10, 1e3) if (span[1] - span[0]) / s <= 6)
    ticks = np.arange(np.ceil(span[0] / step), np.floor(span[1] / step) + 1) * step + 0.0
    every = -(-len(times) * (min(max(map(len, times)), 9) + 2) // 44)
    return {
        "band": " ".join(
            f"{a},{b}" for a, b in zip([*x, *x[::-1]], [*y(high), *y(low)[::-1]], strict=True)
        ),
        "segments": list(
            zip(
                x, y(middle), x[1:], y(middle)[1:], (STATE_COLOURS[s] for s in states), strict=False
            )
        ),
        "levels": [(y(tick), f"{tick:g}") for tick in ticks],
        "times": list(zip(x, times, strict=True))[::every],
    }


def _cluster(result: anndata.AnnData, row: dict[Any, Any], labels: np.ndarray) -> dict[str, Any]:
    name, go = row["pattern"], result.uns["go"]
    terms = leading_terms(result, name, TOP_TERMS).to_dict("records")
    own = go[(go["pattern"] == name) & (go["similar_to"] != "")]
    for term in terms:
        term["similar"] = list(own.loc[own["similar_to"] == term["term"], "name"])
    members = ranked_members(result.var, name)
    members = members[result.var["mapping"].to_numpy()[members] != "control"]
    # Among those that surely belong, the largest changes are the ones to read first.
    sureness = result.var["pattern_probability"].to_numpy()[members]
    size = np.ptp(np.asarray(result.varm["mean"])[members], axis=1)
    top = members[np.argsort(-size * sureness**2, kind="stable")[:TOP_GENES]]
    return row | {
        "plot": _cluster_plot(result, name),
        "top": [(g, labels[g]) for g in top],
        "terms": terms,
    }


def render(
    result: anndata.AnnData, provenance: Mapping[str, Any], figures: Mapping[str, str]
) -> str:
    """`figures` maps names to PNG files."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["count"] = "{:,.0f}".format
    clusters, labels = result.uns["clusters"], labels_of(result)
    paragraph, references = methods(result, provenance)
    markers = find_markers(result, provenance["config"]["markers"])[0]
    return environment.get_template("report.html.j2").render(
        style="report.css",
        script="report.js",
        colours=STATE_COLOURS,
        simulated=provenance["simulated"],
        answer=answer(result),
        understood=understood(result),
        unit=unit_of(result),
        warnings=list(result.uns["warnings"]),
        notes=list(result.uns["notes"]),
        intervals=result.uns["fdr"].iloc[:-1].to_dict("records"),
        by_shape=result.uns["decode"]["group"] == "shape",
        clusters=[
            _cluster(result, row, labels) for row in clusters.head(MOST_CLUSTERS).to_dict("records")
        ],
        cluster_count=len(clusters),
        tested=bool(result.uns["annotation"]["terms"]),
        markers=[(row, labels[row]) for _, row in markers],
        arrays=result.uns["quality"].to_dict("records"),
        fit=fit_summary(result),
        figures={
            name: base64.b64encode(Path(path).read_bytes()).decode()
            for name, path in figures.items()
        },
        methods=paragraph,
        references=references,
        data=_gene_data(result),
    )
