"""Draw the markers and the signatures, with any groups on one axis."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import run_step
from hstflow.figures.courses import plot_genes_by_group, plot_signature_levels
from hstflow.figures.style import drawer
from hstflow.steps.markers import find_markers
from hstflow.study.store import load

snakemake: Any


def main(job: Any) -> None:
    result, draw = load(job.input.result), drawer(job.params.settings["figures"])
    if job.output.markers:
        found = find_markers(result, job.params.settings["markers"])[0]
        draw(job.output.markers, plot_genes_by_group, result, [row for _, row in found])
    if job.output.signatures:
        draw(job.output.signatures, plot_signature_levels, result)


if __name__ == "__main__":
    run_step(main, snakemake)
