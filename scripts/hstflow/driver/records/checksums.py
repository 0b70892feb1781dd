"""Checksums of files, remembered so that a run with nothing to do need not read every array."""

import hashlib
import json
import os
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path

from hstflow.errors import HstflowError
from hstflow.files import read_json, sha256, write_json

OWN_FOLDER = Path(".snakemake/hstflow")  # without it, every step reruns
# A file system's clock is coarse, so a file that has just changed could change again unseen.
SETTLED_SECONDS = 2


def digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


@cache
def _remembered(memory: Path) -> dict[str, list[str]]:
    with suppress(OSError, ValueError):
        return dict(read_json(memory))
    return {}


def _identity(status: os.stat_result) -> str:
    """Any write or replacement changes ctime or the inode, and no program can set those back."""
    return f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def checksums(paths: Iterable[str]) -> dict[str, str]:
    memory = OWN_FOLDER.absolute() / "checksums.json"
    known = _remembered(memory)
    statuses = {str(path): os.stat(path) for path in paths}
    found = {
        path: known[path][1]
        for path, status in statuses.items()
        if path in known and known[path][0] == _identity(status)
    }
    unread = [path for path in statuses if path not in found]
    settled = [path for path in unread if time.time() - statuses[path].st_ctime > SETTLED_SECONDS]
    try:
        with ThreadPoolExecutor(4) as pool:
            found |= zip(unread, pool.map(sha256, unread), strict=True)
    except PermissionError as error:
        raise HstflowError(
            f"{error.filename}: it cannot be read ({error.strerror}). Mend that, and run again."
        ) from None
    if settled:
        known |= {path: [_identity(statuses[path]), found[path]] for path in settled}
        with suppress(OSError):
            write_json(memory, known)
    return {path: found[path] for path in statuses}


def checksums_if_there(paths: Iterable[str]) -> dict[str, str]:
    files = list(filter(os.path.isfile, paths))
    try:
        return checksums(files)
    except FileNotFoundError:  # a dry run may look on while another run removes one
        return checksums_if_there(files)
