"""Look up symbols and terms."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import stage
from hstflow.go.annotate import Sources, annotate
from hstflow.steps.from_arrays import probe_sets_of
from hstflow.study.store import load, save

snakemake: Any


def main(job: Any) -> None:
    study = load(job.input.study) if job.input.study else probe_sets_of(load(job.input.arrays))
    save(annotate(study, Sources(**job.params.sources)), job.output.annotation)


if __name__ == "__main__":
    with stage(snakemake.rule, snakemake.log[0], snakemake.output.software):
        main(snakemake)
