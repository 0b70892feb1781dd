"""Fit one more Markov order, for the comparison."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import stage
from hstflow.model.options import ModelOptions
from hstflow.steps.comparison import fit_for_comparison
from hstflow.study.store import load, save

snakemake: Any


def main(job: Any) -> None:
    study = load(job.input.study)
    options = ModelOptions(**job.params.model)
    save(fit_for_comparison(study, options, job.wildcards.order, job.threads), job.output.fit)


if __name__ == "__main__":
    with stage(snakemake.rule, snakemake.log[0]):
        main(snakemake)
