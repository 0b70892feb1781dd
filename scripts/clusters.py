"""Write the gene and cluster tables."""

import hstflow_job

from pathlib import Path
from typing import Any

from hstflow.driver.records.record import cluster_tables
from hstflow.driver.stage import Outcome, run_step
from hstflow.study.by_gene import add_by_gene
from hstflow.study.results import with_annotation
from hstflow.study.store import load
from hstflow.study.tables import (
    GENE_DIGITS,
    from_first_table,
    gene_table,
    write_by_gene,
    write_clusters,
)
from hstflow.study.tsv import format_table, write_lines, write_table

snakemake: Any


def main(job: Any) -> Outcome:
    result = with_annotation(load(job.input.decoded), load(job.input.annotation))
    header, lines = format_table(gene_table(result), GENE_DIGITS)
    write_lines(job.output.genes, header, lines)
    folder = Path(job.output.genes).with_name("clusters")
    for earlier in cluster_tables(folder):  # the guard has moved any that this step did not write
        earlier.unlink()
    members = write_clusters(result, folder, job.output.gmt, header, lines)
    add_by_gene([result], load(job.input.study) if job.input.study else result)
    write_by_gene(result, job.output.by_gene, header, lines)
    write_table(from_first_table(result), job.output.from_first)
    write_table(result.uns["clusters"], job.output.clusters)
    write_table(result.uns["fdr"], job.output.fdr)
    return Outcome(also_wrote=members)


if __name__ == "__main__":
    run_step(main, snakemake)
