"""Make the SummarizedExperiment that the results will fill."""

import hstflow_job

from typing import Any

from hstflow.bioconductor.session import call
from hstflow.driver.stage import stage
from hstflow.files import written_whole

snakemake: Any


def main(job: Any) -> None:
    with written_whole(job.output.blank) as scratch:
        call("export.R", "write_blank_experiment", path=scratch)


if __name__ == "__main__":
    with stage(snakemake.rule, snakemake.log[0], snakemake.output.software):
        main(snakemake)
