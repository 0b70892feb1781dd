"""Give RMA's values their sample names and times."""

import hstflow_job

from typing import Any

from hstflow.design.selection import Selection
from hstflow.design.sheet import Sheet
from hstflow.driver.stage import Outcome, changed_in_the_run, files_of, run_step
from hstflow.files import read_json, write_json
from hstflow.inputs.file_sheets import read_sheet_of_files
from hstflow.progress import logger
from hstflow.steps.columns import keep_used_columns
from hstflow.steps.from_arrays import digests_of, study_from_arrays
from hstflow.study.messages import warnings_of
from hstflow.study.store import load, save
from hstflow.study.understood import understood

snakemake: Any


def read_sheet(job: Any) -> Sheet:
    if job.params.example or job.input.geo_sheet:
        return Sheet(**(job.params.example or read_json(job.input.geo_sheet)))
    (own,) = files_of(job, "samples")
    return read_sheet_of_files(own, Selection.of(job.params.settings))[0]


def main(job: Any) -> Outcome:
    rma, arrays, sheet = load(job.input.rma), load(job.input.arrays), read_sheet(job)
    if set(sheet.column("file")) != set(arrays.obs["file"]):
        raise changed_in_the_run(files_of(job, "samples"))
    study = study_from_arrays(rma, arrays, sheet, simulated=bool(job.params.example))
    # For the checks of quality, which know an array by its content. Samples may have been merged.
    labels = {
        "sheet": {name: sheet.column(name) for name in ("sample", "time")},
        "of_sheet": digests_of(arrays, sheet.column("file")),
        "of_study": digests_of(arrays, list(study.obs["file"])),
    }
    write_json(job.output.labels, labels)
    keep_used_columns(study, job.params.settings["keep_columns"])
    logger.info("\n".join(understood(study)))
    save(study, job.output.study)
    return Outcome({"understood": understood(study)}, warnings=warnings_of(study))


if __name__ == "__main__":
    run_step(main, snakemake)
