"""The mean level: the distribution of the size d > 0 of a change.

Both families are exponential, with two coefficients each:

    normal   exp(a*d - b*d^2)     a normal truncated at zero; b -> 0 is its exponential limit
    gamma    exp(a*d + c*log d)   shape c + 1 and rate -a
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from hstflow.model.arrays import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)

# The least mean size of a change, in standard errors of a typical difference. The guard keeps up
# and down from shrinking into flat; without it the bound only keeps the likelihood finite.
SMALLEST_GUARDED = 2.0
SMALLEST_UNGUARDED = 0.2
LARGEST_MEAN = 30.0
# Real changes have far heavier tails than one distribution can give, and a gene that makes one
# large change tends to make others. So beside the paper's ordinary genes there are two wide
# classes, with the same chain, whose changes are this many times as large.
WIDTHS = (1.0, 3.0, 9.0)


@dataclass(frozen=True)
class Changes:
    """`coefficients` is intervals by directions (up, down) by the family's two coefficients."""

    family: str
    coefficients: Floats

    @classmethod
    def normal(cls, mean: Floats, sd: Floats) -> "Changes":
        """From the mean and standard deviation before truncation, each intervals by directions."""
        return cls("normal", np.stack([mean / sd**2, 0.5 / sd**2], axis=-1))

    @classmethod
    def gamma(cls, shape: Floats, rate: Floats) -> "Changes":
        """From the shape and the rate per log2, each intervals by directions."""
        return cls("gamma", np.stack([-rate, shape - 1.0], axis=-1))

    @classmethod
    def from_size(cls, family: str, size: Floats) -> "Changes":
        """From (log mean, shape) pairs, the coordinates in which the fit moves.

        A normal's shape runs from 0 (exponential) through 1 (half-normal) to a narrow peak.
        """
        mean = np.exp(size[..., 0])
        shape = size[..., 1]
        if family == "gamma":
            return cls.gamma(shape, shape / mean)
        ratio = shape - 1 / np.sqrt(shape)
        sd = mean / (ratio + np.sqrt(2 / np.pi) / special.erfcx(-ratio / np.sqrt(2)))
        return cls.normal(ratio * sd, sd)

    def scaled(self, factor: float) -> "Changes":
        """The distribution of `factor` times the size."""
        second = 1.0 if self.family == "gamma" else factor**2
        return Changes(self.family, self.coefficients / [factor, second])

    @cached_property
    def _summary(self) -> tuple[Floats, Floats, Floats]:
        """The log normaliser, and the means of the two statistics that the coefficients scale."""
        a, second = np.moveaxis(self.coefficients, -1, 0)
        if self.family == "gamma":
            shape = second + 1
            log_rate = np.log(-a)
            log_total = special.gammaln(shape) - shape * log_rate
            return log_total, shape / -a, special.digamma(shape) - log_rate
        # Quadrature, because the closed form cancels catastrophically near the exponential limit.
        sd = np.sqrt(0.5 / second)
        mode = np.maximum(a / (2 * second), 0)
        low = np.maximum(mode - 9 * sd, 0)
        half = (mode + np.minimum(9 * sd, 40 / np.maximum(-a, 1e-12)) - low) / 2
        size = low[..., None] + half[..., None] * (_NODES + 1)
        peak = a * mode - second * mode**2
        mass = _WEIGHTS * np.exp(
            a[..., None] * size - second[..., None] * size**2 - peak[..., None]
        )
        total = mass.sum(axis=-1)
        mean, square = (mass * size).sum(axis=-1) / total, (mass * size**2).sum(axis=-1) / total
        return peak + np.log(total * half), mean, -square

    @property
    def mean(self) -> Floats:
        """The mean size of a change in log2, as intervals by directions."""
        return self._summary[1]

    @property
    def sd(self) -> Floats:
        """The standard deviation of that size, in the same shape."""
        if self.family == "gamma":
            return np.sqrt(self.mean / -self.coefficients[..., 0])
        return np.sqrt(-self._summary[2] - self.mean**2)

    @property
    def expected_statistics(self) -> Floats:
        """The means of the two sufficient statistics: intervals by directions by two."""
        return np.stack(self._summary[1:], axis=-1)

    @cached_property
    def exponents(self) -> Floats:
        """(a, b, c, log normaliser) of the form that covers both families."""
        a, second = np.moveaxis(self.coefficients, -1, 0)
        zero = np.zeros_like(a)
        b, c = (zero, second) if self.family == "gamma" else (second, zero)
        return np.stack([a, b, c, self._summary[0]], axis=-1)

    def density(self, interval: int, direction: int, size: Floats) -> Floats:
        """Of a change's `size`, which is positive and in log2."""
        a, b, c, log_total = self.exponents[interval, direction]
        return np.exp(a * size - b * size**2 + special.xlogy(c, size) - log_total)

    def sample(self, interval: int, direction: int, count: int, rng: np.random.Generator) -> Floats:
        """`count` simulated sizes, in log2. The truncated normal is drawn by inversion."""
        a, b, c, _ = self.exponents[interval, direction]
        if self.family == "gamma":
            return rng.gamma(c + 1, -1 / a, count)
        mean = a / (2 * b)
        sd = np.sqrt(0.5 / b)
        log_tail = np.log1p(-rng.random(count)) + special.log_ndtr(mean / sd)
        return np.maximum(mean - sd * special.ndtri_exp(log_tail), 1e-12)


def size_bounds(family: str, smallest: Floats, guard: bool) -> tuple[Floats, Floats]:
    """Bounds for `Changes.from_size`, given the `smallest` mean size in log2, by interval."""
    lower, upper = np.empty((2, len(smallest), 2, 2))
    lower[..., 0] = np.log(smallest)[:, None]
    upper[..., 0] = np.maximum(np.log(LARGEST_MEAN), lower[..., 0] + 3)
    if family == "gamma":
        lower[..., 1], upper[..., 1] = 1.0 if guard else 0.3, 16.0 if guard else 100.0
    else:
        lower[..., 1] = 1e-4
        upper[..., 1] = 4.0 if guard else 10.0
    return lower, upper


def size_jacobian(family: str, size: Floats) -> Floats:
    """d coefficient / d size coordinate, as the last two axes."""
    columns = []
    for axis, step in enumerate((np.full(size.shape[:-1], 1e-4), 1e-2 * size[..., 1])):
        nudge = step[..., None] * np.eye(2)[axis]
        above, below = (Changes.from_size(family, size + sign * nudge) for sign in (1, -1))
        columns.append((above.coefficients - below.coefficients) / (2 * step[..., None]))
    return np.stack(columns, axis=-1)
