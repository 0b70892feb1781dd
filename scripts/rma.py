"""Run RMA."""

import hstflow_job

from typing import Any

from hstflow.analysis.store import load, save
from hstflow.bioconductor.rma import run_rma
from hstflow.driver.stage import stage

snakemake: Any


def main(job: Any) -> None:
    save(run_rma(load(job.input.arrays), job.input.layout), job.output.rma)


if __name__ == "__main__":
    with stage(snakemake.rule, snakemake.log[0], snakemake.output.software):
        main(snakemake)
