"""Write the results as a SummarizedExperiment."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import run_step
from hstflow.steps.export import write_summarized_experiment
from hstflow.steps.gathering import gather

snakemake: Any


def main(job: Any) -> None:
    result = gather(job.input.decoded, job.input.answers, job.input.annotation, job.input.study)
    write_summarized_experiment(result, job.output.rds)


if __name__ == "__main__":
    run_step(main, snakemake)
