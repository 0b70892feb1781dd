"""What a time label can mean. Where it can mean two things, both readings are kept."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

SECONDS = {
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
MINUS = "\u2212"
_DASHES = re.compile("[\u2010-\u2015\ufe63\uff0d]")
_ONE_NUMBER = re.compile(r"(\D*)(\d+(?:[.,]\d+)?)(\D*)")
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?")
_AM_PM = re.compile(r"(1[0-2]|0?\d)(?:[:.]([0-5]\d))? ?([ap])\.?m\.?")
# What may stand beside the number of a stage, as in E10.5, T2, visit 3 and R's X7.
_STAGE_WORDS = frozenset(
    "t tp time timepoint point stage st s visit v passage p e ed gd pnd pd hh cs ts l div dap das "
    "dag daf dat cycle generation gen age x m after post minus neg".split()
)
_OF_THE_DAY = frozenset(["zt", "ct", "am or pm"])  # zeitgeber and circadian time, and the clock
_SINCE = re.compile(r"\b([hdw])([pb][a-z])\b")  # hpi, dpf, dpc; dbi
_COUNTS_DOWN = re.compile(
    r"pre(?!gn|ss).*|ante.*|before.*|prior.*|.*minus|.*neg(ative)?|ago|to|until|till|left"
    r"|remaining|earlier|back|countdown|b[a-z]"
)
_WORD = re.compile(rf"[^\W_]+|[^\w\s()\[\]:=,.\-{MINUS}]")


@dataclass(frozen=True)
class Label:
    digits: str
    mark: str  # what stands before the digits: nothing, a sign, or a doubtful dash or dot
    unit: int | None  # in seconds
    words: frozenset[str]  # the rest, which must agree between labels for their values to compare

    @property
    def is_zero(self) -> bool:
        return float(self.digits.replace(",", ".")) == 0

    @property
    def counts_down(self) -> bool:
        return any(map(_COUNTS_DOWN.fullmatch, self.words))

    @property
    def is_padded(self) -> bool:
        return bool(re.fullmatch(r"0\d+", self.digits)) and not self.is_zero

    def value(self, dash: str = "sign", dot: str = "joins", comma: str = "decimal") -> float:
        thousands = comma == "thousands" and re.fullmatch(r"[1-9]\d{0,2},\d{3}", self.digits)
        digits = self.digits.replace(",", "" if thousands else ".")
        meaning = {"dash": dash, "dot": dot}.get(self.mark, self.mark)
        if meaning == "decimal" and "." not in digits:
            digits = f".{digits}"
        size = float(f"{float(digits) * (self.unit or 1):.12g}")
        return -size if meaning == "sign" else size


def as_number(text: str) -> float | None:
    try:
        value = float(_DASHES.sub("-", text).replace(MINUS, "-").replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) and "_" not in text else None


def _mark(before: str) -> str:
    if re.search(rf"{MINUS}\s*$|^\W*-\s*$|[\s_=:(\[-]-$", before):
        return "sign"
    if re.search(r"-\s*$", before):
        return "dash"
    return "dot" if before.endswith(".") else ""


def parse(label: str) -> Label | None:
    text = _DASHES.sub("-", label.casefold())
    if "e" in text and (number := as_number(text)) is not None:
        return Label(repr(abs(number)), "sign" if number < 0 else "", None, frozenset())
    if clock := _CLOCK.fullmatch(text):
        hours, minutes, seconds = map(int, clock.groups("0"))
        return Label(str(3600 * hours + 60 * minutes + seconds), "", 1, frozenset([":"]))
    if clock := _AM_PM.fullmatch(text):
        hours = int(clock[1]) % 12 + 12 * (clock[3] == "p")
        seconds = 3600 * hours + 60 * int(clock[2] or 0)
        return Label(str(seconds), "", 1, frozenset([":", "am or pm"]))
    text = re.sub(r"(?<![^\W_])\.(?=\d)", "0.", text)
    match = _ONE_NUMBER.fullmatch(text)
    if not match or text.endswith(("-", MINUS)) or re.fullmatch(r"\(.*\)", text):
        return None
    before, digits, after = match.groups()
    words = _WORD.findall(_SINCE.sub(r"\1 \2", f"{before.replace('+', ' ')} {after}"))
    units = [word for word in words if word in SECONDS]
    if len(units) != 1:
        return Label(digits, _mark(before), None, frozenset(words))
    return Label(digits, _mark(before), SECONDS[units[0]], frozenset(words) - set(units))


def comparable(labels: Sequence[Label]) -> bool:
    """Zero needs no unit, and may leave words out."""
    kinds = {(label.unit is None, label.words) for label in labels if not label.is_zero}
    words = max((label.words for label in labels), key=len)
    if kinds:
        words = next(iter(kinds))[1]
    return len(kinds) <= 1 and all(label.words <= words for label in labels)


def only_increase(labels: Sequence[Label]) -> bool:
    """Whether a larger number is surely later, as in durations and stages. A day's hours recur."""
    if any(label.words & _OF_THE_DAY for label in labels):
        return max(label.value() / (3600 if label.unit else 1) for label in labels) > 24
    if any(":" in label.words for label in labels):
        seconds = [label.value() for label in labels]
        return min(seconds) < SECONDS["h"] or max(seconds) >= SECONDS["d"]
    return all(label.unit or label.counts_down or label.words <= _STAGE_WORDS for label in labels)


def with_points(labels: Sequence[Label]) -> list[Label]:
    """File names often drop a decimal point: beside 1h, which is not padded, 05h may be 0.5 h."""
    width = min((len(label.digits) for label in labels if not label.is_zero), default=0)
    return [
        replace(label, digits=f"0.{label.digits[1:]}")
        if label.is_padded and len(label.digits) > width
        else label
        for label in labels
    ]


def dash_meanings(labels: Sequence[Label]) -> list[str]:
    """In day-0, day-1 it joins, and in d-1, d0, d1 it is a sign. The likelier comes first."""
    dashed = [label for label in labels if label.mark == "dash"]
    plain = [label for label in labels if not label.mark]
    if any(label.is_zero for label in dashed) or any(label.mark == "sign" for label in labels):
        return ["joins"] if not plain else ["joins", "sign"]
    sizes = {label.value() for label in plain}
    spans_zero = 0 in sizes or any(label.value("joins") in sizes for label in dashed)
    if spans_zero and any(sizes):
        return ["sign"]
    return ["sign", "joins"] if plain else ["joins", "sign"]


def _clock_readings(values: list[float]) -> list[list[float]]:
    """Durations; or times of day that pass midnight, and so start after their longest gap."""
    day, rising = SECONDS["d"], sorted(set(values))
    overnight = day + rising[0] - rising[-1]
    starts = [late for early, late in itertools.pairwise(rising) if late - early >= overnight]
    starts = starts if rising[-1] < day else []
    return [values, *([(value - start) % day for value in values] for start in starts)]


def readings(labels: Sequence[Label]) -> list[list[float]]:
    """Each plausible set of values for these labels."""
    if any(":" in label.words for label in labels):
        return _clock_readings([label.value() for label in labels])
    dots = ["joins", "decimal"]
    if any("x" in label.words for label in labels):  # R writes the name -7 as X.7
        dots.append("sign")
    directions = [-1, 1] if any(label.counts_down for label in labels) else [1]
    choices = itertools.product(directions, dash_meanings(labels), dots, ["decimal", "thousands"])
    return [
        [direction * label.value(dash, dot, comma) for label in spelling]
        for direction, dash, dot, comma in choices
        for spelling in (labels, with_points(labels))
    ]
