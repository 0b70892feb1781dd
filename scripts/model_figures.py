"""Draw the fitted model and its diagnostics."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import run_step
from hstflow.figures.diagnostics import plot_differences, plot_drift, plot_flat, plot_variance
from hstflow.figures.model import plot_changes, plot_transitions
from hstflow.figures.style import drawer
from hstflow.study.store import load

snakemake: Any


def main(job: Any) -> None:
    fitted, draw = load(job.input.fit), drawer(job.params.settings["figures"])
    diagnostics = (plot_variance, plot_differences, plot_drift, plot_flat)
    for plot in (plot_changes, plot_transitions, *diagnostics):
        draw(job.output[plot.__name__.removeprefix("plot_")], plot, fitted)


if __name__ == "__main__":
    run_step(main, snakemake)
