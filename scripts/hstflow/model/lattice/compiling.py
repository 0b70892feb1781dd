"""How the recursion is compiled, and where the machine code is kept between runs."""

import hashlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from hstflow.files import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# The recursion allocates nothing, so numba's reference counting (_nrt) would be pure cost.
# It has no public switch. test_compiling.py fails if these options stop working.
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
    settings: Any = numba.config
    previous, settings.CACHE_DIR = settings.CACHE_DIR, _cache_folder()
    try:
        return cast(Function, numba.njit(nogil=True, cache=True, **_OPTIONS)(function))
    finally:
        settings.CACHE_DIR = previous


@cache
def _cache_folder() -> str:
    """Named by the content of the whole model, whose constants are compiled in.

    numba's own key misses an edit to anything but the entry point's file.
    """
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    return str(cache_folder(os.environ.get("NUMBA_CACHE_DIR")) / digest)
