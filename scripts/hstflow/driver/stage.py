"""What every job does around its work: log, report errors plainly, and write its record."""

import errno
import gc
import logging
import os
import sys
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from hstflow.driver.conda.pins import builds_in, require_pinned, write_pin
from hstflow.driver.records.checksums import checksums, checksums_if_there
from hstflow.driver.records.record import Record, comparable
from hstflow.driver.records.software import loaded_software
from hstflow.driver.sources import checksums_by_path, paths_of
from hstflow.errors import HstflowError, some
from hstflow.files import write_json
from hstflow.progress import Progress, logger

ERROR_MARK = "hstflow error: "
# Set by a Snakefile that will show a job's error, or the summary, at the end. A module cannot.
LAST_WORD = "HSTFLOW_LAST_WORD"
# Set by `hstflow run`, which reads the jobs' logs and speaks for them.
QUIET = "HSTFLOW_QUIET"
BOOKKEEPING = ("records", "out_of_date")  # inputs that only tell Snakemake when to run a job


@dataclass(frozen=True)
class Outcome:
    """What a job has to add to its record."""

    said: Mapping[str, Sequence[str]] = field(default_factory=dict)
    also_wrote: Sequence[Path] = ()


def files_of(job: Any, name: str) -> list[str]:
    """The user's files of that name or, in the example, those that were simulated for it."""
    return paths_of(job.params.files).get(name) or list(job.input.get(name, ()))


def file_of(job: Any, name: str) -> str | None:
    return next(iter(files_of(job, name)), None)


def cel_checksums(job: Any) -> dict[str, str]:
    return checksums(sorted(files_of(job, "cels")))


def conda_environment(job: Any) -> dict[str, Any]:
    name = job.params.recipe.get("environment")
    return (
        {"name": name, "prefix": sys.prefix, "builds": builds_in(Path(sys.prefix))} if name else {}
    )


def _record(job: Any, read: dict[str, str], outcome: Outcome) -> Record:
    sources = checksums_by_path(job.params.get("files", {}))
    if changed := [path for path, now in checksums(sources).items() if now != sources[path]]:
        raise HstflowError(f"{some(changed)}: changed while this run was working. Run again.")
    conda = conda_environment(job)
    if conda:
        write_pin(conda["name"], Path(sys.prefix))
    outputs = [path for path in job.output if path != job.output.record]
    return Record(
        wildcards=dict(job.wildcards.items()),
        params=comparable(dict(job.params.items())),
        sources=sources,
        read=read,
        wrote=checksums_if_there([*outputs, *map(str, outcome.also_wrote)]),
        software=loaded_software(),
        conda=conda,
        log=job.log[0],
        said={kind: list(lines) for kind, lines in outcome.said.items()},
    )


def plain_message(error: BaseException) -> str | None:
    if isinstance(error, HstflowError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The machine ran out of memory. Give the job more, and run again."
    full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    if full or "No space left on device" in str(error):
        return (
            f"The disk is full under {Path.cwd()} or TMPDIR. Free some space and run "
            "again; finished steps are kept."
        )
    return None


def _fail(error: Exception, log: str) -> None:
    message = plain_message(error)
    logged = False
    with suppress(OSError):
        with open(log, "a", encoding="utf-8", errors="replace") as out:
            out.write(f"{ERROR_MARK}{message}\n" if message else traceback.format_exc())
        logged = True
    with suppress(OSError):
        if message is None and not (logged and os.environ.get(QUIET)):
            traceback.print_exc()
        elif message and not (logged and os.environ.get(LAST_WORD)):
            print(f"{ERROR_MARK}{message}", file=sys.stderr)
        sys.stderr.flush()
    # A normal exit can wait for ever on a thread that R's error left behind.
    os._exit(1)


def run_step(main: Callable[[Any], Outcome | None], job: Any) -> None:
    logging.raiseExceptions = False
    logger.setLevel(logging.INFO)
    logger.propagate = False
    logger.handlers = [logging.FileHandler(job.log[0], "w", encoding="utf-8")]
    if not os.environ.get(QUIET):
        logger.addHandler(logging.StreamHandler())
    try:
        with Progress(f"Step {job.rule}"):
            if pin := job.params.recipe.get("pin"):
                require_pinned(Path(pin), Path(sys.prefix))
            unread = {path for name in BOOKKEEPING for path in job.input[name]}
            read = checksums_if_there(path for path in job.input if path not in unread)
            outcome = main(job) or Outcome()
            write_json(job.output.record, asdict(_record(job, read, outcome)))
    except Exception as error:
        _fail(error, job.log[0])
    gc.freeze()  # or Python spends up to half a second collecting garbage as the job ends
