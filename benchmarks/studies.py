"""The public studies that the benchmarks use. docs/validation.md says where they come from."""

import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import anndata

from hstflow.design.selection import Selection
from hstflow.inputs.sheets import read_sheet
from hstflow.steps.from_arrays import study_from_arrays
from hstflow.steps.from_matrix import read_study
from hstflow.steps.rma import check_arrays, run_rma

EXPORT_FLU = "data(fluExample, package = 'qusage'); saveRDS(eset.full, commandArgs(TRUE))"


def public_study(
    folder: Path,
    select: Mapping[str, Any] | None = None,
    subjects: str | None = None,
    **groups: str,
) -> anndata.AnnData:
    # Without groups, the yeast's two strains are pooled, since they differ little.
    pooled = ("group",) if folder.name == "fission" and not groups else ()
    selection = Selection(
        select=select or {}, groups=groups, ignore_columns=pooled, subject_column=subjects
    )
    sheet = read_sheet(folder / "samples.tsv", selection, with_files=False)
    if not folder.name.endswith("flu"):
        return read_study(folder / "expression.tsv.gz", sheet, selection, "auto")
    with tempfile.NamedTemporaryFile(suffix=".rds") as file:
        subprocess.run(["Rscript", "-e", EXPORT_FLU, file.name], check=True, capture_output=True)
        return read_study(file.name, sheet, selection, "auto")


def _from_arrays(folder: Path, cdf: str, **groups: str) -> anndata.AnnData:
    sheet = read_sheet(folder / "samples.tsv", Selection(groups=groups), with_files=True)
    with tempfile.NamedTemporaryFile(suffix=".rds") as layout:
        arrays = check_arrays(sheet.column("file"), str(folder / cdf), layout.name)
        return study_from_arrays(run_rma(arrays, layout.name), arrays, sheet, simulated=False)


def embryos(folder: Path) -> anndata.AnnData:
    """From all 20 CEL files."""
    return _from_arrays(folder, "mouse4302mmentrezgcdf.rda")


def endometrium(folder: Path) -> anndata.AnnData:
    return _from_arrays(folder, "clariomshumancdf.rda", column="group")
