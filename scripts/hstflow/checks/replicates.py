"""Are a study's replicates what they seem? The run stops if they are not."""

from collections import Counter

import anndata
import numpy as np

from hstflow.checks.unused_columns import Findings, check_columns
from hstflow.design.advice import as_meant, confounded_batches, on_confounding
from hstflow.design.covariates import covariate_problem
from hstflow.design.records import partition
from hstflow.design.sheet import Sheet
from hstflow.errors import HstflowError, config_line, refuse_if_any, some
from hstflow.model.arrays import Floats, Ints
from hstflow.model.design import Design
from hstflow.study.messages import add_messages
from hstflow.study.samples import analysed_values, design_of, sample_distances

MAX_GENES = 10_000
FAR_CLOSER = 0.55  # times the usual distance between replicates
FAR_CLOSER_IF_ALONE = 0.4  # one close pair happens by chance


def _far_closer(values: Floats, cells: Ints) -> list[list[int]]:
    """Sets of samples that are far closer to each other than replicates usually are."""
    distance = sample_distances(values)
    same = cells[:, None] == cells
    distance[~same] = np.nan
    if np.isnan(distance).all():
        return []
    usual = np.nanmedian(distance)
    close = distance < FAR_CLOSER * usual
    found = []
    for sample in np.flatnonzero(close.any(axis=1)):
        inside = close[sample] | (np.arange(len(cells)) == sample)
        others = same[sample] & ~inside
        # A whole time may be quieter than the rest, so these must stand out within their own.
        if others.any() and sample == np.flatnonzero(inside)[0]:
            gap = distance[np.ix_(inside, others)].min()
            spread = np.nanmax(distance[np.ix_(inside, inside)])
            # Beside an outlier, any two replicates look close.
            limit = usual * (FAR_CLOSER if others.sum() > 1 else FAR_CLOSER_IF_ALONE)
            if spread < min(FAR_CLOSER * gap, limit):
                found.append(np.flatnonzero(inside).tolist())
    if len(found) == 1 and distance[found[0][0], found[0][1]] > FAR_CLOSER_IF_ALONE * usual:
        return []
    return found


def _technical_sets(
    values: Floats, design: Design, sheet: Sheet, acting: list[str]
) -> list[list[int]]:
    """Samples of one time that are of one subject, or far more alike than other replicates."""
    if design.subject is not None:  # then the sheet says who is who
        arms = [sheet.column(name) for name in sheet.ignored if name in sheet.rows[0]]
        visits = list(zip(sheet.cells, design.subject.tolist(), *arms, strict=True))
        twice = [visit for visit, count in Counter(visits).items() if count > 1]
        return [[i for i, own in enumerate(visits) if own == visit] for visit in twice]
    bright = values[values.mean(axis=1) >= np.median(values.mean(axis=1))]
    # Samples of one batch are rightly closer, so only they are compared.
    levels = [term for term in design.terms.values() if term.dtype.kind != "f"]
    levels += [np.array(partition(sheet.column(name))) for name in acting]
    alike = np.unique(np.column_stack([design.time, *levels]), axis=0, return_inverse=True)[1]
    return _far_closer(bright, alike.ravel())


def check_replicates(study: anndata.AnnData, sheet: Sheet) -> None:
    """Refuse a design that is not as given, and add messages on what it leaves unused."""
    cells = list(map(sheet.cell, sheet.rows))
    # The scan dates may have come from the headers since the sheet was checked.
    problems = [covariate_problem(name, sheet.rows, cells) for name in sheet.covariates]
    refuse_if_any("The config", list(filter(None, problems)))
    design = design_of(study)
    design.check()
    values = analysed_values(study)
    values = values[np.isfinite(values).all(axis=1)]
    values = values[:: len(values) // MAX_GENES + 1]
    to_residuals = design.complete_fit().to_residuals
    noisy = ((values @ to_residuals) ** 2).sum(axis=1) > 1e-12
    found = check_columns(sheet, values[noisy], to_residuals) if noisy.any() else Findings()
    stops = found.stops | {
        name: on_confounding(sheet, name, where)
        for name, where in confounded_batches(sheet).items()
    }
    if stops:
        seen = [text[0].upper() + text[1:] for text in stops.values()]
        lines = ["The design is not as the config gives it.", *seen, as_meant(sheet, list(stops))]
        raise HstflowError("The sample sheet: " + "\n  ".join(lines))
    add_messages(study, *found.messages)
    if sheet.independent or sheet.technical or not noisy.any():
        return
    if sets := _technical_sets(values, design, sheet, found.acting):
        named = some((" and ".join(study.obs_names[places]) for places in sets), 3)
        line = config_line("technical", False)
        raise HstflowError(
            "The sample sheet: some samples of one time are of one subject, or far more alike than "
            f"other replicates: {named}. Technical replicates that count as independent make flat "
            "genes seem to change. If these are such, give them one value in a new column, and set "
            f"technical to its name. If they are an arm, set groups. If they are neither:{line}"
        )
