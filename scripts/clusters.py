"""Write the gene and cluster tables."""

import hstflow_job

from typing import Any

import numpy as np

from hstflow.driver.stage import stage
from hstflow.study.by_gene import chosen_rows
from hstflow.study.results import with_annotation
from hstflow.study.store import load
from hstflow.study.tables import from_first_table, write_by_gene, write_gene_tables
from hstflow.study.tsv import write_table

snakemake: Any


def main(job: Any) -> None:
    result = with_annotation(load(job.input.decoded), load(job.input.annotation))
    written = write_gene_tables(result, job.output.genes, job.output.members, job.output.gmt)
    study = load(job.input.study) if job.input.study else result
    chosen = chosen_rows(result.var, np.asarray(study.X))
    write_by_gene(result, chosen, job.output.by_gene, *written)
    write_table(from_first_table(result), job.output.from_first)
    write_table(result.uns["clusters"], job.output.clusters)
    write_table(result.uns["fdr"], job.output.fdr)


if __name__ == "__main__":
    with stage(snakemake.rule, snakemake.log[0], snakemake.output.software):
        main(snakemake)
