"""The packages that a job has loaded, and whether the same are still installed."""

import platform
import re
import shutil
import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from hstflow.bioconductor.installation import find_r, r_libraries
from hstflow.errors import RSetupError

Versions = dict[str, dict[str, str]]
PACKAGES = (
    *("anndata", "h5py", "jinja2", "llvmlite", "matplotlib", "numba", "numpy", "pandas"),
    *("openpyxl", "rpy2", "scipy", "threadpoolctl"),
)
ABSENT = "none"


def _python_version(name: str, first: tuple[str, ...] = ()) -> str | None:
    found = metadata.distributions(name=name, path=[*first, *sys.path])
    return next((distribution.version for distribution in found), None)


def loaded_software() -> Versions:
    python = {"Python": platform.python_version()}
    for name in filter(sys.modules.__contains__, PACKAGES):
        python[name] = _python_version(name) or vars(sys.modules[name]).get("__version__", "")
    session = sys.modules.get("hstflow.bioconductor.session")
    r = session.versions() if session else {}
    return {"Python": python, "R": r} if r else {"Python": python}


@cache
def _r() -> tuple[str, list[Path], Path] | None:
    """Its version, its libraries, and the folder of any rpy2 that was built for it."""
    if shutil.which("R"):
        with suppress(RSetupError):  # the job that needs it will say so
            r = find_r()
            return *r_libraries(r), r.rpy2_folder
    return None


def _r_package(name: str) -> Path | None:
    r = _r()
    folders = [library / name for library in r[1]] if r else []
    return next((folder for folder in folders if (folder / "DESCRIPTION").exists()), None)


def data_files(package: str | None) -> list[str]:
    """Of an installed chip or annotation package. One built at home keeps its version for ever."""
    folder = _r_package(package) if package else None
    found = [*folder.glob("data/*"), *folder.glob("extdata/*")] if folder else []
    return sorted(str(path) for path in found if path.is_file())


@cache
def _installed(language: str, name: str) -> str | None:
    """None if this machine cannot tell."""
    if name == "Python":
        return platform.python_version()
    if language == "Python" and name != "rpy2":
        return _python_version(name)
    if (r := _r()) is None:
        return None
    if name == "rpy2":
        return _python_version(name, (str(r[2]),))
    if name == "R":
        return r[0]
    if (folder := _r_package(name)) is None:
        return ABSENT
    stated = re.search(rb"^Version:(.*)", (folder / "DESCRIPTION").read_bytes(), re.M)
    return ".".join(str(int(part)) for part in re.findall(rb"\d+", stated[1])) if stated else None


def changed_software(used: Mapping[str, Mapping[str, str]]) -> list[str]:
    return [
        f"{name} {version} to {now}"
        for language, versions in used.items()
        for name, version in versions.items()
        if (now := _installed(language, name)) not in (version, None)
    ]
