"""Is a group's response the reference's, only later or weaker?

X is a gene's course in the reference and Y that in the group, each straight between the times and
less its own mean. The model is Y(u + delay) = amplitude * X(u), for all responding genes at once.
With Sxx, Syy and Sxy the weighted sums of products over genes and u, less what noise adds to each,
the delay maximises r = Sxy / sqrt(Sxx Syy), and the amplitude is Sxy / Sxx.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from hstflow.model.arrays import Bools, Floats, Ints
from hstflow.model.design import Design
from hstflow.model.lists import benjamini_hochberg

MIN_TIMES = 4
MIN_GENES = 5
DELAYS_TRIED = 201
POINTS = 40  # values of u
MIN_RANGE = np.log2(1.5)
PRIOR_DF = 4  # of the median variance, in choosing the responding genes
# Straight lines are not the true course, and the jackknife cannot see that. These shares of the
# median spacing of times, and of the amplitude, are added to the margins.
DELAY_SLACK = AMPLITUDE_SLACK = 0.1


@dataclass(frozen=True)
class Delay:
    """A margin is half the width of a 95% interval. The delay is in the units of the times."""

    delay: float = np.nan
    delay_margin: float = np.nan
    amplitude: float = np.nan
    amplitude_margin: float = np.nan
    r_squared: float = np.nan


def _readings(times: Floats, delay: float) -> tuple[Floats, Floats]:
    """POINTS by times: the weights that give X(u), and those that give Y(u + delay)."""
    even = np.interp(np.linspace(0, len(times) - 1, POINTS), np.arange(len(times)), times)
    u = np.interp(even, times[[0, -1]], [times[0] - min(delay, 0), times[-1] - max(delay, 0)])

    def at(points: Floats) -> Floats:
        return np.column_stack([np.interp(points, times, unit) for unit in np.eye(len(times))])

    return at(u), at(u + delay)


def _jackknife(design: Design, cells: Ints) -> Iterator[list[Bools]]:
    """For each stratum, the samples that are kept as each of its units is left out in turn.

    A unit is a subject or, without subjects, a sample. Those of a stratum have the same groups, or
    the same cell. `cells` is the two groups by the times.
    """
    units = np.arange(len(design.time)) if design.subject is None else design.subject
    strata = defaultdict(list)
    for unit in np.unique(units[np.isin(design.time, cells)]):
        seen = np.isin(cells, design.time[units == unit])
        is_followed = seen.any(axis=0).sum() > 1
        strata[(seen[:, 1:].any(axis=1) if is_followed else seen).tobytes()].append(units != unit)
    return (kept for kept in strata.values() if len(kept) > 1)


class TwoCourses:
    """`values` is genes by samples, with none missing. The design must have replicates."""

    def __init__(self, values: Floats, design: Design, cells: Ints, times: Floats) -> None:
        """`cells` has the reference's cell at each of the `times`, and then the group's."""
        fit = design.complete_fit()
        self.values, self.times, self._to_means = values, times, fit.to_means[cells.ravel()]
        self.variances = ((values @ fit.to_residuals.T) ** 2).sum(axis=1) / fit.df
        self.means = (values @ self._to_means.T).reshape(len(values), 2, len(times))
        self.responding = self._responding(fit.df)
        typical = np.median(self.variances[self.responding]) if self.responding.any() else 1.0
        self._weights = 1 / (self.means.var(axis=2).sum(axis=1) + self.variances + 2 * typical)
        self.delays = np.linspace(-1, 1, DELAYS_TRIED) * np.ptp(times) / 3
        readings = np.swapaxes([_readings(times, delay) for delay in self.delays], 0, 1)
        x, y = readings - readings.mean(axis=2, keepdims=True)
        self._forms = [np.einsum("dus,dut->dst", a, b) for a, b in ((x, x), (y, y), (x, y))]
        self._strata = []
        for stratum in _jackknife(design, cells):
            fits = [(kept, design.least_squares(kept)) for kept in stratum]
            every = np.eye(len(design.time))
            to_means = [own.to_means[cells.ravel()] @ every[kept] for kept, own in fits if own]
            self._strata += [np.array(to_means)] if to_means[1:] else []

    def _responding(self, df: int) -> Bools:
        """The genes that, in either group, pass a moderated F test and span 1.5-fold."""
        moderated = (df * self.variances + PRIOR_DF * np.median(self.variances)) / (df + PRIOR_DF)
        responding = np.zeros(len(self.values), dtype=bool)
        for group, to_means in enumerate(np.split(self._to_means, 2)):
            basis = np.linalg.qr(np.diff(to_means, axis=0).T)[0]
            f = ((self.values @ basis) ** 2).mean(axis=1) / np.maximum(moderated, 1e-12)
            qvalues = benjamini_hochberg(special.fdtrc(basis.shape[1], df + PRIOR_DF, f))
            responding |= (qvalues <= 0.05) & (np.ptp(self.means[:, group], axis=1) >= MIN_RANGE)
        return responding

    def _best(self, products: Floats, to_means: Floats) -> Floats:
        """The delay, amplitude and r for each of a stack of `to_means`, as rows of three."""
        moments = to_means @ products @ np.swapaxes(to_means, 1, 2)
        x, y = slice(len(self.times)), slice(len(self.times), None)
        blocks = (moments[:, x, x], moments[:, y, y], moments[:, x, y])
        sxx, syy, sxy = (
            np.tensordot(block, form, ([1, 2], [1, 2]))
            for block, form in zip(blocks, self._forms, strict=True)
        )
        # Where one group does not respond, its sum is near zero, and r would be unbounded.
        floor = 0.01 * np.maximum(sxx, syy).max() + 1e-300
        sxx, syy = np.maximum(sxx, floor), np.maximum(syy, floor)
        r = sxy / np.sqrt(sxx * syy)
        best = np.arange(len(r)), r.argmax(axis=1)
        return np.column_stack([self.delays[best[1]], (sxy / sxx)[best], r[best]])

    def compare(self, genes: Ints) -> Delay:
        """Over these rows, which should be among the responding ones."""
        if len(genes) < MIN_GENES or not self._strata:
            return Delay()
        values, weights = self.values[genes], self._weights[genes]
        values = values - values.mean(axis=1, keepdims=True)
        noise = weights @ self.variances[genes] * np.eye(values.shape[1])
        products = values.T @ (weights[:, None] * values) - noise
        delay, amplitude, r = self._best(products, self._to_means[None])[0]
        parts = [self._best(products, stratum)[:, :2] for stratum in self._strata]
        variance = sum((len(part) - 1) * part.var(axis=0) for part in parts)
        t = special.stdtrit(sum(len(part) - 1 for part in parts), 0.975)
        slack = [DELAY_SLACK * np.median(np.diff(self.times)), AMPLITUDE_SLACK * abs(amplitude)]
        delay_margin, amplitude_margin = t * np.sqrt(variance) + slack
        if abs(delay) == self.delays[-1]:  # the best may lie further out
            delay_margin = max(delay_margin, abs(delay))
        return Delay(delay, delay_margin, amplitude, amplitude_margin, np.clip(r, 0, 1) ** 2)

    def departures(self, delay: float) -> Floats:
        """Each gene's root mean square of Y(u + delay) - X(u) beyond its noise, in log2.

        Here the courses keep their own levels, so a gene that is off throughout departs far.
        """
        x, y = _readings(self.times, delay)
        to_gaps = np.hstack([-x, y]) @ self._to_means
        squares = ((self.values @ to_gaps.T) ** 2).mean(axis=1)
        return np.sqrt(np.maximum(squares - self.variances * (to_gaps**2).sum() / POINTS, 0))

    def typical_response(self) -> Floats:
        """Two by times: the responding genes' mean change, with the falling ones turned over."""
        changes = (self.means - self.means[:, :, :1])[self.responding]
        together = changes.sum(axis=1)
        signs = np.sign(together[np.arange(len(together)), np.abs(together).argmax(axis=1)])
        return np.asarray((changes * signs[:, None, None]).mean(axis=0))
