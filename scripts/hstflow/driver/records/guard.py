"""Finds the results that no longer hold, from the steps' records.

Snakemake goes by dates, and so misses a file that was replaced by an older one, an edited result
and a restored backup. It also leaves a stale result in view if no target needs it. So a run first
sets such results aside, and Snakemake then makes what is missing, as it would in any workflow.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from snakemake.exceptions import IncompleteCheckpointException

from hstflow.driver.records import causes
from hstflow.driver.records.causes import Cause, Why
from hstflow.driver.records.checksums import checksums_if_there
from hstflow.driver.records.record import (
    NO_SETTING,
    Record,
    comparable,
    makers_of,
    note_path,
    read_record,
    record_paths,
)
from hstflow.files import is_dated_ahead


def param_of(rule: Any, name: str, wildcards: dict[str, str]) -> Any:
    """What a job of this rule would be given now. It may have to wait for a checkpoint."""
    value = rule.params[name]
    return value(SimpleNamespace(**wildcards)) if callable(value) else value


def _params_now(rule: Any, record: Record) -> dict[str, Any]:
    """A param that waits for a checkpoint is left to Snakemake, which compares it afterwards."""
    params = {}
    for name in set(rule.params.keys()) - {NO_SETTING}:
        try:
            params[name] = param_of(rule, name, record.wildcards)
        except IncompleteCheckpointException:
            params[name] = record.params.get(name)
    return comparable(params)


class Guard:
    """Steps go by the paths of their records.

    `rule_of` gives the rule with a name and wildcards, or None if the config no longer asks for it.
    """

    def __init__(
        self,
        results: Path,
        rule_of: Callable[[str, dict[str, str]], Any],
        conda_prefix: Path | None,
    ) -> None:
        self.results, self._rule_of, self._conda_prefix = results, rule_of, conda_prefix
        self.records = {path: read_record(path) for path in record_paths(results)}
        self.notes = {path: read_record(note_path(path)) for path in self.records}
        self._makers = makers_of(self.records)
        self._holding: dict[Path, bool] = {}
        self.causes: list[Cause] = []  # of the steps judged so far

    def _has_its_inputs(self, record: Record) -> bool:
        """A working file that was deleted is taken to be as its step wrote it."""
        now = checksums_if_there(record.read)
        for file, checksum in record.read.items():
            maker = self.records[self._makers[file]] if file in self._makers else None
            if maker is None or now.get(file, maker.wrote.get(file)) != checksum:
                return False
        return True

    def _own_causes(self, path: Path, record: Record, rule: Any) -> Iterator[Cause]:
        step = path.stem
        yield from causes.of_params(step, record, _params_now(rule, record))
        yield from causes.of_outputs(record, self.results)
        if path.is_symlink():  # into Snakemake's cache, where another study may have put it
            return
        if record != self.notes[path]:
            yield Why.UNRECORDED, step
        if any(
            map(is_dated_ahead, [str(path), *record.wrote])
        ):  # Snakemake would fail the next job
            yield Why.DATED_AHEAD, step
        yield from causes.of_software(step, record, self._conda_prefix)
        yield from causes.of_sources(record)
        if not self._has_its_inputs(record):
            yield Why.OTHER, step

    def _judge(self, path: Path) -> bool:
        record = self.records.get(path)
        if record is None:
            return False
        with suppress(IncompleteCheckpointException):  # that checkpoint has the cause
            if rule := self._rule_of(path.stem, record.wildcards):
                own = list(self._own_causes(path, record, rule))
                self.causes += own
                earlier = {self._makers.get(file) for file in [*record.read, *record.sources]}
                return not own and all(map(self.holds, filter(None, earlier)))
        return False

    def holds(self, record: os.PathLike[str] | str) -> bool:
        """Whether that step would give the same again, and so would each one that it read from."""
        path = Path(record)
        if path not in self._holding:
            self._holding[path] = False  # records of different runs could make a loop
            self._holding[path] = self._judge(path)
        return self._holding[path]
