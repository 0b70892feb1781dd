"""Run RMA."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import run_step
from hstflow.steps.rma import run_rma
from hstflow.study.store import load, save

snakemake: Any


def main(job: Any) -> None:
    save(run_rma(load(job.input.arrays), job.input.layout), job.output.rma)


if __name__ == "__main__":
    run_step(main, snakemake)
