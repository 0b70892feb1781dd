"""Starts one clean R inside this process, and calls the functions in this folder's .R files.

Values cross as R vectors and never as source text, so nothing that a user wrote is parsed by R.
Only rpy2's low-level interface is used, which changed least between 3.5 and 3.6.
"""

import logging
import os
import sys
import warnings
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from hstflow.bioconductor.installation import built_variables, find_r, provide_rpy2
from hstflow.errors import HstflowError, RSetupError
from hstflow.inputs.arrays.chips import conda_name

SEPARATOR = "\x1f"  # one string crosses to or from R far quicker than many
_THREADING_MEND = (
    "This R's preprocessCore was built with threads that clash with its OpenBLAS "
    "(pthread_create error 22). Your files are not the cause. Rebuild it without threads, in the R "
    "at {home}:\n"
    '    BiocManager::install("preprocessCore", force = TRUE,\n'
    '                         configure.args = "--disable-threading")\n'
    '    BiocManager::install("affy", force = TRUE)'
)


@cache
def _interface() -> Any:
    r = find_r()
    if r.in_conda:
        os.environ.pop("R_LIBS", None)
    if folder := provide_rpy2(r):
        sys.path.insert(0, str(folder))
        os.environ.update(built_variables(folder))
    os.environ.update(r.variables)
    library_path = os.environ.get("LD_LIBRARY_PATH", "")
    logging.getLogger("rpy2").setLevel(logging.WARNING)  # it logs its settings as it starts
    try:
        from rpy2 import rinterface

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Environment variable")  # R sets its own
            rinterface.initr()
    except Exception as error:  # rpy2 fails in many ways beside an R that it does not suit
        cause = f"{type(error).__name__}: {error}".strip().splitlines()[0]
        raise RSetupError(
            f"rpy2 cannot start the R at {r.home} ({cause}). Run with --use-conda, or install the "
            f"rpy2 that suits this R:\n    {r.install_command}"
        ) from None
    # rpy2 puts R's library folders first, which breaks other programs that a notebook then starts.
    os.environ["LD_LIBRARY_PATH"] = library_path
    _source(rinterface, "session.R")["prepare"](rinterface.BoolSexpVector([r.in_conda]))
    return rinterface


@cache
def _source(rinterface: Any, file: str) -> Any:
    parent = rinterface.globalenv if file == "session.R" else _source(rinterface, "session.R")
    environment = rinterface.baseenv["new.env"](parent=parent)
    code = rinterface.parse((Path(__file__).parent / file).read_text(encoding="utf-8"))
    rinterface.baseenv["eval"](code, envir=environment)
    return environment


def _strings_to_r(strings: list[str]) -> Any:
    r = _interface()
    text = SEPARATOR.join([*strings, ""])
    if text.count(SEPARATOR) != len(strings):  # one of them holds it
        return r.StrSexpVector(strings)
    return _source(r, "session.R")["parted"](r.StrSexpVector([text]))


def _to_r(value: Any) -> Any:
    r = _interface()
    if value is None:
        return r.NULL
    if isinstance(value, Mapping):
        items = r.ListSexpVector([_to_r(item) for item in value.values()])
        return r.baseenv["names<-"](items, r.StrSexpVector(list(value)))
    if isinstance(value, str | os.PathLike):
        return r.StrSexpVector([os.fspath(value)])
    array = np.asarray(value, dtype=object if isinstance(value, list) else None)
    if array.dtype.kind in "OU":
        return _strings_to_r([str(item) for item in array.ravel()])
    if array.dtype.kind == "b":
        return r.BoolSexpVector(array.ravel().tolist())
    vector = r.FloatSexpVector.from_memoryview(array.astype(float).ravel(order="F").data)
    if array.ndim == 2:
        vector.do_slot_assign("dim", r.IntSexpVector(array.shape))
    return vector


def _from_r(value: Any) -> Any:
    """Named lists become dicts, strings lists (NA as ''), and numbers arrays."""
    r = _interface()
    if value.typeof == r.RTYPES.NILSXP:
        return None
    if value.typeof == r.RTYPES.VECSXP:
        names = list(value.names) if len(value) else []
        return {name: _from_r(item) for name, item in zip(names, value, strict=True)}
    if value.typeof == r.RTYPES.STRSXP:
        joined = _source(r, "session.R")["joined"](value)[0]
        return str(joined).split(SEPARATOR) if len(value) else []
    numbers = r.baseenv["as.double"](value)
    array = np.array(numbers.memoryview()) if len(numbers) else np.zeros(0)
    if "dim" in value.list_attrs():
        return array.reshape(tuple(value.do_slot("dim")), order="F")
    return array


def call(file: str, function: str, /, **arguments: Any) -> Any:
    r = _interface()
    guarded = _source(r, "session.R")["guarded"]
    try:
        outcome = _from_r(guarded(_source(r, file)[function], _to_r(arguments)))
    except RuntimeError as error:
        if "un-acquired lock" not in str(error):
            raise
        # An R error raised on one of affyio's own threads returns here on that thread.
        raise HstflowError(
            "affy found a CEL file corrupt, and did not say which. Try each with "
            "affy::ReadAffy() in R, and copy or download the bad one again."
        ) from None
    if "package" in outcome:
        package, cause = outcome["package"][0], outcome["message"][0]
        raise RSetupError(
            f"The R package {package} {cause}. Run Snakemake with --use-conda, which installs "
            f'{conda_name(package)}, or run BiocManager::install("{package}") in R.'
        )
    if "message" in outcome:
        message = outcome["message"][0]
        if "pthread_create" in message:
            raise HstflowError(_THREADING_MEND.format(home=os.environ["R_HOME"]))
        raise HstflowError(
            message if "refused" in outcome else f"R failed in {function}: {message}"
        )
    return outcome["value"]


def is_installed(package: str) -> bool:
    return bool(call("session.R", "package_path", package=package)[0])


def versions() -> dict[str, str]:
    """R and every package that this process has used; empty if it never started R."""
    if _interface.cache_info().currsize == 0:
        return {}
    return {name: found[0] for name, found in call("session.R", "versions").items()}
