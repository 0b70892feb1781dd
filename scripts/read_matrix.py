"""Read an expression matrix."""

import hstflow_job

from typing import Any

from hstflow.design.selection import Selection
from hstflow.driver.stage import Outcome, changed_in_the_run, file_of, files_of, run_step
from hstflow.inputs.file_sheets import read_sheet_of_files
from hstflow.inputs.geo.samples import has_empty_table
from hstflow.inputs.matrices.layout import is_object, sheet_for
from hstflow.progress import logger
from hstflow.steps.columns import keep_used_columns
from hstflow.steps.from_matrix import read_study
from hstflow.study.messages import warnings_of
from hstflow.study.store import save
from hstflow.study.understood import understood

snakemake: Any


def main(job: Any) -> Outcome:
    settings, selection = job.params.settings, Selection.of(job.params.settings)
    matrix, samples, tx2gene = (file_of(job, name) for name in ("matrix", "samples", "tx2gene"))
    sheet = None  # an object's is read with it
    if samples and not matrix:
        sheet = read_sheet_of_files(samples, selection)[0]
        if set(sheet.column("file")) != set(files_of(job, "counts")):
            raise changed_in_the_run([samples])
    elif samples and matrix and not (is_object(matrix) or has_empty_table(matrix)):
        sheet = sheet_for(samples, selection, matrix)
    scale, lengths = settings["scale"], settings["effective_lengths"]
    study = read_study(matrix, sheet, selection, scale, samples, tx2gene, lengths)
    keep_used_columns(study, settings["keep_columns"])
    logger.info("\n".join(understood(study)))
    save(study, job.output.study)
    return Outcome({"understood": understood(study)}, warnings=warnings_of(study))


if __name__ == "__main__":
    run_step(main, snakemake)
