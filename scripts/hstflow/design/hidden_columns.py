"""Columns that a sheet holds only inside another's labels, as the arm in wt.0hr or in KD1."""

import re

from hstflow.design.name_parts import guess_columns, split_labels
from hstflow.design.records import NAMES_SUBJECTS, Records, columns_of, determines, with_column
from hstflow.design.times import needs_an_order
from hstflow.limits import MAX_GROUPS

HIDDEN = re.compile(r"(group|part\d+) in .+")  # the names that such columns are given


def with_times_split(rows: Records) -> tuple[Records, list[str]]:
    """The rows with any arm taken out of their times, and a note."""
    labels = [row["time"] for row in rows.values()]
    if not (needs_an_order(labels) and (columns := split_labels(labels))):
        return rows, []
    note = (
        f"Times such as {labels[0]!r} were split, and that one was read as {columns['time'][0]!r}. "
        "If the labels are rather successive times of one course, list them in time_order."
    )
    rows = with_column(rows, "time", columns.pop("time"))
    for name, part in columns.items():
        rows = with_column(rows, f"{name} in time", part)
    return rows, [note]


def with_arms_in_names(rows: Records) -> Records:
    """A column for each part of the samples' or subjects' names that may be an unlisted arm."""
    times = [row["time"] for row in rows.values()]

    def is_news(part: list[str]) -> bool:
        has_replicates = len(set(zip(times, part, strict=True))) <= len(rows) / 2
        known = ([(row["time"], row[name]) for row in rows.values()] for name in columns_of(rows))
        is_listed = any(len(set(own)) <= len(rows) / 2 and determines(own, part) for own in known)
        is_a_course = len(set(part)) <= MAX_GROUPS and not determines(part, times)
        return has_replicates and is_a_course and not is_listed

    for name in columns_of(rows):
        names = [row[name] for row in rows.values()]
        if (name == "sample" or NAMES_SUBJECTS.search(name)) and all(names):
            for title, part in guess_columns(names).items():
                is_worded = not all(cell[:1].isdigit() or not cell for cell in part)
                if title.startswith(("group", "part")) and is_worded and is_news(part):
                    rows = with_column(rows, f"{title} in {name}", part)
    return rows
