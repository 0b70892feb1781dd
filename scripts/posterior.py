"""Work out every gene's posterior."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import Outcome, run_step
from hstflow.messages import Topic
from hstflow.steps.decoded import with_posterior
from hstflow.study.messages import warnings_of
from hstflow.study.store import load, save

snakemake: Any


def main(job: Any) -> Outcome:
    fitted = load(job.input.fit)
    settings = job.params.settings["decode"]
    result = with_posterior(fitted, settings["criterion"], settings["large_fold"], job.threads)
    save(result, job.output.posterior)
    return Outcome(warnings=warnings_of(result, Topic.DECODING))


if __name__ == "__main__":
    run_step(main, snakemake)
