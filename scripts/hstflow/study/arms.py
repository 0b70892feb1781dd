"""The courses of a study with groups, each as a study of its own, and all of them in one AnnData.

In the whole, an arm's columns of `var` are the table `varm[KEY]`, its arrays are `varm[KEY:NAME]`
and the rest is `uns["arms"][KEY]`. A KEY is the arm's folder, with a dot for the slash.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, replace

import anndata
import numpy as np
import pandas as pd

from hstflow.design.arms import Arm
from hstflow.design.groups import Cell
from hstflow.errors import HstflowError, some
from hstflow.messages import Message, Topic, messages
from hstflow.model.courses import SIGNS, Course
from hstflow.study.format import text_array
from hstflow.study.messages import add_messages, drop_messages, messages_of
from hstflow.study.samples import (
    cells_of,
    design_of,
    grouping_of,
    has_groups,
    sample_cells,
    times_of,
)

GENE_COLUMNS = ("original_id", "symbol", "filtered", "entrez", "mapping")
STUDY_KEYS = ("format_version", "source", "annotation", "look")


def cells_of_arm(study: anndata.AnnData, arm: Arm) -> list[list[Cell]]:
    """The cells of each of the arm's groups, at the times that all have."""
    grouping = grouping_of(study)
    kept = grouping.common_times(arm.groups)
    return [[cell for cell in grouping.courses[group] if cell[1] in kept] for group in arm.groups]


def course_of(study: anndata.AnnData, arm: Arm) -> Course:
    design = design_of(study)
    every = cells_of(study)
    courses = [
        Course.through(list(map(every.index, own)), design) for own in cells_of_arm(study, arm)
    ]
    of_ratios = len(study.uns.get("zero_samples", ())) > 0
    return Course.difference(courses, of_ratios) if arm.reference else courses[0]


def course_and_times(study: anndata.AnnData, arm: Arm | None) -> tuple[Course, list[str]]:
    """Of that arm, or else of a study without groups."""
    if arm:
        return course_of(study, arm), grouping_of(study).common_times(arm.groups)
    design = design_of(study)
    return Course.through(range(design.times), design), times_of(study)


def _reference_values(
    study: anndata.AnnData, cells: list[Cell], sample: int, cell: Cell
) -> np.ndarray:
    """What a sample is set against: its subject's value in the reference, or else the mean."""
    rows = np.array([own == cell for own in cells])
    if "subject" in study.obs and cells[sample] != cell:
        paired = rows & (study.obs["subject"] == study.obs["subject"].iloc[sample]).to_numpy()
        rows = paired if paired.any() else rows
    values = np.ma.masked_invalid(np.asarray(study.X)[rows])
    return np.asarray(values.mean(axis=0).filled(np.nan))


def _notes_on_times(study: anndata.AnnData, arm: Arm) -> list[str]:
    grouping = grouping_of(study)
    compared = grouping.common_times(arm.groups)
    every = dict.fromkeys(time for group in arm.groups for time in grouping.times_of(group))
    lacking = [time for time in every if time not in compared]
    if not lacking:
        return []
    note = f"The groups were compared at the times that all have, without {some(lacking)}."
    if grouping.times[0] in lacking and not grouping.shared:
        note += " If the first samples start the other arms too, set groups.shared to their label."
    return [note]


def study_of_arm(study: anndata.AnnData, arm: Arm) -> anndata.AnnData:
    """The group's samples. For a contrast, their values are less the reference's."""
    own, *others = cells_of_arm(study, arm)
    cells = sample_cells(study)
    rows = [row for row, cell in enumerate(cells) if cell in own]
    values = np.asarray(study.X)[rows]
    for sign, other in zip(SIGNS[1:], others, strict=False):
        for place, row in enumerate(rows):
            against = other[own.index(cells[row])]
            values[place] += sign * _reference_values(study, cells, row, against)
    samples = study.obs.iloc[rows].copy()
    samples["time"] = samples["time"].cat.remove_unused_categories()
    genes = study.var.filter(GENE_COLUMNS).copy()
    uns = {name: study.uns[name] for name in STUDY_KEYS if name in study.uns}
    part = anndata.AnnData(values, samples, genes, uns=uns | {"arm": asdict(arm)})
    add_messages(part, *messages(Topic.GROUPS, _notes_on_times(study, arm)))
    return part


def _own_arm(part: anndata.AnnData) -> Arm:
    return Arm(**part.uns["arm"])


def arm_of(result: anndata.AnnData) -> Arm | None:
    return _own_arm(result) if "arm" in result.uns else None


def is_contrast(result: anndata.AnnData) -> bool:
    arm = arm_of(result)
    return bool(arm and arm.reference)


def _key(arm: Arm) -> str:
    return arm.folder.replace("/", ".")


def _pass_on_messages(whole: anndata.AnnData, parts: Sequence[anndata.AnnData]) -> None:
    """Each message once, after the arms that it concerns unless those are all."""
    drop_messages(whole, set(whole.uns.get("arm_messages", ())))  # those of an earlier joining
    titles: dict[Message, list[str]] = defaultdict(list)
    for part in parts:
        for message in messages_of(part):
            titles[message].append(_own_arm(part).title)
    passed = []
    for message, concerned in titles.items():
        where = "" if len(concerned) == len(parts) else f"In {', '.join(concerned)}: "
        passed.append(replace(message, text=where + message.text))
    add_messages(whole, *passed)
    whole.uns["arm_messages"] = text_array(map(str, passed))


def join_arms(study: anndata.AnnData, parts: Sequence[anndata.AnnData]) -> anndata.AnnData:
    """A copy of the study that holds these fits or results, in place of any that it held."""
    uns = {**study.uns, "arms": {}}
    whole = anndata.AnnData(np.array(study.X), study.obs.copy(), study.var.copy(), uns=uns)
    whole.obs["array_weight"] = np.nan
    for part in parts:
        key = _key(_own_arm(part))
        whole.varm[key] = part.var.drop(columns=list(GENE_COLUMNS), errors="ignore")
        for name, values in part.varm.items():
            whole.varm[f"{key}:{name}"] = values
        whole.uns["arms"][key] = {n: part.uns[n] for n in part.uns if n not in STUDY_KEYS}
        whole.obs.loc[part.obs_names, "array_weight"] = part.obs["array_weight"]
    whole.uns["arm_order"] = text_array(whole.uns["arms"])
    _pass_on_messages(whole, parts)
    return whole


def arms_of(whole: anndata.AnnData) -> list[Arm]:
    if "arms" not in whole.uns:
        raise HstflowError("This AnnData holds no fit of groups. Pass groups to hstflow.fit.")
    return [Arm(**whole.uns["arms"][key]["arm"]) for key in whole.uns["arm_order"]]


def group_names(result: anndata.AnnData) -> list[str]:
    """With the reference first; none for a single course."""
    return [arm.group for arm in arms_of(result) if not arm.reference] if has_groups(result) else []


def genes_of_arm(whole: anndata.AnnData, arm: Arm) -> pd.DataFrame:
    return pd.DataFrame(whole.varm[_key(arm)])


def result_of_arm(whole: anndata.AnnData, arm: Arm) -> anndata.AnnData:
    part = study_of_arm(whole, arm)
    key = _key(arm)
    part.var = pd.concat([part.var, genes_of_arm(whole, arm)], axis=1)
    for name in whole.varm:
        if name.startswith(f"{key}:"):
            part.varm[name.removeprefix(f"{key}:")] = whole.varm[name]
    part.uns.update(whole.uns["arms"][key])
    return part


def results_of(result: anndata.AnnData) -> list[anndata.AnnData]:
    """Each arm's or, in a study without groups, the one."""
    if not has_groups(result):
        return [result]
    return [result_of_arm(result, arm) for arm in arms_of(result)]


def require_one_course(result: anndata.AnnData) -> None:
    if "arms" in result.uns:
        names = some((arm.name for arm in arms_of(result)), 30)
        raise HstflowError(
            f"This AnnData holds several courses. Choose one with hstflow.course: {names}."
        )
