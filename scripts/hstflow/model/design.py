"""The observation level: from arrays to each gene's mean at each time, and its residuals.

Every design is one matrix. It has a column for each cell, which is a time of a group, and then the
columns of each named term: subjects, batches and covariates. A course is rows of contrasts on the
cells. In a balanced layout the terms cancel from those, and only the residual variance changes.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from hstflow.errors import HstflowError, some
from hstflow.limits import MIN_UNREPLICATED_TIMES
from hstflow.model.arrays import Bools, Floats, Ints

SUBJECT = "subject"
CULTURE = "subject in each group"  # a term only if subjects are followed in several groups
Term = Ints | Floats  # each array's level, or its number for a slope


def confounded(term: str) -> HstflowError:
    """The error for a term that leaves the design's means inestimable."""
    return HstflowError(
        f"The column {term!r} is confounded with time or with the groups, so its effect cannot be "
        "told from a change. Remove it from covariates or from the sample sheet to analyse anyway, "
        "knowing that changes include its effect."
    )


@dataclass(frozen=True)
class LeastSquares:
    to_means: Floats  # times by arrays
    to_residuals: Floats  # arrays by arrays

    @property
    def df(self) -> int:
        """The residual degrees of freedom."""
        return round(float(np.trace(self.to_residuals)))


def _columns(term: Term) -> Floats:
    """A column for each level, or one for a slope."""
    if term.dtype.kind == "f":
        return np.asarray(term[:, None] / (np.ptp(term) or 1.0), dtype=np.float64)
    return np.asarray(term[:, None] == np.unique(term), dtype=np.float64)


def _beyond(subjects: Floats, others: Floats) -> Floats:
    """The subjects' columns, without the combinations that the `others` already give."""
    unexplained = subjects - others @ np.linalg.pinv(others, rcond=1e-9) @ subjects
    values, vectors = np.linalg.eigh(unexplained.T @ unexplained)
    kept = vectors[:, values > 1e-8]
    return np.asarray(subjects @ kept @ kept.T)


@dataclass(frozen=True)
class Design:
    """For each array, the index of its cell, in `time`, and its value of each term.

    In a `grouped` design, subjects may be nested in groups or times. A cell's mean is then that of
    its own subjects.
    """

    time: Ints
    terms: Mapping[str, Term] = field(default_factory=dict)
    grouped: bool = False

    @classmethod
    def independent(cls, replicates: list[int]) -> "Design":
        """With that many independent arrays at each time, and no other term."""
        return cls(np.repeat(np.arange(len(replicates)), replicates))

    def of_arrays(self, kept: Bools) -> "Design":
        """Cells that are left empty drop out of the numbering."""
        cells = np.unique(self.time[kept], return_inverse=True)[1]
        return Design(cells, {name: term[kept] for name, term in self.terms.items()}, self.grouped)

    def without(self, name: str) -> "Design":
        """The same design, less that term."""
        gone = (SUBJECT, CULTURE) if name == SUBJECT else (name,)
        return replace(self, terms={n: term for n, term in self.terms.items() if n not in gone})

    @property
    def subject(self) -> Ints | None:
        """Each array's subject, if the design has subjects."""
        return np.asarray(self.terms[SUBJECT], dtype=np.int64) if SUBJECT in self.terms else None

    @property
    def cultures(self) -> Floats:
        """Arrays by the units that keep a level over time: subjects, or subjects in each group."""
        return _columns(self.terms.get(CULTURE, self.terms[SUBJECT]))

    @property
    def times(self) -> int:
        """The number of cells: the times of all groups."""
        return int(self.time.max()) + 1

    @property
    def replicates(self) -> Ints:
        """The number of arrays in each cell."""
        return np.bincount(self.time)

    @property
    def membership(self) -> Floats:
        """Arrays by times: one at each array's own."""
        return np.asarray(np.eye(self.times)[self.time])

    def check(self) -> None:
        """Refuse a design that cannot tell changes over time from noise."""
        if self.times < 2:
            raise HstflowError("The study has one time only. A time course needs at least two.")
        if self.replicates.max() < 2 and self.times < MIN_UNREPLICATED_TIMES:
            raise HstflowError(
                "The study has no replicates, and too few times to tell noise from change without "
                f"them. It needs two samples at some time, or {MIN_UNREPLICATED_TIMES} times."
            )
        if self.complete_fit().df == 0 and self.replicates.max() > 1:
            raise HstflowError(
                f"Allowing for {some(self.terms)} leaves no replicates to measure noise with. "
                "Remove one of those from covariates or from the sample sheet, or add samples."
            )

    def complete_fit(self, variances: Floats | None = None) -> LeastSquares:
        """The fit to all the arrays."""
        fit = self.least_squares(np.ones(len(self.time), dtype=bool), variances)
        if fit is None:
            last = list(self.terms)[-1]
            self.without(last).complete_fit()  # an earlier term may be the one to blame
            raise confounded(last)
        return fit

    def matrix(self, present: Bools) -> dict[str, Floats]:
        """The columns of each term. They leave the overall level to those of the cells."""
        columns = {name: _columns(term[present]) for name, term in self.terms.items()}
        centred = {name: own - own.mean(axis=0) for name, own in columns.items()}
        if self.grouped:
            others = [own for name, own in centred.items() if name not in (SUBJECT, CULTURE)]
            others.append(self.membership[present])
            for name in filter(columns.__contains__, (SUBJECT, CULTURE)):
                centred[name] = _beyond(columns[name], np.hstack(others))
                others.append(columns[name])
        return centred

    def least_squares(self, present: Bools, variances: Floats | None = None) -> LeastSquares | None:
        """The fit to the arrays that are present, or None if some time's mean is undetermined.

        Arrays are weighted by the inverse of their `variances`.
        """
        if len(np.unique(self.time[present])) < self.times:
            return None
        terms = self.matrix(present)
        matrix = np.hstack([self.membership[present], *terms.values()])
        root = np.ones(len(matrix)) if variances is None else variances[present] ** -0.5
        inverse = np.linalg.pinv(matrix * root[:, None], rcond=1e-9).astype(np.float64) * root
        to_means = inverse[: self.times]
        if not np.allclose(to_means @ matrix, np.eye(self.times, matrix.shape[1]), atol=1e-7):
            return None
        return LeastSquares(to_means, np.eye(len(matrix)) - matrix @ inverse)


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
    # A mean that is exact stays so, unless the others share much of their error.
    variances[(own == 0) & (variances < np.median(own) / 8)] = 0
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

    @property
    def sum_of_squares(self) -> Floats:
        """Each gene's residual sum of squares, in squared log2."""
        return np.asarray(np.einsum("ga,ga->g", self.residuals, self.residuals))


def equal_rows(rows: NDArray[np.uint8]) -> list[Ints]:
    """The indices of each set of rows that are the same."""
    order = np.lexsort(rows.T)
    differs = (rows[order[1:]] != rows[order[:-1]]).any(axis=1)
    return np.split(order, np.flatnonzero(differs) + 1) if len(rows) else []


def summarise(
    values: Floats,
    design: Design,
    time_variances: Floats | None = None,
    array_variances: Floats | None = None,
    combinations: Floats | None = None,
) -> Summary:
    """`values` is genes by arrays, with NaN where missing; each gene uses what it has.

    Both kinds of variance are relative. `combinations` has a row for each mean that is wanted, and
    a column for each of the design's times.
    """
    if combinations is None:
        combinations = np.eye(design.times)
    variances = np.ones(len(design.time)) if array_variances is None else array_variances
    if time_variances is not None:
        variances = variances * time_variances[design.time]
    out = Summary(
        means=np.zeros((len(values), len(combinations))),
        factors=np.ones((len(values), len(combinations))),
        residuals=np.zeros(values.shape),
        df=np.zeros(len(values)),
        estimable=np.zeros(len(values), dtype=bool),
    )
    present = np.isfinite(values)
    for members in equal_rows(np.packbits(present, axis=1)):
        arrays = present[members[0]]
        fit = design.least_squares(arrays, array_variances)
        if fit is None:
            continue
        cells = np.ix_(members, np.flatnonzero(arrays))
        to_means = combinations @ fit.to_means
        out.means[members] = values[cells] @ to_means.T
        out.factors[members] = independent_variances(to_means * variances[arrays] @ to_means.T)
        out.residuals[cells] = values[cells] @ fit.to_residuals.T / np.sqrt(variances[arrays])
        out.df[members] = fit.df
        out.estimable[members] = True
    return out
