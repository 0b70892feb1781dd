"""Work out every gene's posterior."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import run_step
from hstflow.steps.decoded import posterior_of
from hstflow.study.store import load, save

snakemake: Any


def main(job: Any) -> None:
    fitted = load(job.input.fit)
    settings = job.params.settings["decode"]
    found = posterior_of(fitted, settings["criterion"], settings["large_fold"], job.threads)
    save(found, job.output.posterior)


if __name__ == "__main__":
    run_step(main, snakemake)
