"""Every gene's data and results, packed for data.js."""

import base64
import json
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import anndata
import numpy as np
import pandas as pd

from hstflow.inputs.annotation.names import aliases_from_text
from hstflow.model.arrays import Floats
from hstflow.report.plots import group_colours
from hstflow.report.set_data import signature_rows, term_hits
from hstflow.study.arms import arm_of, is_contrast
from hstflow.study.by_gene import AGREEMENTS
from hstflow.study.moves import sure_moves
from hstflow.study.results import look_of, response_sizes
from hstflow.study.samples import intervals_of, rows_of, times_of, unique_names
from hstflow.study.stored_fit import has_offset
from hstflow.study.tables import gene_notes

LEVELS = ("mean", "mean_low", "mean_high")
BY_INTERVAL = ("p_up", "p_down", "p_flat", "change", "change_low", "change_high", "state")
PROBABILITIES = ("pattern_probability", "p_large", "p_direction")
LARGEST, MISSING = 32000, -32768
MIN_QVALUE = 1e-99


def _packed(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content, 5)).decode()


def _rounded_down(values: Any) -> Floats:
    """So that a limit picks the same genes in the page as in genes.tsv."""
    return np.asarray(np.floor(100 * np.asarray(values, dtype=np.float64) + 1e-6) / 100)


def _qvalue_code(values: "pd.Series[float]") -> Floats:
    """Rounded up to two digits, for the same reason: 0.0321 is 33e-3, and is written 3.33."""
    known = np.maximum(values.to_numpy(np.float64), MIN_QVALUE)
    places = 1 - np.floor(np.log10(known))
    digits = np.ceil(known * 10**places - 1e-9)
    return np.asarray(np.where(digits > 99, places - 1 + 0.1, places + digits / 100))


def _finer(values: Floats) -> Floats:
    """What rounding to hundredths loses, magnified, so that the page filters on six decimals."""
    return np.asarray(1e4 * (values - (100 * values).round() / 100))


def _blocks(result: anndata.AnnData, level: Floats) -> dict[str, Floats]:
    base = 0 if is_contrast(result) else level
    blocks = {name: np.asarray(result.varm[name]) - base for name in LEVELS}
    blocks |= {name: np.asarray(result.varm[name]) for name in BY_INTERVAL}
    if not is_contrast(result):  # to take off the samples that are drawn
        blocks["drift"] = np.asarray(result.varm["drift"])
    blocks["move"] = np.column_stack([move.signs for move in sure_moves(result)])
    columns = {name: _rounded_down(result.var[name]) for name in PROBABILITIES}
    blocks["change_rest"] = _finer(blocks["change"])
    columns["size"] = response_sizes(result)
    if len(departures := result.uns.get("departures", ())):
        columns["departure"] = (
            departures.set_index("id")["departure"].reindex(result.var_names).to_numpy()
        )
    columns |= {
        f"{name}_rest": _finer(columns[name]) for name in ("size", "departure") if name in columns
    }
    for name in result.var.columns.intersection(["qvalue", "qvalue_any", "qvalue_own"]):
        columns[name] = _qvalue_code(result.var[name])
    kinds = result.uns["by_gene"]["agreement"].map(AGREEMENTS.index)
    columns["agreement"] = kinds.reindex(result.var["chosen"]).to_numpy(np.float64)
    return blocks | {name: column[:, None] for name, column in columns.items()}


def _as_codes(texts: Any) -> dict[str, list[Any]]:
    names, codes = np.unique(np.asarray(texts, dtype=str), return_inverse=True)
    return {"names": names.tolist(), "codes": codes.tolist()}


def _half_times(result: anndata.AnnData) -> list[list[Any]]:
    if not len(table := result.uns.get("timing", ())):
        return []
    times = table.filter(like="half_time").map(
        lambda time: float(f"{time:.6g}")
    )  # as in timing.tsv
    rows = result.var_names.get_indexer(table["id"]).tolist()
    return [rows, *times.to_numpy().T.tolist(), table["still_moving"].astype(int).tolist()]


def _aliases(study: anndata.AnnData) -> dict[str, str]:
    """Those that mean one of the study's genes."""
    symbols = set(study.var["symbol"].str.lower())
    every = aliases_from_text(study.uns["annotation"]["aliases"]).items()
    return {
        alias: own[0].lower() for alias, own in every if not own[1:] and own[0].lower() in symbols
    }


def _describe(study: anndata.AnnData, result: anndata.AnnData) -> dict[str, Any]:
    arm = arm_of(result)
    return {
        "title": arm.title if arm else "",
        "name": arm.name if arm else "",
        "contrast": is_contrast(result),
        "offset": has_offset(result),
        "colour": group_colours(study)[arm.group] if arm else None,
        "times": [times_of(study).index(time) for time in times_of(result)],
        "intervals": intervals_of(result),
        "moves": [move.interval for move in sure_moves(result)],
        "suffixes": unique_names(intervals_of(result, "_to_")),
        "samples": study.obs_names.get_indexer(result.obs_names).tolist(),
        "clusters": list(result.uns["clusters"]["pattern"]),
        "half_times": _half_times(result),
        "terms": term_hits(result),
        "signatures": signature_rows(result),
        "texts": {
            "cluster": _as_codes(result.var["cluster"]),
            "main_change": _as_codes(result.var["main_change"]),
            "note": _as_codes(gene_notes(result)),
        },
    }


def gene_data(
    study: anndata.AnnData,
    results: Sequence[anndata.AnnData],
    terms: Mapping[str, Any],
) -> dict[str, str]:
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
    look = look_of(study)
    names = {
        "ids": list(study.var_names),
        "symbols": list(study.var["symbol"]),
        "noun": rows_of(study),
        "chosen": results[0].var["chosen"].tolist(),
        "agreements": AGREEMENTS,
        "terms": terms,
        "aliases": _aliases(study),
        "times": times_of(study),
        "labels": look.labels(times_of(study)),
        "places": look.places(times_of(study)),
        "time_title": look.time_title(times_of(study)),
        "unit": look.unit(times_of(study)),
        "samples": list(study.obs_names),
        "time": study.obs["time"].cat.codes.tolist(),
        "large_fold": float(results[0].uns["decode"]["large_fold"]),
        "courses": courses,
    }
    return {"names": _packed(json.dumps(names).encode()), "numbers": _packed(planes.tobytes())}
