"""Draw the heat map of responding genes."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import run_step
from hstflow.figures.heatmap import plot_heatmap
from hstflow.figures.style import drawer
from hstflow.study.results import with_annotation
from hstflow.study.store import load

snakemake: Any


def main(job: Any) -> None:
    result = with_annotation(load(job.input.decoded), load(job.input.annotation))
    draw = drawer(job.params.settings["figures"])
    draw(job.output.figure, plot_heatmap, result)


if __name__ == "__main__":
    run_step(main, snakemake)
