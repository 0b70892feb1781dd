"""Give RMA's values their sample names and times."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import stage
from hstflow.inputs.sheets.sheet import Sheet
from hstflow.steps.from_arrays import study_from_arrays
from hstflow.study.samples import design_of
from hstflow.study.store import load, save

snakemake: Any


def main(job: Any) -> None:
    rma, arrays = load(job.input.rma), load(job.input.arrays)
    study = study_from_arrays(rma, arrays, Sheet(**job.params.sheet), job.params.simulated)
    design_of(study).check()
    save(study, job.output.study)


if __name__ == "__main__":
    with stage(snakemake.rule, snakemake.log[0], snakemake.output.software):
        main(snakemake)
