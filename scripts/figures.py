"""Draw the clusters, their heat map and their terms."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import run_step
from hstflow.figures.courses import plot_clusters
from hstflow.figures.heatmap import plot_heatmap
from hstflow.figures.style import drawer
from hstflow.figures.terms import plot_terms, plot_timeline
from hstflow.study.results import with_annotation
from hstflow.study.store import load, load_tables

snakemake: Any


def main(job: Any) -> None:
    result = with_annotation(load(job.input.decoded), load(job.input.annotation))
    result.uns.update(load_tables(job.input.terms))
    settings = job.params.settings["figures"]
    draw = drawer(settings)
    draw(job.output.clusters, plot_clusters, result, settings["clusters"])
    draw(job.output.heatmap, plot_heatmap, result)
    draw(job.output.go, plot_terms, result, settings["terms"])
    draw(job.output.go_intervals, plot_timeline, result)


if __name__ == "__main__":
    run_step(main, snakemake)
