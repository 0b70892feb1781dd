"""Puts off importing zarr, which takes a fifth of a job's start.

anndata imports it to name two of its classes, and jobs store nothing but .h5ad. Anything that asks
for more than those names gets the real module.
"""

import sys
from collections.abc import Iterator
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def _real_zarr() -> ModuleType:
    if isinstance(sys.modules.get("zarr"), _DeferredZarr):
        del sys.modules["zarr"]
    return import_module("zarr")


class _RealFolders:
    """Python looks through a package's folders only to import a module inside it."""

    def __iter__(self) -> Iterator[str]:
        return iter(_real_zarr().__path__)


class _DeferredZarr(ModuleType):
    class Array: ...

    class Group: ...

    def __getattr__(self, name: str) -> Any:
        if name == "__path__":
            return _RealFolders()
        if name.startswith("__") and name != "__version__":
            raise AttributeError(name)  # some libraries ask every module for its __file__
        return getattr(_real_zarr(), name)


def defer_zarr() -> None:
    stand_in = _DeferredZarr("zarr")
    stand_in.__spec__ = ModuleSpec("zarr", None)
    sys.modules.setdefault("zarr", stand_in)
