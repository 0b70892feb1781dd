"""Whole-transcript chips: their layout from oligo's design packages, and their controls."""

import hashlib
import re
from collections.abc import Sequence

import numpy as np

from hstflow.bioconductor.cdf import Cdf
from hstflow.bioconductor.session import call
from hstflow.errors import RSetupError
from hstflow.files import PathLike, written_whole
from hstflow.inputs.arrays.chips import BACKGROUND, CONTROL

_BACKGROUND_TYPE = re.compile(r"bgp|antigenomic|bkgr", re.I)
_CONTROL_TYPE = re.compile(r"control|normgene|reporter|spike", re.I)
_CONTROL_NAME = re.compile(r"AFFX|ERCC[-m]|.*-(RPTR|pos|neg)-")


def role_of(name: str, kind: str = "") -> str:
    """Why a probe set is not analysed, by its type or else its name; empty for a transcript."""
    if _CONTROL_TYPE.search(kind) or (not kind and _CONTROL_NAME.match(name)):
        return BACKGROUND if _BACKGROUND_TYPE.search(kind or name) else CONTROL
    return ""


def _roles(names: Sequence[str], kinds: Sequence[str]) -> dict[str, str]:
    """A gene with probes of several types counts if any of them is a transcript's."""
    roles: dict[str, str] = {}
    for name, kind in zip(names, kinds, strict=True):
        if roles.get(name) != "":
            roles[name] = role_of(name, kind)
    return roles


def prepare_design(package: str, target: PathLike) -> tuple[Cdf, list[str]]:
    """The layout and each probe set's role. Writes `target` for the RMA step."""
    try:
        with written_whole(target) as out:
            found = call("oligo.R", "describe_design", package=package, target=out)
    except RSetupError as error:
        raise RSetupError(f"{error} If you have a custom CDF, set cdf to it.") from None
    roles = _roles(found["names"], found["types"])
    cells = found["cells"].astype(np.int64) - 1
    digest = hashlib.sha256("\n".join(roles).encode() + cells.tobytes()).hexdigest()
    size = tuple(int(side) for side in found["size"])
    sets = found["sets"].astype(np.int64)
    return Cdf(package, list(roles), size, cells, sets, digest), list(roles.values())
