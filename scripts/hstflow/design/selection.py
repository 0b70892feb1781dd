"""Which rows of a sheet the config asks for."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from hstflow.design.records import OTHER_NAME, Records, columns_of, find_column, near
from hstflow.design.times import same_value
from hstflow.errors import config_line, some


@dataclass(frozen=True)
class Selection:
    """The config keys that say how to read a sheet, and which of its rows to use."""

    select: Mapping[str, Any] = field(default_factory=dict)
    exclude: Sequence[Any] = ()
    time_order: Sequence[Any] = ()
    time_column: str | None = None
    sample_column: str | None = None
    technical: str | bool | None = None  # False: there are no technical replicates
    subject_column: str | None = None
    covariates: Sequence[str] = ()
    ignore_columns: Sequence[str] = ()
    groups: Mapping[str, Any] = field(default_factory=dict)  # its column and shared

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Selection":
        """From a part of the config that has these keys, among others."""
        return cls(**{own.name: settings[own.name] for own in fields(cls)})


def exclude_line(excluded: Sequence[Any], samples: Iterable[Any]) -> str:
    """The whole line that leaves these out too."""
    return config_line("exclude", [*map(str, excluded), *map(str, samples)])


def choose_rows(rows: Records, selection: Selection) -> tuple[Records, list[str], list[str]]:
    """The rows that are kept, notes on the others, and problems."""
    columns, kept, notes, problems = columns_of(rows), rows, [], []
    for name, wanted in selection.select.items():
        column = find_column(str(name), columns)
        if column is None:
            problems.append(
                f"select names {name!r}, which is no column. Use one of {some(columns, 20)}."
            )
            continue
        values = [str(value) for value in (wanted if isinstance(wanted, list) else [wanted])]
        present = list(dict.fromkeys(row[column] for row in rows.values()))
        if absent := [v for v in values if not any(same_value(v, p) for p in present)]:
            problems.append(f"no row has {name} = {some(absent)}. Select from {some(present, 20)}.")
        left_out = {p for p in present if not any(same_value(p, value) for value in values)}
        kept = {place: row for place, row in kept.items() if row[column] not in left_out}
        if left_out:
            notes.append(f"select kept only the rows with {name} = {some(values, 20)}.")
    # Warnings name a merged sample by its technical value, so exclude takes that too.
    aliases = ("sample", OTHER_NAME, find_column(str(selection.technical or ""), columns))
    naming = [column for column in aliases if column and column in columns]
    for name in map(str, selection.exclude):
        column = next((c for c in naming if any(row[c] == name for row in rows.values())), None)
        if column:
            kept = {place: row for place, row in kept.items() if row[column] != name}
        else:
            hint = near(name, [row.get("sample", "") for row in rows.values()])
            problems.append(f"exclude names {name!r}, which is no sample{hint}. Correct it.")
    if selection.exclude:
        notes.append(f"Left out by exclude: {some(selection.exclude, 50)}.")
    return kept, notes, problems
