"""Finds the user's R, and an rpy2 that suits it. Standard library only, for the Snakefile."""

import hashlib
import importlib.util
import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from hstflow.errors import RSetupError
from hstflow.files import cache_folder, locked, written_whole

# rpy2 3.6 needs symbols that older R lacks, and R 4.6 dropped some that rpy2 3.5 needs.
FIRST_R_FOR_NEW_RPY2 = (4, 5)
NEW_RPY2, OLD_RPY2 = "rpy2>=3.6.7,<4", "rpy2>=3.5.17,<3.6"
# Set once rpy2 has started R, so that jobs need not try it: its folder, or empty if installed.
PROVIDED = "HSTFLOW_RPY2"
_TRIAL = (
    "import sys; sys.path[:0] = sys.argv[1:]; from rpy2 import rinterface as r; "
    "r.initr(); assert r.baseenv['sum'](1, 2)[0] == 3"
)
# What pip's output holds, what that means, and what to do about it.
_BUILD_FAILURES = (
    (r"No module named pip", "this Python has no pip", "Install pip or uv"),
    (
        r"No matching distribution|Failed to (fetch|establish)",
        "pip could not download it",
        "Run again with a network",
    ),
    (r"No space left on device", "the disk is full", "Free some space"),
    (
        r"No such file or directory: 'make'|make: (command )?not found",
        "make is missing",
        "Install make",
    ),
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
        """For starting this R without the user's profile. rpy2 itself needs utils."""
        return {
            "R_HOME": self.home,
            "R_PROFILE_USER": os.devnull,
            "R_ENVIRON_USER": os.devnull,
            "R_DEFAULT_PACKAGES": "methods,utils,stats",
            # From its small default heap, R spends a third of loading Bioconductor in collections.
            "R_NSIZE": "8M",
            "R_VSIZE": "128M",
        }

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


def r_libraries(r: Installation) -> tuple[str, list[Path]]:
    """R's version, and the folders in which a job looks for packages, in order."""
    question = (
        "given <- commandArgs(TRUE); source(given[1]); prepare(nzchar(given[2]));"
        "writeLines(c(format(getRversion()), .libPaths()))"
    )
    session = str(Path(__file__).with_name("session.R"))
    command = [f"{r.home}/bin/Rscript", "-e", question, session, "conda" if r.in_conda else ""]
    environment = os.environ | r.variables | {"R_DEFAULT_PACKAGES": "NULL"}
    if r.in_conda:
        environment.pop("R_LIBS", None)
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RSetupError(f"The R at {r.home} does not start ({_last_words(done.stderr)}).")
    version, *folders = done.stdout.splitlines()
    return version, list(map(Path, folders))


def _installer() -> list[str]:
    """Without its cache, which may hold an rpy2 built for another R."""
    if importlib.util.find_spec("pip") is None and shutil.which("uv"):
        return ["uv", "pip", "install", "--python", sys.executable, "--no-cache"]
    return [sys.executable, "-m", "pip", "install", "--no-cache-dir"]


def _last_words(output: str) -> str:
    lines = [line.strip() for line in output.splitlines() if line.strip()]
    errors = [line for line in lines if re.search(r"\w(Error|Exception):|error: \S+\.h", line)]
    return (errors or lines or ["it crashed without a message"])[-1]


def built_variables(folder: Path) -> dict[str, str]:
    """Told its mode, rpy2 does not complain at each start that the other one is missing."""
    return {"RPY2_CFFI_MODE": "ABI"} if (folder / "ABI").exists() else {}


def _failure_to_start(r: Installation, folder: Path | None = None) -> str | None:
    """Tried in another process, since a mismatch can crash."""
    command, environment = [sys.executable, "-c", _TRIAL], os.environ | r.variables
    if folder:
        command.append(str(folder))
        environment |= built_variables(folder)
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    return _last_words(done.stderr) if done.returncode else None


def _failure_to_build(r: Installation, folder: Path, mode: str) -> str | None:
    """What went wrong and its mend, as the end of a sentence."""
    shutil.rmtree(folder, ignore_errors=True)
    command = [*_installer(), "--target", str(folder), r.rpy2_requirement]
    patience = {"PIP_RETRIES": "1", "PIP_DISABLE_PIP_VERSION_CHECK": "1"}
    environment = patience | os.environ | r.variables | {"RPY2_CFFI_MODE": mode}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode:
        for sign, cause, mend in _BUILD_FAILURES:
            if re.search(sign, done.stdout + done.stderr):
                return f"could not be built: {cause}. {mend}"
        return f"could not be built ({_last_words(done.stderr)}). Mend that"
    # rpy2 3.6 is a namespace package, which any installed 3.5 would otherwise beat.
    (folder / "rpy2" / "__init__.py").touch()
    (folder / mode).touch()
    if failure := _failure_to_start(r, folder):
        return f"was built, but cannot start that R ({failure}). Mend that"
    return None


def _build(r: Installation, folder: Path) -> None:
    name = f"R {'.'.join(map(str, r.version))}"
    why = "The one there no longer works." if folder.exists() else "This happens once."
    print(f"Building rpy2 for {name} into {folder}. {why}", file=sys.stderr)
    if not folder.is_dir():
        folder.unlink(missing_ok=True)
    with written_whole(folder) as scratch:
        # ABI mode needs no compiler, and no headers of the libraries that R links to.
        failure = _failure_to_build(r, scratch, "API") and _failure_to_build(r, scratch, "ABI")
        if failure:
            raise RSetupError(
                f"rpy2, which links hstflow to your {name}, {failure}, or run with --use-conda. "
                f"To install it by hand:\n    {r.install_command}"
            )


def _installed_rpy2_starts(r: Installation) -> bool:
    """A trial takes a second, so one that passes stands until rpy2 or R is changed."""
    spec = importlib.util.find_spec("rpy2")
    if spec is None or not spec.submodule_search_locations:
        return False
    installed = Path(next(iter(spec.submodule_search_locations)))
    verdict = Path(f"{r.rpy2_folder}-unneeded-{installed.stat().st_ctime_ns}")
    if not verdict.exists():
        if _failure_to_start(r):
            return False
        verdict.touch()
    return True


def _working_rpy2(r: Installation) -> Path | None:
    folder = r.rpy2_folder
    if not folder.exists() and _installed_rpy2_starts(r):
        return None
    with locked(folder.parent / "rpy2.lock"):  # another first run may be building it now
        if folder.is_dir() and not _failure_to_start(r, folder):
            return folder
        if folder.exists() and _installed_rpy2_starts(r):
            return None
        _build(r, folder)
    return folder


def provide_rpy2(r: Installation) -> Path | None:
    """The folder of an rpy2 that starts this R, built if need be. None: the installed one."""
    provided = os.environ.get(PROVIDED)
    if provided is None or (provided and not os.path.isdir(provided)):  # as on another machine
        provided = os.environ[PROVIDED] = str(_working_rpy2(r) or "")
    return Path(provided) if provided else None
