"""provenance.json: what the steps recorded of the files, settings and software that they used."""

import json
import subprocess
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from hstflow import __version__
from hstflow.driver.conda.pins import write_pin
from hstflow.driver.records.fingerprint import SOURCE
from hstflow.driver.records.record import (
    FILE_KEYS,
    Record,
    makers_of,
    read_record,
    record_paths,
    results_folder,
)
from hstflow.driver.records.software import loaded_software
from hstflow.driver.stage import changed_in_the_run, conda_environment
from hstflow.errors import HstflowError
from hstflow.files import shown_path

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


def _records_behind(files: Iterable[str], results: Path) -> dict[Path, Record]:
    """Of the steps that made these files, and of every step whose outputs those read."""
    every = {path: record for path in record_paths(results) if (record := read_record(path))}
    makers = makers_of(every)
    found: dict[Path, Record] = {}
    waiting = list(files)
    while waiting:
        if (file := waiting.pop()) not in makers:
            raise HstflowError(f"{file}: the record of the step that made it is gone. Run again.")
        if (path := makers[file]) not in found:
            found[path] = every[path]
            if path.is_symlink():  # from Snakemake's cache, with another study's paths
                continue
            waiting += [*every[path].read, *filter(makers.__contains__, every[path].sources)]
    return dict(sorted(found.items()))


def _inputs(records: Iterable[Record]) -> dict[str, dict[str, Any]]:
    """Each file from outside the results, as the steps read it."""
    found: dict[str, dict[str, Any]] = {}
    for record in records:
        for path, checksum in record.sources.items():
            described = {"sha256": checksum, "bytes": record.sizes[path]}
            if found.setdefault(path, described) != described:
                raise changed_in_the_run([path])
    return found


def _by_shown_path(files: Mapping[str, Any]) -> dict[str, Any]:
    """Files of one bare name, such as salmon's, are numbered."""
    named: dict[str, Any] = {}
    for path, value in files.items():
        name = shown_path(path)
        names = (f"{name} ({number})" if number > 1 else name for number in count(1))
        named[next(free for free in names if free not in named)] = value
    return named


def _without_paths(settings: Mapping[str, Any], section: str = "") -> dict[str, Any]:
    """A whole path would give away the user's name."""
    shown = dict(settings)
    for name, value in settings.items():
        if name == "go":
            shown[name] = _without_paths(value, "go.")
        elif name == "signatures" and isinstance(value, Mapping):
            shown[name] = {n: shown_path(v) if isinstance(v, str) else v for n, v in value.items()}
        elif section + name in (*FILE_KEYS, "pins", "signatures") and isinstance(value, str):
            shown[name] = shown_path(value)
    return shown


def _described(path: Path, record: Record) -> dict[str, Any]:
    return {
        "step": path.stem,
        **record.wildcards,
        "code": record.params["recipe"]["code"],
        "environment": record.conda.get("name"),
        "settings": _without_paths(record.params.get("settings", {})),
        "inputs": _by_shown_path(record.sources),
        "read": _by_shown_path(record.read),
        "wrote": _by_shown_path(record.wrote),
    }


def provenance(job: Any) -> tuple[dict[str, Any], list[Path]]:
    """For the report's job. Also writes a pin file for each conda environment, and lists those."""
    results = results_folder(job.output.record)
    records = _records_behind(job.input, results)
    # A step from Snakemake's cache read another study's copies of the files.
    own = [record for path, record in records.items() if not path.is_symlink()]
    software = {path.stem: record.software for path, record in records.items()}
    environments = [*(record.conda for record in records.values()), conda_environment(job)]
    conda = {used["name"]: used for used in environments if used}
    prefixes = {name: Path(used["prefix"]) for name, used in conda.items()}
    pins = [
        write_pin(name, prefix, results) for name, prefix in prefixes.items() if prefix.exists()
    ]
    described = {
        "hstflow": __version__,
        "commit": commit(),
        "source_hash": job.params.source,
        "snakemake": job.params.snakemake,
        "inputs": _by_shown_path(_inputs(own)),
        "config": _without_paths(job.params.settings),
        "software": software | {"report": loaded_software()},
        "conda": {n: {"name": n, "builds": used["builds"]} for n, used in conda.items()} or None,
        "steps": [_described(path, record) for path, record in records.items()],
    }
    return described, pins
