"""Conda environments that gain a study's own packages."""

import os
import platform
from collections.abc import Sequence
from pathlib import Path

from hstflow.errors import HstflowError
from hstflow.files import write_text
from hstflow.inputs.arrays.chips import conda_name

FOLDER = Path("resources/envs")


def require_cdf_parser(cdf: str) -> None:
    """Bioconda builds makecdfenv for Intel Macs only."""
    on_apple_silicon = (platform.system(), platform.machine()) == ("Darwin", "arm64")
    if on_apple_silicon and os.environ.get("CONDA_SUBDIR") != "osx-64":
        raise HstflowError(
            f"{cdf}: reading a .CDF file needs makecdfenv, which bioconda lacks on Apple silicon. "
            "Set cdf to the same layout as a package tarball or .rda, or remove cdf to use "
            "Bioconductor's. Or run on Intel packages, by putting CONDA_SUBDIR=osx-64 before "
            "the command."
        )


def environment_with(base: Path, packages: Sequence[str]) -> str:
    """The path of `base`, or of a copy in the working folder that also lists these R packages."""
    if not packages:
        return str(base)
    path = FOLDER.resolve() / f"{'-'.join([base.stem, *packages])}.yaml"
    text = base.read_text().rstrip() + "\n" + "".join(f"  - {conda_name(p)}\n" for p in packages)
    if not path.exists() or path.read_text() != text:
        write_text(path, text)
    return str(path)
