"""Read an expression matrix."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import stage
from hstflow.inputs.sheets.sheet import Selection, Sheet
from hstflow.steps.from_matrix import read_matrix, study_from_matrix
from hstflow.study.store import save

snakemake: Any


def main(job: Any) -> None:
    given = Sheet(**job.params.sheet) if job.params.sheet else None
    matrix, sheet = read_matrix(job.input.matrix, given, Selection(**job.params.selection))
    save(study_from_matrix(matrix, sheet, job.params.scale, job.input.matrix), job.output.study)


if __name__ == "__main__":
    with stage(snakemake.rule, snakemake.log[0], snakemake.output.software):
        main(snakemake)
