"""How the recursion is compiled, and where the machine code is kept between runs."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# The recursion allocates nothing, so numba's reference counting (_nrt) would be pure cost.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """A function that only other compiled functions call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A compiled function so small that a call would cost more than its work."""
    options = {"no_cpython_wrapper": True, "forceinline": True, **_OPTIONS}
    return cast(Function, numba.njit(**options)(function))


def entry_point(function: Function) -> Function:
    """A function that Python threads call at the same time, compiled once for each user."""
    folder = _cache_folder()
    settings: Any = numba.config
    previous, settings.CACHE_DIR = settings.CACHE_DIR, folder or ""
    try:
        return cast(Function, numba.njit(nogil=True, cache=bool(folder), **_OPTIONS)(function))
    finally:
        settings.CACHE_DIR = previous


@cache
def _cache_folder() -> str | None:
    """Never beside the code, which may be read-only.

    Named by the content of every file here, since numba misses an edit to a called function.
    """
    sources = sorted(Path(__file__).parent.glob("*.py"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots = [os.environ.get("NUMBA_CACHE_DIR"), home, tempfile.gettempdir()]
    for root in filter(None, roots):
        own = Path(root, "hstflow" if root == home else f"hstflow-{os.getuid()}")
        try:
            own.mkdir(mode=0o700, parents=True, exist_ok=True)
            if own.stat().st_uid == os.getuid() and os.access(own, os.W_OK):
                return str(own / digest)
        except OSError:
            continue
    return None
