"""What a sheet's unused columns may be, and the config lines that would use them.

Each line is tried on the sheet before it is offered. Standard library only.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise
from typing import Any

from hstflow.design.arms import plan_arms
from hstflow.design.covariates import BLOCKS, as_slope, holds_dates
from hstflow.design.groups import holds_a_control, is_control
from hstflow.design.records import (
    NAMES_SUBJECTS,
    SCAN_DATE,
    SPELLINGS,
    Record,
    determines,
    partition,
    words_in,
)
from hstflow.design.selection import Selection
from hstflow.design.sheet import Sheet, make_sheet
from hstflow.design.soundness import biological_samples, linked_sets
from hstflow.design.time_labels import as_number
from hstflow.design.times import is_no_time
from hstflow.errors import HstflowError, config_line, some
from hstflow.limits import MAX_GROUPS
from hstflow.wording import key

Offer = tuple[str, Any, str]  # a config key, its value, and when that is the right choice

MAX_REFERENCES = 3
_REPLICATE = words_in("(bio|tech)?rep(l|licates?|eat)?(num|no|id)?")
_BATCHES = "batch|plate|run|chip|slide|flow.?cell|lane|site|cent(er|re)|operator|kit"
_BATCH = words_in(f"{_BATCHES}|date|sex|gender")
_WHOLLY_A_SOURCE = re.compile(
    r"(geo|seq[a-z]*|lib[a-z]*|rna|extraction|prep|hyb[a-z]*|scan|array|processing)*"
    rf"({_BATCHES}|series|gse|gpl|platform|study|dataset|experiment|lab(oratory)?|lot|instrument"
    r"|sequencer|scanner|machine)(id|no|num(ber)?|name|model|accession|\d*)"
)
_ARM = re.compile(
    r"treat|group|geno|condition|strain|(^|[\W_])arm|dose|drug|agent|compound|stimul|infect"
    r"|disease|diet|tissue|cell.?(type|line)|protocol$|target",
    re.I,
)
_DOSE = re.compile(r"[\d.,]+ ?([mun\u00b5\u03bc]M|[mun\u00b5\u03bc]?g(/\w+)+|I?U/\w+|Gy|ppm)")
_MEASURED = words_in(
    "r[iq]ne?|dv|age|bmi|weight|ph|pmi|conc(entration)?|yield|depth|reads|score|percent|pct"
    "|purity|viability|p|pval(ue)?|factors?|size|integrity|quality"
)


class Kind(IntEnum):
    """In the order in which columns get the credit for what they explain alike."""

    ARM = 0
    SUBJECT = 1
    BATCH = 2
    MEASUREMENT = 3
    NESTED = 4  # each value is seen at one time only


@dataclass(frozen=True)
class Advice:
    """A sentence, and the settings that were tried and run."""

    text: str = ""
    offers: Sequence[Offer] = ()

    @property
    def lines(self) -> tuple[str, ...]:
        return tuple(config_line(*offer) for offer in self.offers)

    def __str__(self) -> str:
        return self.text + "".join(self.lines)


def as_measurement(cell: str) -> float | None:
    return as_number(cell.rstrip("% "))


def _sounds_like_arms(sheet: Sheet, name: str) -> bool:
    """Words say what an effect would mean, and never that there is one."""
    labels = sheet.column(name)
    return bool(_ARM.search(name)) or holds_a_control(labels) or any(map(_DOSE.fullmatch, labels))


def is_named_a_source(name: str) -> bool:
    return bool(_WHOLLY_A_SOURCE.fullmatch(key(name)))


def _kind(sheet: Sheet, name: str, cells: Sequence[object]) -> Kind | None:
    """None for a column that only names or counts the samples."""
    values = sheet.column(name)
    levels, parts = set(values), Counter(zip(cells, values, strict=True))
    numbers = [as_measurement(value) for value in levels if value and not is_no_time(value)]
    measured = [number for number in numbers if number is not None]
    is_numeric = len(measured) > max(1, 0.75 * len(numbers)) and not holds_dates(values)
    is_nested = determines(values, sheet.cells)
    if {value.casefold() for value in levels} in ({"m", "f"}, {"male", "female"}):
        return Kind.BATCH
    if _sounds_like_arms(sheet, name) and len(levels) <= MAX_GROUPS and not is_nested:
        return Kind.ARM
    has_unit = re.search(r"\(.+\)|%", name)
    if is_numeric and (_MEASURED.search(name) or has_unit or any(n % 1 for n in measured)):
        return Kind.MEASUREMENT
    if len(levels) == len(values):
        is_count = is_numeric and max(measured) - min(measured) < 2 * len(values)
        return Kind.MEASUREMENT if is_numeric and not is_count else None
    if is_nested:
        return Kind.NESTED
    if holds_dates(values) or _BATCH.search(name):
        return Kind.BATCH
    sizes = Counter(values).values()
    is_planned = min(sizes) > 1 and min(sizes) >= max(sizes) / 3  # as measured numbers are not
    if is_numeric and not (is_planned or NAMES_SUBJECTS.search(name) or _REPLICATE.search(name)):
        return Kind.MEASUREMENT
    is_once = max(parts.values()) == 1 and len(levels) <= 2 * len(values) / 3
    # Subjects are numbered or lettered, and are seldom only two.
    are_two_words = len(levels) == 2 and all(re.search(r"\D\D$", level) for level in levels)
    if (is_once and (_REPLICATE.search(name) or not are_two_words)) or NAMES_SUBJECTS.search(name):
        return Kind.SUBJECT
    if is_numeric and len(levels) > max(4, len(values) / 4):
        return Kind.MEASUREMENT
    is_arm = len(levels) <= min(MAX_GROUPS, len(values) / 2) and not _REPLICATE.search(name)
    return Kind.ARM if is_arm else None


def unused_columns(sheet: Sheet) -> dict[str, Kind]:
    """Those that tell apart samples which are taken as replicates, by kind."""

    def precedence(name: str) -> tuple[bool, bool, bool]:
        counts = all(re.fullmatch(r"\d+|[A-H]|[a-h]", value) for value in sheet.column(name))
        return not _sounds_like_arms(sheet, name), not NAMES_SUBJECTS.search(name), counts

    used = [name for name in (*BLOCKS, *sheet.covariates) if name in sheet.rows[0]]
    seen = {partition(sheet.column(name)) for name in used}
    cells: Sequence[object] = sheet.cells
    found = {}
    for name in sorted(sheet.rows[0], key=precedence):
        values = sheet.column(name)
        splits = not determines(sheet.cells, values)
        if "subject" in used and not sheet.group_column:  # what a subject keeps is allowed for
            subjects = sheet.column("subject")
            keeps = determines(subjects, values) and len(set(subjects)) < len(values)
            splits = splits and not (keeps and _kind(sheet, name, cells) != Kind.ARM)
        if not splits or name in (*SPELLINGS, *used, SCAN_DATE):
            continue
        kind = _kind(sheet, name, cells)
        if kind == Kind.NESTED and determines(cells, values):  # it only joins the time to an arm
            continue
        if kind is None or (kind != Kind.MEASUREMENT and partition(values) in seen):
            continue
        found[name] = kind
        if kind != Kind.MEASUREMENT:
            seen.add(partition(values))
        finer = list(zip(cells, values, strict=True))
        if kind == Kind.ARM and len(set(finer)) <= len(finer) / 2:
            cells = finer  # a subject comes once at each time of each arm
    return dict(sorted(found.items(), key=lambda item: item[1]))


def unlinked(sheet: Sheet, values: Sequence[str]) -> str | None:
    """An interval, or two groups, that no chain of shared values links."""
    cells, courses = list(map(sheet.cell, sheet.rows)), sheet.grouping.courses
    linked = linked_sets(cells, values)
    for course in courses.values():
        for start, end in pairwise(course):
            if not any({start, end} <= part for part in linked):
                return f"the interval {start[1]} to {end[1]}"
    is_by_group = determines([group for group, _ in cells], values)
    return "the contrast of the groups" if is_by_group and len(linked) > 1 else None


def confounded_batches(sheet: Sheet) -> dict[str, str]:
    """Unused batches that only restate the time or the group, each with the comparison it spoils.

    No two replicates differ in such a column, so the data cannot speak, and its whole name must.
    """
    used, found = (*BLOCKS, *sheet.covariates, *sheet.ignored, *_factors(sheet)), {}
    for name in filter(is_named_a_source, sheet.rows[0]):
        if name not in used and all(own := sheet.column(name)) and determines(sheet.cells, own):
            found[name] = unlinked(sheet, own) if len(set(own)) < len(own) else None
    return {name: where for name, where in found.items() if where}


def _factors(sheet: Sheet) -> list[str]:
    return sheet.factors or list(filter(None, [sheet.group_column]))


def _runs(sheet: Sheet, setting: str, value: Any) -> bool:
    """Whether the study is still accepted with this setting, and keeps replicates if it had any."""
    settings: dict[str, Any] = {
        "time_order": sheet.times,
        "covariates": sheet.covariates,
        "groups": {"column": _factors(sheet), "shared": sheet.shared or None},
        "ignore_columns": [name for name in sheet.ignored if name in sheet.rows[0]],
    }
    selection = Selection(**(settings | {setting: value}))
    try:
        tried = make_sheet({row["sample"]: row for row in sheet.rows}, "", selection)
        if tried.group_column:
            plan_arms(tried.grouping, selection.groups)
    except HstflowError:
        return False
    samples = len(biological_samples(tried.rows, tried.technical))
    terms = {n: tried.column(n) for n in (*BLOCKS, *tried.covariates) if n in tried.rows[0]}
    spent = sum(1 if as_slope(name, own) else len(set(own)) - 1 for name, own in terms.items())
    left = samples - len(set(tried.cells))
    # Subjects that lie within groups cost that much less.
    return left > spent - max(len(tried.grouping.courses) - 1, 0) or (not left and not spent)


def _arm_offers(sheet: Sheet, name: str) -> list[Offer]:
    times = defaultdict(set)
    for row in sheet.rows:
        times[row[name]].add(row["time"])
    arms = sorted(value for value in times if value and len(times[value]) > 1)
    controls = list(filter(is_control, arms))
    references = controls if len(controls) == 1 else (controls or arms)[:MAX_REFERENCES]
    starts = [value for value in times if sheet.times[0] in times[value]]
    start = starts if len(starts) == 1 else []
    shared = sheet.shared or "".join(start)
    offers: list[Offer] = []
    if factors := _factors(sheet):
        groups = {"column": [*factors, name]} | ({"shared": shared} if shared else {})
        offers.append(("groups", groups, "a second factor; replaces groups, so check reference"))
    else:
        for reference in references:
            groups = {"column": name, "reference": reference}
            why = f"compare the arms with {reference!r}"
            offers.append(("groups", groups | ({"shared": shared} if shared else {}), why))
    for arm in references[:1]:
        kept = list(dict.fromkeys([*start, arm]))
        select = {**sheet.select, name: kept if len(kept) > 1 else arm}
        offers.append(("select", select, "analyse one arm"))
    return offers


def _offers(sheet: Sheet, name: str, kind: Kind, steady: bool, quote: bool) -> list[Offer]:
    covariates = [*sheet.covariates, name]
    # Numbers in covariates are a slope, which does for levels only if there are two.
    as_levels = not as_slope(name, sheet.column(name)) or len(set(sheet.column(name))) == 2
    if kind == Kind.MEASUREMENT:
        return [("covariates", covariates, "allow for it")]
    if kind == Kind.NESTED:
        why = "merge the samples that share a value, so that they count once"
        return [] if _sounds_like_arms(sheet, name) else [("technical", name, why)]
    if kind == Kind.SUBJECT and "subject" not in sheet.rows[0]:
        why = "only if each value is one subject, culture or series"
        return [("subject_column", name, why)] if steady else []
    unquoted: list[Offer] = [("groups", {"column": [*_factors(sheet), name]}, "compare the arms")]
    offers = [] if kind != Kind.ARM else _arm_offers(sheet, name) if quote else unquoted
    if as_levels and steady and not (kind == Kind.ARM and _sounds_like_arms(sheet, name)):
        offers.append(("covariates", covariates, "allow for it, if it is a batch or the like"))
    return offers


def choices(sheet: Sheet, name: str, kind: Kind, steady: bool = True, quote: bool = True) -> Advice:
    """Only a `steady` effect can be a covariate's. What is stored must not `quote` cells."""
    what = {
        Kind.ARM: "If it names arms, they must not be pooled.",
        Kind.SUBJECT: "Its values recur across times, so it is a likely subject.",
        Kind.BATCH: "It looks like a batch, or a trait of the samples.",
        Kind.MEASUREMENT: "It looks like a measurement.",
        Kind.NESTED: "They may be lanes of one library, or share a cage or an unnamed arm.",
    }[kind]
    offers = [own for own in _offers(sheet, name, kind, steady, quote) if _runs(sheet, *own[:2])]
    if offers:
        which = "one of these" if offers[1:] else "this"
        return Advice(f"{what} Add {which} to the config:", offers)
    if kind == Kind.SUBJECT and not steady:
        return Advice(
            f"{what} But one value seems to mean another subject in each group. Give each subject "
            "a name of its own, in a column called subject."
        )
    without_a_line = {
        Kind.ARM: "Add a column that gives every sample's arm, for groups or select.",
        Kind.BATCH: "If it is not confounded with time, call it batch.",
        Kind.NESTED: "",
    }
    otherwise = (
        "It cannot be allowed for as it is: it has gaps or stray text, follows time, or leaves no "
        "replicates."
    )
    return Advice(f"{what} {without_a_line.get(kind, otherwise)}".strip())


def on_confounding(sheet: Sheet, name: str, where: str) -> str:
    levels = list(dict.fromkeys(sheet.column(name)))
    offers = [("select", {**sheet.select, name: level}, "analyse one part") for level in levels]
    offers = [offer for offer in offers[:MAX_REFERENCES] if _runs(sheet, *offer[:2])]
    text = (
        f"the column {name!r} ({some(levels, 4)}) is confounded with {where}: the two sides share "
        "no value, so its effect cannot be told from a change."
    )
    return str(Advice(f"{text} Add one of these to the config:" if offers else text, offers))


def on_measurements(names: Sequence[str]) -> str:
    return (
        f"These columns look like measurements, and are not used: {some(names, 6)}. To allow for "
        "one, list it under covariates."
    )


def as_meant(sheet: Sheet, names: Sequence[str]) -> str:
    line = config_line("ignore_columns", [*sheet.ignored, *names])
    return f"If the design is as you mean it, so that this is no part of it, say so:{line}"


def on_copied_start(sheet: Sheet, copies: Sequence[tuple[Record, Record]]) -> str | None:
    """If one group's first samples are listed again for the others. `copies` are pairs of rows."""
    originals = {sheet.cell(original) for original, _ in copies}
    copied = [row["sample"] for _, row in copies]
    at_start = [row for row in sheet.rows if row["time"] == sheet.times[0]]
    if len(originals) != 1 or sheet.factors or not sheet.group_column:
        return None
    (start,) = originals
    if set(copied) != {row["sample"] for row in at_start if sheet.cell(row) != start}:
        return None
    lines = config_line("exclude", [*sheet.exclude, *copied]) + config_line(
        "groups.shared", start[0]
    )
    return (
        f"the samples of time {start[1]} are listed once for each group, with the same values. To "
        f"count them once, as the start of every course, add both of these to the config:{lines}"
    )
