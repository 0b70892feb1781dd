"""provenance.json: what the steps recorded of the files, settings and software that they used."""

import json
import os
import subprocess
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from hstflow import __version__
from hstflow.driver.conda.pins import write_pin
from hstflow.driver.records.fingerprint import SOURCE
from hstflow.driver.records.record import RESULTS, Record, read_record, record_paths
from hstflow.driver.records.software import loaded_software
from hstflow.driver.sources import checksums_by_path
from hstflow.driver.stage import conda_environment
from hstflow.errors import HstflowError

ROOT = Path(__file__).resolve().parents[4]


def _git(*arguments: str) -> str:
    command = ["git", "--no-optional-locks", "-C", str(ROOT), *arguments]
    return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL).strip()


def commit() -> str | None:
    """That of a clone, marked if its source was edited; or the one that pip installed from."""
    with suppress(OSError, subprocess.CalledProcessError):
        if (ROOT / ".git").exists():
            is_edited = _git("status", "--porcelain", "--", *(f":(glob){p}" for p in SOURCE))
            return _git("rev-parse", "HEAD") + ("-edited" if is_edited else "")
    for origin in ROOT.parent.parent.glob(f"hstflow-{__version__}.dist-info/direct_url.json"):
        return json.loads(origin.read_text()).get("vcs_info", {}).get("commit_id")
    return None


def _records_behind(paths: Iterable[str]) -> dict[Path, Record]:
    """These records, and those of every step whose outputs they read."""
    every = {path: record for path in record_paths() if (record := read_record(path))}
    makers = {file: path for path, record in every.items() for file in record.wrote}
    found, waiting = {}, list(map(Path, paths))
    while waiting:
        if (path := waiting.pop()) not in found:
            if path not in every:
                raise HstflowError(f"{path}: this step's record is gone. Run again.")
            found[path] = every[path]
            waiting += [makers[file] for file in every[path].read if file in makers]
    return dict(sorted(found.items()))


def _described(path: Path, record: Record) -> dict[str, Any]:
    """The user's files go by their checksums, as a step outlasts a change to their names."""
    return {
        "step": path.stem,
        **record.wildcards,
        "code": record.params["recipe"]["code"],
        "environment": record.conda.get("name"),
        "settings": record.params.get("settings", {}),
        "inputs": record.params.get("files", {}),
        "read": record.read,
        "wrote": record.wrote,
    }


def provenance(job: Any) -> dict[str, Any]:
    """For the report's job, whose own `files` have the present names of what the steps read."""
    records = _records_behind(job.input.records)
    inputs = checksums_by_path(job.params.files)
    for path, record in records.items():
        if path.stem == "expression":  # the example's simulated arrays
            inputs |= {f: sha for f, sha in record.read.items() if RESULTS not in Path(f).parents}
    software = {path.stem: record.software for path, record in records.items()}
    used = filter(None, [*(record.conda for record in records.values()), conda_environment(job)])
    return {
        "hstflow": __version__,
        "commit": commit(),
        "source_hash": job.params.source,
        "snakemake": job.params.snakemake,
        "inputs": {
            path: {"sha256": checksum, "bytes": os.path.getsize(path)}
            for path, checksum in inputs.items()
        },
        "config": job.params.settings,
        "software": software | {"report": loaded_software()},
        "conda": {conda["name"]: conda for conda in used} or None,
        "steps": [_described(path, record) for path, record in records.items()],
    }


def write_pins(provenance: Mapping[str, Any]) -> list[Path]:
    """An environment of another study's, whose RMA came through the cache, may be gone."""
    prefixes = {name: Path(used["prefix"]) for name, used in (provenance["conda"] or {}).items()}
    return [write_pin(name, prefix) for name, prefix in prefixes.items() if prefix.exists()]
