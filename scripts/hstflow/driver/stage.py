"""What every job does around its work: log, report errors plainly, and write its record."""

import errno
import gc
import logging
import os
import sys
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from hstflow.driver.conda.pins import builds_in, require_pinned, write_pin
from hstflow.driver.records.checksums import checksums, checksums_if_there
from hstflow.driver.records.record import Record, comparable, note_path, results_folder
from hstflow.driver.records.software import loaded_software
from hstflow.errors import HstflowError, some
from hstflow.files import write_json
from hstflow.progress import Progress, logger

ERROR_MARK = "hstflow error: "
# Set by a Snakefile that will show a job's error, or the summary, at the end. A module cannot.
LAST_WORD = "HSTFLOW_LAST_WORD"
# Set by `hstflow run`, which reads the jobs' logs and speaks for them.
QUIET = "HSTFLOW_QUIET"


@dataclass(frozen=True)
class Outcome:
    """What a job has to add to its record."""

    sections: Mapping[str, Sequence[str]] = field(default_factory=dict)
    also_wrote: Sequence[Path] = ()
    warnings: Sequence[str] = ()  # those that arose in this step


def files_of(job: Any, name: str) -> list[str]:
    """The input files of that name, with any that Snakemake could not take as inputs."""
    given = job.input.get(name, [])
    unlisted = job.params.get("unlisted", {}).get(name, [])
    return [*([given] if isinstance(given, str) else given), *unlisted]


def file_of(job: Any, name: str) -> str | None:
    return next(iter(files_of(job, name)), None)


def conda_environment(job: Any) -> dict[str, Any]:
    name = job.params.recipe.get("environment")
    return (
        {"name": name, "prefix": sys.prefix, "builds": builds_in(Path(sys.prefix))} if name else {}
    )


def changed_in_the_run(paths: Sequence[str]) -> HstflowError:
    return HstflowError(f"{some(paths)}: changed while this run was working. Run again.")


def _begin(job: Any) -> Record:
    """What the job is about to read. Its note tells the guard what a kill may leave behind."""
    results = results_folder(job.output.record)
    # That param has every name under which the rule takes the user's files.
    own = {path for name in job.params.get("unlisted", {}) for path in files_of(job, name)}
    inputs = checksums([*job.input, *sorted(own)])
    sources = {p: sha for p, sha in inputs.items() if p in own or results not in Path(p).parents}
    read = {path: sha for path, sha in inputs.items() if path not in sources}
    begun = Record(
        wildcards=dict(job.wildcards.items()),
        params=comparable(dict(job.params.items())),
        sources=sources,
        read=read,
        wrote={path: "" for path in job.output if path != job.output.record},
        log=job.log[0],
        sizes={path: os.path.getsize(path) for path in sources},
    )
    write_json(note_path(job.output.record), asdict(begun))
    return begun


def _end(job: Any, begun: Record, outcome: Outcome) -> None:
    if changed := [p for p, now in checksums(begun.sources).items() if now != begun.sources[p]]:
        raise changed_in_the_run(changed)
    conda = conda_environment(job)
    if conda:
        write_pin(conda["name"], Path(sys.prefix), results_folder(job.output.record))
    record = replace(
        begun,
        wrote=checksums_if_there([*begun.wrote, *map(str, outcome.also_wrote)]),
        software=loaded_software(),
        conda=conda,
        sections={kind: list(lines) for kind, lines in outcome.sections.items()},
        warnings=list(outcome.warnings),
    )
    if os.environ.get(LAST_WORD):  # then the terminal has them once, at the end
        logger.handlers = logger.handlers[:1]
    for warning in outcome.warnings:
        logger.warning("Warning: %s", warning)
    for path in (job.output.record, note_path(job.output.record)):
        write_json(path, asdict(record))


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
            begun = _begin(job)
            _end(job, begun, main(job) or Outcome())
    except Exception as error:
        _fail(error, job.log[0])
    gc.freeze()  # or Python spends up to half a second collecting garbage as the job ends
