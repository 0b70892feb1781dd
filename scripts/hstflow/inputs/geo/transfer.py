"""Fetches one file: retried, resumed, verified, renamed into place and never repeated."""

import ssl
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import requests
import urllib3
from requests.adapters import HTTPAdapter

from hstflow.errors import HstflowError
from hstflow.inputs import text
from hstflow.limits import MAX_DOWNLOAD_BYTES
from hstflow.progress import Progress

ATTEMPTS = 5
TIMEOUT_SECONDS = 60
LEAST_BYTES = 2**15  # in each such span of time, or a trickle could last for days
BUSY = (403, 429, 503)
# For a busy server, the waits double up to this. They add up to nearly four minutes, which
# outlasts a rate limit.
LONGEST_WAIT = 120
KEPT = "finished downloads are kept."
ON_PROXY = "Check HTTPS_PROXY and HTTP_PROXY, or ask that the proxy allow this server"
ON_CERTIFICATE = (
    "If your site has certificates of its own, set SSL_CERT_FILE to their file. "
    "Otherwise check geo_url, this machine's date, and REQUESTS_CA_BUNDLE if it is set"
)


class NotOnServerError(HstflowError):
    pass


class _TrustingTheSite(HTTPAdapter):
    """requests knows only its own certificates. This adds the system's, or SSL_CERT_FILE's."""

    def build_connection_pool_key_attributes(self, *arguments: Any, **named: Any) -> Any:
        host, pool = super().build_connection_pool_key_attributes(*arguments, **named)
        return host, {**pool, "ssl_context": ssl.create_default_context()}


def _transfer(url: str, part: Path, progress: Progress) -> None:
    """Add to `part` what it lacks."""
    headers = {"Accept-Encoding": "identity"}
    if part.exists():
        headers["Range"] = f"bytes={part.stat().st_size}-"
    with requests.Session() as session:
        session.mount("https://", _TrustingTheSite())
        response = session.get(url, headers=headers, stream=True, timeout=TIMEOUT_SECONDS)
        if response.status_code in (404, 410):
            raise NotOnServerError(f"{url}: not on the server (404).")
        if response.status_code == 407:
            raise requests.exceptions.ProxyError("it asks for a password")
        response.raise_for_status()
        # Some servers call a .gz file's own packing its encoding, and it must stay packed.
        decode = not url.endswith(".gz")
        with part.open("ab" if response.status_code == 206 else "wb") as out:
            size, since = out.tell(), time.monotonic()
            while chunk := response.raw.read1(2**16, decode_content=decode):
                out.write(chunk)
                progress.status = f"{out.tell() / 1e6:,.0f} MB"
                if out.tell() > MAX_DOWNLOAD_BYTES:
                    raise text.too_large(url, MAX_DOWNLOAD_BYTES)
                if out.tell() >= size + LEAST_BYTES:
                    size, since = out.tell(), time.monotonic()
                elif time.monotonic() > since + TIMEOUT_SECONDS:
                    raise requests.Timeout("the server has nearly stopped sending")


def _wait_for_busy(url: str, response: requests.Response, attempts_left: int) -> float:
    """As long as the server asks, within reason."""
    try:
        asked = urllib3.Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    except urllib3.exceptions.InvalidHeader:
        asked = 0
    if attempts_left and asked <= LONGEST_WAIT:
        return asked or LONGEST_WAIT / 2 ** (attempts_left - 1)
    when = f"in {asked / 60:.0f} minutes or more, as it asks" if asked > LONGEST_WAIT else "later"
    raise HstflowError(
        f"{url}: the server is busy or is limiting requests ({response.status_code}). "
        f"Run again {when}; {KEPT}"
    )


def _refuse_if_lasting(url: str, error: Exception) -> None:
    """No later attempt would do better."""
    if isinstance(error, requests.exceptions.ProxyError):
        raise HstflowError(f"{url}: the proxy did not let it through ({error}). {ON_PROXY}.")
    if "certificate" in str(error).lower():  # requests has no type for these alone
        raise HstflowError(f"{url}: its certificate is not trusted ({error}). {ON_CERTIFICATE}.")


def fetch(url: str, target: Path, verify: Callable[[Path], object]) -> Path:
    """`target` exists only once it is whole and has passed `verify`.

    urllib3's own retries end at an answer's headers, and wait without a word, so none are used.
    """
    if target.exists():
        return target
    target.parent.mkdir(parents=True, exist_ok=True)
    part = target.with_name(f"{target.name}.part")
    for attempt in range(1, ATTEMPTS + 1):
        wait: float = 2**attempt - 1
        try:
            with Progress(url, "waiting for the server") as progress:
                _transfer(url, part, progress)
            verify(part)
            return part.replace(target)
        except NotOnServerError:
            raise
        except (HstflowError, requests.HTTPError) as error:
            failure = str(error).removeprefix(f"{part}: ")
            mend = "The server's copy may be at fault. Run again later, or fetch it by hand"
            answer = error.response if isinstance(error, requests.HTTPError) else None
            if answer is not None and answer.status_code in BUSY:
                wait = _wait_for_busy(url, answer, ATTEMPTS - attempt)
            else:
                part.unlink(missing_ok=True)
        except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
            _refuse_if_lasting(url, error)
            failure, mend = str(error), "Check the network and geo_url, then run again"
        if attempt < ATTEMPTS:
            with Progress(url, f"{failure}; waiting {wait:.0f} s to try again"):
                time.sleep(wait)
    raise HstflowError(f"{url}: the download failed {ATTEMPTS} times ({failure}). {mend}; {KEPT}")
