"""What was understood of a study, in a few lines for the terminal and the top of the report."""

import anndata

from hstflow.study.samples import design_of, times_of, unit_of


def _values(study: anndata.AnnData) -> str:
    source = study.uns["source"]
    if source["kind"] == "matrix":
        return f"{study.n_vars:,} rows, {source.get('values', source['scale'])}"
    kind = "simulated " if source["kind"] == "simulated" else ""
    return f"{study.n_vars:,} probe sets of {kind}{source['chip']} arrays, by RMA (log2)"


def _design(study: anndata.AnnData) -> str:
    design, parts = design_of(study), [f"{study.n_obs} {unit_of(study)}s in one group"]
    if design.subject is not None:
        parts.append(f"repeated measures of {design.subject.max() + 1} subjects")
    else:
        parts.append("independent replicates")
    if design.batch is not None:
        parts.append(f"{design.batch.max() + 1} batches allowed for")
    if technical := study.uns["source"].get("technical"):
        parts.append(f"technical replicates merged by {technical!r}")
    return "; ".join(parts)


def understood(study: anndata.AnnData) -> list[str]:
    sizes = zip(times_of(study), design_of(study).replicates, strict=True)
    times = ", ".join(f"{time} ({count})" for time, count in sizes)
    return [
        f"Times, in order ({unit_of(study)}s): {times}.",
        f"Values: {_values(study)}.",
        f"Design: {_design(study)}.",
    ]
