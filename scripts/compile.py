"""Compile the model, unless this machine already has."""

import hstflow_job

import sys
from typing import Any

from hstflow.driver.stage import stage
from hstflow.files import cache_folder

snakemake: Any


def main(job: Any) -> None:
    # Only a hint, which spares loading the model: a fit compiles for itself if it must.
    mark = cache_folder() / f"compiled-{job.params.code}-{sys.implementation.cache_tag}"
    if not mark.exists():
        from hstflow.model.warming import compile_model

        compile_model()
        mark.touch()


if __name__ == "__main__":
    with stage(snakemake.rule, snakemake.log[0], snakemake.output.software):
        main(snakemake)
