"""The last lines of a run, from what the report's step said."""

import sys
from collections.abc import Mapping, Sequence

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
