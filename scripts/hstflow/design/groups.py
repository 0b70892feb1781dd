"""A study's groups: their cells, and the cells of each one's course."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from hstflow.design.records import words_in
from hstflow.design.times import same_value
from hstflow.errors import some
from hstflow.limits import MAX_GROUPS

Cell = tuple[str, str]  # a group's label and a time: what replicates have in common
BLANK = "(blank)"  # the label of first samples that have none, being untreated
SHARED_START = "If it starts several groups' courses, set groups.shared to its own group."
_CONTROL = words_in(
    "controls?|ctrl?|ctl|cntl|con|veh(icle)?|mock|dmso|pbs|saline|sham|placebo|wt|wild.?type|none?"
    "|normal|normoxia|(un|non|no).?(treat|stim|infect|induc|expos|irrad|activ|drug)[a-z]*"
)
_MUTANT = words_in("ko|knock.?(out|down)|kd|mut(ant)?|null")
# The default reference is a released choice, so its looser pattern stays.
_LIKE_A_CONTROL = re.compile(
    r"control|ct[rl]|vehicle|mock|dmso|^un|^non?|^wt|wild|sham|placebo", re.I
)


def is_control(label: str) -> bool:
    return bool(_CONTROL.search(label)) and not _MUTANT.search(label)


def holds_a_control(cells: Iterable[str]) -> bool:
    """As arms do. WT1, WT2 and WT3 are rather animals."""
    controls = set(filter(is_control, cells))
    return len(controls) == 1 or not all(label[-1].isdigit() for label in controls)


def likely_reference(groups: Iterable[str]) -> str:
    def rank(name: str) -> tuple[bool, bool, str]:
        return bool(_MUTANT.search(name)), not _LIKE_A_CONTROL.search(name), name

    return min(groups, key=rank)


def find_label(wanted: object, labels: Iterable[str]) -> str | None:
    """YAML may have turned the label into a number."""
    alike = [label for label in labels if same_value(label, str(wanted))]
    return str(wanted) if str(wanted) in alike else next(iter(alike), None)


@dataclass(frozen=True)
class Grouping:
    """The first cell of a label that is `shared` starts other groups' courses.

    If that label has later times too, it is also a group. With two factors, `shared` is a level of
    one of them, and each level of the other may have a start of its own.
    """

    samples: Sequence[Sequence[str]]  # each one's label and time
    times: Sequence[str]
    shared: str = ""
    factors: Sequence[Sequence[str]] = ()  # each sample's levels, if its label joins two

    @cached_property
    def levels(self) -> dict[str, tuple[str, ...]]:
        labels = [label for label, _ in self.samples]
        joined = dict(zip(labels, self.factors, strict=False))
        return {label: tuple(joined.get(label) or [label]) for label in labels}

    @cached_property
    def starts(self) -> list[Cell]:
        cells = {(label, time) for label, time in self.samples}
        cells = {cell for cell in cells if self.shared and self.shared in self.levels[cell[0]]}
        earliest = min((time for _, time in cells), key=self.times.index, default="")
        return sorted(cell for cell in cells if cell[1] == earliest)

    @cached_property
    def cells(self) -> list[Cell]:
        first = {label for label, _ in self.starts}
        cells = {(label, time) for label, time in self.samples}
        return sorted(cells, key=lambda c: (c[0] not in first, c[0], self.times.index(c[1])))

    def _start_of(self, group: str) -> list[Cell]:
        """The start that is most like the group, of those that differ only in the shared level."""
        likeness = {}
        for start in self.starts:
            pairs = list(zip(self.levels[start[0]], self.levels[group], strict=True))
            if all(theirs in (own, self.shared) for theirs, own in pairs):
                likeness[start] = sum(theirs == own for theirs, own in pairs)
        return [max(likeness, key=likeness.__getitem__)] if likeness else []

    @cached_property
    def courses(self) -> dict[str, list[Cell]]:
        courses: dict[str, list[Cell]] = {}
        for cell in self.cells:
            if cell not in self.starts:
                courses.setdefault(cell[0], self._start_of(cell[0])).append(cell)
        return courses

    def times_of(self, group: str) -> list[str]:
        return [time for _, time in self.courses[group]]

    def common_times(self, groups: Sequence[str]) -> list[str]:
        return [time for time in self.times if all(time in self.times_of(g) for g in groups)]


def group_problems(grouping: Grouping) -> list[str]:
    courses, times, shared = grouping.courses, grouping.times, grouping.shared
    if len(courses) < 2:
        return [
            f"groups.column gives {'only ' + some(courses) if courses else 'no group'}, and a "
            "comparison needs two groups. Name another column, loosen select, or remove groups."
        ]
    if len(courses) > MAX_GROUPS:
        return [
            f"groups.column gives {len(courses)} groups ({some(courses, 4)}), and the limit is "
            f"{MAX_GROUPS}. Check the column, or keep fewer with select."
        ]
    problems = []
    for group, course in courses.items():
        first = course[0][1]
        if len(course) == 1:
            is_start = first == times[0] and not shared
            mend = "set groups.shared to it, if it starts every course, or " if is_start else ""
            problems.append(
                f"the group {group!r} has one time only ({first}), and a course needs two. "
                f"To go on, {mend}leave it out with select."
            )
        elif course[0] in grouping.starts and times.index(course[1][1]) <= times.index(first):
            problems.append(
                f"groups.shared starts every course at time {first}, but the group {group!r} has "
                f"samples of its own at time {course[1][1]}. Label them {shared!r} too, leave "
                "them out, or remove groups.shared."
            )
    return problems
