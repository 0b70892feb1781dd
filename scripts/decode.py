"""List the genes that change, and put them into clusters."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import Outcome, run_step
from hstflow.messages import Topic
from hstflow.steps.listed import list_genes
from hstflow.study.messages import warnings_of
from hstflow.study.store import load, save

snakemake: Any


def main(job: Any) -> Outcome:
    result = list_genes(load(job.input.posterior), **job.params.settings["decode"])
    save(result, job.output.decoded)
    return Outcome(warnings=warnings_of(result, Topic.BORROWING))


if __name__ == "__main__":
    run_step(main, snakemake)
