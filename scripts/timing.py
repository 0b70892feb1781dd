"""Find when each gene is half way to its largest change."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import run_step
from hstflow.steps.questions.timing import timing_table, why_no_half_times
from hstflow.study.results import with_annotation
from hstflow.study.store import holding, load, save
from hstflow.study.tsv import write_table

snakemake: Any


def main(job: Any) -> None:
    result = with_annotation(load(job.input.decoded), load(job.input.annotation))
    table = timing_table(result)
    write_table(table, job.output.table)
    save(holding({"timing": table}, why_no_half_times(result)), job.output.tables)


if __name__ == "__main__":
    run_step(main, snakemake)
