"""Holds each job of the workflow against its record, and tells Snakemake which are out of date."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from snakemake.exceptions import IncompleteCheckpointException
from snakemake.io import ancient

from hstflow.driver.records import causes
from hstflow.driver.records.causes import Cause, Why
from hstflow.driver.records.record import NO_SETTING, OUT_OF_DATE, comparable, read_record


@dataclass(frozen=True)
class Step:
    """A rule with values for its wildcards."""

    name: str
    wildcards: tuple[tuple[str, str], ...] = ()

    @classmethod
    def of(cls, name: str, wildcards: Mapping[str, str]) -> "Step":
        return cls(name, tuple(sorted(wildcards.items())))

    def filled(self, pattern: object) -> str:
        return str(pattern).format(**dict(self.wildcards))

    def value(self, given: Any) -> Any:
        return given(SimpleNamespace(**dict(self.wildcards))) if callable(given) else given


@dataclass(frozen=True)
class Verdict:
    out_of_date: bool
    causes: list[Cause] = field(default_factory=list)  # its own, and not those of earlier steps


class Steps:
    """`rules` is the Snakefile's. On a cluster's node a job is only run, and not `judged`."""

    def __init__(self, rules: Any, judged: bool, conda_prefix: Path | None) -> None:
        self._rules, self._judged, self._conda_prefix = rules, judged, conda_prefix
        self._inputs: dict[str, dict[str, Any]] = {}
        self._verdicts: dict[Step, Verdict] = {}
        self.asked_for: dict[Step, None] = {}  # the jobs that this run's targets need

    def outputs(self, step: Step) -> list[str]:
        return [step.filled(path) for path in getattr(self._rules, step.name).output]

    def record_path(self, step: Step) -> str:
        return step.filled(getattr(self._rules, step.name).output.record)

    def is_known(self, name: str) -> bool:
        return name in self._inputs

    def params(self, step: Step) -> dict[str, Any]:
        given = getattr(self._rules, step.name).params.items()
        return comparable({name: step.value(value) for name, value in given if name != NO_SETTING})

    @cached_property
    def _patterns(self) -> list[tuple[re.Pattern[str], str]]:
        return [
            (re.compile(re.sub(r"\\{(\w+)\\}", r"(?P<\1>.+)", re.escape(str(path)))), name)
            for name in self._inputs
            for path in getattr(self._rules, name).output
        ]

    def _maker(self, path: str) -> Step:
        matches = ((pattern.fullmatch(path), name) for pattern, name in self._patterns)
        return next(Step.of(name, found.groupdict()) for found, name in matches if found)

    def _named_inputs(self, step: Step) -> dict[str, str | list[str]]:
        values = {name: step.value(given) for name, given in self._inputs[step.name].items()}
        return {
            name: step.filled(paths) if isinstance(paths, str) else list(map(step.filled, paths))
            for name, paths in values.items()
        }

    def _makers(self, step: Step) -> dict[str, Step]:
        """Of each file that the step reads."""
        named = self._named_inputs(step).values()
        paths = [path for paths in named for path in ([paths] if isinstance(paths, str) else paths)]
        return {path: self._maker(path) for path in paths}

    def _earlier(self, step: Step) -> list[Step]:
        return list(dict.fromkeys(self._makers(step).values()))

    def _causes(self, step: Step) -> Iterator[Cause]:
        path = self.record_path(step)
        record = read_record(path)
        if record is None:
            if any(map(os.path.exists, self.outputs(step))):
                yield Why.UNRECORDED, step.name
            return
        yield from causes.of_params(step.name, record, self.params(step))
        yield from causes.of_outputs(record)
        if os.path.islink(path):  # from Snakemake's cache, where another study put it
            return
        yield from causes.of_software(step.name, record, self._conda_prefix)
        inputs = [p for p, maker in self._makers(step).items() if p != self.record_path(maker)]
        makers = filter(None, (read_record(self.record_path(s)) for s in self._earlier(step)))
        written = {path: sha for maker in makers for path, sha in maker.wrote.items()}
        yield from causes.of_inputs(step.name, record, inputs, written)

    def verdict(self, step: Step) -> Verdict:
        """Raises IncompleteCheckpointException if it cannot yet be known."""
        if step not in self._verdicts:
            own = list(self._causes(step))
            follows = [self.verdict(earlier).out_of_date for earlier in self._earlier(step)]
            is_new = not os.path.exists(self.record_path(step))
            self._verdicts[step] = Verdict(is_new or bool(own) or any(follows), own)
        return self._verdicts[step]

    def is_current(self, name: str) -> bool:
        """Whether a checkpoint's outputs can be read without waiting for it."""
        try:
            step = Step(name)
            return (
                all(map(os.path.exists, self.outputs(step))) and not self.verdict(step).out_of_date
            )
        except IncompleteCheckpointException:
            return False

    def reading(self, name: str, **inputs: Any) -> Callable[[Any], dict[str, Any]]:
        """A rule's input function, from the outputs of other rules that it reads. See dates.py."""
        self._inputs[name] = inputs

        def named_inputs(wildcards: Any) -> dict[str, Any]:
            step = Step.of(name, wildcards)
            self.params(step)  # makes the job wait for any checkpoint that these depend on
            records = [self.record_path(earlier) for earlier in self._earlier(step)]
            files = {
                key: ancient(
                    paths if isinstance(paths, str) else [p for p in paths if p not in records]
                )
                for key, paths in self._named_inputs(step).items()
            }
            is_due = self._judged and self.verdict(step).out_of_date
            self.asked_for[step] = None
            return files | {
                "records": records,
                "out_of_date": [str(OUT_OF_DATE) if is_due else ancient(str(OUT_OF_DATE))],
            }

        return named_inputs
