"""The API on signatures, half times and delays. With groups, a table's first column is `course`."""

import warnings
from collections.abc import Sequence
from typing import Any

import anndata
import pandas as pd
from matplotlib.figure import Figure

from hstflow.errors import HstflowError
from hstflow.figures.courses import plot_signature_levels
from hstflow.messages import Message
from hstflow.steps.questions import timing
from hstflow.steps.questions.delay import delay_tables
from hstflow.steps.questions.signatures import (
    Setting,
    Signature,
    find_signatures,
    on_signatures,
    signature_tables,
    stored_signatures,
)
from hstflow.study.answers import across_courses
from hstflow.study.arms import arm_of, is_contrast, join_arms, results_of
from hstflow.study.results import require_decoded
from hstflow.study.samples import has_groups


def _warn(messages: Sequence[Message]) -> None:
    for text in dict.fromkeys(message.text for message in messages):
        warnings.warn(text, stacklevel=3)


def _signatures(result: anndata.AnnData, setting: Setting | None) -> list[Signature]:
    """Those that are given, or else those that the workflow stored, if any."""
    if setting is None:
        members = results_of(result)[0].uns.get("signature_genes")
        return [] if members is None else stored_signatures(result, members)
    found = find_signatures(result, setting)
    _warn([message for message in on_signatures(found) if message.threat is not None])
    return found


def _followed(result: anndata.AnnData, setting: Setting | None) -> list[anndata.AnnData]:
    """Each course, with its tables of signatures."""
    if setting is None and "signatures" in result.uns:
        return [result]
    if arm_of(result):
        raise HstflowError("signatures: give the whole study, whose samples tell the noise.")
    signatures = _signatures(result, setting)
    if not signatures:
        raise HstflowError("signatures: none are stored. Give some, as in {'cycle': ['MKI67']}.")
    courses = results_of(result) if has_groups(result) else [result.copy()]
    for course in courses:
        course.uns.update(signature_tables(result, signatures, arm_of(course)))
    return courses


def signature_table(result: anndata.AnnData, signatures: Setting | None = None) -> pd.DataFrame:
    """As signatures.tsv. `signatures` is as in the config; without it, those that were stored."""
    courses = _followed(result, signatures)
    tables = [course.uns["signatures"] for course in courses]
    return across_courses(courses, tables) if has_groups(result) else tables[0]


def plot_signatures(
    result: anndata.AnnData, signatures: Setting | None = None, **look: Any
) -> Figure:
    """Each signature's course, with any groups on one axis."""
    courses = _followed(result, signatures)
    return plot_signature_levels(
        join_arms(result, courses) if has_groups(result) else courses[0], **look
    )


def timing_table(result: anndata.AnnData) -> pd.DataFrame:
    """As timing.tsv: when each gene with a sure, large change is half way."""
    groups = [course for course in results_of(result) if not is_contrast(course)]
    if not groups:
        raise HstflowError(
            "timing_table: half times are of a group's own course, and no contrast's."
        )
    for group in groups:
        require_decoded(group)
    _warn([message for group in groups for message in timing.why_no_half_times(group)])
    tables = list(map(timing.timing_table, groups))
    return across_courses(groups, tables) if has_groups(result) else tables[0]


def _of_delay(result: anndata.AnnData, name: str, signatures: Sequence[Signature]) -> pd.DataFrame:
    if not has_groups(result):
        raise HstflowError("A delay is between groups. Give the whole result of a fit with groups.")
    contrasts = {arm: own for own in results_of(result) if (arm := arm_of(own)) and arm.reference}
    found = [delay_tables(result, arm, signatures) for arm in contrasts]
    _warn([message for _, messages in found for message in messages])
    return across_courses(list(contrasts.values()), [tables[name] for tables, _ in found])


def delay_table(result: anndata.AnnData, signatures: Setting | None = None) -> pd.DataFrame:
    """As delay.tsv: each contrast's delay and amplitude, over all genes and in each signature."""
    if signatures is None and "delay" in result.uns:  # one contrast of the workflow's result
        return result.uns["delay"]
    return _of_delay(result, "delay", _signatures(result, signatures))


def departure_table(result: anndata.AnnData) -> pd.DataFrame:
    """As departures.tsv: the genes, ranked by how far they depart from a mere delay."""
    if "departures" in result.uns:
        return result.uns["departures"]
    return _of_delay(result, "departures", [])
