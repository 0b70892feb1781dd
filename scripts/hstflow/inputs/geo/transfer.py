"""Fetches one file: retried, resumed, verified, renamed into place and never repeated."""

import time
from collections.abc import Callable
from pathlib import Path

import requests
from requests.adapters import HTTPAdapter
from urllib3.util import Retry

from hstflow.errors import HstflowError
from hstflow.inputs import text
from hstflow.limits import MAX_DOWNLOAD_BYTES
from hstflow.progress import Progress

ATTEMPTS = 5
TIMEOUT_SECONDS = 60
BUSY = (403, 429, 503)
# The waits double, and add up to nearly four minutes, which outlasts a rate limit.
WHEN_BUSY = Retry(total=5, connect=0, read=0, status_forcelist=BUSY, backoff_factor=7.5)


class NotOnServerError(HstflowError):
    pass


def _transfer(url: str, part: Path, progress: Progress) -> None:
    """Add to `part` what it lacks."""
    headers = {"Accept-Encoding": "identity"}  # or a .gz file might arrive unpacked
    if part.exists():
        headers["Range"] = f"bytes={part.stat().st_size}-"
    with requests.Session() as session:
        session.mount(url, HTTPAdapter(max_retries=WHEN_BUSY))
        response = session.get(url, headers=headers, stream=True, timeout=TIMEOUT_SECONDS)
        if response.status_code in (404, 410):
            raise NotOnServerError(f"{url}: not on the server (404).")
        response.raise_for_status()
        with part.open("ab" if response.status_code == 206 else "wb") as out:
            for chunk in response.iter_content(2**16):
                out.write(chunk)
                progress.status = f"{out.tell() / 1e6:,.0f} MB"
                if out.tell() > MAX_DOWNLOAD_BYTES:
                    raise text.too_large(url, MAX_DOWNLOAD_BYTES)


def fetch(url: str, target: Path, verify: Callable[[Path], object]) -> Path:
    """`target` exists only once it is whole and has passed `verify`.

    Retry covers a request up to its answer's headers, so a stream that breaks is tried again here.
    """
    if target.exists():
        return target
    target.parent.mkdir(parents=True, exist_ok=True)
    part = target.with_name(f"{target.name}.part")
    for attempt in range(ATTEMPTS):
        time.sleep(2**attempt - 1)
        try:
            with Progress(url) as progress:
                _transfer(url, part, progress)
            verify(part)
            return part.replace(target)
        except NotOnServerError:
            raise
        except requests.exceptions.RetryError:
            raise HstflowError(
                f"{url}: the server is busy or is limiting requests. Run again later; finished "
                "downloads are kept."
            ) from None
        except (HstflowError, requests.HTTPError) as error:
            part.unlink(missing_ok=True)
            failure = str(error).removeprefix(f"{part}: ")
            mend = "The server's copy may be at fault. Run again later, or fetch it by hand"
        except requests.RequestException as error:
            failure, mend = str(error), "Check the network and geo_url, then run again"
    raise HstflowError(
        f"{url}: the download failed {ATTEMPTS} times ({failure}). {mend}; "
        "finished downloads are kept."
    )
