"""Pin files: the exact builds of a conda environment, in conda's @EXPLICIT form."""

import os
import platform
import re
import subprocess
from pathlib import Path

from hstflow.driver.records.checksums import OWN_FOLDER, digest
from hstflow.errors import HstflowError
from hstflow.files import write_text

MD5_DIGITS = 32
_MACHINES = {"x86_64": "64", "amd64": "64"}


def conda_platform() -> str:
    system = "osx" if platform.system() == "Darwin" else platform.system().lower()
    machine = platform.machine().lower()
    return os.environ.get("CONDA_SUBDIR") or f"{system}-{_MACHINES.get(machine, machine)}"


def pin_name(environment: str) -> str:
    return f"{environment}.{conda_platform()}.pin.txt"


def builds_in(prefix: Path) -> list[str]:
    return sorted(path.stem for path in prefix.glob("conda-meta/*.json"))


def read_pin(path: Path) -> list[str]:
    """Each package's address."""
    lines = [line.strip() for line in path.read_text("utf-8-sig", "replace").splitlines()]
    lines = [line for line in lines if line and not line.startswith("#")]
    addresses = [line for line in lines if re.fullmatch(r"\w+://\S+", line)]
    if not addresses or lines != ["@EXPLICIT", *addresses]:
        raise HstflowError(
            f"{path}: this is no pin file, which has the line @EXPLICIT and then a package's "
            "address on each line. Copy it again from the earlier run's results/envs."
        )
    return addresses


def _listed(prefix: Path) -> Path:
    """A pin file of the environment that is installed there. conda takes a second to make one."""
    listed = OWN_FOLDER / "pins" / f"{digest([str(prefix), builds_in(prefix)])}.txt"
    if not listed.exists():
        conda = os.environ.get("CONDA_EXE", "conda")
        command = [conda, "list", "--explicit", "--md5", "--prefix", str(prefix)]
        write_text(listed, subprocess.check_output(command, text=True))
    return listed


def require_pinned(pin: Path, prefix: Path) -> None:
    """Where a pin's checksum fails, Snakemake tries again in a way that does not check them."""
    installed = [address.rpartition("/")[2] for address in read_pin(_listed(prefix))]
    for address in read_pin(pin):
        name, _, checksum = address.rpartition("/")[2].partition("#")
        wanted = f"{name}#{checksum}" if len(checksum) == MD5_DIGITS else f"{name}#"
        if not any(build.startswith(wanted) for build in installed):
            raise HstflowError(
                f"The pin files: what conda installed as {name} does not have the pinned checksum. "
                "Copy them again, or remove pins from the config to go on with today's packages."
            )


def write_pin(environment: str, prefix: Path, results: Path) -> Path:
    listed, pin = _listed(prefix), results / "envs" / pin_name(environment)
    if not pin.exists() or pin.read_bytes() != listed.read_bytes():
        write_text(pin, listed.read_text(encoding="utf-8"))
    return pin
