"""Write the comparison of orders, criteria and K-means."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import stage
from hstflow.steps.comparison import compare
from hstflow.study.store import load
from hstflow.study.tsv import write_table

snakemake: Any


def main(job: Any) -> None:
    fits = {
        order: load(path) for order, path in zip(job.params.orders, job.input.fits, strict=True)
    }
    tables = compare(fits, job.params.fdr, job.params.group, job.params.sure, job.threads)
    for name, table in tables.items():
        write_table(table, job.output[name])


if __name__ == "__main__":
    with stage(snakemake.rule, snakemake.log[0]):
        main(snakemake)
