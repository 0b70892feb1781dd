"""Put every result into hst.h5ad."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import Outcome, run_step
from hstflow.messages import Topic
from hstflow.steps.markers import find_markers
from hstflow.study.arms import join_arms
from hstflow.study.messages import add_messages, messages_of, warnings_of
from hstflow.study.results import with_annotation
from hstflow.study.store import load, load_tables, save, tables_in
from hstflow.study.tables import group_table
from hstflow.study.tsv import write_table

snakemake: Any


def main(job: Any) -> Outcome:
    parts = [load(path) for path in job.input.decoded]
    for part, terms in zip(parts, job.input.terms, strict=True):
        part.uns.update(load_tables(terms))
    result = join_arms(load(job.input.study), parts) if job.input.study else parts[0]
    with_annotation(result, load(job.input.annotation))
    checked = load(job.input.quality)
    result.uns.update(tables_in(checked))
    result.obs["outlier"] = result.uns["quality"]["outlier"].to_numpy()
    add_messages(result, *messages_of(checked))
    add_messages(result, *find_markers(result, job.params.settings["markers"])[1])
    save(result, job.output.result)
    if job.output.groups:
        write_table(group_table(result), job.output.groups)
    return Outcome(warnings=warnings_of(result, Topic.MARKER))


if __name__ == "__main__":
    run_step(main, snakemake)
