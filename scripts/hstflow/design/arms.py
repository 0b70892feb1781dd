"""The courses to analyse in a study with groups: each group's, contrasts and interactions."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from hstflow.design.groups import Grouping, find_label, likely_reference
from hstflow.errors import HstflowError, refuse_if_any, some
from hstflow.limits import MAX_GROUPS

LONGEST_NAME = 40
Pair = tuple[str, str]


@dataclass(frozen=True)
class Arm:
    """One course to analyse: a group's own or, with a `reference`, the group's less that one's.

    An interaction is that difference, less the one between two other groups.
    """

    group: str
    reference: str  # empty for a group's own course
    name: str  # safe in a path or a column's name
    other_group: str = ""
    other_reference: str = ""
    interaction: str = ""  # its title

    @property
    def groups(self) -> list[str]:
        return list(
            filter(None, [self.group, self.reference, self.other_group, self.other_reference])
        )

    @property
    def folder(self) -> str:
        return f"{'contrasts' if self.reference else 'groups'}/{self.name}"

    @property
    def title(self) -> str:
        return self.interaction or " vs ".join(self.groups)

    @property
    def formula(self) -> str:
        first, second = " minus ".join(self.groups[:2]), " minus ".join(self.groups[2:])
        return f"({first}) minus ({second})" if second else first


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


def _known(wanted: object, labels: Iterable[str], key: str) -> str:
    label = find_label(wanted, labels)
    if label is None:
        raise HstflowError(
            f"The config: groups.{key} names {str(wanted)!r}, which is no group. "
            f"Use one of {some(labels, MAX_GROUPS)}."
        )
    return label


def _factors(levels: Mapping[str, Sequence[str]]) -> list[list[str]]:
    return [list(dict.fromkeys(own)) for own in zip(*levels.values(), strict=True)]


def _reference_levels(levels: Mapping[str, Sequence[str]], setting: Any) -> tuple[str, ...]:
    """One for each factor."""
    factors = _factors(levels)
    if setting is None:
        return tuple(map(likely_reference, factors))
    wanted = setting if isinstance(setting, list | tuple) else [setting]
    if len(wanted) != len(factors):
        usual = [likely_reference(own) for own in factors]
        raise HstflowError(
            f"The config: groups.reference needs a label for each of groups.column, as in {usual}."
        )
    return tuple(_known(*pair, "reference") for pair in zip(wanted, factors, strict=True))


def _with_references(levels: Mapping[str, tuple[str, ...]], base: tuple[str, ...]) -> list[Pair]:
    """Each group with those that differ from it only in having one factor's reference."""
    named = {own: group for group, own in levels.items()}
    pairs = []
    for factor, group in product(reversed(range(len(base))), levels):
        other = tuple(base[k] if k == factor else level for k, level in enumerate(levels[group]))
        if other != levels[group] and other in named:
            pairs.append((group, named[other]))
    return pairs


def _interactions(levels: Mapping[str, tuple[str, ...]], base: tuple[str, ...]) -> list[Arm]:
    """The second factor's contrast in a level of the first, less that in its reference."""
    named = {own: group for group, own in levels.items()}
    arms = []
    for first, second in levels.values() if len(base) == 2 else ():
        corners = list(product([first, base[0]], [second, base[1]]))
        if len(named.keys() & corners) == 4:
            words = [first, base[0], second, base[1]]
            name = "{}_vs_{}_by_{}_vs_{}".format(*map(_safe_name, words))
            a, b, c, d = (named[corner] for corner in corners)
            arms.append(Arm(a, b, name, c, d, interaction="{} vs {} by {} vs {}".format(*words)))
    return arms


def _pair_problem(grouping: Grouping, group: str, other: str) -> str | None:
    if group == other:
        return f"groups.contrasts compares {group!r} with itself. Correct the pair."
    if len(grouping.common_times([group, other])) < 2:
        return (
            f"the groups {group!r} and {other!r} have fewer than two times in common, so their "
            "courses cannot be compared. List other pairs in groups.contrasts, or use select."
        )
    return None


def plan_arms(grouping: Grouping, settings: Mapping[str, Any]) -> list[Arm]:
    """The groups, with the reference first; then the contrasts; then any interactions."""
    levels = {group: grouping.levels[group] for group in grouping.courses}
    pairs = [
        (_known(group, levels, "contrasts"), _known(other, levels, "contrasts"))
        for group, other in settings.get("contrasts") or ()
    ]
    base = _reference_levels(levels, settings.get("reference"))
    if pairs and settings.get("reference") is None and len(base) == 1:
        base = levels[pairs[0][1]]
    pairs = list(dict.fromkeys(pairs)) or _with_references(levels, base)
    problems = list(filter(None, (_pair_problem(grouping, *pair) for pair in pairs)))
    if not pairs:
        problems.append(
            "the two factors of groups.column vary together, so neither can be compared within a "
            "level of the other. Name one of them."
        )
    refuse_if_any("The config", problems)

    ordered = sorted(levels, key=lambda group: levels[group] != base)
    names = _told_apart({group: _safe_name(group) for group in ordered})
    compared = [Arm(group, other, f"{names[group]}_vs_{names[other]}") for group, other in pairs]
    compared += [a for a in _interactions(levels, base) if len(grouping.common_times(a.groups)) > 1]
    folders = _told_apart({tuple(arm.groups): arm.name for arm in compared}, names.values())
    own = [Arm(group, "", name) for group, name in names.items()]
    return own + [replace(arm, name=folders[tuple(arm.groups)]) for arm in compared]
