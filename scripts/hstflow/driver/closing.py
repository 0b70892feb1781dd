"""The last lines of a run, from what the report's step said."""

import sys
from collections.abc import Mapping, Sequence

from hstflow.driver.records.record import RESULTS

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


def _ending(said: Said) -> list[str]:
    return [*said["movement"], f"Open {(RESULTS / 'report.html').absolute()}"]


def show_summary(said: Said) -> None:
    print("", *summary_lines(said), "", *_ending(said), sep="\n", file=sys.stderr)


def short_summary(said: Said) -> list[str]:
    """For `hstflow run`."""
    lines = summary_lines({**said, "warnings": said["warnings"][:MOST_WARNINGS], "notes": []})
    if more := len(said["warnings"][MOST_WARNINGS:]):
        lines.append(f"The report has {more} more warnings.")
    return ["", *lines, *_ending(said)]
