"""Names and labels as columns: each part that varies, and the time if one can be nothing else."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import zip_longest

from hstflow.design.groups import holds_a_control
from hstflow.design.records import partition
from hstflow.design.time_labels import SECONDS, as_number, parse

Part = list[str]  # one cell for each name

_NUMBER = r"[-\u2212+]?\d+(?:\.\d+)?"
_UNIT = "|".join([*(unit for unit in SECONDS if len(unit) > 1), "[hdw]p[ifct]"])
_PREFIX = "days?|weeks?|wk|hours?|hr|min|months?|time|timepoint|tp|zt"
_SURE = re.compile(
    rf"(?i:t?{_NUMBER}[ _-]?({_UNIT})|({_PREFIX})[ _-]?{_NUMBER})|[tT]?{_NUMBER}[ _-]?[hdws]"
)
# D1 may be a donor, T1 a treatment, E13 an embryo and 3M a male.
_DOUBTFUL = re.compile(rf"[dhtwe][ _-]?{_NUMBER}|t?{_NUMBER}[ _-]?[hdwm]", re.I)
_AGE = re.compile(r"\d[ _-]?(w|mo|y)|^(w|month)", re.I)
_STAGE = re.compile(r"pre|post|before|after|base(line)?|early|late|v(isit)?\d+|p\d+", re.I)
_COUNTED = re.compile(r"rep(licate)?|donor|patient|subject|animal", re.I)
_NAMED = {"replicate": r"(r|(bio|b)?rep(licate)?|br)[ _-]?\d+", "lane": r"(l|lane)\d+"}


def without_common_ends(names: Sequence[str]) -> list[str]:
    """Less the folders and the endings that all share, as in out/NAME.sorted.bam."""
    start = re.sub(r"[^/\\]*$", "", os.path.commonprefix(names))  # noqa: RUF071
    shared_end = os.path.commonprefix([name[::-1] for name in names])[::-1]  # noqa: RUF071
    end = re.search(r"([-_]quant|_?ReadsPerGene|[/\\]|\.(?!\d)).*|$", shared_end)
    assert end is not None
    return [name.removeprefix(start).removesuffix(end.group()) for name in names]


def _shape(word: str) -> str:
    """An accession's long number is unlike a time's or a replicate's."""
    return re.sub(r"[^\W\d]+", "a", re.sub(_NUMBER, "9", re.sub(r"\d{5,}", "#", word)))


def _spans(names: Sequence[str]) -> list[list[tuple[int, int]]]:
    """Where each part lies in each name. Words line up from both ends; the rest is one part."""
    # R numbers repeats as d3.1, so there a dot before a last digit is no decimal point.
    numbered = any(re.search(r"\d\.1(?![^\W_])", name) for name in names)
    point = r"\.(?=\d+[^\W\d_])" if numbered else r"\.(?=\d)"
    sign = r"(?<=[\w+])-(?=[_/]|$)|(?<=[+-])/[+-]"  # as in Dox- and p53-/-
    word = re.compile(rf"[,;]|((?<![^\W_])-(?=\d))?([^-_\s/\\.,;]|(?<=\d){point}|{sign})+")
    words = [[found.span() for found in word.finditer(name)] for name in names]
    if len(set(map(len, words))) == 1:
        return [list(spans) for spans in zip(*words, strict=True)]
    ends: dict[int, list[list[tuple[int, int]]]] = {0: [], -1: []}
    for end in (-1, 0):
        while all(words):
            texts = [name[slice(*own[end])] for name, own in zip(names, words, strict=True)]
            if len(set(map(_shape, texts))) > 1:
                break
            ends[end].append([own.pop(end) for own in words])
    if not (ends[0] or ends[-1]):
        return [list(spans) for spans in zip_longest(*words, fillvalue=(0, 0))]
    middle = [(own[0][0], own[-1][1]) if own else (0, 0) for own in words]
    return [*ends[0], middle, *reversed(ends[-1])]


def _all(pattern: str | re.Pattern[str], part: Iterable[str]) -> bool:
    return all(re.fullmatch(pattern, cell) for cell in part)


def _cuts_a_number(first: Part, second: Part) -> bool:
    """As the mark in 0_5h does, or that in 1h_30min, where only some names have both halves."""
    if not _all(_SURE, second):
        return False
    halves = [re.split(r"[_ -]", cell.rstrip(","))[-1] for cell in first if cell]
    if not halves or not _all(f"{_NUMBER}|{_SURE.pattern}", halves):
        return False
    return len(halves) < len(first) or (_all(r"[05]\D+", second) and "0" in halves)


def _letters(part: Part) -> Part | None:
    """In KD1, KD2, CC1 and CC2, the letters are an arm and the number is an animal."""
    if not _all(r"[A-Za-z]+\d+", part) or all(map(_may_be_a_time, part)):
        return None
    letters = [cell.rstrip("0123456789") for cell in part]
    animals = Counter(letter for letter, _ in set(zip(letters, part, strict=True)))
    return letters if len(animals) > 1 and min(animals.values()) > 1 else None


def _may_be_a_time(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in (_SURE, _DOUBTFUL, _STAGE))


def split_names(names: Sequence[str]) -> list[Part]:
    """The parts that vary. A word keeps its number, as in `day 3`, if it can mean no other."""
    spans = _spans(names)

    def text(first: int, last: int) -> Part:
        bounds = zip(names, spans[first], spans[last], strict=True)
        return [
            name[start if start < end else late : stop]
            for name, (start, end), (late, stop) in bounds
        ]

    numbers = {i for i in range(len(spans)) if _all(_NUMBER, text(i, i))}
    joined = {}
    for words, sides in ((_COUNTED, [1]), (re.compile(f"(?i){_UNIT}|{_PREFIX}|[hd]"), [-1, 1])):
        for i in range(len(spans)):
            beside = [i + side for side in sides if i + side in numbers]
            if len(beside) == 1 and _all(words, text(i, i)):
                numbers.remove(beside[0])
                joined[min(i, beside[0])] = max(i, beside[0])
    for i in range(len(spans) - 1):
        is_free = not {i, i + 1} & {*joined, *joined.values()}
        if is_free and _cuts_a_number(text(i, i), text(i + 1, i + 1)):
            joined[i] = i + 1
    parts = [text(i, joined.get(i, i)) for i in range(len(spans)) if i not in joined.values()]
    parts += filter(None, map(_letters, list(parts)))
    return [list(part) for part in dict.fromkeys(map(tuple, parts)) if len(set(part)) > 1]


def _could_be_time(part: Part) -> bool:
    """Replicates count 1, 2, 3, and a sample's own number comes once."""
    if _all(_NUMBER, part):
        numbers = set(map(as_number, part))
        return len(numbers) < len(part) and numbers != set(range(1, len(numbers) + 1))
    timed = [cell for cell in set(part) if _all(_SURE, [cell]) or _all(_DOUBTFUL, [cell])]
    return len(timed) > 1 or _all(_STAGE, part)


def reads_as_times(part: Part, rivals: bool = False) -> bool:
    """Whether these can only be times. With `rivals`, something else could be the time."""
    labels = [label for label in map(parse, set(part)) if label]
    later = [cell for cell in set(part) if not re.fullmatch(r"(?i)[td]?0|ZT0+", cell)]
    fractions = {label.digits.partition(".")[2] for label in labels}
    if len(labels) < len(set(part)) or not later or {cell.lower() for cell in part} == {"2d", "3d"}:
        return False
    if len(fractions) > 1 and "" not in fractions:  # 1.24h may be the first replicate of 24 h
        return False
    if _all(_SURE, later):
        return not (rivals and all(map(_AGE.search, later)))
    if rivals or not all(_SURE.fullmatch(cell) or _DOUBTFUL.fullmatch(cell) for cell in later):
        return False
    values = sorted({label.value() / (label.unit or 1) for label in labels})
    spaced = _all(r"[dht]\d+", part) and values[-1] - values[0] >= len(values)
    return spaced or values[0] <= 0 or "5" in fractions


def _title(part: Part) -> str | None:
    for title, pattern in _NAMED.items():
        if _all(f"(?i){pattern}", part):
            return title
    word = re.match(r"(?i)donor|patient|animal|mouse|rat(?![a-z])", part[0])
    if word and _all(rf"{word.group()}[ _-]?\d+", part):
        return word.group().lower()
    is_arm = holds_a_control(part) and not any(map(_SURE.fullmatch, part))
    return "group" if is_arm else None


def _with_folders(parts: list[Part], folders: Sequence[str]) -> list[Part]:
    """Less a folder that says the time again, as in day3/d3_rep1."""
    times = [partition(part) for part in parts if reads_as_times(part)]
    own = split_names(folders) if any(folders) else []
    return [part for part in own if part not in parts and partition(part) not in times] + parts


def guess_columns(names: Sequence[str], folders: Sequence[str] = ()) -> dict[str, Part]:
    """`time` is blank unless just one part is sure to be it. The other parts follow."""
    parts = _with_folders(split_names(names), folders)
    possible = list(filter(_could_be_time, parts))
    timed = [part for part in parts if reads_as_times(part, any(p != part for p in possible))]
    if any(reads_as_times(other) for other in parts if other not in timed[:1]):
        timed = []
    columns = {"time": timed[0] if len(timed) == 1 else [""] * len(names)}
    for number, part in enumerate(parts, 1):
        if part != columns["time"]:
            title = _title(part)
            columns[title if title and title not in columns else f"part{number}"] = part
    if "lane" in columns and len(parts) > 1:  # what the lanes of one library have in common
        others = [part for part in parts if part != columns["lane"]]
        libraries = list(map("_".join, zip(*others, strict=True)))
        columns |= {"library": libraries} if len(set(libraries)) < len(names) else {}
    return columns


def split_labels(labels: Sequence[str]) -> dict[str, Part] | None:
    """Columns from labels in which a time recurs beside another part, as in wt.0hr, mu.0hr."""
    if not all(labels):
        return None
    columns = guess_columns(labels)
    return (
        columns if all(columns["time"]) and len(set(columns["time"])) < len(set(labels)) else None
    )
