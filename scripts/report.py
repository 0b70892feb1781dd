"""Write the report, the summary and the provenance record."""

import hstflow_job

import os
from pathlib import Path
from typing import Any

from hstflow.driver.stage import LAST_WORD, QUIET, show_summary, software, stage
from hstflow.files import write_json, write_text
from hstflow.report.page import render
from hstflow.report.provenance import provenance
from hstflow.report.summary import summary_text
from hstflow.study.arms import results_of
from hstflow.study.store import load

snakemake: Any


def main(job: Any) -> None:
    result = load(job.input.result)
    settings = job.params
    record = provenance(
        result, settings.config, job.input.sources, job.input.software, settings.snakemake
    )
    record["software"][job.rule] = software()
    courses = results_of(result)
    figures = [Path(path) for path in [*job.input.quality, *job.input.figures]]
    page = render(result, courses, record, figures, load(job.input.annotation))
    write_text(job.output.report, page)
    write_json(job.output.provenance, record)
    write_text(job.output.summary, summary_text(result, courses))
    if not (os.environ.get(LAST_WORD) or os.environ.get(QUIET)):
        show_summary(Path(job.output.summary))


if __name__ == "__main__":
    with stage(snakemake.rule, snakemake.log[0]):
        main(snakemake)
