"""Puts time labels in order: by value, by `time_order`, or by an `order` column."""

import json
import math
import re
from collections.abc import Sequence

from hstflow.errors import HstflowError, some

_SECONDS = {
    name: seconds
    for names, seconds in {
        "s sec secs second seconds": 1,
        "min mins minute minutes": 60,
        "h hr hrs hour hours": 3600,
        "d day days": 86400,
        "w wk wks week weeks": 7 * 86400,
        "mo month months": 2629800,
        "y yr yrs year years": 31557600,
    }.items()
    for name in names.split()
}
_ONE_NUMBER = re.compile(r"(\D*?)(-?)(\d+(?:[.,]\d+)?|\.\d+)(\D*)")
_SINCE = re.compile(r"\b([hdw])(p[ifc])\b")  # hpi, dpf, dpc


def as_number(text: str) -> float | None:
    try:
        value = float(text.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        return None
    return value if math.isfinite(value) and "_" not in text else None


def _parse(label: str, hyphen_is_minus: bool) -> tuple[float, tuple[str, ...]] | None:
    """The value, and the other words, which must agree between labels for values to compare."""
    if (plain := as_number(label)) is not None:
        return plain, ()
    if not (match := _ONE_NUMBER.fullmatch(label.casefold().replace("\u2212", "-"))):
        return None
    before, minus, digits, after = match.groups()
    value = float(digits.replace(",", "."))
    if minus and (hyphen_is_minus or not before[-1:].isalpha()):
        value = -value
    words = re.findall(r"[^\W_]+|[<>]", _SINCE.sub(r"\1 \2", f"{before} {after}"))
    units = [word for word in words if word in _SECONDS]
    if len(units) != 1:
        return value, tuple(words)
    return value * _SECONDS[units[0]], ("seconds", *(w for w in words if w not in units))


def _by_value(labels: Sequence[str]) -> dict[str, float] | None:
    # In day-1, day-2 the hyphen joins; in d-1, d0, d1 it is a sign.
    hyphen_is_minus = not all(re.search(r"[^\W\d]-\d", label) for label in labels)
    parsed = {label: _parse(label, hyphen_is_minus) for label in labels}
    known = {label: found for label, found in parsed.items() if found}
    kinds = {words for value, words in known.values() if value or words}
    if len(known) < len(labels) or len(kinds) > 1:
        return None
    return {label: float(f"{value:.12g}") for label, (value, _) in known.items()}


def same_value(first: str, second: str) -> bool:
    """Equal as text without case, or as numbers."""
    number = as_number(first)
    return first.casefold() == second.casefold() or (
        number is not None and number == as_number(second)
    )


def _by_list(labels: Sequence[str], time_order: Sequence[str]) -> dict[str, float]:
    ranks: dict[str, float] = {}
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
    return ranks


def _by_column(labels: Sequence[str], orders: Sequence[str]) -> dict[str, float]:
    ranks: dict[str, float] = {}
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


def order_times(
    labels: Sequence[str], time_order: Sequence[str] = (), orders: Sequence[str] | None = None
) -> tuple[list[str], list[int]]:
    """The times in order, and each row's index among them. Spellings of one time are merged."""
    distinct = list(dict.fromkeys(labels))
    if time_order:
        ranks: dict[str, float] | None = _by_list(distinct, time_order)
    elif orders is not None:
        ranks = _by_column(labels, orders)
    else:
        ranks = _by_value(distinct) if len(distinct) > 1 else dict.fromkeys(distinct, 0.0)
    if ranks is None:
        raise HstflowError(
            f"the times {some(distinct)} cannot be ordered by value. Add an order column, or this "
            "line to the config with the times in their true order:\n"
            f"    time_order: {json.dumps(distinct, ensure_ascii=False)}"
        )
    values = sorted(set(ranks.values()))
    names = [min(label for label in distinct if ranks[label] == value) for value in values]
    return names, [values.index(ranks[label]) for label in labels]
