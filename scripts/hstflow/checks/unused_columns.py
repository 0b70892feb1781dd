"""Holds a sheet's unused columns against the scatter between replicates."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from hstflow.design import advice
from hstflow.design.advice import Advice, Kind, on_confounding
from hstflow.design.covariates import as_slope, holds_dates
from hstflow.design.records import determines, partition
from hstflow.design.sheet import Sheet
from hstflow.errors import some
from hstflow.messages import Message, Threat, Topic
from hstflow.model.arrays import Floats
from hstflow.model.lists import benjamini_hochberg

MAX_COLUMNS = 30
MIN_DIFFERING = 5
LARGEST_CHANCE = 0.05  # of so large a share of the variance
LARGEST_CHANCE_ALONE = 0.001
# Either is enough to stop a run.
SURE_CHANCE, SURE_SHARE_OF_GENES = 0.005, 0.03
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


def _ways_to_act(sheet: Sheet, labels: list[str], kind: Kind) -> list[Floats]:
    """Columns of a design: for an effect that varies by time or group, then for a steady one."""
    if kind == Kind.MEASUREMENT:
        numbers = np.array(list(map(advice.as_measurement, labels)), dtype=np.float64)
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


def _basis(to_residuals: Floats, columns: Floats) -> Floats:
    vectors, sizes, _ = np.linalg.svd(to_residuals @ columns, full_matrices=False)
    return vectors[:, sizes > 1e-8]


def _effect(values: Floats, to_residuals: Floats, way: Floats) -> Effect | None:
    """None if it explains nothing, or leaves no noise to be held against."""
    basis = _basis(to_residuals, way)
    used, df = basis.shape[1], round(np.trace(to_residuals))
    if not 0 < used < df:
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


def _is_steady(values: Floats, to_residuals: Floats, ways: list[Floats], kind: Kind) -> bool:
    steady = _basis(to_residuals, ways[-1])
    beyond = _effect(values, to_residuals - steady @ steady.T, ways[0])
    return not (beyond and beyond.matters and (kind == Kind.ARM or beyond.is_large))


def _weigh(
    values: Floats, to_residuals: Floats, ways: list[Floats], kind: Kind
) -> tuple[Effect | None, bool]:
    """The column's effect if it matters, and whether the data leave no doubt of it."""
    effects = [_effect(values, to_residuals, way) for way in ways]
    steady, sizes = effects[-1], ways[-1].sum(axis=0)
    is_unreplicated = ways[0].sum(axis=0).max() == 1 and sizes.min() >= 0.75 * sizes.max()
    if kind == Kind.ARM and is_unreplicated and steady and steady.is_large:
        return steady, True  # one sample of each arm at each time leaves too little for a test
    found = [own for own in effects if own and own.matters]
    if kind == Kind.NESTED:
        found = [own for own in found if own.typical_f > TYPICAL_F_OF_LIBRARIES]
    elif kind == Kind.SUBJECT:  # a small effect costs only a little power
        found = [own for own in found if own.is_large]
    many = SURE_SHARE_OF_GENES * len(values)
    return next(iter(found), None), any(e.p_value <= SURE_CHANCE or e.genes >= many for e in found)


def _what_is_seen(name: str, kind: Kind, values: str, effect: Effect | None) -> str:
    seen = f"Samples that differ in {name!r} ({values}) are pooled as replicates."
    if not effect:
        return f"{seen} The data show no clear effect of it."
    if kind == Kind.NESTED:
        seen = f"Samples with one {name!r} are not independent, so flat genes will seem to change."
    chance = f"where chance would give {effect.by_chance:.0%}"
    return f"{seen} It explains {effect.share:.0%} of the variance among them, {chance}."


@dataclass
class Findings:
    messages: list[Message] = field(default_factory=list)  # stored, so they quote no cell
    stops: dict[str, str] = field(default_factory=dict)  # by column: why the run must stop
    acting: list[str] = field(default_factory=list)  # columns that set replicates apart


def check_columns(sheet: Sheet, values: Floats, to_residuals: Floats) -> Findings:
    """Each is judged on what those before it leave unexplained.

    Pooled arms, replicates that are not independent and a confounded batch give a wrong answer,
    and stop the run if the data leave no doubt. The others mostly cost power, and are warned of.
    """
    found, advised, has_subject, measurements = Findings(), sheet, False, []
    declared = {partition(sheet.column(name)) for name in sheet.ignored if name in sheet.rows[0]}
    kinds = dict(list(advice.unused_columns(sheet).items())[:MAX_COLUMNS])
    subjects = [sheet.column(name) for name in kinds if kinds[name] == Kind.SUBJECT]
    for name, kind in kinds.items():
        labels, left = sheet.column(name), to_residuals
        # A trait of the donors, such as their blood group, gets no credit for the donors' effect.
        if kind == Kind.ARM and (own := [s for s in subjects if determines(s, labels)]):
            of_subjects = _basis(left, _indicators(own[0]))
            left = left - of_subjects @ of_subjects.T
        ways = _ways_to_act(sheet, labels, kind)
        effect, is_sure = _weigh(values, left, ways, kind)
        is_declared = partition(labels) in declared
        is_declared |= kind == Kind.NESTED and sheet.independent
        is_batch = kind == Kind.BATCH or (kind == Kind.SUBJECT and advice.is_named_a_source(name))
        spoiled = advice.unlinked(sheet, labels) if is_batch else None
        misleads = (kind in (Kind.ARM, Kind.NESTED) or spoiled) and not holds_dates(labels)
        stops = bool(misleads and is_sure and not is_declared)
        mend, threat = Advice(), Threat.ANSWER if effect and not is_declared else None
        if effect and kind == Kind.MEASUREMENT and _follows_time(sheet, name):
            mend = Advice("It follows time too closely to be allowed for, so changes include it.")
        elif threat is not None or (kind == Kind.SUBJECT and not (is_declared or has_subject)):
            has_subject |= kind == Kind.SUBJECT and threat is not None
            mend = advice.choices(advised, name, kind, _is_steady(values, left, ways, kind), stops)
        shown = some(sorted(set(labels))) if stops else f"{len(set(labels))} values"
        seen = _what_is_seen(name, kind, shown, effect)
        if effect:
            found.acting.append(name)
            to_residuals = to_residuals - effect.basis @ effect.basis.T
            if threat is not None and _outweighs_time(effect, values, sheet):
                threat, seen = Threat.DESIGN, f"{seen} That is more than time explains."
        message = Message(Topic.COLUMN, f"{seen} {mend.text}".strip(), threat, mend.lines)
        if stops:
            found.stops[name] = on_confounding(sheet, name, spoiled) if spoiled else str(message)
        elif threat is None and kind == Kind.MEASUREMENT:
            measurements.append(name)
        else:
            found.messages.append(message)
        if effect and kind != Kind.ARM and any(key == "covariates" for key, _, _ in mend.offers):
            advised = replace(advised, covariates=[*advised.covariates, name])  # for later lines
    if measurements:
        found.messages.append(Message(Topic.COLUMN, advice.on_measurements(measurements)))
    return found
