"""The last lines of a run, from its steps' records."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from hstflow.driver.records.record import read_record, record_paths

Sections = Mapping[str, Sequence[str]]
MAX_WARNINGS = 10


def summary_lines(sections: Sections) -> list[str]:
    """As in summary.txt."""
    return [
        *sections["answer"],
        *sections["understood"],
        *(f"Warning: {warning}" for warning in sections["warnings"]),
        *(f"Note: {note}" for note in sections["notes"]),
    ]


def show_summary(sections: Sections) -> None:
    print("", *summary_lines(sections), "", *sections["ending"], sep="\n", file=sys.stderr)


def short_summary(sections: Sections) -> list[str]:
    """For `hstflow run`."""
    lines = summary_lines(
        {**sections, "warnings": sections["warnings"][:MAX_WARNINGS], "notes": []}
    )
    if more := len(sections["warnings"][MAX_WARNINGS:]):
        lines.append(f"The report has {more} more warnings.")
    return ["", *lines, *sections["ending"]]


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
