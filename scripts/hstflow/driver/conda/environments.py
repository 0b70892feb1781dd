"""Which conda environment each step runs in, and the file that describes it."""

import json
import os
import platform
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from hstflow.driver.conda.pins import conda_platform, pin_name, read_pin
from hstflow.driver.plan import EXAMPLE_ANNOTATION, Plan
from hstflow.errors import HstflowError
from hstflow.files import write_text
from hstflow.inputs.arrays import chips

FOLDER = Path("resources/envs")
INTEL = "run on Intel packages, by putting CONDA_SUBDIR=osx-64 before the command"
LAYOUT_MEND = (
    "set cdf to a file with the chip's layout: a .CDF from the chip's maker, or a custom CDF "
    "package's tarball or .rda"
)
SUMMARISERS = ("check", "rma")
EXPORTS = ("expression_set", "summarized_experiment")
BY_CHIP = (*SUMMARISERS, "annotate", *EXPORTS)
FIXED = {"example": "example", "read_matrix": "bioconductor", "simulation_batch": "simulation"}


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
                f"{chips.conda_name(package)}, {LAYOUT_MEND}.",
                file=sys.stderr,
            )


@dataclass(frozen=True)
class Environment:
    """A file of envs/, and the study's own R packages."""

    base: str
    packages: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return "-".join([self.base, *self.packages])


def _write_if_new(path: Path, text: str) -> Path:
    if not path.exists() or path.read_text(encoding="utf-8") != text:
        write_text(path, text)
    return path.absolute()


class Environments:
    """Steps share an environment where they can, so that no data package is installed twice."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._files: dict[Environment, Path] = {}

    def pin(self, environment: Environment) -> Path | None:
        given = self._plan.config["pins"]
        path = Path(given or "", pin_name(environment.name))
        return path if given and path.is_file() else None

    def _for_annotation(self, chip: str) -> Environment:
        plan = self._plan
        if not plan.annotation_needs_r:
            return Environment("python")
        is_custom = plan.annotation is None and plan.cdf not in (None, chips.layout_package(chip))
        package = None if is_custom else plan.annotation_package(chip)  # its ids would not match
        if plan.route == "example" and package in (None, EXAMPLE_ANNOTATION):
            return Environment("example")
        return Environment("annotation", (package,) if package else ())

    def of(self, script: str, chip: str) -> Environment:
        plan = self._plan
        if script in SUMMARISERS:
            package = "makecdfenv" if plan.cdf_needs_parsing else plan.layout_package(chip)
            return Environment(plan.summariser(chip), (package,) if package else ())
        if script == "annotate":
            return self._for_annotation(chip)
        if script in EXPORTS and plan.route == "matrix":
            return Environment(FIXED["read_matrix"])
        if script in EXPORTS:
            return self._for_annotation(chip)
        return Environment(FIXED.get(script, "python"))

    def pinned_copy(self, environment: Environment) -> Path:
        return FOLDER / pin_name(f"pinned-{environment.name}")

    def _pinned_file(self, environment: Environment, pin: Path) -> Path:
        """If a pin fails, Snakemake goes on to the file beside it. So that has the same builds."""
        addresses = read_pin(pin)
        _write_if_new(self.pinned_copy(environment), "\n".join(["@EXPLICIT", *addresses, ""]))
        listed = "".join(f"  - {json.dumps(address)}\n" for address in addresses)
        return _write_if_new(FOLDER / f"pinned-{environment.name}.yaml", f"dependencies:\n{listed}")

    def _written(self, environment: Environment) -> Path:
        if pin := self.pin(environment):
            return self._pinned_file(environment, pin)
        given = self._plan.config["pins"]
        if given and environment.base != "simulation":  # which few runs build
            raise HstflowError(
                f"{given}: it has no {pin_name(environment.name)}, which this run needs. Pins hold "
                f"for one platform (this is {conda_platform()}), chip and annotation package. "
                "Remove pins, to solve afresh."
            )
        base = self._plan.root / "envs" / f"{environment.base}.yaml"
        if not environment.packages:
            return base
        added = "".join(f"  - {chips.conda_name(package)}\n" for package in environment.packages)
        return _write_if_new(FOLDER / f"{environment.name}.yaml", base.read_text() + added)

    def named(self, name: str) -> Environment:
        return next(environment for environment in self._files if environment.name == name)

    def file(self, environment: Environment) -> Path:
        if environment not in self._files:
            self._files[environment] = self._written(environment)
        return self._files[environment]
