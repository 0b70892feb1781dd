"""Every gene's data and results, packed for report.js."""

import base64
import json
import zlib
from collections.abc import Sequence
from typing import Any

import anndata
import numpy as np
import pandas as pd

from hstflow.model.arrays import Floats
from hstflow.report.plots import group_colours
from hstflow.study.arms import arm_of, is_contrast
from hstflow.study.samples import times_of
from hstflow.study.tables import gene_notes

LEVELS = ("mean", "mean_low", "mean_high")
BY_INTERVAL = ("p_up", "p_down", "p_flat", "change_low", "change_high", "state")
BY_GENE = ("pattern_probability", "p_large", "p_direction")
LARGEST, MISSING = 32000, -32768


def _packed(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content, 5)).decode()


def _two_digits(values: pd.Series) -> list[float | None]:
    """The page says no more of a q-value under 0.0001 than that it is."""
    shown = values.mask(values < 1e-4, 0.0)
    return [float(f"{q:.2g}") if q >= 0 else None for q in shown.tolist()]


def _blocks(result: anndata.AnnData, level: Floats) -> dict[str, Floats]:
    base = 0 if is_contrast(result) else level
    blocks = {name: np.asarray(result.varm[name]) - base for name in LEVELS}
    blocks |= {name: np.asarray(result.varm[name]) for name in BY_INTERVAL}
    if not is_contrast(result):  # to take off the samples that are drawn
        blocks["drift"] = np.asarray(result.varm["drift"])
    return blocks | {name: result.var[[name]].to_numpy() for name in BY_GENE}


def _describe(study: anndata.AnnData, result: anndata.AnnData) -> dict[str, Any]:
    arm = arm_of(result)
    described = {
        "title": arm.title if arm else "",
        "contrast": is_contrast(result),
        "colour": group_colours(study)[arm.group] if arm else None,
        "times": [times_of(study).index(time) for time in times_of(result)],
        "samples": study.obs_names.get_indexer(result.obs_names).tolist(),
        "notes": gene_notes(result),
        "qvalues": _two_digits(result.var["qvalue"]),
    }
    if is_contrast(result):
        described["qvalues_any"] = _two_digits(result.var["qvalue_any"])
    return described


def gene_data(study: anndata.AnnData, results: Sequence[anndata.AnnData]) -> dict[str, str]:
    """Names as JSON, and each gene's numbers as hundredths in 16 bits."""
    values = np.asarray(study.X).T
    level = np.nan_to_num(np.fmax.reduce(values, axis=1)).round()[:, None]
    blocks, courses = [level, values - level], []
    for result in results:
        own = _blocks(result, level)
        blocks += own.values()
        widths = {name: block.shape[1] for name, block in own.items()}
        courses.append(_describe(study, result) | {"widths": widths})
    hundredths = np.nan_to_num((100 * np.hstack(blocks)).clip(-LARGEST, LARGEST), nan=MISSING)
    # Column by column, with high and low bytes apart, compresses best.
    by_column = np.ascontiguousarray(hundredths.T.round().astype("<i2"))
    planes = by_column.view(np.uint8).reshape(-1, 2).T
    names = {
        "ids": list(study.var_names),
        "symbols": list(study.var["symbol"]),
        "times": times_of(study),
        "samples": list(study.obs_names),
        "time": study.obs["time"].cat.codes.tolist(),
        "large_fold": float(results[0].uns["decode"]["large_fold"]),
        "courses": courses,
    }
    return {"names": _packed(json.dumps(names).encode()), "numbers": _packed(planes.tobytes())}
