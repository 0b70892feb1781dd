"""Compile the model, unless this machine already has."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import stage
from hstflow.model.warming import compile_model

snakemake: Any


def main(job: Any) -> None:
    compile_model()


if __name__ == "__main__":
    with stage(snakemake.rule, snakemake.log[0], snakemake.output.software):
        main(snakemake)
