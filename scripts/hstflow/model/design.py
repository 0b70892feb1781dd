"""The observation level: from arrays to each gene's mean at each time, and its residuals.

Subjects and batches are fixed effects. In a balanced layout they cancel from the differences of
means, and only the residual variance changes.
"""

from dataclasses import dataclass

import numpy as np

from hstflow.errors import HstflowError
from hstflow.model.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Design:
    """For each array, the index of its time, and of its subject and batch if known."""

    time: Ints
    subject: Ints | None = None
    batch: Ints | None = None

    @classmethod
    def independent(cls, replicates: list[int]) -> "Design":
        return cls(np.repeat(np.arange(len(replicates)), replicates))

    @property
    def times(self) -> int:
        return int(self.time.max()) + 1

    @property
    def replicates(self) -> Ints:
        return np.bincount(self.time)

    def check(self) -> None:
        """Refuse a design that cannot tell changes over time from noise."""
        if self.times < 2:
            raise HstflowError("The study has one time only. A time course needs at least two.")
        if self.replicates.max() < 2:
            raise HstflowError(
                "The study has no replicates: every time has one sample, so noise cannot be told "
                "from change. At least one time needs two samples."
            )
        fit = self.complete_fit()
        if fit.df == 0:
            raise HstflowError(
                "Allowing for subjects and batches leaves no replicates to measure noise with. "
                "Remove one of those columns from the sample sheet, or add samples."
            )

    def complete_fit(self) -> "LeastSquares":
        """The fit to all the arrays."""
        fit = self.least_squares(np.ones(len(self.time), dtype=bool))
        if fit is None:
            raise HstflowError(
                "Subjects and batches are confounded with time, so their effects cannot be told "
                "from a change. Remove the batch or the subject column from the sample sheet."
            )
        return fit

    def least_squares(self, present: Bools) -> "LeastSquares | None":
        """The fit to the arrays that are present, or None if some time's mean is undetermined."""
        if len(np.unique(self.time[present])) < self.times:
            return None
        columns = [np.eye(self.times)[self.time[present]]]
        for codes in (self.subject, self.batch):
            if codes is not None:
                indicator = (codes[present, None] == np.unique(codes[present])).astype(float)
                columns.append(indicator - indicator.mean(axis=0))
        matrix = np.hstack(columns)
        inverse = np.linalg.pinv(matrix, rcond=1e-9).astype(np.float64)
        to_means = inverse[: self.times]
        if not np.allclose(to_means @ matrix, np.eye(self.times, matrix.shape[1]), atol=1e-7):
            return None
        return LeastSquares(to_means, np.eye(len(matrix)) - matrix @ inverse)


@dataclass(frozen=True)
class LeastSquares:
    to_means: Floats  # times by arrays
    to_residuals: Floats  # arrays by arrays

    @property
    def df(self) -> int:
        return round(float(np.trace(self.to_residuals)))


def independent_variances(covariance: Floats) -> Floats:
    """Variances of independent means that stand in for correlated ones, as the lattice needs.

    They are fitted to the variances of all pairwise differences, then raised until no contrast is
    stated more precisely than it is known. Exact when the contrasts are those of independent means.
    """
    own = np.diag(covariance)
    if np.allclose(covariance, np.diag(own), atol=1e-12 * own.max()):
        return own.copy()
    times = len(own)
    apart = own[:, None] + own - 2 * covariance + np.eye(times)
    weight = (1 - np.eye(times)) / apart**2
    normal = weight + np.diag(weight.sum(axis=1))
    correction = np.linalg.lstsq(normal, (weight * -2 * covariance).sum(axis=1), rcond=1e-10)[0]
    variances = np.maximum(own + correction, own / 4)
    differencing = np.diff(np.eye(times), axis=0)
    stated = differencing * variances @ differencing.T
    ratios = np.linalg.eigvals(np.linalg.solve(stated, differencing @ covariance @ differencing.T))
    return variances * float(ratios.real.max())


@dataclass(frozen=True)
class Summary:
    """Rows are genes. Where `estimable` is false, the rest of the row means nothing."""

    means: Floats
    factors: Floats  # the variance of each mean, in units of the gene's variance
    residuals: Floats  # in units of each array's relative error; zero where missing
    df: Floats
    estimable: Bools

    def take(self, genes: Ints) -> "Summary":
        parts = (self.means, self.factors, self.residuals, self.df)
        means, factors, residuals, df = (part[genes] for part in parts)
        return Summary(means, factors, residuals, df, self.estimable[genes])

    @property
    def sum_of_squares(self) -> Floats:
        return np.asarray(np.einsum("ga,ga->g", self.residuals, self.residuals))


def summarise(values: Floats, design: Design, time_variances: Floats | None = None) -> Summary:
    """`values` is genes by arrays, with NaN where missing; each gene uses what it has."""
    genes = len(values)
    relative = np.ones(design.times) if time_variances is None else time_variances
    out = Summary(
        np.zeros((genes, design.times)),
        np.ones((genes, design.times)),
        np.zeros(values.shape),
        np.zeros(genes),
        np.zeros(genes, dtype=bool),
    )
    present = np.isfinite(values)
    layouts: dict[bytes, list[int]] = {}
    for gene, layout in enumerate(np.packbits(present, axis=1)):
        layouts.setdefault(layout.tobytes(), []).append(gene)
    for members in layouts.values():
        arrays = present[members[0]]
        if (fit := design.least_squares(arrays)) is None:
            continue
        cells, variances = (
            np.ix_(np.array(members), np.flatnonzero(arrays)),
            relative[design.time[arrays]],
        )
        out.means[members] = values[cells] @ fit.to_means.T
        out.factors[members] = independent_variances(fit.to_means * variances @ fit.to_means.T)
        out.residuals[cells] = values[cells] @ fit.to_residuals / np.sqrt(variances)
        out.df[members], out.estimable[members] = fit.df, True
    return out
