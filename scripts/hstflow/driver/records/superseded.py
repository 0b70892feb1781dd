"""Moves results that no longer hold out of view. Nothing is deleted but the steps' records."""

import os
import re
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from snakemake.exceptions import IncompleteCheckpointException

from hstflow.driver.records.causes import Cause, Why, edited
from hstflow.driver.records.guard import Step, Steps, Verdict
from hstflow.driver.records.record import RESULTS, WORK, read_record, record_paths

SUPERSEDED = RESULTS / "superseded"
LOGS = RESULTS / "logs"
_FIGURE = r"\.(png|pdf)"
# What a step wrote, by the name of its log, where an earlier release or a kill left no record.
_UNRECORDED = {
    "expression": r"expression\.h5ad",
    "expression_set": r"expression\.rds",
    "summarized_experiment": r"hst\.rds",
    "collect": r"hst\.h5ad|groups\.tsv",
    "report": r"report\.html|provenance\.json|summary\.txt",
    "qc": rf"qc/((arrays|chips)\.tsv|(before|after|residuals|degradation){_FIGURE})",
    "fit": r"model/(fit\.h5ad|fit\.json|transitions\.tsv|changes\.tsv)",
    "clusters": r"(genes|by_gene|from_first|clusters|fdr)\.tsv|clusters\.gmt"
    r"|clusters/((above|below|up|down|flat|unsure)-?)+\.tsv",
    "enrich": r"go(_timing|_intervals)?\.tsv",
    "model_figures": rf"figures/(changes|transitions|variance|differences|drift|flat){_FIGURE}",
    "figures": rf"figures/(clusters|go|go_intervals|heatmap){_FIGURE}",
    "heatmap": rf"figures/heatmap{_FIGURE}",
    "markers": rf"markers(_similar)?\.tsv|figures/markers{_FIGURE}",
    "compare_fit": r"compare/fit_order_\w+\.h5ad",
    "compare": r"compare/(models|table2|table3|agreement|kmeans|kmeans_crosstab)\.tsv",
    "simulation_batch": r"simulation/batches/\d+x_\d+-\d+\.h5ad",
    "simulation": rf"simulation/((table4|squared_error|lists|runs)\.tsv|figure[14]{_FIGURE})",
}


@dataclass
class Survey:
    """What no longer holds, and why."""

    causes: list[Cause] = field(default_factory=list)
    files: set[Path] = field(default_factory=set)
    logs: set[Path] = field(default_factory=set)
    records: set[Path] = field(default_factory=set)


def _is_in_view(path: Path) -> bool:
    return RESULTS in path.parents and WORK not in path.parents and path.is_file()


def _files_under(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if Path(parent, name) not in (SUPERSEDED, WORK)]
        yield from (Path(parent, name) for name in names)


def _verdict(steps: Steps, step: Step, is_planned: Callable[[Step], bool]) -> Verdict | None:
    """None if the config no longer asks for the step."""
    try:
        return steps.verdict(step) if steps.is_known(step.name) and is_planned(step) else None
    except IncompleteCheckpointException:  # that checkpoint's own verdict has the cause
        return Verdict(out_of_date=True)


def _add_unrecorded(found: Survey, recorded: set[Path]) -> None:
    unclaimed = set(_files_under(RESULTS)) - recorded
    for log in (path for path in unclaimed if LOGS in path.parents):
        step = re.sub(r"(_(\d.*|full))?\.log$", "", log.name)
        course = re.escape(str(RESULTS / log.parent.relative_to(LOGS)))
        pattern = re.compile(f"{course}/({_UNRECORDED.get(step, '')})")
        if files := {path for path in unclaimed if pattern.fullmatch(str(path))}:
            found.files |= files
            found.logs.add(log)
            found.causes.append((Why.UNRECORDED, step))


def survey(steps: Steps, is_planned: Callable[[Step], bool]) -> Survey:
    found, recorded = Survey(), set[Path]()
    for path in record_paths():
        if (record := read_record(path)) is None:
            continue
        recorded |= set(map(Path, [*record.wrote, record.log]))
        step = Step.of(path.stem, record.wildcards)
        files = set(filter(_is_in_view, map(Path, record.wrote)))
        if verdict := _verdict(steps, step, is_planned):
            if not verdict.out_of_date:
                continue
            found.causes += verdict.causes
            files |= set(map(Path, edited(record.wrote)))  # the step would write over them
        else:
            files -= set(map(Path, edited(record.wrote)))  # they are now the user's own
        if files:
            found.files |= files
            found.logs.add(Path(record.log))
            found.records.add(path)
    _add_unrecorded(found, recorded)
    for step in steps.asked_for:
        if read_record(steps.record_path(step)) is None:
            found.causes += steps.verdict(step).causes
            found.files |= set(filter(_is_in_view, map(Path, steps.outputs(step))))
    return found


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        while RESULTS in folder.parents:
            if os.listdir(folder) == [".snakemake_timestamp"]:
                (folder / ".snakemake_timestamp").unlink()
            folder.rmdir()
            folder = folder.parent


def move_away(found: Survey) -> Path:
    """To a new folder, which is returned."""
    now = time.strftime("%Y-%m-%d_%H%M%S")
    folders = (SUPERSEDED / (f"{now}_{n}" if n > 1 else now) for n in count(1))
    folder = next(folder for folder in folders if not folder.exists())
    for path in [*sorted(found.files), *filter(Path.exists, found.logs)]:
        target = folder / (path.relative_to(RESULTS) if RESULTS in path.parents else path)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(path, target)
        _remove_if_empty(path.parent)
    for record in found.records:
        record.unlink()
    return folder
