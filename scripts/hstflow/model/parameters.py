"""What the lattice recursion takes: the paper's theta, and each gene's sample means."""

from dataclasses import dataclass

import numpy as np

from hstflow.model.arrays import Floats, Ints
from hstflow.model.chain import Chain
from hstflow.model.changes import Changes
from hstflow.model.options import DOWN, UP


@dataclass(frozen=True)
class Parameters:
    """`transitions` has a row for each interval and history (see `Chain`) and a column a state."""

    chain: Chain
    transitions: Floats
    changes: Changes

    @property
    def count(self) -> int:
        return 2 * self.chain.free_rows + self.changes.coefficients.size

    def sample(self, genes: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """Simulated states (genes by intervals) and mean courses that start from zero."""
        states = self.chain.sample(self.transitions, genes, rng)
        steps = np.zeros((genes, self.chain.times))
        for interval in range(self.chain.times - 1):
            for direction, sign in ((UP, 1), (DOWN, -1)):
                moved = states[:, interval] == direction
                sizes = self.changes.sample(interval, direction, int(moved.sum()), rng)
                steps[moved, interval + 1] = sign * sizes
        return states, np.cumsum(steps, axis=1)


@dataclass(frozen=True)
class Observations:
    """means[g, t] ~ N(mu[g, t], sigma2[g] * factors[g, t]), independently over times.

    sigma2[g] is scaled inverse chi-square with `scale[g]` on `df[g]` degrees of freedom: its
    posterior given the replicates' scatter. An infinite `df` means that it is known.
    """

    means: Floats
    factors: Floats
    scale: Floats
    df: Floats

    def __len__(self) -> int:
        return len(self.means)

    def take(self, genes: Ints) -> "Observations":
        return Observations(
            self.means[genes], self.factors[genes], self.scale[genes], self.df[genes]
        )

    @property
    def difference_errors(self) -> Floats:
        """The standard error of each successive difference: genes by intervals."""
        return np.sqrt(self.scale[:, None] * (self.factors[:, 1:] + self.factors[:, :-1]))
