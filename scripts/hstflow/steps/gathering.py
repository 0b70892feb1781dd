"""Puts the results of a study's steps together, for hst.h5ad and hst.rds."""

from collections.abc import Sequence
from pathlib import Path

import anndata

from hstflow.study.arms import join_arms
from hstflow.study.messages import add_messages, messages_of
from hstflow.study.results import with_annotation
from hstflow.study.store import load, tables_in


def add_tables(result: anndata.AnnData, path: str) -> None:
    """With what their step had to say."""
    held = load(path)
    result.uns.update(tables_in(held))
    add_messages(result, *messages_of(held))


def gather(
    decoded: Sequence[str], tables: Sequence[str], annotation: str, study: str | None
) -> anndata.AnnData:
    """From files. A course's tables lie in the same folder as its decoded genes."""
    parts = {Path(path).parent: load(path) for path in decoded}
    for path in tables:
        add_tables(parts[Path(path).parent], path)
    courses = list(parts.values())
    return with_annotation(
        join_arms(load(study), courses) if study else courses[0], load(annotation)
    )
