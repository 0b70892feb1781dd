"""Check every CEL file and the CDF."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import file_of, files_of, run_step
from hstflow.steps.rma import check_arrays
from hstflow.study.store import save

snakemake: Any


def main(job: Any) -> None:
    cdf = file_of(job, "cdf") or job.params.cdf_package
    files, trusted = sorted(files_of(job, "cels")), job.params.settings["trust_cdf"]
    save(check_arrays(files, cdf, job.output.layout, job.threads, trusted), job.output.arrays)


if __name__ == "__main__":
    run_step(main, snakemake)
