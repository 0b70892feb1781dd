"""What was understood of a study, in a few lines for the terminal and the top of the report."""

from collections import defaultdict

import anndata

from hstflow.study.arms import times_by_group
from hstflow.study.samples import cells_of, design_of, has_groups, sample_cells, unit_of


def _values(study: anndata.AnnData) -> str:
    source = study.uns["source"]
    if source["kind"] == "matrix":
        return f"{study.n_vars:,} rows, {source.get('values', source['scale'])}"
    kind = "simulated " if source["kind"] == "simulated" else ""
    return f"{study.n_vars:,} probe sets of {kind}{source['chip']} arrays, by RMA (log2)"


def _nesting(study: anndata.AnnData) -> str:
    if not has_groups(study):
        return ""
    start = cells_of(study)[0] if study.uns["groups"]["shared"] else None
    visits = zip(study.obs["subject"], sample_cells(study), strict=True)
    seen = {(subject, cell[0]) for subject, cell in visits if cell != start}
    nested = len(seen) == len({subject for subject, _ in seen})
    return ", each in one group" if nested else ", seen in several groups"


def _design(study: anndata.AnnData) -> str:
    design = design_of(study)
    samples = f"{study.n_obs} {unit_of(study)}s"
    if has_groups(study):
        column = study.uns["groups"]["column"]
        parts = [f"{samples} in {len(times_by_group(study))} groups by {column!r}"]
        if shared := study.uns["groups"]["shared"]:
            parts.append(f"each starts from the first {unit_of(study)}s of {shared!r}")
    else:
        parts = [f"{samples} in one group"]
    if design.subject is not None:
        parts.append(f"repeated measures of {design.subject.max() + 1} subjects{_nesting(study)}")
    else:
        parts.append("independent replicates")
    if design.batch is not None:
        parts.append(f"{design.batch.max() + 1} batches allowed for")
    if technical := study.uns["source"].get("technical"):
        parts.append(f"technical replicates merged by {technical!r}")
    return "; ".join(parts)


def _times(study: anndata.AnnData) -> list[str]:
    """A line for each set of groups that have the same times and numbers."""
    sizes: dict[str, list[str]] = defaultdict(list)
    for (group, time), count in zip(cells_of(study), design_of(study).replicates, strict=True):
        sizes[group].append(f"{time} ({count})")
    alike: dict[str, list[str]] = defaultdict(list)
    for group, times in sizes.items():
        alike[", ".join(times)].append(group)
    lines = []
    for listed, groups in alike.items():
        whose = f" of {', '.join(groups)}" if has_groups(study) else ""
        lines.append(f"Times{whose}, in order ({unit_of(study)}s): {listed}.")
    return lines


def understood(study: anndata.AnnData) -> list[str]:
    return [*_times(study), f"Values: {_values(study)}.", f"Design: {_design(study)}."]
