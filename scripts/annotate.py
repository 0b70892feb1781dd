"""Look up symbols and terms."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import Outcome, file_of, run_step
from hstflow.go.annotate import Sources, annotate
from hstflow.steps.from_arrays import probe_sets_of
from hstflow.study.messages import warnings_of
from hstflow.study.store import load, save

snakemake: Any


def main(job: Any) -> Outcome:
    study = load(job.input.study) if job.input.study else probe_sets_of(load(job.input.arrays))
    settings = job.params.settings
    table = file_of(job, "annotation") or settings["annotation"]  # which may name a package
    go = {name: file_of(job, name) or value for name, value in settings["go"].items()}
    annotation = annotate(study, Sources(table, **go))
    save(annotation, job.output.annotation)
    return Outcome(warnings=warnings_of(annotation))


if __name__ == "__main__":
    run_step(main, snakemake)
