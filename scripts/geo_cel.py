"""Download one sample's CEL file."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import stage
from hstflow.inputs.geo.download import fetch_cel, publish, store_of

snakemake: Any


def main(job: Any) -> None:
    series, sample = job.params.series, job.wildcards.sample
    stored = fetch_cel(job.params.base, series, sample, job.input.matrix, store_of(series))
    publish(stored, job.output.cel)


if __name__ == "__main__":
    with stage(snakemake.rule, snakemake.log[0]):
        main(snakemake)
