"""Find how much later, and how much weaker, a group responds than its reference."""

import hstflow_job

from typing import Any

from hstflow.design.arms import Arm
from hstflow.driver.stage import run_step
from hstflow.steps.questions.delay import delay_tables
from hstflow.steps.questions.signatures import stored_signatures
from hstflow.study.results import with_annotation
from hstflow.study.store import holding, load, load_tables, save
from hstflow.study.tsv import write_table

snakemake: Any


def main(job: Any) -> None:
    study = with_annotation(load(job.input.study), load(job.input.annotation))
    signatures = []
    if job.input.signatures:
        signatures = stored_signatures(study, load_tables(job.input.signatures)["signature_genes"])
    tables, notes = delay_tables(study, Arm(**job.params.arm), signatures)
    write_table(tables["delay"], job.output.table)
    write_table(tables["departures"], job.output.departures)
    save(holding(tables, notes), job.output.tables)


if __name__ == "__main__":
    run_step(main, snakemake)
