"""Simulate and analyse one batch of data sets."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import stage
from hstflow.simulation.study import fitted_scenario, paper_scenario, run_batch
from hstflow.study.store import load, save_table

snakemake: Any


def main(job: Any) -> None:
    scenario = fitted_scenario(load(job.input.fit)) if job.input.fit else paper_scenario()
    first, last, replicates = (int(job.wildcards[name]) for name in ("first", "last", "replicates"))
    runs = run_batch(
        scenario, range(first - 1, last), job.params.genes, replicates, job.params.seed
    )
    save_table(runs, job.output.runs)


if __name__ == "__main__":
    with stage(snakemake.rule, snakemake.log[0]):
        main(snakemake)
