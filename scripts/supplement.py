"""Write the workbook for a paper, and the matrix to deposit."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import run_step
from hstflow.steps.supplement import write_matrix, write_workbook
from hstflow.study.store import load

snakemake: Any


def main(job: Any) -> None:
    result = load(job.input.result)
    write_workbook(result, job.output.workbook)
    write_matrix(result, job.output.matrix)


if __name__ == "__main__":
    run_step(main, snakemake)
