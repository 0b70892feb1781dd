"""The start and the end of a Snakemake run."""

import gc
import os
import shutil
import sys
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from hstflow.bioconductor.installation import PROVIDED, find_r, provide_rpy2
from hstflow.driver.closing import show_summary
from hstflow.driver.plan import Plan
from hstflow.driver.records.causes import in_a_line
from hstflow.driver.records.record import RESULTS
from hstflow.driver.records.superseded import SUPERSEDED, Survey, move_away
from hstflow.driver.stage import ERROR_MARK, LAST_WORD, QUIET
from hstflow.errors import HstflowError
from hstflow.files import SCRATCH_PREFIX, try_lock
from hstflow.wording import counted

LOCK = Path(".snakemake/hstflow.lock")


def share_library(scripts: Path, conda: bool) -> None:
    """Tell jobs where this library is (see hstflow_job.py), and to write nothing beside it."""
    others = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    os.environ["PYTHONPATH"] = os.pathsep.join(dict.fromkeys(filter(None, [str(scripts), *others])))
    os.environ["PYTHONDONTWRITEBYTECODE"] = "1"
    os.environ["HSTFLOW_LIBRARY"] = str(scripts)
    os.environ["HSTFLOW_CONDA"] = "1" if conda else ""
    if conda:  # a cluster's modules set this, and conda's R would read it
        os.environ.pop("R_LIBS_SITE", None)
        os.environ[PROVIDED] = ""  # each environment has an rpy2 of its own


@cache
def _lock(folder: Path) -> None:
    """Unlike Snakemake's own lock, this one ends with the process however it dies."""
    LOCK.parent.mkdir(exist_ok=True)
    if not try_lock(os.open(LOCK, os.O_CREAT | os.O_RDWR, 0o666)):
        raise HstflowError(f"Another run is working in {folder}. Wait for it to end.")


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _clear_up_after_a_kill() -> None:
    for scratch in RESULTS.glob(f"**/{SCRATCH_PREFIX}[0-9]*-*"):
        if scratch.is_file():
            scratch.unlink()
    # Snakemake copies a folder that a job updates, and fails if the last copy is still there.
    for backup in Path(".snakemake/backups", RESULTS).glob("**/clusters"):
        shutil.rmtree(backup, ignore_errors=True)


def prepare(plan: Plan, conda: bool) -> None:
    """What must be done once before any job."""
    _lock(Path.cwd())
    if plan.config["pins"] and not conda:
        raise HstflowError(
            "The config: pins is set, and only conda can build those. "
            "Add --use-conda, or remove pins."
        )
    if plan.route == "example":
        _say("No samples, matrix or geo is set, so any data are simulated.")
    if not conda and shutil.which("R"):
        provide_rpy2(find_r())
    _clear_up_after_a_kill()


def put_aside(found: Survey, pins: str | None, dry_run: bool) -> None:
    """Says why results no longer hold and, unless this is a dry run, moves them out of view."""
    if found.causes:
        _say(f"Rerunning because of {in_a_line(found.causes)}.")
    if pins:
        found.files -= {path for path in found.files if path.parent.samefile(pins)}
    files = counted(len(found.files), "earlier result file")
    if found.files and dry_run:
        _say(f"{files} would be moved to {SUPERSEDED}.")
    elif found.files:
        _say(f"Moved {files} to {move_away(found)}.")


@dataclass
class Run:
    """Has the last word, after Snakemake's own account of the run."""

    _earlier: dict[Path, int] = field(default_factory=dict)

    def _stamps(self) -> dict[Path, int]:
        paths = [*RESULTS.glob("logs/**/*.log"), *RESULTS.glob("summary.txt")]
        return {path: path.stat().st_mtime_ns for path in paths}

    def _written_now(self) -> list[Path]:
        return sorted(
            path for path, stamp in self._stamps().items() if self._earlier.get(path) != stamp
        )

    def start(self) -> None:
        os.environ[LAST_WORD] = "1"
        self._earlier = self._stamps()

    def succeed(self, said: dict[str, list[str]]) -> None:
        if RESULTS / "summary.txt" in self._written_now() and not os.environ.get(QUIET):
            show_summary(said)
        gc.freeze()  # or Python spends half a second collecting garbage as Snakemake ends

    def fail(self) -> None:
        if os.environ.get(QUIET):
            return
        logs = [path.read_text(encoding="utf-8", errors="replace") for path in self._written_now()]
        messages = [log.partition(ERROR_MARK)[2] for log in logs if ERROR_MARK in log]
        for message in dict.fromkeys(messages):
            _say(f"\n{ERROR_MARK}{message}")
