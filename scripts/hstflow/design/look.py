"""How a study's times and groups are drawn, in every figure and in the report."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from itertools import pairwise
from statistics import median
from typing import Any

from hstflow.design.groups import find_label
from hstflow.design.time_labels import parse
from hstflow.design.times import time_values
from hstflow.errors import HstflowError, some
from hstflow.palette import GROUP_COLOURS, STATE_COLOURS

TIME_AXES = ("even", "scaled", "log")
STATES = ("up", "down", "flat")


@dataclass(frozen=True)
class Look:
    """The keys of the config's figures that hold for all of them."""

    width: float | None = None  # in mm
    time_axis: str = "even"
    time_unit: str | None = None
    time_labels: Mapping[Any, Any] = field(default_factory=dict)
    colours: Mapping[Any, str] = field(default_factory=dict)

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Look":
        """From settings that have some of these keys, among others."""
        return cls(**{own.name: settings[own.name] for own in fields(cls) if own.name in settings})

    def as_text(self) -> str:
        """For storing, since an .h5ad cannot take every label as a key."""
        return json.dumps(asdict(self))

    def places(self, times: Sequence[str]) -> list[float]:
        """Where each time lies on the axis."""
        if self.time_axis not in TIME_AXES:
            raise HstflowError(f"time_axis is {self.time_axis!r}. Use one of {some(TIME_AXES)}.")
        if self.time_axis == "even":
            return list(map(float, range(len(times))))
        numbers = time_values(times)
        if numbers is None or (self.time_axis == "log" and numbers.values[0] < 0):
            raise HstflowError(
                f"figures.time_axis is {self.time_axis}, which needs times that are numbers, and "
                f"in logs none below zero. The times are {some(times)}. Set it to even."
            )
        if self.time_axis == "scaled":
            return numbers.values
        logs = [math.log2(value) for value in numbers.values if value > 0]
        usual_gap = median([later - earlier for earlier, later in pairwise(logs)] or [1])
        return (
            logs if len(logs) == len(times) else [logs[0] - usual_gap, *logs]
        )  # time 0 has no log

    def labels(self, times: Sequence[str]) -> list[str]:
        given = {find_label(time, times): str(text) for time, text in self.time_labels.items()}
        return [given.get(time, time) for time in times]

    def unit(self, times: Sequence[str]) -> str:
        """That of the times as numbers, if it is known."""
        numbers = time_values(times)
        return (numbers.unit if numbers else "") or self.time_unit or ""

    def time_title(self, times: Sequence[str]) -> str:
        """The unit is left out where the labels are in several."""
        labels = self.labels(times)
        own = {parsed.unit for parsed in map(parse, labels) if parsed and not parsed.is_zero}
        unit = self.unit(labels) if len(own) <= 1 else ""
        remarks = ", ".join(filter(None, [unit, "log scale" if self.time_axis == "log" else ""]))
        return f"Time ({remarks})" if remarks else "Time"

    @property
    def state_colours(self) -> list[str]:
        return [self.colours.get(*pair) for pair in zip(STATES, STATE_COLOURS, strict=True)]

    def group_colours(self, groups: Sequence[str]) -> dict[str, str]:
        """`groups` are all of the study's, with the reference first."""
        given = {find_label(group, groups): colour for group, colour in self.colours.items()}
        return {
            name: given.get(name, own) for name, own in zip(groups, GROUP_COLOURS, strict=False)
        }

    def problems(self, times: Sequence[str], groups: Sequence[str]) -> Iterator[str]:
        self.places(times)
        for key, known in (("time_labels", times), ("colours", [*STATES, *groups])):
            if unknown := [name for name in getattr(self, key) if find_label(name, known) is None]:
                yield f"figures.{key} names {some(unknown)}. Use any of {some(known, 48)}."
