"""What the lattice recursion takes: the paper's theta, and each gene's sample means."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from hstflow.model.arrays import Bools, Floats, Ints
from hstflow.model.chain import Chain
from hstflow.model.changes import SMALLEST_GUARDED, WIDTHS, Changes
from hstflow.model.noise.flat_null import Contrasts, FlatNull
from hstflow.model.options import DOWN, FLAT, UP


@dataclass(frozen=True)
class Parameters:
    """`transitions` has a row for each interval and history (see `Chain`) and a column a state."""

    chain: Chain
    transitions: Floats
    changes: Changes
    class_shares: Floats = field(default_factory=lambda: np.array([1.0, 0, 0]))  # of the WIDTHS
    flat_null: FlatNull | None = None
    # With the guard, the median standard error of each step, in log2. See small_steps.py.
    typical_errors: Floats | None = None
    guard_bound: float = SMALLEST_GUARDED  # the least mean size of a change, in those errors

    @property
    def count(self) -> int:
        """The number of free parameters, for AIC and BIC."""
        free_shares = int(np.count_nonzero(self.class_shares)) - 1
        covariances = math.comb(self.chain.times, 2) if self.flat_null else 0
        return 2 * self.chain.free_rows + self.changes.coefficients.size + free_shares + covariances

    @property
    def never_changing(self) -> float:
        """pi0: the prior probability of being flat in every interval."""
        return max(self.chain.never_changing(self.transitions), 1e-300)

    @property
    def state_shares(self) -> Floats:
        """The share of all genes in each state: intervals by states."""
        return self.chain.state_probabilities(self.transitions)

    @property
    def least_moves(self) -> Floats:
        """By interval, the log2 size under which an up or a down of the chain counts as flat.

        Where up or down is commoner than flat, the prior alone would give a direction to a gene
        that shows none. There a move must exceed one standard error of a typical step.
        """
        errors = 0.0 if self.typical_errors is None else self.typical_errors
        return np.where(self.state_shares.argmax(axis=1) == FLAT, 0.0, errors)

    def resolution(self, min_change: float) -> Floats:
        """By interval, the log2 change under which a typical gene's step counts as flat."""
        if min_change or self.typical_errors is None:
            return np.full(self.chain.times - 1, min_change)
        return np.where(self.least_moves, self.least_moves, self.guard_bound * self.typical_errors)

    @property
    def size_moments(self) -> tuple[Floats, Floats]:
        """The mean and standard deviation of a change's size, over all classes."""
        mean, sd, shares = self.changes.mean, self.changes.sd, self.class_shares
        first, second = shares @ WIDTHS, shares @ np.square(WIDTHS)
        return first * mean, np.sqrt(second * sd**2 + (second - first**2) * mean**2)

    def size_density(self, interval: int, direction: int, size: Floats) -> Floats:
        """Of a change's size in log2, as a mixture over the wide classes."""
        by_class = [self.changes.scaled(w).density(interval, direction, size) for w in WIDTHS]
        return self.class_shares @ np.array(by_class)

    def sample(self, genes: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """Simulated states (genes by intervals) and mean courses that start from zero."""
        states = self.chain.sample(self.transitions, genes, rng)
        steps = np.zeros((genes, self.chain.times))
        for interval in range(self.chain.times - 1):
            for direction, sign in ((UP, 1), (DOWN, -1)):
                moved = states[:, interval] == direction
                sizes = self.changes.sample(interval, direction, int(moved.sum()), rng)
                steps[moved, interval + 1] = sign * sizes
        if self.class_shares[1:].any():
            steps *= rng.choice(WIDTHS, (genes, 1), p=self.class_shares)
        return states, np.cumsum(steps, axis=1)


@dataclass(frozen=True)
class OwnData:
    """Each gene's means and variance before any noise that genes share was taken out."""

    means: Floats
    scale: Floats
    shared: Floats  # the part of that variance which genes share, and which was left in

    def take(self, genes: Ints | slice) -> "OwnData":
        """Those of some of the genes."""
        return OwnData(self.means[genes], self.scale[genes], self.shared[genes])


@dataclass(frozen=True)
class Observations:
    """means[g, t] ~ N(mu[g, t], sigma2[g] * factors[g, t]), independently over times.

    sigma2[g] is scaled inverse chi-square with `scale[g]` on `df[g]` degrees of freedom: its
    posterior given the replicates' scatter. An infinite `df` means that it is known.

    A first factor of zero makes the first mean exact. With `offset`, the first mean is no time of
    the study, but the zero from which a difference between groups is measured.
    """

    means: Floats
    factors: Floats
    scale: Floats
    df: Floats
    offset: bool = False
    class_shares: Floats | None = None  # if each gene has its own, as fits before format 8 do
    bound_scale: float = 0.0  # of the flat genes' own null; at zero they have none
    own: OwnData | None = None
    silent: Bools | None = None  # genes by intervals: nothing was detected at either end

    def __len__(self) -> int:
        return len(self.means)

    def take(self, genes: Ints | slice) -> "Observations":
        """Those of some of the genes."""
        by_gene = {name: own[genes] for name, own in vars(self).items() if np.ndim(own)}
        return replace(self, **by_gene, own=self.own and self.own.take(genes))

    @property
    def contrasts(self) -> Contrasts:
        """Standardised, and uncorrelated in a flat gene."""
        return Contrasts.of(self.means, self.factors, self.scale, self.df)

    @property
    def silent_steps(self) -> Bools:
        """Genes by intervals: the steps that can only be flat."""
        return np.zeros_like(self.means[:, 1:], bool) if self.silent is None else self.silent

    @property
    def difference_errors(self) -> Floats:
        """The standard error of each successive difference: genes by intervals."""
        return np.sqrt(self.scale[:, None] * (self.factors[:, 1:] + self.factors[:, :-1]))
