"""Takes dates out of Snakemake's decisions, so that content can decide.

Snakemake reruns a job if an input, or its script, is newer than its oldest output. So every record
is given one old date, and every script an older one. A step that is out of date takes the file
OUT_OF_DATE as a plain input, which is then the newer; any other takes it as ancient. Steps are
joined by their records, which are never ancient, so Snakemake passes each rerun on.
"""

import os
import shutil
from pathlib import Path

from hstflow.driver.records.checksums import OWN_FOLDER
from hstflow.driver.records.record import OUT_OF_DATE, record_paths
from hstflow.files import sha256, written_whole

DAY = 86_400
SCRIPT_DATE = 3654 * DAY  # early in 1980, before which some file systems cannot go
RECORD_DATE = SCRIPT_DATE + DAY
# Snakemake would excuse a newer input of under 1 MB if its content were the same.
OUT_OF_DATE_BYTES = 2**20


def _copy_dated(source: Path, target: Path, date: int) -> None:
    with written_whole(target) as scratch:
        shutil.copyfile(source, scratch)
        os.utime(scratch, (date, date))


def undated(script: Path) -> str:
    """A copy, whose date is the same however often hstflow is installed."""
    copy = OWN_FOLDER.absolute() / "scripts" / sha256(script)[:16] / script.name
    if not copy.exists() or copy.stat().st_mtime != SCRIPT_DATE:
        _copy_dated(script, copy, SCRIPT_DATE)
    return str(copy)


def settle_dates() -> None:
    for record in record_paths():
        if record.is_symlink():  # into Snakemake's cache, which others share
            os.utime(record, (RECORD_DATE, RECORD_DATE), follow_symlinks=False)
        elif record.stat().st_mtime != RECORD_DATE:  # only its owner could set the date in place
            _copy_dated(record, record, RECORD_DATE)
    if not OUT_OF_DATE.exists():
        with written_whole(OUT_OF_DATE) as scratch, scratch.open("wb") as empty:
            empty.truncate(OUT_OF_DATE_BYTES)
    OUT_OF_DATE.touch()
