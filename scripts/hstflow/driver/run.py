"""The start and the end of a Snakemake run."""

import os
import re
import shutil
import sys
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from snakemake.io import regex_from_filepattern

from hstflow.bioconductor.installation import PROVIDED, find_r, provide_rpy2
from hstflow.driver.closing import show_summary, standing_warnings
from hstflow.driver.plan import Plan
from hstflow.driver.records.causes import in_a_line
from hstflow.driver.records.checksums import OWN_FOLDER
from hstflow.driver.records.guard import Guard
from hstflow.driver.records.record import RESULTS, read_record
from hstflow.driver.records.superseded import Stale, set_aside
from hstflow.driver.stage import ERROR_MARK, LAST_WORD, QUIET
from hstflow.errors import HstflowError
from hstflow.files import SCRATCH_PREFIX, try_lock, write_text
from hstflow.wording import counted

LOCK = Path(".snakemake/hstflow.lock")
DRY_RUN_LIST = OWN_FOLDER / "would-be-set-aside.txt"


def share_library(scripts: Path, conda: bool) -> None:
    """Tell jobs where this library is (see hstflow_job.py), and to write nothing beside it."""
    others = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    os.environ["PYTHONPATH"] = os.pathsep.join(dict.fromkeys(filter(None, [str(scripts), *others])))
    os.environ["PYTHONDONTWRITEBYTECODE"] = "1"
    os.environ["HSTFLOW_LIBRARY"] = str(scripts)
    os.environ["HSTFLOW_CONDA"] = "1" if conda else ""
    if conda:  # a cluster's modules set this, and conda's R would read it
        os.environ.pop("R_LIBS_SITE", None)
        # Bioconda's data packages run R as they install, which must not read the user's files.
        os.environ.update(R_PROFILE_USER=os.devnull, R_ENVIRON_USER=os.devnull)
        os.environ[PROVIDED] = ""  # each environment has an rpy2 of its own


@cache
def _lock(folder: Path) -> None:
    """Unlike Snakemake's own lock, this one ends with the process however it dies."""
    LOCK.parent.mkdir(exist_ok=True)
    if not try_lock(os.open(LOCK, os.O_CREAT | os.O_RDWR, 0o666)):
        raise HstflowError(f"Another run is working in {folder}. Wait for it to end.")


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def refuse_example_over(guard: Guard, plan: Plan) -> None:
    """Without its config, a study's folder would be taken for the example's."""
    records = {path.stem: record for path, record in guard.records.items() if record}
    study = records.get("expression")
    is_simulated = "example" in records or (study and study.params.get("example"))
    if plan.route == "example" and study and not is_simulated:
        raise HstflowError(
            f"{guard.results} holds the results of a study, but no samples, matrix or geo is set. "
            "Give the study's config with --configfile, or run the example in another folder."
        )


def refuse_dry_run_among_braces() -> None:
    """A dry run looks for Snakemake's locks even under nolock, with their path as a pattern."""
    try:
        re.compile(regex_from_filepattern(str(Path.cwd() / "{n,[0-9]+}")))
    except (re.error, ValueError):
        raise HstflowError(
            f"{Path.cwd()}: Snakemake cannot list a dry run's jobs here, since it takes the braces "
            "in this path for a wildcard. Rename that folder, or leave out -n: a real run works."
        ) from None


def put_aside(stale: Stale, pins: str | None, dry_run: bool) -> set[Path]:
    """Say why results no longer hold, and move them unless this is a dry run. Returns them."""
    if pins:
        stale.shown -= {path for path in stale.shown if path.parent.samefile(pins)}
    if stale.causes:
        _say(f"Rerunning because of {in_a_line(stale.causes)}.")
    files, going = counted(len(stale.shown), "earlier result file"), stale.shown | stale.working
    if dry_run:
        write_text(DRY_RUN_LIST, "".join(f"{path}\n" for path in sorted(going)))
        message = f"{files} would be moved to {stale.results / 'superseded'}."
    else:
        message = f"Moved {files} to {set_aside(stale)}."
    if stale.shown:
        _say(message)
    return going


@dataclass
class Run:
    """Readies the folder, and has the last word, after Snakemake's own account of the run."""

    plan: Plan
    conda: bool
    _earlier: dict[Path, int] = field(default_factory=dict)

    def prepare(self) -> None:
        """Before anything is moved."""
        _lock(Path.cwd())
        if self.plan.config["pins"] and not self.conda:
            raise HstflowError(
                "The config: pins is set, and only conda can build those. "
                "Add --use-conda, or remove pins."
            )
        for scratch in (self.plan.home / RESULTS).glob(f"**/{SCRATCH_PREFIX}[0-9]*-*"):
            if scratch.is_file():  # left by a kill
                scratch.unlink()

    def before_jobs(self) -> None:
        if self.plan.route == "example":
            _say("No samples, matrix or geo is set, so any data are simulated.")
        if not self.conda and shutil.which("R"):
            provide_rpy2(find_r())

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

    def succeed(self, report: str) -> None:
        """`report` is the path of that step's record."""
        record, is_new = read_record(report), RESULTS / "summary.txt" in self._written_now()
        if os.environ.get(QUIET):
            return
        if record and is_new:
            show_summary(record.sections)
        elif warnings := standing_warnings(RESULTS):
            _say("\n".join(["", *warnings]))

    def fail(self) -> None:
        if os.environ.get(QUIET):
            return
        logs = [path.read_text(encoding="utf-8", errors="replace") for path in self._written_now()]
        messages = [log.partition(ERROR_MARK)[2] for log in logs if ERROR_MARK in log]
        for message in dict.fromkeys(messages):
            _say(f"\n{ERROR_MARK}{message}")
