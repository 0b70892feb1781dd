"""Checks a study's CEL files, and runs RMA on them: affy's, or oligo's for newer chips.

RMA knows an array only by the checksum of its intensities. Its result therefore does not depend on
file names, sample names or times, and is safe to share through Snakemake's cache.
"""

import hashlib
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import anndata
import numpy as np
import pandas as pd

from hstflow.bioconductor import session
from hstflow.bioconductor.cdf import Cdf, check_fits, check_probes_agree, prepare_cdf, probe_pairs
from hstflow.bioconductor.designs import prepare_design, role_of
from hstflow.design.groups import SHARED_START
from hstflow.errors import HstflowError, refuse_if_any
from hstflow.files import PathLike
from hstflow.inputs import text
from hstflow.inputs.arrays import chips
from hstflow.inputs.arrays.cel import read_header
from hstflow.inputs.arrays.intensities import read_intensities, xda_bytes
from hstflow.progress import Progress

PROBES_FOR_QC = 20_000
CELLS_COMPARED = 2_000
TEXT_ROUNDING = 0.051


@dataclass(frozen=True)
class _Glimpse:
    """The little that is kept of an array while the others are read."""

    digest: str
    raw: np.ndarray  # log2 intensities of the probes that QC shows
    pairs: np.ndarray  # and of those that show whether the layout fits
    cells: np.ndarray  # enough to tell it from another array


def _glimpse(path: str, probes: np.ndarray, pairs: np.ndarray) -> _Glimpse:
    values = read_intensities(path)[1]
    return _Glimpse(
        digest=hashlib.sha256(values.data).hexdigest(),
        raw=np.log2(np.maximum(values[probes], 1)),
        pairs=np.log2(np.maximum(values[pairs], 1)),
        cells=values[:: max(len(values) // CELLS_COMPARED, 1)].copy(),
    )


def _same_arrays(seen: dict[str, _Glimpse]) -> list[str]:
    """By intensities, since one array can be saved in several formats."""
    paths = list(seen)
    problems = []
    for i, path in enumerate(paths):
        for earlier in paths[:i]:
            a, b = seen[earlier].cells, seen[path].cells
            if a.shape == b.shape and np.abs(a - b).max() <= TEXT_ROUNDING:
                problems.append(
                    f"{earlier} and {path} are the same array. List each once. {SHARED_START}"
                )
                break
    return problems


def _prepare_layout(setting: str, chip: str, target: PathLike) -> tuple[Cdf, list[str]]:
    """The layout, and for each probe set the reason, if any, to leave it out of the fit."""
    if chips.is_design(setting):
        return prepare_design(setting, target)
    cdf = prepare_cdf(setting, target)
    if chips.is_whole_transcript(chip):
        return cdf, [role_of(name) for name in cdf.probe_sets]
    return cdf, [""] * len(cdf.probe_sets)  # a 3' chip's few controls are analysed like the rest


def check_arrays(
    files: Sequence[str],
    cdf: str | None,
    layout: PathLike,
    threads: int = 1,
    trust_cdf: bool = False,
) -> anndata.AnnData:
    """Refuse every bad file at once. Returns arrays by a sample of raw log2 probe intensities."""
    headers, problems = {}, []
    for path in files:
        try:
            headers[path] = read_header(path)
        except HstflowError as error:
            problems.append(str(error))
    clashes = chips.chip_problems(headers, cdf_given=cdf is not None)
    problems += clashes
    prepared = None
    probes = pairs = np.zeros(0, dtype=np.int64)
    if headers and not clashes:
        named = max(headers.values(), key=lambda header: header.chip)
        cdf = cdf or chips.layout_package(named.chip)
        try:
            prepared, roles = _prepare_layout(cdf, named.chip, layout)
            check_fits(prepared, cdf, named, trust_cdf)
            probes = prepared.cells[:: max(len(prepared.cells) // PROBES_FOR_QC, 1)]
            pairs = probe_pairs(prepared)
        except HstflowError as error:
            problems.append(str(error))

    seen: dict[str, _Glimpse] = {}
    with Progress("Checking CEL files") as progress, ThreadPoolExecutor(threads) as pool:
        readings = {path: pool.submit(_glimpse, path, probes, pairs) for path in headers}
        for count, (path, reading) in enumerate(readings.items()):
            progress.status = f"{count} of {len(headers)}"
            try:
                seen[path] = reading.result()
            except HstflowError as error:
                problems.append(str(error))
    refuse_if_any("CEL files", problems + _same_arrays(seen))

    assert prepared is not None
    check_probes_agree([own.pairs for own in seen.values()], str(cdf), named)
    digests = [seen[path].digest for path in files]
    table = pd.DataFrame({"file": list(files), "chip": [headers[f].chip for f in files]}, digests)
    table["scan_date"] = [headers[path].scan_date for path in files]
    summariser = "oligo" if chips.is_design(str(cdf)) else "affy"
    facts = {
        "chip": named.chip,
        "cdf": Path(str(cdf)).name,
        "summariser": summariser,
        "recipe": _recipe(prepared.digest, summariser),
        "probe_sets": prepared.probe_sets,
        "roles": roles,
        "size": [named.columns, named.rows],
        "cells": prepared.cells.astype(np.int32),
        "sets": prepared.sets.astype(np.int32),
    }
    return anndata.AnnData(np.array([seen[path].raw for path in files]), obs=table, uns=facts)


def _recipe(cdf_digest: str, summariser: str) -> str:
    """What decides RMA's result, and that Snakemake's cache key cannot see without conda."""
    found = session.versions()
    packages = [f"{name} {found[name]}" for name in (summariser, "affyio", "preprocessCore")]
    return ", ".join([f"CDF {cdf_digest[:16]}", *packages])


def run_rma(arrays: anndata.AnnData, layout: PathLike) -> anndata.AnnData:
    """Arrays (by checksum) by probe sets, log2."""
    table = arrays.obs.sort_index()
    chip = str(arrays.uns["chip"]) or "unnamed"
    with tempfile.TemporaryDirectory() as scratch, Progress("RMA", f"{len(table)} arrays"):
        staged = [Path(scratch, f"array{i}.CEL") for i in range(len(table))]
        for link, path, named in zip(staged, table["file"], table["chip"], strict=True):
            packed = text.first_bytes(path)[:2] in (b"BZ", b"PK", b"\xfd7")
            if named == chip and not packed:
                link.symlink_to(Path(path).resolve())
            else:  # affy insists on one chip name, and reads no compression but gzip
                header, values = read_intensities(path)
                link.write_bytes(xda_bytes(values, header.columns, chip))
        code = "oligo.R" if arrays.uns["summariser"] == "oligo" else "affy.R"
        result = session.call(code, "rma", files=list(map(str, staged)), cdf=layout)
    return anndata.AnnData(
        np.ascontiguousarray(result["values"].T),
        obs=pd.DataFrame(index=table.index),
        var=pd.DataFrame(index=result["ids"]),
        uns={"recipe": arrays.uns["recipe"]},
    )
