"""Fit the model."""

import hstflow_job

from typing import Any

from hstflow.design.arms import Arm
from hstflow.driver.stage import Outcome, run_step
from hstflow.files import write_json
from hstflow.messages import Topic
from hstflow.model.options import ModelOptions
from hstflow.steps.fitted import fit_study
from hstflow.study.messages import warnings_of
from hstflow.study.store import load, save
from hstflow.study.stored_fit import change_table, fit_summary, transition_table
from hstflow.study.tsv import write_table

snakemake: Any


def main(job: Any) -> Outcome:
    arm = Arm(**job.params.arm) if job.params.arm else None
    options = ModelOptions(**job.params.settings["model"])
    fitted = fit_study(load(job.input.study), options, job.threads, arm)
    save(fitted, job.output.fit)
    write_json(job.output.summary, fit_summary(fitted))
    write_table(transition_table(fitted), job.output.transitions)
    write_table(change_table(fitted), job.output.changes)
    return Outcome(warnings=warnings_of(fitted, Topic.FIT))


if __name__ == "__main__":
    run_step(main, snakemake)
