"""Conda environments that gain a study's own packages."""

import os
import platform
import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from hstflow.errors import HstflowError
from hstflow.files import write_text
from hstflow.inputs.arrays import chips

FOLDER = Path("resources/envs")
INTEL = "run on Intel packages, by putting CONDA_SUBDIR=osx-64 before the command"


@cache
def check_bioconda(packages: tuple[str, ...]) -> None:
    """Give the mend before conda fails to find one of a study's R packages."""
    on_apple_silicon = (platform.system(), platform.machine()) == ("Darwin", "arm64")
    needs_arm = on_apple_silicon and os.environ.get("CONDA_SUBDIR") != "osx-64"
    for package in packages:
        if needs_arm and package == "makecdfenv":
            raise HstflowError(
                "Reading the .CDF file in cdf needs makecdfenv, which bioconda lacks on Apple "
                "silicon. Set cdf to the same layout as a package tarball or .rda, or remove cdf "
                f"to use Bioconductor's. Or {INTEL}."
            )
        if needs_arm and chips.is_design(package):
            raise HstflowError(
                f"These arrays need {package} and oligo, which bioconda lacks on Apple silicon. "
                f"Set cdf to a CDF package's tarball or .rda for the chip, or {INTEL}. Or install "
                "both in your own R, and leave out --use-conda."
            )
        if chips.is_unknown_layout(package):  # only a warning, as bioconda may have gained it
            print(
                f"Warning: Bioconductor is not known to have {package}. If conda cannot find "
                f"{chips.conda_name(package)}, set cdf to a file with the chip's layout: a .CDF "
                "from the chip's maker, or a custom CDF package's tarball or .rda.",
                file=sys.stderr,
            )


def environment_with(base: Path, packages: Sequence[str]) -> str:
    """The path of `base`, or of a copy in the working folder that also lists these R packages."""
    if not packages:
        return str(base)
    path = FOLDER.resolve() / f"{'-'.join([base.stem, *packages])}.yaml"
    text = (
        base.read_text().rstrip() + "\n" + "".join(f"  - {chips.conda_name(p)}\n" for p in packages)
    )
    if not path.exists() or path.read_text() != text:
        write_text(path, text)
    return str(path)
