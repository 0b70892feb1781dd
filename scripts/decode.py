"""Decode every gene."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import stage
from hstflow.steps.decoded import decode_study
from hstflow.study.store import load, save

snakemake: Any


def main(job: Any) -> None:
    save(
        decode_study(load(job.input.fit), **job.params.decode, threads=job.threads),
        job.output.decoded,
    )


if __name__ == "__main__":
    with stage(snakemake.rule, snakemake.log[0], snakemake.output.software):
        main(snakemake)
