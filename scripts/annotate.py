"""Look up symbols and terms."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import file_of, run_step
from hstflow.go.annotate import Sources, annotate
from hstflow.steps.from_arrays import probe_sets_of
from hstflow.study.store import load, save

snakemake: Any


def main(job: Any) -> None:
    study = load(job.input.study) if job.input.study else probe_sets_of(load(job.input.arrays))
    settings = job.params.settings
    table = file_of(job, "annotation") or settings["annotation"]  # which may name a package
    go = {name: file_of(job, name) or value for name, value in settings["go"].items()}
    save(annotate(study, Sources(table, **go)), job.output.annotation)


if __name__ == "__main__":
    run_step(main, snakemake)
