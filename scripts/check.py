"""Check every CEL file and the CDF."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import stage
from hstflow.steps.rma import check_arrays
from hstflow.study.store import save

snakemake: Any


def main(job: Any) -> None:
    cdf = job.input.cdf[0] if job.input.cdf else job.params.cdf_package
    arrays = check_arrays(list(job.input.cels), cdf, job.output.layout, job.threads)
    save(arrays, job.output.arrays)


if __name__ == "__main__":
    with stage(snakemake.rule, snakemake.log[0], snakemake.output.software):
        main(snakemake)
