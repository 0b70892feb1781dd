"""Write the report, the summary and the provenance record."""

import hstflow_job

import os
from pathlib import Path
from typing import Any

from hstflow.driver.closing import show_summary, summary_lines
from hstflow.driver.records.provenance import provenance
from hstflow.driver.records.record import results_folder
from hstflow.driver.stage import LAST_WORD, QUIET, Outcome, run_step
from hstflow.files import write_json, write_text
from hstflow.report.movement import movement
from hstflow.report.page import render
from hstflow.report.summary import summary
from hstflow.study.arms import results_of
from hstflow.study.by_gene import add_by_gene
from hstflow.study.format import FORMAT_VERSION
from hstflow.study.store import load

snakemake: Any


def main(job: Any) -> Outcome:
    result = load(job.input.result)
    made_by, pins = provenance(job)
    record = {
        "format_version": FORMAT_VERSION,
        "simulated": result.uns["source"]["kind"] == "simulated",
        "go_release": result.uns["annotation"]["go_release"] or None,
        **made_by,
    }
    courses = results_of(result)
    add_by_gene(courses, result)
    figures = [Path(path) for path in job.input if path.endswith(".png")]
    page = render(result, courses, record, figures, load(job.input.annotation))
    write_text(job.output.report, page)
    write_json(job.output.provenance, record)
    sections = summary(result, courses)
    write_text(job.output.summary, "\n".join([*summary_lines(sections), ""]))
    moved = movement(courses, results_folder(job.output.record) / "work/last_answer.json")
    sections["ending"] = [*moved, f"Open {Path(job.output.report).absolute()}"]
    if not (os.environ.get(LAST_WORD) or os.environ.get(QUIET)):
        show_summary(sections)
    return Outcome(sections, pins)


if __name__ == "__main__":
    run_step(main, snakemake)
