"""Put every result into hst.h5ad."""

import hstflow_job

from typing import Any

from hstflow.driver.stage import stage
from hstflow.steps.markers import find_markers
from hstflow.steps.quality import quality_warnings
from hstflow.study.messages import Threat, add_messages
from hstflow.study.results import with_annotation
from hstflow.study.samples import unit_of
from hstflow.study.store import load, load_table, save

snakemake: Any


def main(job: Any) -> None:
    result = with_annotation(load(job.input.decoded), load(job.input.annotation))
    result.uns["go"], quality = load_table(job.input.terms), load_table(job.input.quality)
    result.uns["quality"], result.obs["outlier"] = quality, quality["outlier"].to_numpy()
    unknown_markers = find_markers(result, job.params.markers)[1]
    add_messages(result, warnings=quality_warnings(quality, unit_of(result)), threat=Threat.SAMPLE)
    add_messages(result, warnings=unknown_markers, threat=Threat.ANNOTATION)
    save(result, job.output.result)


if __name__ == "__main__":
    with stage(snakemake.rule, snakemake.log[0], snakemake.output.software):
        main(snakemake)
