"""What the lattice recursion takes: the paper's theta, and each gene's sample means."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from hstflow.model.arrays import Bools, Floats, Ints
from hstflow.model.chain import Chain
from hstflow.model.changes import Changes
from hstflow.model.classes import WIDTHS, Classes
from hstflow.model.noise.drift import Drift
from hstflow.model.noise.flat_null import FlatNull
from hstflow.model.options import DOWN, UP


@dataclass(frozen=True)
class Parameters:
    """`transitions` has a row for each interval and history (see `Chain`) and a column a state."""

    chain: Chain
    transitions: Floats
    changes: Changes
    classes: Classes = field(default_factory=Classes)
    drift: Drift | None = None  # still to be taken off the sample means
    flat_null: FlatNull | None = None
    # With the guard, the median standard error of each step, in log2. See small_steps.py.
    typical_errors: Floats | None = None

    @property
    def count(self) -> int:
        """The number of free parameters, for AIC and BIC."""
        free_shares = int(np.count_nonzero(self.classes.by_noise)) - 2
        heights = self.drift.heights.size if self.drift else 0
        covariances = math.comb(self.chain.times, 2) if self.flat_null else 0
        noise = heights + covariances
        return 2 * self.chain.free_rows + self.changes.coefficients.size + free_shares + noise

    @property
    def never_changing(self) -> float:
        """pi0: the prior probability of being flat in every interval."""
        return max(self.chain.never_changing(self.transitions), 1e-300)

    @property
    def state_shares(self) -> Floats:
        """The share of all genes in each state: intervals by states."""
        return self.chain.state_probabilities(self.transitions)

    @property
    def size_moments(self) -> tuple[Floats, Floats]:
        """The mean and standard deviation of a change's size, over all classes."""
        mean, sd, shares = self.changes.mean, self.changes.sd, self.classes.shares
        first, second = shares @ WIDTHS, shares @ np.square(WIDTHS)
        return first * mean, np.sqrt(second * sd**2 + (second - first**2) * mean**2)

    def size_density(self, interval: int, direction: int, size: Floats) -> Floats:
        """Of a change's size in log2, as a mixture over the wide classes."""
        by_class = [self.changes.scaled(w).density(interval, direction, size) for w in WIDTHS]
        return self.classes.shares @ np.array(by_class)

    def sample(
        self, genes: int, rng: np.random.Generator, variances: Floats | None = None
    ) -> tuple[Ints, Floats]:
        """Simulated states (genes by intervals) and mean courses that start from zero."""
        states, courses = self._sample_ordinary(genes, rng)
        if self.classes.shares[1:].any():
            priors = self.classes.shares if variances is None else self.classes.priors(variances)
            kinds = (rng.random((genes, 1)) > np.cumsum(priors, axis=-1)[..., :-1]).sum(axis=1)
            courses *= np.array(WIDTHS)[kinds, None]
        return states, courses

    def _sample_ordinary(self, genes: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
        states = self.chain.sample(self.transitions, genes, rng)
        steps = np.zeros((genes, self.chain.times))
        for interval in range(self.chain.times - 1):
            for direction, sign in ((UP, 1), (DOWN, -1)):
                moved = states[:, interval] == direction
                sizes = self.changes.sample(interval, direction, int(moved.sum()), rng)
                steps[moved, interval + 1] = sign * sizes
        return states, np.cumsum(steps, axis=1)


@dataclass(frozen=True)
class OwnData:
    """Each gene's means and variance before any noise that genes share was taken out."""

    means: Floats
    scale: Floats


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
    usual: Floats | None = None  # the variance of most genes at each one's intensity
    intensity: Floats | None = None  # over the whole study, if these means are only a part of it
    variance_inflation: float = 1.0  # the variances are stated as this many times those measured
    bound_scale: float = 0.0  # of the flat genes' own null; at zero they have none
    own: OwnData | None = None
    silent: Bools | None = None  # genes by intervals: nothing was detected at either end

    def __len__(self) -> int:
        return len(self.means)

    def take(self, genes: Ints | slice) -> "Observations":
        """Those of some of the genes."""
        return Observations(
            means=self.means[genes],
            factors=self.factors[genes],
            scale=self.scale[genes],
            df=self.df[genes],
            offset=self.offset,
            usual=None if self.usual is None else self.usual[genes],
            intensity=self.level[genes],
            variance_inflation=self.variance_inflation,
            bound_scale=self.bound_scale,
            own=self.own and OwnData(self.own.means[genes], self.own.scale[genes]),
            silent=None if self.silent is None else self.silent[genes],
        )

    def less(self, drift: Drift | None) -> "Observations":
        """The same, with the drift subtracted from the means."""
        if drift is None:
            return self
        shift = drift.at(self.level)
        own = self.own and replace(self.own, means=self.own.means - shift)
        return replace(self, means=self.means - shift, intensity=self.level, own=own)

    @property
    def silent_steps(self) -> Bools:
        """Genes by intervals: the steps that can only be flat."""
        return np.zeros_like(self.means[:, 1:], bool) if self.silent is None else self.silent

    @property
    def level(self) -> Floats:
        """Each gene's mean log2 intensity."""
        return np.asarray(self.means.mean(axis=1)) if self.intensity is None else self.intensity

    @property
    def relative_variance(self) -> Floats:
        """What makes a gene count as noisy. Being faint does not."""
        return self.scale if self.usual is None else self.scale / self.usual

    @property
    def difference_errors(self) -> Floats:
        """The standard error of each successive difference: genes by intervals."""
        return np.sqrt(self.scale[:, None] * (self.factors[:, 1:] + self.factors[:, :-1]))
