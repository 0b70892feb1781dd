"""Find the one set of means that fits all the courses of a study with groups."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import run_step
from hstflow.steps.curves import study_curves
from hstflow.study.store import load, save

snakemake: Any


def main(job: Any) -> None:
    save(study_curves(load(job.input.study), map(load, job.input.posteriors)), job.output.curves)


if __name__ == "__main__":
    run_step(main, snakemake)
