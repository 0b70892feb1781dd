"""What every job does around its work: log, report errors plainly, and record its software."""

import errno
import logging
import os
import platform
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path

from hstflow.errors import HstflowError
from hstflow.files import PathLike, write_json
from hstflow.progress import Progress, logger

ERROR_MARK = "hstflow error: "
# Set by a Snakefile that will show a job's error, or the summary, at the end. A module cannot.
LAST_WORD = "HSTFLOW_LAST_WORD"
# Set by `hstflow run`, which reads the jobs' logs and speaks for them.
QUIET = "HSTFLOW_QUIET"
PACKAGES = (
    *("anndata", "h5py", "jinja2", "llvmlite", "matplotlib", "numba", "numpy", "pandas"),
    *("rpy2", "scipy", "threadpoolctl"),
)


def software() -> dict[str, dict[str, str]]:
    """The versions that this process has really loaded."""
    python = {"Python": platform.python_version()}
    for name in PACKAGES:
        if name in sys.modules:
            python[name] = vars(sys.modules[name]).get("__version__") or metadata.version(name)
    session = sys.modules.get("hstflow.bioconductor.session")
    r = session.versions() if session else {}
    return {"Python": python, "R": r} if r else {"Python": python}


def show_summary(summary: Path) -> None:
    report = summary.with_name("report.html").resolve()
    print(f"\n{summary.read_text(encoding='utf-8')}\nOpen {report}", file=sys.stderr)


def _plain_message(error: BaseException) -> str | None:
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


@contextmanager
def stage(rule: str, log: PathLike, software_file: PathLike | None = None) -> Iterator[None]:
    logging.raiseExceptions = False
    logger.setLevel(logging.INFO)
    logger.propagate = False
    logger.handlers = [logging.FileHandler(log, "w", encoding="utf-8")]
    quiet = bool(os.environ.get(QUIET))
    if not quiet:
        logger.addHandler(logging.StreamHandler())
    try:
        with Progress(f"Step {rule}"):
            yield
            if software_file:
                write_json(software_file, {rule: software()})
    except Exception as error:
        message = _plain_message(error)
        logged = False
        with suppress(OSError):
            with open(log, "a", encoding="utf-8", errors="replace") as out:
                out.write(f"{ERROR_MARK}{message}\n" if message else traceback.format_exc())
            logged = True
        with suppress(OSError):
            if message is None and not (logged and quiet):
                traceback.print_exc()
            elif message and not (logged and os.environ.get(LAST_WORD)):
                print(f"{ERROR_MARK}{message}", file=sys.stderr)
            sys.stderr.flush()
        # A normal exit can wait for ever on a thread that R's error left behind.
        os._exit(1)
