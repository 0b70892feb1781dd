"""The few lines that `hstflow run` shows of a run, and the live line beneath them."""

import shutil
import sys
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from hstflow.driver.closing import short_summary, standing_warnings
from hstflow.driver.records.record import read_record
from hstflow.driver.stage import ERROR_MARK, plain_message
from hstflow.progress import WARNING_MARK

STEPS = {
    "example": "simulate the example's arrays",
    "geo_series": "download the series' description",
    "geo_cel": "download the CEL files",
    "check": "check the CEL files",
    "rma": "summarise the arrays",
    "chips": "check each chip's probes",
    "expression": "read the study",
    "compile": "compile the model, on first use",
    "annotate": "look up symbols and terms",
    "qc": "check the samples' quality",
    "fit": "fit the model",
    "posterior": "work out each gene's course",
    "curves": "make the courses agree",
    "decode": "list the genes that change",
    "clusters": "write the tables",
    "enrich": "test the terms",
    "signatures": "follow the signatures",
    "timing": "find the half times",
    "delay": "find the delay and the amplitude",
    "study_figures": "draw the groups together",
    "supplement": "write the supplement",
    "collect": "write hst.h5ad",
    "model_figures": "draw the model",
    "figures": "draw the clusters",
    "markers": "draw the markers",
    "expression_set": "write expression.rds",
    "summarized_experiment": "write hst.rds",
    "report": "write the report",
    "geo_draft": "draft the sample sheet",
    "geo_sheet": "choose the samples",
    "geo_chip": "find the chip",
    "group_times": "find the groups",
    "compare_fit": "fit other orders",
    "compare": "compare the models",
    "simulation_batch": "simulate and analyse data sets",
    "simulation": "summarise the simulation",
}
QUIET_SECONDS = 30  # between lines of a log, while conda or a download works
DOWNLOADS = ("geo_series", "geo_cel")
CLEAR_LINE = "\r\033[K"


def _read(path: Path | None) -> str:
    with suppress(OSError):
        return path.read_text(encoding="utf-8", errors="replace") if path else ""
    return ""


@dataclass(frozen=True)
class Job:
    rule: str
    log: Path | None
    record: Path | None
    one_of_many: bool
    started: float = field(default_factory=time.monotonic)

    @property
    def status(self) -> str:
        """The job's own last word on its progress, if it has any."""
        last = _read(self.log).splitlines()[-1:]
        return last[0] if last else f"{self.rule} ({time.monotonic() - self.started:.0f} s)"


class Terminal:
    """A rule with many jobs gets one line, with their times added up."""

    def __init__(self) -> None:
        self.running: dict[int, Job] = {}
        self.expected: Mapping[str, int] = {}
        self.waiting_for = ""  # shown live while no job runs
        self.failed = False
        self._summary: list[str] = []
        self._building: tuple[str, float] | None = None  # which environment, and since when
        self._finished = Counter[str]()
        self._unreported: dict[str, list[float]] = defaultdict(list)
        self._said: set[str] = set()
        self._lock = threading.RLock()
        self._live = sys.stderr.isatty()
        if self._live:
            threading.Thread(target=self._keep_live_line, daemon=True).start()

    def say(self, text: str) -> None:
        """Nothing is said twice."""
        with self._lock:
            if text not in self._said:
                self._said.add(text)
                print(f"{CLEAR_LINE}{text}" if self._live else text, file=sys.stderr, flush=True)

    def _keep_live_line(self) -> None:
        while self._live:
            with self._lock:
                status = "; ".join(job.status for job in self.running.values())
                status = self._build_status() or status or self.waiting_for
                if self._live:
                    shown = status[: shutil.get_terminal_size().columns - 1]
                    # The cursor goes back, so that anything else that prints starts a line.
                    print(f"{CLEAR_LINE}{shown}\r", end="", file=sys.stderr, flush=True)
            time.sleep(0.5)

    def _build_status(self) -> str:
        if self._building is None:
            return ""
        which, started = self._building
        return f"Building {which}: {time.monotonic() - started:.0f} s so far"

    def _keep_log_alive(self, building: tuple[str, float]) -> None:
        time.sleep(QUIET_SECONDS)
        while self._building == building:
            self.say(self._build_status())
            time.sleep(QUIET_SECONDS)

    def _follow_download(self, job: Job) -> None:
        """Its pace is the server's, so a log that has no live line must not fall silent."""
        time.sleep(QUIET_SECONDS)
        while job in list(self.running.values()):
            self.say(job.status)
            time.sleep(QUIET_SECONDS)

    def build(self, which: str) -> None:
        """Conda starts on an environment or, if `which` is empty, has finished one."""
        with self._lock:
            if self._building:
                self.say(
                    f"Built {self._building[0]} in {time.monotonic() - self._building[1]:.0f} s."
                )
            self._building = (which, time.monotonic()) if which else None
            if self._building and not self._live:
                self.say(f"Building {which}.")
                threading.Thread(
                    target=self._keep_log_alive, args=[self._building], daemon=True
                ).start()

    def _report(self, rule: str) -> None:
        seconds = self._unreported.pop(rule)
        jobs = f" ({len(seconds)} jobs)" if len(seconds) > 1 else ""
        self.say(f"  {rule:<22}{sum(seconds):6.1f} s  {STEPS.get(rule, '')}{jobs}".rstrip())

    def start(self, number: int, job: Job) -> None:
        with self._lock:
            if not job.one_of_many:  # Snakemake cannot count the jobs behind a checkpoint
                busy = {other.rule for other in self.running.values()}
                for rule in [r for r in self._unreported if r not in {*busy, *self.expected}]:
                    self._report(rule)
            self.running[number], self.waiting_for = job, ""
            if job.rule in DOWNLOADS and not self._live:
                threading.Thread(target=self._follow_download, args=[job], daemon=True).start()

    def finish(self, number: int) -> None:
        with self._lock:
            job = self.running.pop(number, None)
            if job is None or job.log is None:
                return
            self._finished[job.rule] += 1
            self._unreported[job.rule].append(time.monotonic() - job.started)
            if not job.one_of_many or self._finished[job.rule] == self.expected.get(job.rule):
                self._report(job.rule)
            for line in _read(job.log).splitlines():
                if line.startswith(WARNING_MARK):
                    self.say(line)
            record = read_record(job.record) if job.record else None
            for line in (
                record.sections["understood"] if record and job.rule == "expression" else ()
            ):
                self.say(line)
            if record and job.rule == "report":
                self._summary = short_summary(record.sections)

    def fail(self, number: int, otherwise: str) -> None:
        """`otherwise` is Snakemake's account, for a job that left none of its own."""
        with self._lock:
            job, self.failed = self.running.pop(number, None), True
            log = _read(job.log if job else None).strip()
            if ERROR_MARK in log:
                message = log.partition(ERROR_MARK)[2]
            elif "Traceback" in log:
                message = f"An unexpected fault: {log.splitlines()[-1]}"
            else:
                message = plain_message(RuntimeError(otherwise)) or otherwise
            if f"\n{ERROR_MARK}{message}" not in self._said:
                self.say(f"\n{ERROR_MARK}{message}")
                if job and job.log:
                    self.say(f"The step {job.rule} failed. Its log is {job.log}")

    def end(self, succeeded: bool, results: Path) -> None:
        with self._lock:
            if self._live:
                print(CLEAR_LINE, end="", file=sys.stderr, flush=True)
            self._live = False
            if not succeeded:
                return
            for rule in list(self._unreported):
                self._report(rule)
            if not self._finished:
                self.say("Nothing to be done: the results are up to date.")
            for line in self._summary or standing_warnings(results):
                self.say(line)
