"""Test the clusters for enriched terms."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import stage
from hstflow.go.enrich import enrich
from hstflow.study.store import load, save_table
from hstflow.study.tsv import write_table

snakemake: Any


def main(job: Any) -> None:
    terms = enrich(load(job.input.decoded), load(job.input.annotation), **job.params.sizes)
    write_table(terms, job.output.table, digits=12)
    save_table(terms, job.output.terms)


if __name__ == "__main__":
    with stage(snakemake.rule, snakemake.log[0], snakemake.output.software):
        main(snakemake)
