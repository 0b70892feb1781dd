"""A study's notes and warnings. A warning asks the user to act; a note only informs."""

from collections.abc import Container, Iterable
from enum import IntEnum

import anndata
import numpy as np

from hstflow.study.store import text_array


class Threat(IntEnum):
    """What a warning puts in doubt. Warnings are kept in this order."""

    DESIGN = -1  # something that the config leaves out outweighs time
    ANSWER = 0
    SAMPLE = 1
    ERROR_RATE = 2
    SOME_GENES = 3
    ANNOTATION = 4


def warnings_of(data: anndata.AnnData) -> dict[str, int]:
    texts = list(data.uns.get("warnings", ()))
    threats = data.uns.get("warning_threats", ())
    if len(threats) != len(texts):  # format 1 kept none
        threats = [Threat.ERROR_RATE] * len(texts)
    return dict(zip(texts, threats, strict=True))


def _keep(data: anndata.AnnData, warnings: dict[str, int]) -> None:
    texts = sorted(warnings, key=warnings.__getitem__)
    data.uns["warnings"] = text_array(texts)
    data.uns["warning_threats"] = np.array([warnings[text] for text in texts], dtype=np.int64)


def add_messages(
    data: anndata.AnnData,
    notes: Iterable[str] = (),
    warnings: Iterable[str] = (),
    threat: Threat = Threat.ERROR_RATE,
) -> None:
    data.uns["notes"] = text_array(dict.fromkeys([*data.uns.get("notes", ()), *notes]))
    _keep(data, warnings_of(data) | dict.fromkeys(warnings, threat))


def drop_messages(data: anndata.AnnData, texts: Container[str]) -> None:
    data.uns["notes"] = text_array(n for n in data.uns.get("notes", ()) if n not in texts)
    _keep(data, {text: rank for text, rank in warnings_of(data).items() if text not in texts})
