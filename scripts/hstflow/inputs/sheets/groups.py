"""A study's groups: the times of each one's course, and the contrasts between them."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hstflow.errors import HstflowError, refuse_if_any, some
from hstflow.inputs.sheets.times import same_value
from hstflow.limits import MOST_GROUPS

Cell = tuple[str, str]  # a group's label and a time: what replicates have in common
LONGEST_NAME = 40
_CONTROL = re.compile(r"control|ct[rl]|vehicle|mock|dmso|^un|^non?|^wt|wild|sham|placebo", re.I)


def likely_reference(groups: Iterable[str]) -> str:
    return min(groups, key=lambda name: (not _CONTROL.search(name), name))


def find_label(wanted: object, labels: Iterable[str]) -> str | None:
    """YAML may have turned the label into a number."""
    alike = [label for label in labels if same_value(label, str(wanted))]
    return str(wanted) if str(wanted) in alike else next(iter(alike), None)


def cells_in_order(cells: Iterable[Cell], times: Sequence[str], shared: str) -> list[Cell]:
    return sorted(set(cells), key=lambda cell: (cell[0] != shared, cell[0], times.index(cell[1])))


def courses_of_groups(cells: Sequence[Cell], shared: str) -> dict[str, list[Cell]]:
    """The first of the `shared` label's ordered cells starts every course.

    If that label has later times too, it is also a group.
    """
    start = list(cells[:1]) if shared else []
    courses: dict[str, list[Cell]] = {}
    for cell in cells[len(start) :]:
        courses.setdefault(cell[0], list(start)).append(cell)
    return courses


def group_problems(cells: Sequence[Cell], times: Sequence[str], shared: str) -> list[str]:
    courses = courses_of_groups(cells, shared)
    if len(courses) < 2:
        return [
            f"groups.column gives {'only ' + some(courses) if courses else 'no group'}, and a "
            "comparison needs two groups. Name another column, loosen select, or remove groups."
        ]
    if len(courses) > MOST_GROUPS:
        return [
            f"groups.column gives {len(courses)} groups ({some(courses, 4)}), and the limit is "
            f"{MOST_GROUPS}. Check the column, or keep fewer with select."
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
        elif shared and times.index(course[1][1]) <= times.index(first):
            problems.append(
                f"groups.shared starts every course at time {first}, but the group {group!r} has "
                f"samples of its own at time {course[1][1]}. Label them {shared!r} too, leave "
                "them out, or remove groups.shared."
            )
    return problems


@dataclass(frozen=True)
class Arm:
    """One course to analyse: a group's own or, with a `reference`, the group's less that one's."""

    group: str
    reference: str  # empty for a group's own course
    name: str  # safe in a path or a column's name

    @property
    def folder(self) -> str:
        return f"{'contrasts' if self.reference else 'groups'}/{self.name}"

    @property
    def title(self) -> str:
        return f"{self.group} vs {self.reference}" if self.reference else self.group


def _mark(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:6]


def _safe_name(label: str) -> str:
    name = re.sub(r"[^\w.+-]+", "_", label.replace("%", "pct")).strip("._").lstrip("+-")
    if not name or len(name.encode()) > LONGEST_NAME:
        return f"{name[: LONGEST_NAME // 2] or 'group'}_{_mark(label)}"
    return name


def _told_apart(names: Mapping[Any, str], taken: Iterable[str] = ()) -> dict[Any, str]:
    """Some file systems ignore case, so names must differ by more than that."""
    counts = Counter(name.casefold() for name in [*names.values(), *taken])
    return {
        key: name if counts[name.casefold()] == 1 else f"{name}_{_mark(repr(key))}"
        for key, name in names.items()
    }


def common_times(first: Sequence[str], second: Sequence[str]) -> list[str]:
    return [time for time in first if time in second]


def _known_group(wanted: object, groups: Iterable[str], key: str) -> str:
    group = find_label(wanted, groups)
    if group is None:
        raise HstflowError(
            f"The config: groups.{key} names {str(wanted)!r}, which is no group. "
            f"Use one of {some(groups, MOST_GROUPS)}."
        )
    return group


def plan_arms(times: Mapping[str, Sequence[str]], settings: Mapping[str, Any]) -> list[Arm]:
    """The groups, with the reference first, and then the contrasts. `times` is by group."""
    pairs = [
        (_known_group(group, times, "contrasts"), _known_group(other, times, "contrasts"))
        for group, other in settings.get("contrasts") or ()
    ]
    if settings.get("reference") is None:
        reference = pairs[0][1] if pairs else likely_reference(times)
    else:
        reference = _known_group(settings["reference"], times, "reference")
    others = [group for group in times if group != reference]
    pairs = list(dict.fromkeys(pairs)) or [(group, reference) for group in others]
    problems = []
    for group, other in pairs:
        if group == other:
            problems.append(f"groups.contrasts compares {group!r} with itself. Correct the pair.")
        elif len(common_times(times[group], times[other])) < 2:
            problems.append(
                f"the groups {group!r} and {other!r} have fewer than two times in common, so their "
                "courses cannot be compared. List other pairs in groups.contrasts, or use select."
            )
    refuse_if_any("The config", problems)
    names = _told_apart({group: _safe_name(group) for group in [reference, *others]})
    joined = {pair: f"{names[pair[0]]}_vs_{names[pair[1]]}" for pair in pairs}
    arms = [Arm(group, "", name) for group, name in names.items()]
    for (group, other), name in _told_apart(joined, names.values()).items():
        arms.append(Arm(group, other, name))
    return arms
