"""Writing files: whole or not at all, and with users' text kept as text. Standard library only."""

import csv
import errno
import fcntl
import hashlib
import json
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

PathLike = str | os.PathLike[str]

SCRATCH_PREFIX = ".part-"
DATE_SLACK = 3  # seconds, since some file systems round dates up
_FORMULA = re.compile(r"\s*[=+\-@]")
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?([eE][-+]?\d+)?")


def is_disk_full(error: object) -> bool:
    """By its words, since h5py and Snakemake pass it on as other errors."""
    return any(
        os.strerror(code) in str(error) for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    )


@contextmanager
def _failing_once() -> Iterator[None]:
    """On a full disk, h5py prints two tracebacks for each object that it frees, and goes on."""
    hooks, unraised = (sys.excepthook, sys.unraisablehook), []

    def on_uncaught(kind: Any, error: BaseException, stack: Any) -> None:
        if not is_disk_full(error):
            hooks[0](kind, error, stack)

    def on_unraisable(event: "sys.UnraisableHookArgs") -> None:
        if is_disk_full(event.exc_value):
            unraised.append(str(event.exc_value))
        else:
            hooks[1](event)

    sys.excepthook, sys.unraisablehook = on_uncaught, on_unraisable
    try:
        yield
    finally:
        sys.excepthook, sys.unraisablehook = hooks
        if unraised:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@contextmanager
def written_whole(path: PathLike) -> Iterator[Path]:
    """A scratch name for a file or folder, which is renamed to `path` if the block succeeds."""
    final = Path(path)
    final.parent.mkdir(parents=True, exist_ok=True)
    scratch = final.with_name(f"{SCRATCH_PREFIX}{os.getpid()}-{final.name}")
    try:
        with _failing_once():
            yield scratch
        if final.is_dir() and scratch.is_dir():
            shutil.rmtree(final)
        scratch.replace(final)
    finally:
        if scratch.is_dir():
            shutil.rmtree(scratch)
        scratch.unlink(missing_ok=True)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Wait for other processes that hold this file. The lock dies with its holder.

    It is a POSIX lock, since flock does not hold between the nodes of some clusters. A process
    loses such a lock if it closes any handle of the file, so its holder must not open it again.
    """
    with open(path, "w") as lock:
        with suppress(OSError):  # some shared file systems have no locks
            fcntl.lockf(lock, fcntl.LOCK_EX)
        yield


def try_lock(descriptor: int, shared: bool = False) -> bool:
    """False if another process holds it."""
    try:
        fcntl.lockf(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):  # network file systems may give the second
        return False
    except OSError:  # a file system without locks
        pass
    return True


def is_locked(path: Path) -> bool:
    if not path.exists():
        return False
    with path.open() as lock:
        return not try_lock(lock.fileno(), shared=True)


def is_dated_ahead(path: PathLike) -> bool:
    """Later than it was put in place, as after unpacking an archive from a later time zone.

    Unlike a comparison with the clock, this stays the same as that date passes.
    """
    status = os.stat(path) if os.path.exists(path) else None
    return status is not None and status.st_mtime > status.st_ctime + DATE_SLACK


def shown_path(path: str) -> str:
    """From the study's folder or, for a file outside it, the bare name. Others need no more."""
    for whole in (Path(os.path.abspath(path)), Path(path).resolve()):
        if whole.is_relative_to(Path.cwd()):
            return str(whole.relative_to(Path.cwd()))
    return Path(path).name


def file_name(path: str) -> str:
    """Of a path on any system."""
    return re.split(r"[/\\]", path.rstrip("/\\"))[-1]


def without_root(name: str) -> str:
    """For a name that is stored, and may be a whole path, which gives away its owner."""
    return file_name(name) if re.match(r"[A-Za-z]:[/\\]|\\\\|~?/.+/", name) else name


def write_text(path: PathLike, text: str) -> None:
    with written_whole(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: PathLike, content: object) -> None:
    write_text(path, json.dumps(content, indent=1) + "\n")


def read_json(path: PathLike) -> Any:
    return json.loads(Path(path).read_text(encoding="utf-8"))


def as_cell(text: str) -> str:
    """One line that a spreadsheet will not run: a would-be formula gains a leading apostrophe."""
    text = re.sub(r"[\t\r\n]", " ", text)
    return f"'{text}" if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def from_cell(text: str) -> str:
    """Undo `as_cell`, for the sheets that hstflow drafts and then reads."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text


def write_rows(path: PathLike, rows: Iterable[Sequence[str]]) -> None:
    """Tab-separated cells that are already safe."""
    with written_whole(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as out:
        csv.writer(out, delimiter="\t", lineterminator="\n").writerows(rows)


def sha256(path: PathLike) -> str:
    with open(path, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def cache_folder(preferred: str | None = None) -> Path:
    """This user's own, for what is built once. Never beside the code, which may be read-only."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in filter(None, [preferred, home, tempfile.gettempdir()]):
        own = Path(root, "hstflow" if root == home else f"hstflow-{os.getuid()}")
        try:
            own.mkdir(mode=0o700, parents=True, exist_ok=True)
            if own.stat().st_uid == os.getuid() and os.access(own, os.W_OK):
                return own
        except OSError:
            continue
    return Path(tempfile.mkdtemp(prefix="hstflow-"))
