"""The last lines of a run, from what its steps said."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from hstflow.driver.records.record import read_record, record_paths

Said = Mapping[str, Sequence[str]]
MOST_WARNINGS = 10


def summary_lines(said: Said) -> list[str]:
    """As in summary.txt."""
    return [
        *said["answer"],
        *said["understood"],
        *(f"Warning: {warning}" for warning in said["warnings"]),
        *(f"Note: {note}" for note in said["notes"]),
    ]


def show_summary(said: Said) -> None:
    print("", *summary_lines(said), "", *said["ending"], sep="\n", file=sys.stderr)


def short_summary(said: Said) -> list[str]:
    """For `hstflow run`."""
    lines = summary_lines({**said, "warnings": said["warnings"][:MOST_WARNINGS], "notes": []})
    if more := len(said["warnings"][MOST_WARNINGS:]):
        lines.append(f"The report has {more} more warnings.")
    return ["", *lines, *said["ending"]]


def standing_warnings(results: Path) -> list[str]:
    """Of the results in view, for a run that ends without a new report."""
    courses: dict[str, list[str]] = {}
    for record in filter(None, map(read_record, record_paths(results))):
        for warning in record.warnings:
            courses.setdefault(warning, []).append(record.wildcards.get("arm", ""))
    return [
        f"Warning{' for ' + ', '.join(arms) if all(arms) else ''}: {warning}"
        for warning, arms in courses.items()
    ]
