"""DataFrames as tab-separated text that spreadsheets, R and pandas read alike."""

from collections.abc import Iterable

import pandas as pd

from hstflow.files import PathLike, as_cell, write_text


def _text(value: object) -> str:
    cell = as_cell(str(value))
    return '"{}"'.format(cell.replace('"', '""')) if '"' in cell else cell


def _cells(column: pd.Series, digits: int) -> list[str]:
    values = column.tolist()
    if column.dtype.kind == "f":
        spec = f"%.{digits}g"
        return [spec % value if value == value else "" for value in values]
    if column.dtype.kind in "bi":
        return [str(value).lower() for value in values]
    written = {value: _text(value) for value in set(values)}
    return [written[value] for value in values]


def format_table(table: pd.DataFrame, digits: int = 6) -> tuple[str, list[str]]:
    """The header line, and a line for each row."""
    columns = [_cells(column, digits) for _, column in table.items()]
    return "\t".join(map(_text, table.columns)), list(map("\t".join, zip(*columns, strict=True)))


def write_lines(path: PathLike, header: str, lines: Iterable[str]) -> None:
    write_text(path, "\n".join([header, *lines, ""]))


def write_table(table: pd.DataFrame, path: PathLike, digits: int = 6) -> None:
    write_lines(path, *format_table(table, digits))
