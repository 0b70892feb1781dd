"""Puts time labels in order: by value, by `time_order`, or by an `order` column."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from hstflow.design.time_labels import (
    SECONDS,
    as_number,
    comparable,
    dash_meanings,
    only_increase,
    parse,
    readings,
    with_points,
)
from hstflow.errors import HstflowError, config_line, some

Ranks = dict[str, float]

_BASELINE = re.compile(r"base|control|ctrl|naive|untreated|unstim|mock|resting|^pre|before", re.I)
_ON_ANY_SCALE = {"m", "after", "post"}  # m is a unit, of minutes or months
_RANKS = {"tp", "timepoint", "point", "stage", "st", "visit", "v", "passage", "hh", "cs", "ts", "l"}
_UNITS = {SECONDS[name]: name for name in ("s", "min", "h", "d", "wk", "mo", "yr")}
_NO_TIME = re.compile(r"n/?a|#n/a|nan|null|unknown|missing|not (applicable|available)|[-?.]+", re.I)


@dataclass(frozen=True)
class TimeOrder:
    times: list[str]
    index: list[int]  # of each row's time
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class TimeValues:
    values: list[float]
    unit: str  # empty if the labels name none


def same_value(first: str, second: str) -> bool:
    """Equal as text without case, or as numbers."""
    number = as_number(first)
    if number is not None and number == as_number(second):
        return True
    return first.casefold() == second.casefold()


def is_no_time(label: str) -> bool:
    return bool(_NO_TIME.fullmatch(label))


def _places(values: Sequence[float]) -> tuple[int, ...]:
    distinct = sorted(set(values))
    return tuple(distinct.index(value) for value in values)


def _by_value(labels: Sequence[str]) -> Ranks | None:
    """None unless every plausible reading of the labels gives one order.

    Only durations and stages are put in an order other than that in which they are given.
    """
    parsed = [found for found in map(parse, labels) if found]
    if not labels or len(parsed) < len(labels) or not comparable(parsed):
        return None
    places, *others = {_places(values) for values in readings(parsed)}
    if others or not (only_increase(parsed) or list(places) == sorted(places)):
        return None
    return dict(zip(labels, places, strict=True))


def _scales(labels: Sequence[str]) -> list[list[str]]:
    """The labels that count from one event. E18.5 and P7 do not; 7 d before and 3 d after do."""
    scales = defaultdict(list)
    for label in labels:
        if (found := parse(label)) and (found.words or not found.is_zero):
            words = frozenset() if found.counts_down else found.words - _ON_ANY_SCALE
            scales[words].append(label)
    return list(scales.values())


def _sheets_order(labels: Sequence[str]) -> list[str]:
    """But sorted within each scale, since a sheet may be in the order of the alphabet."""
    replaced: dict[str, str] = {}
    for scale in _scales(labels):
        replaced |= dict(zip(scale, likeliest_order(scale), strict=True))
    return [replaced.get(label, label) for label in labels]


def likeliest_order(labels: Sequence[str]) -> list[str]:
    """Only ever a suggestion. Words stay before or after the numbers, as the sheet has them."""
    if len(_scales(labels)) > 1:
        return _sheets_order(labels)
    pointed = {
        label: re.sub(r"(?<![\d.])(\d)[_p](?=\d)", r"\1.", label) for label in labels
    }  # 0_5h
    parsed = {label: found for label in labels if (found := parse(pointed[label]))}
    if parsed and not only_increase(list(parsed.values())):
        return list(labels)
    parsed = dict(zip(parsed, with_points(list(parsed.values())), strict=True))
    dash = dash_meanings(list(parsed.values()))[0]

    def place(label: str) -> tuple[int, float, list[float]]:
        found = parsed.get(label)
        if found:
            if found.unit is None and "m" in found.words:
                found = replace(found, unit=60)
            return 1, -abs(found.value()) if found.counts_down else found.value(dash), []
        if numbers := re.findall(r"\d+(?:\.\d+)?", label):
            return 2, 0, list(map(float, numbers))
        leads = not any(re.search(r"\d", earlier) for earlier in labels[: labels.index(label)])
        if _BASELINE.search(label):
            return -1, 0, []
        return 0 if leads else 3, 0, []

    return sorted(labels, key=place)


def _by_list(labels: Sequence[str], time_order: Sequence[str]) -> Ranks:
    ranks: Ranks = {}
    for label in labels:
        places = [i for i, listed in enumerate(time_order) if label == listed]
        places = places or [i for i, listed in enumerate(time_order) if same_value(label, listed)]
        if len(places) > 1:
            raise HstflowError(f"time_order lists {label!r} twice. List each time once.")
        if places:
            ranks[label] = places[0]
    if missing := [label for label in labels if label not in ranks]:
        raise HstflowError(
            f"time_order lacks {some(missing)}. Add them to it, "
            "or leave their rows out with select."
        )
    # Neighbours that are two spellings of one time, such as 60 min and 1 h, are that one time.
    listed = sorted(ranks, key=ranks.__getitem__)
    for earlier, later in pairwise(listed):
        if _by_value([earlier, later]) == {earlier: 0, later: 0}:
            ranks[later] = ranks[earlier]
    return ranks


def _by_column(labels: Sequence[str], orders: Sequence[str]) -> Ranks:
    ranks: Ranks = {}
    for label, order in zip(labels, orders, strict=True):
        rank = as_number(order)
        if rank is None or ranks.setdefault(label, rank) != rank:
            raise HstflowError(
                f"the order column gives {order!r} for a row of time {label!r}. Give every row of "
                "a time the same number, or rename the column if it means something else."
            )
    if len(set(ranks.values())) < len({label.casefold() for label in ranks}):
        raise HstflowError("the order column gives two times the same number. Give each its own.")
    return ranks


def _contradictions(times: Sequence[str], setting: str) -> list[str]:
    """Where the user's order goes against labels that have a sure order of their own."""
    for i, earlier in enumerate(times):
        for later in times[i + 1 :]:
            ranks = _by_value([earlier, later])
            if ranks and ranks[earlier] >= ranks[later]:
                fault = "before" if ranks[earlier] > ranks[later] else "apart from the equal"
                return [
                    f"{setting} puts {earlier!r} {fault} {later!r}. Unless that is meant, the "
                    f"course is wrong; the likelier order is {some(likeliest_order(times), 48)}."
                ]
    return []


def needs_an_order(labels: Sequence[str]) -> bool:
    return _by_value(list(dict.fromkeys(labels))) is None


def order_times(
    labels: Sequence[str], time_order: Sequence[str] = (), orders: Sequence[str] | None = None
) -> TimeOrder:
    """Spellings of one time are merged."""
    distinct = list(dict.fromkeys(labels))
    ranks: Ranks | None
    if time_order:
        ranks = _by_list(distinct, time_order)
    elif orders is not None:
        ranks = _by_column(labels, orders)
    elif len(distinct) < 2:
        ranks = dict.fromkeys(distinct, 0.0)
    else:
        ranks = _by_value(distinct)
    if ranks is None:
        parsed = [found for found in map(parse, distinct) if found]
        two_ways = len(parsed) == len(distinct) and comparable(parsed)
        cause = "can be read in two orders" if two_ways else "cannot be ordered by value"
        order = likeliest_order(distinct)
        what = "is the likeliest" if len(_scales(distinct)) == 1 else "is only a guess"
        raise HstflowError(
            f"the times {some(distinct)} {cause}. This order "
            f"{'is that of the sheet' if order == distinct else what}; correct it if need be, and "
            f"add it to the config:{config_line('time_order', order)}"
        )
    values = sorted(set(ranks.values()))
    times = [min(label for label in distinct if ranks[label] == value) for value in values]
    index = [values.index(ranks[label]) for label in labels]
    if time_order or orders is not None:
        setting = "time_order" if time_order else "The order column"
        return TimeOrder(times, index, _contradictions(times, setting))
    return TimeOrder(times, index)


def time_values(times: Sequence[str]) -> TimeValues | None:
    """Times that are in order, as numbers in their commonest unit. None if they are only ranks."""
    parsed = [found for found in map(parse, times) if found]
    if len(parsed) < len(times) or not comparable(parsed):
        return None
    rising = {tuple(own) for own in readings(parsed) if all(a < b for a, b in pairwise(own))}
    words = set().union(*(label.words for label in parsed))
    if len(rising) != 1 or words & _RANKS:
        return None
    values = rising.pop()
    units = [3600 if ":" in words else label.unit for label in parsed if label.unit]
    if words == {"t"} and not units and all(b - a == 1 for a, b in pairwise(values)):
        return None  # T1, T2, T3
    if not units:
        return TimeValues(list(values), "h" if words & {"zt", "ct"} else "")
    unit = max(sorted(units), key=units.count)
    return TimeValues([value / unit for value in values], _UNITS[unit])
