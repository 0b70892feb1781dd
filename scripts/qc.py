"""Measure and draw array quality."""

import hstflow_job

from typing import Any

import anndata
import numpy as np
import pandas as pd

from hstflow.checks.arrays import dim_warnings, overview, quality_table, quality_warnings
from hstflow.checks.chips import chip_table, chip_warnings
from hstflow.driver.stage import Outcome, run_step
from hstflow.figures.chips import plot_degradation, plot_residuals
from hstflow.figures.quality import plot_quality
from hstflow.figures.style import drawer
from hstflow.files import read_json
from hstflow.study.messages import warnings_of
from hstflow.study.samples import analysed_values, unit_of
from hstflow.study.store import holding, load, save
from hstflow.study.tsv import write_table

snakemake: Any


def check_chips(job: Any, study: anndata.AnnData, labels: dict[str, Any]) -> pd.DataFrame:
    """By the sheet, since the study has merged any technical replicates."""
    chips, rows = load(job.input.chips)[labels["of_sheet"]], pd.DataFrame(labels["sheet"])
    table, draw = chip_table(chips, rows), drawer(job.params.settings["figures"])
    write_table(table, job.output.chips, digits=10)
    draw(job.output.residuals, plot_residuals, study, chips, table)
    draw(job.output.degradation, plot_degradation, study, chips, table)
    return table


def main(job: Any) -> Outcome:
    study = load(job.input.study)
    before, draw = None, drawer(job.params.settings["figures"])
    if job.input.arrays:
        labels = read_json(job.input.labels)
        before = overview(np.asarray(load(job.input.arrays)[labels["of_study"]].X).T)
    after = overview(analysed_values(study))
    table = quality_table(study, after, before)
    write_table(table, job.output.table)
    excluded = job.params.settings["exclude"]
    tables, warnings = {"quality": table}, quality_warnings(table, unit_of(study), excluded)
    if job.input.chips:
        chips = tables["chips"] = check_chips(job, study, labels)
        warnings += [*dim_warnings(study, table, excluded), *chip_warnings(chips, excluded)]
    checked = holding(tables, warnings)
    save(checked, job.output.quality)
    flagged = table["outlier"].to_numpy()
    name = "after RMA" if before else "as analysed"
    draw(job.output.after, plot_quality, study, after, flagged, name)
    if before:
        draw(job.output.before, plot_quality, study, before, flagged, "before RMA")
    return Outcome(warnings=warnings_of(checked))


if __name__ == "__main__":
    run_step(main, snakemake)
