"""The start and the end of a Snakemake run."""

import fcntl
import os
import shutil
import sys
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from hstflow.bioconductor.installation import PROVIDED, find_r, provide_rpy2
from hstflow.driver.stage import ERROR_MARK, LAST_WORD, QUIET, show_summary
from hstflow.errors import HstflowError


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
    try:
        (folder / ".snakemake").mkdir(exist_ok=True)
        lock = os.open(folder / ".snakemake/hstflow.lock", os.O_CREAT | os.O_RDWR)
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):  # network file systems may give the second
        raise HstflowError(f"Another run is working in {folder}. Wait for it to end.") from None
    except OSError:  # a file system without locks
        pass


def prepare(example: bool, conda: bool) -> None:
    """What must be done once before any job."""
    _lock(Path.cwd())
    if example:
        print("No samples, matrix or geo is set, so any data are simulated.", file=sys.stderr)
    if not conda and shutil.which("R"):
        provide_rpy2(find_r())


@dataclass
class Run:
    """Has the last word, after Snakemake's own account of the run."""

    results: Path
    _earlier: dict[Path, int] = field(default_factory=dict)

    def _stamps(self) -> dict[Path, int]:
        paths = [*self.results.glob("logs/**/*.log"), *self.results.glob("summary.txt")]
        return {path: path.stat().st_mtime_ns for path in paths}

    def _written_now(self) -> list[Path]:
        return sorted(
            path for path, stamp in self._stamps().items() if self._earlier.get(path) != stamp
        )

    def start(self) -> None:
        os.environ[LAST_WORD] = "1"
        self._earlier = self._stamps()

    def succeed(self, grouped: bool) -> None:
        summary = self.results / "summary.txt"
        if summary not in self._written_now():
            return
        stale = self.results / ("genes.tsv" if grouped else "groups.tsv")
        if stale.exists():
            print(
                f"{stale} and its like are left from a run {'without' if grouped else 'with'} "
                "groups. They are no part of these results.",
                file=sys.stderr,
            )
        if not os.environ.get(QUIET):
            show_summary(summary)

    def fail(self) -> None:
        if os.environ.get(QUIET):
            return
        logs = [path.read_text(encoding="utf-8", errors="replace") for path in self._written_now()]
        messages = [log.partition(ERROR_MARK)[2] for log in logs if ERROR_MARK in log]
        for message in dict.fromkeys(messages):
            print(f"\n{ERROR_MARK}{message}", file=sys.stderr)
