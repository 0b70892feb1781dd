"""Measure RNA degradation and blemishes on each chip."""

import hstflow_job

from typing import Any

from hstflow.checks.chips import measure_chips
from hstflow.driver.stage import run_step
from hstflow.study.store import load, save

snakemake: Any


def main(job: Any) -> None:
    save(measure_chips(load(job.input.arrays)), job.output.chips)


if __name__ == "__main__":
    run_step(main, snakemake)
