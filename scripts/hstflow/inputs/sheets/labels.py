"""Each row's group label, from one column of the sheet or from two."""

from collections.abc import Sequence
from typing import Any

from hstflow.errors import HstflowError, some
from hstflow.inputs.sheets.groups import BLANK, find_label
from hstflow.inputs.sheets.records import Record, Records, require_column


def factor_columns(setting: Any, rows: Records, source: object) -> list[str]:
    names = setting if isinstance(setting, list | tuple) else [setting] if setting else []
    columns = [require_column("groups.column", str(name), rows, source) for name in names]
    if len(columns) > 2 or len(set(columns)) < len(columns):
        raise HstflowError(f"{source}: groups.column takes one column, or two different ones.")
    return columns


def shared_label(
    rows: Records, factors: Sequence[str], wanted: object, times: Sequence[str], problems: list[str]
) -> str:
    """A column that is blank for all of the first time's samples marks them as shared."""
    first = [row for row in rows.values() if row["time"] == times[0]]
    for name in factors:
        if wanted in (None, "", BLANK) and all(row[name] in ("", BLANK) for row in first):
            wanted = BLANK
            for row in first:
                row[name] = BLANK
        problems += [
            f"{at} has no {name}. Fill it in." for at, row in rows.items() if not row[name]
        ]
    if not factors or wanted is None:
        return ""
    labels = sorted({row[name] for row in rows.values() for name in factors} - {""})
    shared = find_label(wanted, labels)
    if shared is None:
        problems.append(
            f"groups.shared is {str(wanted)!r}, and no chosen row has that in {some(factors)}. "
            f"Use one of {some(labels, 20)}."
        )
    return shared or ""


def join_factors(rows: Sequence[Record], factors: Sequence[str], problems: list[str]) -> str:
    """The name of the column of labels. For two factors it is added, with labels as in ko_drug."""
    column = " and ".join(factors)
    if len(factors) == 2:
        levels = [tuple(row[name] for name in factors) for row in rows]
        for row, own in zip(rows, levels, strict=True):
            row[column] = "_".join(own)
        if len({row[column] for row in rows}) < len(set(levels)):
            problems.append(
                f"joined by _, different values of {column} give the same group. Rename one."
            )
    return column
