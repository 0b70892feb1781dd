"""A chip's layout (CDF) from any of its forms: text, XDA, .rda, package tarball or package."""

import hashlib
import re
import shutil
import tarfile
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hstflow.bioconductor.session import call
from hstflow.errors import HstflowError, RSetupError, config_line
from hstflow.files import PathLike, written_whole
from hstflow.inputs import text
from hstflow.inputs.arrays import chips
from hstflow.inputs.arrays.cel import CelHeader
from hstflow.limits import MAX_TABLE_BYTES
from hstflow.model.arrays import Floats, Ints

# A CDF that states no size must at least reach this far into the array.
MIN_COVERAGE = 0.9
FEWEST_PAIRS, MOST_PAIRS = 500, 20_000
LEAST_AGREEMENT = 0.15  # between two probes of a set. Real arrays have 0.6, and 0.04 if misread


@dataclass(frozen=True)
class Cdf:
    name: str
    probe_sets: list[str]
    size: tuple[int, ...] | None
    cells: Ints  # the perfect-match cells, from zero
    sets: Ints  # a number for the probe set of each
    digest: str


def _saved_objects(archive_path: Path) -> list[str]:
    """Copy out a package tarball's data files alone, under names of our own."""
    saved: list[str] = []
    try:
        with tarfile.open(archive_path) as archive:
            for member in archive:
                is_data = re.search(r"(^|/)data/[^/]+\.(rda|rdata)$", member.name, re.I)
                if is_data and member.isfile() and (source := archive.extractfile(member)):
                    saved.append(str(archive_path.with_name(f"data{len(saved)}.rda")))
                    Path(saved[-1]).write_bytes(source.read())
    except tarfile.TarError as error:
        raise HstflowError(f"the archive is damaged: {error}") from None
    return saved


def _describe_file(path: str, scratch: Path) -> tuple[str, list[str], str]:
    """Its kind for R, the unpacked files, and the chip name that it states."""
    plain = scratch / "layout.CDF"
    with text.unpacked(path) as source, plain.open("wb") as out:
        shutil.copyfileobj(source, out)
    start = text.head(plain, 2048)
    if re.match(rb"RD[XA][23]\n", start):
        return "saved", [str(plain)], ""
    if start[257:262] == b"ustar":
        return "saved", _saved_objects(plain), ""
    if start.startswith(b"\x43\0\0\0"):
        return "affymetrix", [str(plain)], Path(path).name.split(".")[0]
    if start.startswith(b"[CDF]") and (named := re.search(rb"\nName=([^\r\n]*)", start)):
        units = re.search(rb"NumberOfUnits=(\d+)", start)
        if units and len(re.findall(rb"\n\[Unit\d+\]", plain.read_bytes())) < int(units[1]):
            raise HstflowError("it is cut short")
        return "affymetrix", [str(plain)], named[1].decode("latin-1")
    raise HstflowError("it is in none of the known forms")


def prepare_cdf(setting: str, target: PathLike) -> Cdf:
    """Write the layout to `target` in the form that the RMA step reads."""
    with tempfile.TemporaryDirectory() as scratch, written_whole(target) as out:
        if chips.is_package(setting):
            try:
                found = call("affy.R", "prepare_cdf", kind="package", source=setting, target=out)
            except HstflowError as error:
                raise HstflowError(f"{error} If you have a CDF file, set cdf to it.") from None
            name = ""
        else:
            text.count_lines(setting, MAX_TABLE_BYTES)
            try:
                kind, source, name = _describe_file(setting, Path(scratch))
                found = call("affy.R", "prepare_cdf", kind=kind, source=source, target=out)
            except RSetupError:
                raise
            except HstflowError as error:
                raise HstflowError(
                    f"{setting}: not a usable CDF ({error}). Give a text or binary CDF file, a CDF "
                    "package's .rda or tarball, or the name of an installed CDF package."
                ) from None
    names = "\n".join(found["names"]).encode()
    digest = hashlib.sha256(names + found["probes"].tobytes() + found["cells"].tobytes())
    size = None if found["size"] is None else tuple(int(side) for side in found["size"])
    placed = np.isfinite(found["cells"])
    cells = found["cells"][placed].astype(np.int64) - 1
    sets = np.repeat(np.arange(len(found["names"])), found["probes"].astype(np.int64))[placed]
    return Cdf(name or found["name"][0], found["names"], size, cells, sets, digest.hexdigest())


def _another_chip(setting: str, cause: str, header: CelHeader, more: str = "") -> HstflowError:
    return HstflowError(
        f"{setting}: this CDF is for another chip: {cause}, and the arrays are "
        f"{header.chip or 'an unnamed chip'} ({header.columns} x {header.rows}). Set cdf to that "
        f"chip's CDF or design package, or remove it to use Bioconductor's.{more}"
    )


def check_fits(cdf: Cdf, setting: str, header: CelHeader, trusted: bool = False) -> None:
    mend = ""
    if cdf.size and sorted(cdf.size) != sorted((header.columns, header.rows)):
        cause = f"it describes {cdf.size[0]} x {cdf.size[1]} cells"
    elif cdf.cells.min() < 0 or cdf.cells.max() >= header.cells:
        cause = "its probes lie outside the array"
    elif not cdf.size and cdf.cells.max() < MIN_COVERAGE * header.cells:
        cause = "its probes cover only part of the array"
    elif not trusted and chips.names_another_chip(cdf.name, header.chip):
        cause = f"it is named {cdf.name}"
        mend = f" If the two names are one layout, add:{config_line('trust_cdf', True)}"
    else:
        return
    raise _another_chip(setting, cause, header, mend)


def probe_pairs(cdf: Cdf) -> Ints:
    """Some pairs of cells that are in one probe set, in two rows."""
    order = np.argsort(cdf.sets, kind="stable")
    sets, cells = cdf.sets[order], cdf.cells[order]
    pairs = np.array([cells[:-1], cells[1:]])[:, sets[:-1] == sets[1:]]
    return pairs[:, :: pairs.shape[1] // MOST_PAIRS + 1]


def check_probes_agree(logs: Sequence[Floats], setting: str, header: CelHeader) -> None:
    """Under another chip's layout, a set's probes are no more alike than any others.

    `logs` has each array's intensities at `probe_pairs`. One good array vouches for the layout.
    """
    if logs[0].shape[1] < FEWEST_PAIRS:
        return
    varied = [own for own in logs if np.ptp(own, axis=1).all()]
    agreement = max((abs(np.corrcoef(own[0], own[1])[0, 1]) for own in varied), default=0)
    if agreement < LEAST_AGREEMENT:
        cause = f"the probes of its sets do not agree (r is at most {agreement:.2f})"
        raise _another_chip(setting, cause, header)
