"""Fetches one file: retried, resumed, verified, renamed into place and never repeated."""

import fcntl
import http.client
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from email.utils import parsedate_to_datetime
from pathlib import Path

from hstflow.errors import HstflowError
from hstflow.files import locked
from hstflow.inputs import text
from hstflow.limits import MOST_DOWNLOAD_BYTES
from hstflow.progress import Progress

ATTEMPTS = 5
FIRST_WAIT_SECONDS = 1.0
# Doubling from here waits nearly four minutes in all, which outlasts a rate limit.
FIRST_BUSY_WAIT_SECONDS = 15.0
LONGEST_WAIT_SECONDS = 900
TIMEOUT_SECONDS = 60
MOST_AT_ONCE = 3
BUSY = (403, 429, 503)
_NETWORK_FAULTS = (urllib.error.URLError, http.client.HTTPException, ConnectionError, TimeoutError)


class NotOnServerError(HstflowError):
    pass


def _transfer(url: str, part: Path, progress: Progress) -> None:
    have = part.stat().st_size if part.exists() else 0
    request = urllib.request.Request(url, headers={"Range": f"bytes={have}-"} if have else {})
    with urllib.request.urlopen(request, timeout=TIMEOUT_SECONDS) as response:
        resumed = response.status == 206
        promised = response.headers.get("Content-Length", "")
        with part.open("ab" if resumed else "wb") as out:
            start = out.tell()
            while chunk := response.read(2**18):
                out.write(chunk)
                progress.status = f"{out.tell() / 1e6:,.0f} MB"
                if out.tell() > MOST_DOWNLOAD_BYTES:
                    raise text.too_large(url, MOST_DOWNLOAD_BYTES)
            if promised.isdigit() and out.tell() - start != int(promised):
                raise ConnectionError("the connection was cut")


@contextmanager
def _turn(folder: Path) -> Iterator[None]:
    """Hold one of a few locks, so that a machine with many cores does not flood the server."""
    while True:
        for slot in range(MOST_AT_ONCE):
            with open(folder / f".turn{slot}.lock", "w") as lock:
                try:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    continue
                except OSError:  # some shared file systems have no locks
                    pass
                yield
                return
        time.sleep(0.2)


def _retry_after(error: urllib.error.HTTPError) -> float | None:
    """The seconds that the server asks for, given as a number or as a date."""
    asked = error.headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return float(asked)
    try:
        return max(parsedate_to_datetime(asked).timestamp() - time.time(), 0.0)
    except ValueError:
        return None


def _download(url: str, target: Path, verify: Callable[[Path], object], progress: Progress) -> None:
    part = target.with_name(f"{target.name}.part")
    for attempt in range(ATTEMPTS):
        wait = FIRST_WAIT_SECONDS * 2**attempt
        mend = "Check the network and geo_url, then run again"
        try:
            _transfer(url, part, progress)
            verify(part)
            part.replace(target)
            return
        except urllib.error.HTTPError as error:
            error.close()
            if error.code in (404, 410):
                raise NotOnServerError(f"{url}: not on the server (404).") from None
            failure = str(error)
            if error.code in BUSY:
                asked = _retry_after(error)
                wait = FIRST_BUSY_WAIT_SECONDS * 2**attempt if asked is None else max(asked, wait)
                mend = "The server is busy or is limiting requests. Run again later"
            else:
                part.unlink(missing_ok=True)
        except HstflowError as error:
            failure = str(error).removeprefix(f"{part}: ")
            mend = "The server's copy may be at fault. Run again later, or fetch it by hand"
            part.unlink(missing_ok=True)
        except _NETWORK_FAULTS as error:
            failure = str(error)
        if wait > LONGEST_WAIT_SECONDS:
            raise HstflowError(
                f"{url}: the server asks for a wait of {wait / 60:,.0f} minutes ({failure}). "
                "Run again after that; finished downloads are kept."
            )
        if attempt + 1 < ATTEMPTS:
            progress.status = f"{failure}; waiting {wait:.0f} s"
            time.sleep(wait)
    raise HstflowError(
        f"{url}: the download failed {ATTEMPTS} times ({failure}). {mend}; "
        "finished downloads are kept."
    )


def fetch(url: str, target: Path, verify: Callable[[Path], object]) -> Path:
    """`target` exists only once it is whole and has passed `verify`."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with Progress(url) as progress, locked(target.with_name(f".{target.name}.lock")):
        if not target.exists():
            with _turn(target.parent):
                _download(url, target, verify, progress)
    return target
