"""Holds a sheet's unused columns against the scatter between replicates."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from hstflow.design.advice import (
    Advice,
    Kind,
    as_measurement,
    choices,
    is_sure_arm,
    on_measurements,
    unused_columns,
)
from hstflow.design.covariates import as_slope, holds_dates
from hstflow.design.records import partition
from hstflow.design.sheet import Sheet
from hstflow.errors import some
from hstflow.messages import Message, Threat, Topic
from hstflow.model.arrays import Floats
from hstflow.model.lists import benjamini_hochberg

MAX_COLUMNS = 30
MIN_DIFFERING = 5
LARGEST_CHANCE = 0.05  # of so large a share of the variance
LARGEST_CHANCE_ALONE = 0.001
LARGE_SHARE = 0.2  # of what chance leaves
FOLLOWS_TIME = 0.9  # share of a measurement's own variance that lies between times
# Libraries differ more than their lanes in nearly every gene; arms, in a minority.
TYPICAL_F_OF_LIBRARIES = 2.0


@dataclass(frozen=True)
class Effect:
    """Of one column of the sheet, on the scatter among supposed replicates."""

    basis: Floats  # samples by the directions that it would take out of the residuals
    squares: float  # along those
    share: float  # of the residual variance
    by_chance: float
    p_value: float  # of that share
    typical_f: float
    genes: int  # that differ at an FDR of 5%

    @property
    def matters(self) -> bool:
        """A small study may show it in all genes together, though in none alone."""
        if self.genes >= MIN_DIFFERING:
            return self.p_value <= LARGEST_CHANCE
        return self.p_value <= LARGEST_CHANCE_ALONE and self.is_large

    @property
    def is_large(self) -> bool:
        return self.share - self.by_chance > LARGE_SHARE * (1 - self.by_chance)


def _indicators(labels: Iterable[object]) -> Floats:
    codes: dict[object, int] = {}
    numbered = [codes.setdefault(label, len(codes)) for label in labels]
    return np.eye(len(codes))[numbered]


def _ways_to_act(sheet: Sheet, name: str, kind: Kind) -> list[Floats]:
    """Columns of a design: for an effect that varies by time or group, then for a steady one."""
    labels = sheet.column(name)
    if kind == Kind.MEASUREMENT:
        numbers = np.array(list(map(as_measurement, labels)), dtype=np.float64)
        scores = np.nan_to_num((numbers - np.nanmean(numbers)) / (np.nanstd(numbers) or 1))
        return [scores[:, None]]
    if kind == Kind.ARM:
        return [_indicators(zip(sheet.cells, labels, strict=True)), _indicators(labels)]
    if kind == Kind.SUBJECT and sheet.group_column:  # mouse 1 may be another mouse in each group
        groups = sheet.column(sheet.group_column)
        return [_indicators(zip(groups, labels, strict=True)), _indicators(labels)]
    return [_indicators(labels)]


def _chance_of(share: float, residuals: Floats, used: int, df: int) -> float:
    """That as many directions, drawn at random, hold this share. Genes may share their noise."""
    products = residuals.T @ residuals / (residuals**2).sum()
    unevenness = max(float((products**2).sum()) - 1 / df, 1e-12)
    variance = 2 * used * (df - used) / (df * (df - 1) * (df + 2)) * unevenness
    mean = used / df
    size = max(mean * (1 - mean) / variance - 1, 1e-6)  # of the beta with these moments
    return float(special.betaincc(mean * size, (1 - mean) * size, min(share, 1.0)))


def _effect(values: Floats, to_residuals: Floats, ways: list[Floats]) -> Effect | None:
    df = round(np.trace(to_residuals))
    for columns in ways:
        vectors, sizes, _ = np.linalg.svd(to_residuals @ columns, full_matrices=False)
        basis = vectors[:, sizes > 1e-8]
        used = basis.shape[1]
        if 0 < used < df:
            break
    else:
        return None
    residuals = values @ to_residuals
    total = (residuals**2).sum(axis=1)
    explained = ((residuals @ basis) ** 2).sum(axis=1)
    f = (explained / used) / np.maximum((total - explained) / (df - used), 1e-12)
    genes = int((benjamini_hochberg(special.fdtrc(used, df - used, f)) <= 0.05).sum())
    share = float(explained.sum() / max(total.sum(), 1e-300))
    p_value = _chance_of(share, residuals, used, df) if share else 1.0
    return Effect(basis, explained.sum(), share, used / df, p_value, float(np.median(f)), genes)


def _outweighs_time(effect: Effect, values: Floats, sheet: Sheet) -> bool:
    """Each sum of squares is taken beyond what noise alone would give it."""
    cells = _indicators(sheet.cells)
    courses = _indicators(group for group, _ in map(sheet.cell, sheet.rows))
    to_time = cells @ np.linalg.pinv(cells) - courses @ np.linalg.pinv(courses)
    used = effect.basis.shape[1]
    noise = effect.squares * (1 / effect.share - 1) / (used / effect.by_chance - used)
    of_time = ((values @ to_time) ** 2).sum() - noise * np.trace(to_time)
    return bool(effect.squares - noise * used > of_time)


def _follows_time(sheet: Sheet, name: str) -> bool:
    """Allowing for such a measurement would take the changes away with it."""
    if not (slope := as_slope(name, sheet.column(name))):
        return False
    cells = _indicators(sheet.cells)
    return bool(np.var(cells @ np.linalg.pinv(cells) @ slope) > FOLLOWS_TIME * np.var(slope))


def _advice(sheet: Sheet, name: str, kind: Kind, values: Floats, to_residuals: Floats) -> Advice:
    if kind == Kind.MEASUREMENT and _follows_time(sheet, name):
        return Advice(
            "It follows time too closely to be allowed for, so changes include its effect."
        )
    ways = _ways_to_act(sheet, name, kind)
    steady = True
    if ways[1:] and (throughout := _effect(values, to_residuals, ways[1:])):
        beyond = _effect(values, to_residuals - throughout.basis @ throughout.basis.T, ways[:1])
        steady = not (beyond and beyond.matters and (kind == Kind.ARM or beyond.is_large))
    return choices(sheet, name, kind, steady)


def _message(
    sheet: Sheet,
    name: str,
    kind: Kind,
    effect: Effect | None,
    advice: Advice,
    threat: Threat | None,
) -> Message:
    if kind == Kind.NESTED and threat is not None:
        sentences = [
            f"Samples with the same {name!r} are more alike than other replicates. Counted as "
            "independent, they make flat genes seem to change."
        ]
    else:
        # Messages are stored with the results, and only an arm's labels cannot be patients' own.
        labels = sorted(set(sheet.column(name)))
        values = some(labels) if kind == Kind.ARM else f"{len(labels)} values"
        sentences = [f"Samples that differ in {name!r} ({values}) are pooled as replicates."]
    if effect:
        sentences.append(
            f"It explains {effect.share:.0%} of the variance among them, where chance would give "
            f"{effect.by_chance:.0%}."
        )
    if threat == Threat.DESIGN:
        sentences.append("That is more than time explains.")
    return Message(Topic.COLUMN, " ".join([*sentences, advice.text]).strip(), threat, advice.lines)


def _matters(sheet: Sheet, name: str, kind: Kind, effect: Effect | None) -> bool:
    if kind == Kind.ARM and is_sure_arm(sheet, name):
        return True
    if effect is None or not effect.matters:
        return False
    if kind == Kind.NESTED:
        return effect.typical_f > TYPICAL_F_OF_LIBRARIES
    return kind != Kind.SUBJECT or effect.is_large  # a small one costs only a little power


@dataclass
class Findings:
    messages: list[Message] = field(default_factory=list)
    stops: dict[str, str] = field(default_factory=dict)  # by column: why the run must stop
    acting: list[str] = field(default_factory=list)  # columns that set replicates apart


def check_columns(sheet: Sheet, values: Floats, to_residuals: Floats) -> Findings:
    """Each is judged on what those before it leave unexplained.

    Pooled arms and replicates that are not independent give a wrong answer, and stop the run.
    An unused subject, batch or measurement mostly costs power, and is warned of.
    """
    found, advised, has_subject, measurements = Findings(), sheet, False, []
    declared = {partition(sheet.column(name)) for name in sheet.ignored if name in sheet.rows[0]}
    for name, kind in list(unused_columns(sheet).items())[:MAX_COLUMNS]:
        effect = _effect(values, to_residuals, _ways_to_act(sheet, name, kind))
        matters = _matters(sheet, name, kind, effect)
        is_declared = partition(sheet.column(name)) in declared
        is_declared |= kind == Kind.NESTED and sheet.independent and not is_sure_arm(sheet, name)
        advice = Advice()
        if not is_declared and (matters or (kind == Kind.SUBJECT and not has_subject)):
            has_subject |= kind == Kind.SUBJECT and matters
            advice = _advice(advised, name, kind, values, to_residuals)
        threat = Threat.ANSWER if matters and not is_declared else None
        if matters and effect and effect.matters:
            found.acting.append(name)
            to_residuals = to_residuals - effect.basis @ effect.basis.T
            if threat is not None and _outweighs_time(effect, values, sheet):
                threat = Threat.DESIGN
        message = _message(sheet, name, kind, effect, advice, threat)
        if threat is None and kind == Kind.MEASUREMENT:
            measurements.append(name)
        elif (
            threat is None or kind not in (Kind.ARM, Kind.NESTED) or holds_dates(sheet.column(name))
        ):
            found.messages.append(message)
        else:
            found.stops[name] = str(message)
        offers_covariate = any(key == "covariates" for key, _, _ in advice.offers)
        if matters and kind != Kind.ARM and offers_covariate:  # the next line must keep this one
            advised = replace(advised, covariates=[*advised.covariates, name])
    if measurements:
        found.messages.append(Message(Topic.COLUMN, on_measurements(measurements)))
    return found
