"""Sample names as columns: every part that varies, and the time if one part can be nothing else."""

import os
import re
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


def split_names(names: Sequence[str]) -> list[Part]:
    """The parts that vary. A word keeps its number, as in `day 3`, if it can mean no other."""
    spans = _spans(names)

    def text(first: int, last: int) -> Part:
        bounds = zip(names, spans[first], spans[last], strict=True)
        return [name[start:stop] for name, (start, _), (_, stop) in bounds]

    numbers = {i for i in range(len(spans)) if _all(_NUMBER, text(i, i))}
    joined = {}
    for words, sides in ((_COUNTED, [1]), (re.compile(f"(?i){_UNIT}|{_PREFIX}|[hd]"), [-1, 1])):
        for i in range(len(spans)):
            beside = [i + side for side in sides if i + side in numbers]
            if len(beside) == 1 and _all(words, text(i, i)):
                numbers.remove(beside[0])
                joined[min(i, beside[0])] = max(i, beside[0])
    parts = [text(i, joined.get(i, i)) for i in range(len(spans)) if i not in joined.values()]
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


def _may_be_half_a_time(part: Part, time: Part) -> bool:
    """As the 0 in 0_5h, or the 1h in 1h_30min, which only some names have."""
    words = [re.split(r"[_ -]", cell.rstrip(","))[-1] for cell in part]
    numbers = [word for word in words if re.fullmatch(_NUMBER, word) or _SURE.fullmatch(word)]
    if "" in part:
        return 0 < len(numbers) == sum(map(bool, part))
    return _all(r"[05]\D+", time) and len(numbers) == len(part) and "0" in numbers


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
    for other in (part for part in parts if part not in timed[:1]):
        if timed and (reads_as_times(other) or _may_be_half_a_time(other, timed[0])):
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
