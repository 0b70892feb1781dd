"""List the genes that change, and put them into clusters."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import stage
from hstflow.steps.listed import list_genes
from hstflow.study.store import load, save

snakemake: Any


def main(job: Any) -> None:
    result = list_genes(
        load(job.input.posterior), job.params.fdr, job.params.group, job.params.sure
    )
    save(result, job.output.decoded)


if __name__ == "__main__":
    with stage(snakemake.rule, snakemake.log[0], snakemake.output.software):
        main(snakemake)
