"""Measure and draw array quality."""

import hstflow_job

from typing import Any

import anndata
import numpy as np
import pandas as pd

from hstflow.checks.arrays import dim_warnings, overview, quality_table, quality_warnings
from hstflow.checks.chips import blemish_warnings, chip_table, slope_warnings
from hstflow.driver.stage import Outcome, run_step
from hstflow.figures.chips import plot_degradation, plot_residuals
from hstflow.figures.quality import plot_quality
from hstflow.figures.style import save_figure
from hstflow.files import read_json
from hstflow.study.messages import add_messages, warnings_of
from hstflow.study.samples import analysed_values, unit_of
from hstflow.study.store import holding, load, save
from hstflow.study.tsv import write_table

snakemake: Any


def check_chips(job: Any, study: anndata.AnnData, labels: dict[str, Any]) -> pd.DataFrame:
    """By the sheet, since the study has merged any technical replicates."""
    chips, rows = load(job.input.chips)[labels["of_sheet"]], pd.DataFrame(labels["sheet"])
    table, dpi = chip_table(chips, rows), job.params.settings["figures"]["dpi"]
    write_table(table, job.output.chips, digits=10)
    save_figure(plot_residuals(study, chips, table), job.output.residuals, dpi)
    save_figure(plot_degradation(study, chips, table), job.output.degradation, dpi)
    return table


def main(job: Any) -> Outcome:
    study = load(job.input.study)
    before, dpi = None, job.params.settings["figures"]["dpi"]
    if job.input.arrays:
        labels = read_json(job.input.labels)
        before = overview(np.asarray(load(job.input.arrays)[labels["of_study"]].X).T)
    after = overview(analysed_values(study))
    table = quality_table(study, after, before)
    write_table(table, job.output.table)
    tables, warnings = {"quality": table}, quality_warnings(table, unit_of(study))
    if job.input.chips:
        chips = tables["chips"] = check_chips(job, study, labels)
        warnings += [*dim_warnings(study, table), *blemish_warnings(chips), *slope_warnings(chips)]
    checked = holding(tables)
    add_messages(checked, *warnings)
    save(checked, job.output.quality)
    flagged = table["outlier"].to_numpy()
    name = "after RMA" if before else "as analysed"
    save_figure(plot_quality(study, after, flagged, name), job.output.after, dpi)
    if before:
        figure = plot_quality(study, before, flagged, "before RMA")
        save_figure(figure, job.output.before, dpi)
    return Outcome(warnings=warnings_of(checked))


if __name__ == "__main__":
    run_step(main, snakemake)
