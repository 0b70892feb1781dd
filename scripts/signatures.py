"""Follow the user's own lists of genes."""

import hstflow_job

from typing import Any

from hstflow.design.arms import Arm
from hstflow.driver.stage import Outcome, run_step
from hstflow.steps.questions.signatures import (
    find_signatures,
    member_table,
    on_signatures,
    signature_tables,
)
from hstflow.study.messages import warnings_of
from hstflow.study.results import with_annotation
from hstflow.study.store import holding, load, save
from hstflow.study.tsv import write_table

snakemake: Any


def main(job: Any) -> Outcome:
    study = with_annotation(load(job.input.study), load(job.input.annotation))
    signatures = find_signatures(study, job.params.settings["signatures"])
    tables = signature_tables(study, signatures, Arm(**job.params.arm) if job.params.arm else None)
    write_table(tables["signatures"], job.output.table)
    held = holding(
        tables | {"signature_genes": member_table(study, signatures)}, on_signatures(signatures)
    )
    save(held, job.output.tables)
    return Outcome(warnings=warnings_of(held))


if __name__ == "__main__":
    run_step(main, snakemake)
