"""The choices that define a model. Standard library only, so the Snakefile can check them early."""

from dataclasses import dataclass
from typing import Literal

from hstflow.errors import HstflowError
from hstflow.limits import MAX_TIMES

UP, DOWN, FLAT = 0, 1, 2
STATE_NAMES = ("up", "down", "flat")

# Each history of states costs a convolution for every gene and two parameters.
MAX_HISTORIES = 1100

CHOICES = {
    "variance": ("common", "time", "gene"),
    "changes": ("normal", "gamma"),
    "baseline": ("flat", "centred"),
    "transitions": ("interval", "shared"),
}


@dataclass(frozen=True)
class ModelOptions:
    """The `model` section of the config; docs/model.md explains each field."""

    order: int | Literal["full"] = 1
    variance: str = "gene"
    changes: str = "normal"
    baseline: str = "flat"
    transitions: str = "interval"
    guard: bool = True
    shared_noise: bool = True
    min_change: float = 0.0
    wide_changes: bool = True
    weights: bool = True
    drift: bool = True

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in choices:
                raise HstflowError(
                    f"model.{name} is {getattr(self, name)!r}. Use one of: {', '.join(choices)}."
                )
        if self.order != "full" and not (isinstance(self.order, int) and self.order >= 0):
            raise HstflowError(f"model.order is {self.order!r}. Use 0, 1, 2, ... or 'full'.")
        if not 0 <= self.min_change < float("inf"):
            raise HstflowError(f"model.min_change is {self.min_change}. Use a log2 change >= 0.")

    def markov_order(self, times: int, offset: bool = False) -> int:
        """The order as a number, refused when it is too large for this many times.

        With an `offset`, the first of them is the zero that a difference starts from.
        """
        if times - offset > MAX_TIMES:
            raise HstflowError(
                f"The study has {times} times and the limit is {MAX_TIMES}. "
                "Merge or leave out some times."
            )
        order = max(times - 2, 1) if self.order == "full" else self.order
        if order > highest_order(times):
            raise HstflowError(
                f"model.order: {self.order} is too large for {times} times; the limit is "
                f"{highest_order(times)}. Set model.order to that or less."
            )
        return order


PAPER = ModelOptions(variance="common", guard=False, shared_noise=False, drift=False)


def highest_order(times: int) -> int:
    """No state has more than `times - 2` before it, and histories must stay affordable."""
    orders = range(1, max(times - 2, 1) + 1)
    return max(k for k in orders if sum(3 ** min(t, k) for t in range(times - 1)) <= MAX_HISTORIES)
