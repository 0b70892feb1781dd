"""Finds the user's R, and an rpy2 that suits it. Standard library only, for the Snakefile."""

import hashlib
import importlib.util
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hstflow.errors import RSetupError
from hstflow.files import cache_folder, written_whole

# rpy2 3.6 needs symbols that older R lacks, and R 4.6 dropped some that rpy2 3.5 needs.
FIRST_R_FOR_NEW_RPY2 = (4, 5)
NEW_RPY2, OLD_RPY2 = "rpy2>=3.6.7,<4", "rpy2>=3.5.17,<3.6"
_TRIAL = (
    "import sys; sys.path[:0] = sys.argv[1:]; from rpy2 import rinterface as r; "
    "getattr(r, 'initr_simple', r.initr)(); assert r.baseenv['sum'](1, 2)[0] == 3"
)


@dataclass(frozen=True)
class Installation:
    home: str
    version: tuple[int, ...]
    in_conda: bool

    @property
    def rpy2_requirement(self) -> str:
        return NEW_RPY2 if self.version >= FIRST_R_FOR_NEW_RPY2 else OLD_RPY2

    @property
    def variables(self) -> dict[str, str]:
        """For starting this R without the user's profile."""
        return {"R_HOME": self.home, "R_PROFILE_USER": os.devnull, "R_ENVIRON_USER": os.devnull}

    @property
    def rpy2_folder(self) -> Path:
        """Where an rpy2 built for this R and this Python is kept."""
        pairing = repr((self.home, self.version, sys.prefix, sys.version))
        return cache_folder() / f"rpy2-{hashlib.sha256(pairing.encode()).hexdigest()[:12]}"

    @property
    def install_command(self) -> str:
        return shlex.join([*_installer(), "--force-reinstall", self.rpy2_requirement])


def find_r() -> Installation:
    """The R on the path, whatever R_HOME says."""
    program = shutil.which("R")
    if program is None:
        raise RSetupError(
            "This step needs R, and none is on the PATH. Run with --use-conda, or install R and "
            "Bioconductor (on Debian or Ubuntu, `make setup` does)."
        )
    environment = {name: value for name, value in os.environ.items() if name != "R_HOME"}
    home, version = (
        subprocess.run([program, question], env=environment, capture_output=True, text=True)
        for question in ("RHOME", "--version")
    )
    numbers = re.search(r"(\d+)\.(\d+)\.(\d+)", version.stdout)
    if home.returncode or not home.stdout.strip():
        raise RSetupError(f"{program} does not start ({home.stderr.strip()}). Reinstall R.")
    prefix = os.environ.get("CONDA_PREFIX")
    return Installation(
        home.stdout.splitlines()[-1],
        # A development version states no number, and is new.
        tuple(map(int, numbers.groups())) if numbers else FIRST_R_FOR_NEW_RPY2,
        bool(prefix and Path(program).is_relative_to(prefix)),
    )


def _installer() -> list[str]:
    """Without its cache, which may hold an rpy2 built for another R."""
    if importlib.util.find_spec("pip") is None and shutil.which("uv"):
        return ["uv", "pip", "install", "--python", sys.executable, "--no-cache"]
    return [sys.executable, "-m", "pip", "install", "--no-cache-dir"]


def _starts(r: Installation, *folders: Path) -> bool:
    """Tried in another process, since a mismatch can crash."""
    environment = os.environ | r.variables | {"R_DEFAULT_PACKAGES": "NULL"}
    command = [sys.executable, "-c", _TRIAL, *map(str, folders)]
    return subprocess.run(command, env=environment, capture_output=True).returncode == 0


def _installed_rpy2_suits(r: Installation) -> bool:
    spec = importlib.util.find_spec("rpy2")
    if spec is None or not spec.submodule_search_locations:
        return False
    installed = Path(next(iter(spec.submodule_search_locations)))
    verdict = Path(f"{r.rpy2_folder}-unneeded-{installed.stat().st_ctime_ns}")
    if verdict.exists():
        return True
    if not _starts(r):
        return False
    with suppress(OSError):
        verdict.touch()
    return True


def _build(r: Installation, folder: Path) -> str | None:
    """Returns the cause of a failure."""
    command = [*_installer(), "--target", str(folder), r.rpy2_requirement]
    patience = {"PIP_RETRIES": "1", "PIP_DISABLE_PIP_VERSION_CHECK": "1"}
    # ABI mode needs no compiler, and no headers of the libraries that R links to.
    for mode in ("ANY", "ABI"):
        shutil.rmtree(folder, ignore_errors=True)
        environment = patience | os.environ | r.variables | {"RPY2_CFFI_MODE": mode}
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        if done.returncode == 0:
            # rpy2 3.6 is a namespace package, which any installed 3.5 would otherwise beat.
            (folder / "rpy2" / "__init__.py").touch()
            if _starts(r, folder):
                return None
    errors = [line for line in done.stderr.splitlines() if "error" in line.lower()]
    return errors[-1].strip() if errors else "it did not start R"


def provide_rpy2() -> None:
    """Build rpy2 into the user's cache, unless one that starts this R is at hand."""
    r = find_r()
    if r.rpy2_folder.is_dir() or _installed_rpy2_suits(r):
        return
    name = f"R {'.'.join(map(str, r.version))}"
    print(f"Building rpy2 for {name} into {r.rpy2_folder}. This happens once.", file=sys.stderr)
    with written_whole(r.rpy2_folder) as scratch:
        if cause := _build(r, scratch):
            raise RSetupError(
                f"rpy2, which links hstflow to your {name}, could not be built ({cause}). "
                f"Run with --use-conda, or run this where there is a network:\n"
                f"    {r.install_command}"
            )
