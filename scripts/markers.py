"""Tabulate and draw the marker genes."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import run_step
from hstflow.figures.courses import plot_gene_rows
from hstflow.figures.style import drawer
from hstflow.steps.markers import find_markers, marker_table, similar_genes
from hstflow.study.results import with_annotation
from hstflow.study.store import load
from hstflow.study.tsv import write_table

snakemake: Any


def main(job: Any) -> None:
    result = with_annotation(load(job.input.decoded), load(job.input.annotation))
    found = find_markers(result, job.params.settings["markers"])[0]
    draw = drawer(job.params.settings["figures"])
    write_table(marker_table(result, found), job.output.table)
    write_table(similar_genes(result, found), job.output.similar)
    draw(job.output.figure, plot_gene_rows, result, [row for _, row in found])


if __name__ == "__main__":
    run_step(main, snakemake)
