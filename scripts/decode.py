"""List the genes that change, and put them into clusters."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import Outcome, run_step
from hstflow.messages import Topic
from hstflow.steps.answer import with_answer
from hstflow.steps.listed import list_genes
from hstflow.study.messages import warnings_of
from hstflow.study.store import load, save

snakemake: Any


def main(job: Any) -> Outcome:
    curves = load(job.input.curves) if job.input.curves else None
    answer = with_answer(load(job.input.fit), load(job.input.posterior), curves)
    result = list_genes(answer, **job.params.settings["decode"])
    save(result, job.output.decoded)
    return Outcome(warnings=warnings_of(result, Topic.DECODING))


if __name__ == "__main__":
    run_step(main, snakemake)
