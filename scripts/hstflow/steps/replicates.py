"""Are a study's replicates what they seem? Merges technical ones, and warns of pooled arms."""

from collections import Counter
from dataclasses import dataclass, replace

import anndata
import numpy as np
from scipy import special

from hstflow.errors import refuse_if_any, some
from hstflow.inputs.sheets import design
from hstflow.inputs.sheets.covariates import covariate_problem
from hstflow.inputs.sheets.records import SCAN_DATE
from hstflow.inputs.sheets.sheet import Sheet
from hstflow.model.arrays import Floats, Ints
from hstflow.model.lists import benjamini_hochberg
from hstflow.study.messages import Threat, add_messages
from hstflow.study.samples import analysed_values, design_of, sample_distances

MOST_GENES = 10_000
MOST_COLUMNS = 30
FEWEST_DIFFERING = 5
# Libraries differ more than their lanes in nearly every gene; arms, in a minority.
TYPICAL_F_OF_LIBRARIES = 2.0
FAR_CLOSER = 0.55  # times the usual distance between replicates
FAR_CLOSER_IF_ALONE = 0.4  # one close pair happens by chance


def merge_technical(values: Floats, sheet: Sheet, summed: bool) -> tuple[Floats, Sheet]:
    """Counts are summed and log values averaged. A merged sample keeps its first row's file."""
    if not sheet.technical:
        return values, sheet
    members = design.biological_samples(sheet.rows, sheet.technical)
    cells = sheet.cells
    names = sorted(members, key=lambda name: (cells[members[name][0]], name))
    rows, columns = [], []
    for name in names:
        own = [sheet.rows[place] for place in members[name]]
        part = values[:, members[name]]
        row = {column: ", ".join(dict.fromkeys(r[column] for r in own)) for column in own[0]}
        rows.append(row | {"sample": name} | ({"file": own[0]["file"]} if "file" in row else {}))
        if summed:
            columns.append(part.sum(axis=1))
        else:
            columns.append(np.ma.masked_invalid(part).mean(axis=1).filled(np.nan))
    note = (
        f"Technical replicates were {'summed' if summed else 'averaged'} by {sheet.technical!r}: "
        f"{len(sheet.rows)} rows became {len(rows)} samples."
    )
    return np.column_stack(columns), replace(sheet, rows=rows, notes=[*sheet.notes, note])


@dataclass(frozen=True)
class Effect:
    """Of one column of the sheet, on the scatter among supposed replicates."""

    share: float  # of that variance
    by_chance: float
    typical_f: float
    genes: int  # that differ at an FDR of 5%


def _indicators(labels: list[object]) -> Floats:
    codes = {label: code for code, label in enumerate(dict.fromkeys(labels))}
    return np.eye(len(codes))[[codes[label] for label in labels]]


def _effect(
    residuals: Floats, to_residuals: Floats, cells: list[int], labels: list[str]
) -> Effect | None:
    """The column's effect at each time or, if that leaves no replicates, throughout."""
    df = round(np.trace(to_residuals))
    for terms in (list[object](zip(cells, labels, strict=True)), list[object](labels)):
        vectors, sizes, _ = np.linalg.svd(to_residuals @ _indicators(terms), full_matrices=False)
        basis = vectors[:, sizes > 1e-8]
        used = basis.shape[1]
        if 0 < used < df:
            break
    else:
        return None
    total = (residuals**2).sum(axis=1)
    explained = ((residuals @ basis) ** 2).sum(axis=1)
    f = (explained / used) / np.maximum((total - explained) / (df - used), 1e-12)
    qvalues = benjamini_hochberg(special.fdtrc(used, df - used, f))
    genes = int((qvalues <= 0.05).sum())
    return Effect(float(explained.sum() / total.sum()), used / df, float(np.median(f)), genes)


def _column_messages(
    sheet: Sheet, column: str, effect: Effect | None
) -> tuple[list[str], list[str]]:
    """Notes and warnings."""
    values = sheet.column(column)
    parts = Counter(zip(sheet.cells, values, strict=True))
    nested = len(parts) == len(set(values))  # no value is seen at two times
    size = ""
    if effect:
        size = (
            f" It explains {effect.share:.0%} of the variance among them, where chance would give "
            f"{effect.by_chance:.0%}."
        )
    matters = effect is not None and effect.genes >= FEWEST_DIFFERING
    is_arm = design.names_arms(column)
    if nested and not is_arm and effect and effect.typical_f > TYPICAL_F_OF_LIBRARIES:
        return [], [
            f"Samples with the same {column!r} seem to be technical replicates, and were counted "
            f"as independent, so flat genes may be called.{size} To merge them, add to the config "
            f"technical: {design.as_setting(column)}"
        ]
    kinds = some(sorted(set(values)))
    pooled = f"Samples that differ in {column!r} ({kinds}) were pooled as replicates.{size}"
    if not (matters or is_arm or sheet.drafted):
        return [pooled], []
    if max(parts.values()) == 1 and not is_arm:
        name = design.as_setting(column)
        mend = f"If it names batches, call it batch. If donors, set subject_column: {name}"
        return [], [f"{pooled} {mend}"]
    factors = sheet.factors or list(filter(None, [sheet.group_column]))
    return [], [f"{pooled} {design.ways_to_separate(sheet.rows, column, factors)}"]


def _far_closer(values: Floats, cells: Ints) -> list[list[int]]:
    """Sets of samples that are far closer to each other than replicates usually are."""
    distance = sample_distances(values)
    same = cells[:, None] == cells
    distance[~same] = np.nan
    usual = np.nanmedian(distance)
    close = distance < FAR_CLOSER * usual
    found = []
    for sample in np.flatnonzero(close.any(axis=1)):
        inside = close[sample] | (np.arange(len(cells)) == sample)
        others = same[sample] & ~inside
        # A whole time may be quieter than the rest, so these must stand out within their own.
        if others.any() and sample == np.flatnonzero(inside)[0]:
            gap = distance[np.ix_(inside, others)].min()
            if np.nanmax(distance[np.ix_(inside, inside)]) < FAR_CLOSER * gap:
                found.append(np.flatnonzero(inside).tolist())
    if len(found) == 1 and distance[found[0][0], found[0][1]] > FAR_CLOSER_IF_ALONE * usual:
        return []
    return found


def check_replicates(study: anndata.AnnData, sheet: Sheet) -> None:
    """Refuse a design with none, and add messages on any that are not independent and alike."""
    cells = list(map(sheet.cell, sheet.rows))
    # The scan dates may have come from the headers since the sheet was checked.
    problems = [covariate_problem(name, sheet.rows, cells) for name in sheet.covariates]
    refuse_if_any("The config", list(filter(None, problems)))
    layout = design_of(study)
    layout.check()
    values = analysed_values(study)
    values = values[np.isfinite(values).all(axis=1)]
    values = values[:: len(values) // MOST_GENES + 1]
    to_residuals = layout.complete_fit().to_residuals
    residuals = values @ to_residuals
    noisy = (residuals**2).sum(axis=1) > 1e-12
    if not noisy.any():
        return
    found = []
    splitting = design.splitting_columns(sheet.rows, sheet.cells)
    unused = [name for name in splitting if name not in (*sheet.covariates, SCAN_DATE)]
    for column in unused[:MOST_COLUMNS]:
        effect = _effect(residuals[noisy], to_residuals, sheet.cells, sheet.column(column))
        notes, warnings = _column_messages(sheet, column, effect)
        add_messages(study, notes)
        found += warnings
    if not found:
        bright = values[values.mean(axis=1) >= np.median(values.mean(axis=1))]
        sets = _far_closer(bright, np.array(sheet.cells))
        if layout.subject is not None:  # then the sheet says who is who
            visits = list(zip(sheet.cells, layout.subject.tolist(), strict=True))
            twice = [visit for visit, count in Counter(visits).items() if count > 1]
            sets = [[i for i, own in enumerate(visits) if own == visit] for visit in twice]
        if sets:
            named = some((" and ".join(study.obs_names[places]) for places in sets), 3)
            found.append(
                f"Some samples of one time are far more alike than other replicates, or of one "
                f"subject: {named}. Technical replicates that count as independent make flat genes "
                "seem to change. If these are such, give them one value in a new column, and set "
                "technical to its name; if they are an arm, set groups."
            )
    add_messages(study, warnings=found, threat=Threat.ANSWER)
