"""Maximises the true likelihood by a quasi-Newton method on the expectation step's scores.

The information matrix is the outer product of the genes' scores (BHHH), corrected by BFGS updates
from the last few steps. Transitions move as probabilities, not logits, since their estimates often
sit on zero. Near zero their Dirichlet log prior is far from quadratic, so each step maximises the
quadratic model of the likelihood plus that prior itself.
"""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from hstflow.model.arrays import Floats
from hstflow.model.chain import Chain
from hstflow.model.changes import Changes, size_jacobian
from hstflow.model.lattice.engine import Engine
from hstflow.model.noise.flat_null import FlatNull, posterior_weights, t_density
from hstflow.model.options import FLAT
from hstflow.model.parameters import Parameters
from hstflow.model.quadratic import solve_box
from hstflow.progress import Progress

SMALLEST_TRANSITION = 1e-10
SECANTS = 6
PATIENCE = 10  # passes
STALLED_SLACK = 10


@dataclass(frozen=True)
class Space:
    """The parameter space: how theta is laid out as one vector x.

    x has the chain's free rows of three probabilities, then the change sizes of
    `Changes.from_size`, which lie between `lower` and `upper`. With `wide` classes, their shares
    are one more row.
    """

    chain: Chain
    family: str
    lower: Floats
    upper: Floats
    wide: bool = False
    flat_null: FlatNull | None = None  # held here, and refitted between ascents

    @property
    def rows(self) -> int:
        """The number of rows of three probabilities in x."""
        return self.chain.free_rows + self.wide

    def split(self, x: Floats) -> tuple[Floats, Floats]:
        """x as its rows by three, and its sizes as intervals by directions by two."""
        return x[: 3 * self.rows].reshape(-1, 3), x[3 * self.rows :].reshape(-1, 2, 2)

    def join(self, rows: Floats, sizes: Floats) -> Floats:
        """Undoes `split`, and projects onto the constraints."""
        rows = np.maximum(rows, SMALLEST_TRANSITION)
        rows = rows / rows.sum(axis=1, keepdims=True)
        return np.append(rows, np.clip(sizes, self.lower, self.upper))

    def parameters(self, x: Floats) -> Parameters:
        """The theta that x stands for."""
        rows, sizes = self.split(x)
        changes = Changes.from_size(self.family, sizes)
        shares = rows[-1] if self.wide else np.array([1.0, 0, 0])
        return Parameters(self.chain, rows[self.chain.free_row], changes, shares, self.flat_null)

    def trusted_range(self, x: Floats) -> tuple[Floats, Floats]:
        """The trust region about x: a lower and an upper bound for each entry."""
        rows, sizes = self.split(x)
        low = np.stack([sizes[..., 0] - 0.7, sizes[..., 1] / 20], axis=-1)
        high = np.stack([sizes[..., 0] + 0.7, 2 * sizes[..., 1] + 0.3], axis=-1)
        least = np.minimum(np.maximum(rows / 20, SMALLEST_TRANSITION), rows)
        return (
            np.append(least, np.maximum(low, self.lower)),
            np.append(rows + 1, np.minimum(high, self.upper)),
        )


@dataclass(frozen=True)
class Point:
    """The objective at x, with its gradient and its approximate information matrix."""

    x: Floats
    log_likelihood: float
    objective: float  # plus the log prior
    gradient: Floats  # this and the curvature leave out the pseudo-counts
    curvature: Floats
    pseudo_count: float
    by_gene: Floats  # the lattice's log f, without any null of the flat genes' own


@dataclass(frozen=True)
class Ascent:
    """The result of one maximisation."""

    point: Point
    trace: list[float]  # the objective after each accepted step
    passes: int
    remaining_gain: float  # what a further step is predicted to add
    converged: bool
    next_x: Floats  # where that step leads


class Optimiser:
    """Keeps its secants between calls, so a fine lattice starts with what a coarse one learnt."""

    def __init__(self, space: Space, progress: Progress) -> None:
        self.space, self.progress = space, progress
        self.secants: deque[tuple[Floats, Floats]] = deque(maxlen=SECANTS)

    def maximise(
        self,
        engine: Engine,
        start: Floats,
        pseudo_count: float,
        tolerance: float,
        most_passes: int,
    ) -> Ascent:
        """Climbs from `start`, with Levenberg-Marquardt damping, until little is left to gain.

        It has converged when an undamped step is predicted to add less than `tolerance` to the log
        posterior. Once PATIENCE passes together have added less than that, the prediction may be
        STALLED_SLACK times as large. A pass is one evaluation over all the genes.
        """
        point = evaluate(engine, self.space, start, pseudo_count)
        trace, passes, damping, failures = [point.objective], 1, 0.0, 0
        recent: deque[float] = deque(maxlen=PATIENCE)
        while True:
            undamped, remaining = self._propose(point, 0.0)
            recent.append(point.objective)
            # The lattice's own error can promise a little gain that no step delivers.
            stalled = len(recent) == PATIENCE and recent[-1] - recent[0] < tolerance
            close = abs(remaining) < (STALLED_SLACK if stalled else 1) * tolerance
            self.progress.status = f"log likelihood {point.log_likelihood:,.2f}, pass {passes}"
            step, gain = self._propose(point, damping) if damping else (undamped, remaining)
            x = self.space.join(*self.space.split(point.x + step))
            if close or passes >= most_passes or failures >= 8:
                return Ascent(point, trace, passes, remaining, close, x)
            trial = evaluate(engine, self.space, x, pseudo_count)
            passes += 1
            rise = trial.objective - point.objective
            # A step that fails says as much of the curvature as one that succeeds.
            self.secants.append((trial.x - point.x, point.gradient - trial.gradient))
            if rise > 0:
                point, failures = trial, 0
                trace.append(point.objective)
            else:
                failures += 1
            if not rise > gain / 4:
                damping = max(5 * damping, 0.02)
            elif rise > gain / 2:
                damping = damping / 5 if damping > 1e-3 else 0.0

    def refit_flat_null(self, engine: Engine, point: Point) -> None:
        """Updates the flat genes' covariance, with the other parameters held at this point."""
        parameters = self.space.parameters(point.x)
        if parameters.flat_null:
            contrasts, never = engine.data.contrasts, parameters.never_changing
            refitted = parameters.flat_null.refitted(contrasts, point.by_gene, never)
            self.space = replace(self.space, flat_null=refitted)

    def _propose(self, point: Point, damping: float) -> tuple[Floats, float]:
        """The best step in the trust region, after BFGS updates, and its predicted gain."""
        curvature = point.curvature.copy()
        for moved, fall in self.secants:
            pushed = curvature @ moved
            modelled, seen = float(moved @ pushed), float(moved @ fall)
            if modelled > 0 and seen < 10 * modelled:
                # Powell's damping keeps the matrix positive definite.
                weight = 1.0 if seen > 0.1 * modelled else 0.9 * modelled / (modelled - seen)
                fall = weight * fall + (1 - weight) * pushed
                curvature += np.outer(fall, fall) / (moved @ fall)
                curvature -= np.outer(pushed, pushed) / modelled
        is_chance = np.arange(len(point.x)) < 3 * self.space.rows
        counts = np.where(is_chance, point.pseudo_count, 0.0)
        origin = np.where(is_chance, point.x, np.inf)
        lower, upper = self.space.trusted_range(point.x)
        ridge = 1e-4 / (upper - lower) ** 2
        diagonal = np.diag(curvature) + counts / origin**2 + ridge
        curvature += np.diag(damping * diagonal + ridge)
        # Scaling a row of transitions changes nothing; this stiffness holds its sum at one.
        for row in range(0, 3 * self.space.rows, 3):
            curvature[row : row + 3, row : row + 3] += diagonal[row : row + 3].min() * 100
        gradient = point.gradient - 3 * counts  # nor does the prior gain from it
        step = solve_box(curvature, gradient, lower - point.x, upper - point.x, counts, origin)
        gain = step @ (gradient - curvature @ step / 2) + counts @ np.log1p(step / origin)
        return step, float(gain)


def _with_flat_null(
    engine: Engine, genes: slice, parameters: Parameters, log_f: Floats, scores: tuple[Floats, ...]
) -> Floats:
    """Turns the lattice's scores into those of f', in place, and returns log f'."""
    assert parameters.flat_null
    contrasts, log_never = engine.data.take(genes).contrasts, np.log(parameters.never_changing)
    old, new = t_density(contrasts), parameters.flat_null.density(contrasts)
    log_total, lost, gained = posterior_weights(log_f, log_never + old, log_never + new)
    for score in scores:
        score *= np.exp(log_f - log_total).reshape(-1, *[1] * (score.ndim - 1))
    classes, by_row, _ = scores
    extra, rows = (gained - lost)[:, None], parameters.chain.flat_rows
    classes += extra * parameters.class_shares
    by_row[:, rows, FLAT] += extra / parameters.transitions[rows, FLAT]
    return log_total


def evaluate(engine: Engine, space: Space, x: Floats, pseudo_count: float) -> Point:
    """One pass over the genes, which gives the log likelihood and the log posterior at x.

    A gene's score s_g is the gradient of its log likelihood, which by Fisher's identity comes from
    its posterior expectations. The gradient is sum s_g, and the information is taken as
    sum s_g s_g' (Berndt, Hall, Hall and Hausman). The prior is a Dirichlet that adds
    `pseudo_count` to each transition.
    """
    parameters = space.parameters(x)
    free, sizes = space.split(x)
    chain, transitions = parameters.chain, parameters.transitions
    expected = parameters.changes.expected_statistics
    jacobian = size_jacobian(space.family, sizes)
    by_gene = np.zeros(len(engine.data))
    tying = np.eye(chain.free_rows)[chain.free_row] if chain.free_rows < chain.rows else None

    def reduce(
        genes: slice, values: Floats, classes: Floats, by_row: Floats, moments: Floats
    ) -> tuple[float, Floats, Floats]:
        by_gene[genes] = values
        if parameters.flat_null:
            values = _with_flat_null(engine, genes, parameters, values, (classes, by_row, moments))
        by_row -= np.einsum("grs,rs->gr", by_row, transitions)[:, :, None]
        if tying is not None:
            by_row = tying.T @ by_row
        if space.wide:
            by_share = classes / parameters.class_shares - classes.sum(axis=1, keepdims=True)
            by_row = np.concatenate([by_row, by_share[:, None]], axis=1)
        by_coefficient = moments[..., 1:] - moments[..., :1] * expected
        by_size = by_coefficient[..., :1] * jacobian[:, :, 0]
        by_size += by_coefficient[..., 1:] * jacobian[:, :, 1]
        scores = np.hstack([part.reshape(len(values), -1) for part in (by_row, by_size)])
        return float(values.sum()), scores.sum(axis=0), scores.T @ scores

    log_likelihood = 0.0
    gradient = np.zeros(len(x))
    curvature = np.zeros((len(x), len(x)))
    for value, summed, products in engine.scores(parameters, reduce):
        log_likelihood += value
        gradient += summed
        curvature += products
    objective = log_likelihood + pseudo_count * float(np.log(free).sum())
    return Point(x, log_likelihood, objective, gradient, curvature, pseudo_count, by_gene)
