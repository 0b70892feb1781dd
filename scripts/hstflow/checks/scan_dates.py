"""Holds the days on which arrays were scanned against the design."""

import re
from collections import defaultdict
from itertools import combinations, pairwise

import anndata

from hstflow.design.covariates import BLOCKS, as_slope
from hstflow.design.groups import Cell
from hstflow.design.records import SCAN_DATE, determines
from hstflow.design.sheet import Sheet
from hstflow.design.soundness import linked_sets
from hstflow.errors import config_line, some
from hstflow.messages import Message, Threat, Topic
from hstflow.study.messages import add_messages

_YEAR_FIRST = re.compile(r"\d{4}-\d\d-\d\d")


def _comparisons(sheet: Sheet) -> dict[tuple[Cell, Cell], str]:
    """Each course's intervals, and each two groups at one time, with their names."""
    named = {}
    for group, cells in sheet.grouping.courses.items():
        for start, end in pairwise(cells):
            named[start, end] = f"{start[1]} to {end[1]}" + (f" in {group}" if group else "")
    for first, second in combinations(sheet.grouping.cells, 2):
        if first[1] == second[1]:
            named[first, second] = f"{first[0]} against {second[0]} at {first[1]}"
    return named


def _interleaved(first: set[str], second: set[str]) -> bool:
    """Arrays scanned in turn on days of their own differ by day as replicates do."""
    if min(len(first), len(second)) < 2 or not all(map(_YEAR_FIRST.match, first | second)):
        return False
    return min(first) < max(second) and min(second) < max(first)


def _is_allowed_for(sheet: Sheet, dates: list[str]) -> bool:
    """Whether each level of some term of the design holds one date only."""
    terms = {n: sheet.column(n) for n in (*BLOCKS, *sheet.covariates) if n in sheet.rows[0]}
    levels = [own for name, own in terms.items() if not as_slope(name, own)]
    return any(determines(own, dates) and len(set(own)) < len(own) for own in levels)


def check_scan_dates(study: anndata.AnnData, sheet: Sheet) -> None:
    dates = [row.get(SCAN_DATE, "") for row in sheet.rows]
    if not all(dates) or len(set(dates)) == 1:
        return
    cells = list(map(sheet.cell, sheet.rows))
    days = defaultdict(set)
    for cell, date in zip(cells, dates, strict=True):
        days[cell].add(date)
    listed = {cell: ", ".join(sorted(own)) for cell, own in days.items()}
    apart = {
        (a, b): f"{name} ({listed[a]} against {listed[b]})"
        for (a, b), name in _comparisons(sheet).items()
        if not days[a] & days[b] and not _interleaved(days[a], days[b])
    }
    linked = linked_sets(cells, dates)
    confounded = [name for ends, name in apart.items() if not any(set(ends) <= s for s in linked)]
    offers = (config_line("covariates", [*sheet.covariates, SCAN_DATE]),)
    mend = "To allow for them as batches, add this to the config:"
    if confounded:
        warning = (
            f"The scan dates are confounded with the design in {some(confounded, 4)}. No method "
            "can tell a scan day from biology there, so small changes are not to be trusted. "
            "Confirm them in new samples, or analyse each side alone with select."
        )
        add_messages(study, Message(Topic.SCAN_DATE, warning, Threat.ANSWER))
    elif len(linked) > 1 or _is_allowed_for(sheet, dates):
        return
    elif apart:
        warning = (
            f"No scan date is shared in {some(apart.values(), 4)}, so a scan day may be taken for "
            f"a change. Other times link those dates. {mend}"
        )
        add_messages(study, Message(Topic.SCAN_DATE, warning, Threat.ANSWER, offers))
    else:
        note = f"The scan dates ({some(sorted(set(dates)))}) cut across the design. {mend}"
        add_messages(study, Message(Topic.SCAN_DATE, note, offers=offers))
