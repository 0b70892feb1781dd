"""Saving and loading .h5ad files that carry a format version."""

from collections.abc import Iterable, Mapping

import anndata
import pandas as pd

from hstflow.errors import HstflowError
from hstflow.files import PathLike, written_whole
from hstflow.messages import Message
from hstflow.study.format import FORMAT_VERSION
from hstflow.study.messages import set_messages
from hstflow.study.migration import migrate


def _write(data: anndata.AnnData, path: PathLike, nullable_strings: bool) -> None:
    """pandas 3's strings are nullable, a form that older readers of .h5ad do not know."""
    with (
        anndata.settings.override(allow_write_nullable_strings=nullable_strings),
        written_whole(path) as scratch,
    ):
        data.write_h5ad(scratch, convert_strings_to_categoricals=False)


def save(data: anndata.AnnData, path: PathLike) -> None:
    """Write a study, fit or result to an .h5ad file, whole or not at all."""
    data.uns.setdefault("format_version", FORMAT_VERSION)
    try:
        _write(data, path, nullable_strings=False)
    except (RuntimeError, ValueError):  # a user's own column of text, with gaps
        _write(data, path, nullable_strings=True)


def load(path: PathLike) -> anndata.AnnData:
    """Read a file written by `save` or by the workflow, in this release or an earlier one."""
    try:
        data = anndata.read_h5ad(path)
    except (OSError, KeyError, TypeError) as error:
        raise HstflowError(f"{path}: not a readable .h5ad file ({error}). Make it again.") from None
    if "format_version" not in data.uns:
        raise HstflowError(f"{path}: hstflow did not write this file. Open it with anndata.")
    if data.uns["format_version"] > FORMAT_VERSION:
        raise HstflowError(
            f"{path}: it has format version {data.uns['format_version']}, and this hstflow reads "
            f"up to {FORMAT_VERSION}. Upgrade hstflow."
        )
    migrate(data)
    return data


def holding(
    tables: Mapping[str, pd.DataFrame], messages: Iterable[Message] = ()
) -> anndata.AnnData:
    """For a later step. Unlike a .tsv, this keeps users' text and every digit as they are."""
    named = {name: table.reset_index(drop=True).rename(index=str) for name, table in tables.items()}
    held = anndata.AnnData(uns=named)
    set_messages(held, messages)
    return held


def tables_in(data: anndata.AnnData) -> dict[str, pd.DataFrame]:
    return {name: item for name, item in data.uns.items() if isinstance(item, pd.DataFrame)}


def save_tables(tables: Mapping[str, pd.DataFrame], path: PathLike) -> None:
    save(holding(tables), path)


def load_tables(path: PathLike) -> dict[str, pd.DataFrame]:
    return tables_in(load(path))


def save_table(table: pd.DataFrame, path: PathLike) -> None:
    save_tables({"table": table}, path)


def load_table(path: PathLike) -> pd.DataFrame:
    return load_tables(path)["table"]
