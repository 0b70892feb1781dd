"""Work out every gene's posterior."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import stage
from hstflow.steps.decoded import with_posterior
from hstflow.study.store import load, save

snakemake: Any


def main(job: Any) -> None:
    fitted = load(job.input.fit)
    settings = job.params
    result = with_posterior(fitted, settings.criterion, settings.large_fold, job.threads)
    save(result, job.output.posterior)


if __name__ == "__main__":
    with stage(snakemake.rule, snakemake.log[0], snakemake.output.software):
        main(snakemake)
