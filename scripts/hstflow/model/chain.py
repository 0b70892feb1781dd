"""The state level: a Markov chain of any order over up, down and flat.

A history is the last `order` states as a base-3 number, the latest state last. Transition
probabilities are one table with a row for each interval and history.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hstflow.model.arrays import Floats, Ints
from hstflow.model.options import FLAT, STATE_NAMES


@dataclass(frozen=True)
class Chain:
    times: int
    order: int
    shared: bool = False

    @cached_property
    def histories(self) -> Ints:
        """How many histories the recursion carries at each time. Order 0 runs as a tied order 1."""
        memory = max(self.order, 1)
        return np.array([3 ** min(t, memory) for t in range(self.times - 1)] + [3])

    @cached_property
    def first_row(self) -> Ints:
        """For each interval, where its rows start in the table of transitions."""
        return np.concatenate([[0], np.cumsum(self.histories)])

    @property
    def rows(self) -> int:
        """The number of rows in the table of transitions."""
        return int(self.first_row[-2])

    def rows_of(self, interval: int) -> slice:
        """That interval's rows: one for each history."""
        return slice(self.first_row[interval], self.first_row[interval + 1])

    @cached_property
    def free_row(self) -> Ints:
        """For each row of the table, the free row that it copies."""
        index: dict[tuple[int, int], int] = {}
        rows = []
        for interval in range(self.times - 1):
            group = min(interval, self.order) if self.shared else interval
            for history in range(self.histories[interval]):
                rows.append(index.setdefault((group, history if self.order else 0), len(index)))
        return np.array(rows)

    @property
    def free_rows(self) -> int:
        """The number of rows that are estimated. The others are tied to them."""
        return int(self.free_row.max()) + 1

    def history_name(self, interval: int, history: int) -> str:
        """As in model/transitions.tsv, such as up-flat."""
        length = min(interval, max(self.order, 1))
        states = [STATE_NAMES[history // 3**back % 3] for back in reversed(range(length))]
        return "-".join(states) or "start"

    def history_probabilities(self, transitions: Floats) -> Floats:
        """The prior probability of reaching each row of the table."""
        reached = [np.ones(1)]
        for interval in range(self.times - 2):
            joint = (reached[-1][:, None] * transitions[self.rows_of(interval)]).ravel()
            reached.append(joint.reshape(-1, self.histories[interval + 1]).sum(axis=0))
        return np.concatenate(reached)

    def state_probabilities(self, transitions: Floats) -> Floats:
        """The prior share of genes in each state: intervals by states."""
        joint = self.history_probabilities(transitions)[:, None] * transitions
        return np.add.reduceat(joint, self.first_row[:-2])

    @property
    def flat_rows(self) -> Ints:
        """Those of a gene that has been flat so far: each interval's last history."""
        return self.first_row[1:-1] - 1

    def never_changing(self, transitions: Floats) -> float:
        """The prior share of genes that are flat throughout."""
        return float(transitions[self.flat_rows, FLAT].prod())

    def sample(self, transitions: Floats, genes: int, rng: np.random.Generator) -> Ints:
        """Simulated states, as genes by intervals."""
        states = np.empty((genes, self.times - 1), dtype=np.int64)
        history = np.zeros(genes, dtype=np.int64)
        for interval in range(self.times - 1):
            below = np.cumsum(transitions[self.rows_of(interval)], axis=1)[history]
            states[:, interval] = (rng.random(genes)[:, None] >= below[:, :2]).sum(axis=1)
            history = (3 * history + states[:, interval]) % self.histories[interval + 1]
        return states
