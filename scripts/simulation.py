"""Summarise the simulation: Table 4, Figure 4 and Figure 1."""

import hstflow_job

from typing import Any

import numpy as np
import pandas as pd

from hstflow.driver.stage import run_step
from hstflow.figures.simulation import plot_figure1, plot_figure4
from hstflow.figures.style import drawer
from hstflow.simulation.study import fitted_scenario, paper_scenario
from hstflow.simulation.table4 import split_summary, summarise_runs
from hstflow.study.store import load, load_table
from hstflow.study.tsv import write_table

snakemake: Any


def main(job: Any) -> None:
    settings, draw = job.params.settings["simulation"], drawer(job.params.settings["figures"])
    runs = pd.concat(map(load_table, job.input.batches))
    summary = summarise_runs(runs, paper_scenario=not job.input.fit)
    for name, table in (split_summary(summary) | {"runs": runs}).items():
        write_table(table, job.output[name], digits=4)
    scenario = fitted_scenario(load(job.input.fit)) if job.input.fit else paper_scenario()
    data = scenario.simulate(
        4000, settings["replicates"][0], np.random.default_rng(settings["seed"])
    )
    draw(job.output.figure1, plot_figure1, data)
    draw(job.output.figure4, plot_figure4, summary)


if __name__ == "__main__":
    run_step(main, snakemake)
