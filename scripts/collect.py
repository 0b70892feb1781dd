"""Put every result into hst.h5ad."""

import hstflow_job

from typing import Any

from hstflow.design.look import Look
from hstflow.driver.stage import Outcome, run_step
from hstflow.messages import Topic
from hstflow.steps.gathering import add_tables, gather
from hstflow.steps.markers import find_markers
from hstflow.study.messages import add_messages, warnings_of
from hstflow.study.store import save
from hstflow.study.tables import group_table
from hstflow.study.tsv import write_table

snakemake: Any


def main(job: Any) -> Outcome:
    tables = [*job.input.terms, *job.input.answers]
    result = gather(job.input.decoded, tables, job.input.annotation, job.input.study)
    add_tables(result, job.input.quality)
    result.obs["outlier"] = result.uns["quality"]["outlier"].to_numpy()
    result.uns["look"] = Look.of(job.params.settings["figures"]).as_text()
    add_messages(result, *find_markers(result, job.params.settings["markers"])[1])
    save(result, job.output.result)
    if job.output.groups:
        write_table(group_table(result), job.output.groups)
    return Outcome(warnings=warnings_of(result, Topic.MARKER))


if __name__ == "__main__":
    run_step(main, snakemake)
