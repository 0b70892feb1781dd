"""Download a GEO series matrix."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import stage
from hstflow.inputs.geo.download import fetch_series, publish, store_of

snakemake: Any


def main(job: Any) -> None:
    series = job.params.series
    stored = fetch_series(job.params.base, series, job.params.platform, store_of(series))
    publish(stored, job.output.matrix)


if __name__ == "__main__":
    with stage(snakemake.rule, snakemake.log[0]):
        main(snakemake)
