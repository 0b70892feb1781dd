"""What went into a run: files, settings and software."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import anndata

from hstflow import __version__
from hstflow.files import read_json, sha256
from hstflow.study.store import FORMAT_VERSION


def provenance(
    result: anndata.AnnData,
    config: Mapping[str, Any],
    inputs: Sequence[str],
    software_files: Sequence[str],
    snakemake_version: str,
) -> dict[str, Any]:
    """Each software file was written by its stage, from inside its own environment."""
    software: dict[str, Any] = {}
    for path in software_files:
        software |= read_json(path)
    return {
        "format_version": FORMAT_VERSION,
        "hstflow": __version__,
        "snakemake": snakemake_version,
        "simulated": result.uns["source"]["kind"] == "simulated",
        "go_release": result.uns["annotation"]["go_release"] or None,
        "inputs": {
            path: {"sha256": sha256(path), "bytes": Path(path).stat().st_size} for path in inputs
        },
        "config": dict(config),
        "software": software,
    }
