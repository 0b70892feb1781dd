"""Write the results as a SummarizedExperiment."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import stage
from hstflow.steps.export import write_summarized_experiment
from hstflow.study.results import with_annotation
from hstflow.study.store import load
from hstflow.study.tables import gene_table

snakemake: Any


def main(job: Any) -> None:
    result = with_annotation(load(job.input.decoded), load(job.input.annotation))
    write_summarized_experiment(result, gene_table(result), job.output.rds)


if __name__ == "__main__":
    with stage(snakemake.rule, snakemake.log[0], snakemake.output.software):
        main(snakemake)
