"""Estimates the chain and the change distributions from the genes' sample means."""

from dataclasses import dataclass, replace

import numpy as np

from hstflow.model.arrays import Bools, Floats
from hstflow.model.chain import Chain
from hstflow.model.changes import SMALLEST_GUARDED, SMALLEST_UNGUARDED, size_bounds
from hstflow.model.lattice.engine import COARSE, FINE, MEDIUM, Engine, workers
from hstflow.model.noise.flat_null import FlatNull, flat_sufficiency
from hstflow.model.optimise import Optimiser, Space
from hstflow.model.options import DOWN, FLAT, UP, ModelOptions
from hstflow.model.parameters import Observations, Parameters
from hstflow.progress import Progress

# With the guard, a Dirichlet prior adds this to each transition's count, so none is impossible.
PSEUDO_COUNT = 0.5
# A rise in log likelihood of 0.02 is a move of a fifth of a standard error.
TOLERANCE = 0.02
# Gene variances make passes slow, so then each parameter may be an eighth of a standard error off.
TOLERANCE_BY_PARAMETER = 0.008
MAX_PASSES = 300
WARM_UP_GENES = 3000
WARM_UP_TOLERANCE = 0.5
STARTING_SHARES = (0.96, 0.036, 0.004)


@dataclass(frozen=True)
class Convergence:
    """`converged` is true only if the predicted remaining gain, on the fine lattice, is small."""

    converged: bool
    passes: int
    remaining_gain: float


@dataclass(frozen=True)
class Estimate:
    parameters: Parameters
    log_likelihood: float
    convergence: Convergence
    at_smallest: Bools  # intervals by directions: the mean size sits on its lower bound


def starting_position(data: Observations, space: Space) -> Floats:
    """Starting values, from calling each step by its own z score against 2.5.

    The transitions are the counts of those calls, and the sizes the means of the called steps.
    """
    chain = space.chain
    differences = np.diff(data.means, axis=1)
    errors = data.difference_errors
    states = np.where(np.abs(differences) < 2.5 * errors, FLAT, np.where(differences > 0, UP, DOWN))
    counts = np.tile([1.0, 1.0, 3.0], (chain.free_rows, 1))
    history = np.zeros(len(data), dtype=np.int64)
    sizes = np.full((chain.times - 1, 2, 2), 1.5 if space.family == "gamma" else 0.3)
    for t in range(chain.times - 1):
        np.add.at(counts, (chain.free_row[chain.first_row[t] + history], states[:, t]), 1)
        history = (3 * history + states[:, t]) % chain.histories[t + 1]
        for direction in (UP, DOWN):
            called = np.append(differences[states[:, t] == direction, t], 3 * errors[:, t].mean())
            sizes[t, direction, 0] = np.log(0.8 * np.abs(called).mean())
    rows = np.vstack([counts, STARTING_SHARES]) if space.wide else counts
    return space.join(rows, sizes)


def guard_bound(never_changing: float) -> float:
    """The least mean size of a change, in standard errors of a typical step.

    Where most genes move, the full bound would make the slow ones take their stairs in step, as
    waves of ups and downs. Little is left there for up and down to swallow, so it is halved.
    """
    return SMALLEST_GUARDED * (1 + flat_sufficiency(never_changing)) / 2


def estimate(
    data: Observations, options: ModelOptions, threads: int = 1, most_passes: int = MAX_PASSES
) -> Estimate:
    """The maximum likelihood estimate of the paper's theta; with the guard, the posterior mode.

    The maximum is approached in stages: on a subsample of the genes, then on all with a coarse
    lattice, then with a finer one. The first stage shows how many genes move, which sets the
    guard's bound. The flat genes' null is refitted between the stages.
    """
    times = data.means.shape[1]
    chain = Chain(times, options.markov_order(times, data.offset), options.transitions == "shared")
    typical_error = np.median(data.difference_errors, axis=0)
    smallest = SMALLEST_GUARDED if options.guard else SMALLEST_UNGUARDED
    bounds = size_bounds(options.changes, smallest * typical_error, options.guard)
    wide = options.wide_changes and options.variance == "gene"
    null = FlatNull.start(times - 1, data.bound_scale) if data.bound_scale else None
    space = Space(chain, options.changes, *bounds, wide, null)
    x = starting_position(data, space)
    pseudo_count = PSEUDO_COUNT if options.guard else 0.0
    tolerance = TOLERANCE * max(1, len(x) / 50)
    if options.variance == "gene":
        tolerance = max(tolerance, TOLERANCE_BY_PARAMETER * space.parameters(x).count)
    smooth = options.guard and options.changes == "normal" and options.variance == "gene"
    smooth = smooth and bool(data.factors[:, 0].all())  # nothing smooths an exact start
    # Each stage hands on its last proposed step untried, so it can stop early if the next is cheap.
    handover, last = (2 * tolerance, MEDIUM) if smooth else (tolerance / 2, FINE)
    stages = [(data, COARSE, pseudo_count, handover), (data, last, pseudo_count, tolerance)]
    if (skip := len(data) // max(WARM_UP_GENES, 20 * len(x))) > 1:
        sample = data.take(np.arange(0, len(data), skip))
        stages.insert(0, (sample, COARSE, PSEUDO_COUNT, max(WARM_UP_TOLERANCE, 8 * tolerance)))
    elif options.guard or null:  # which are set between the stages
        stages.insert(0, stages[0])

    passes = 0
    status = "starting (the first run on a machine compiles)"
    with workers(threads) as pool, Progress("Fitting", status) as progress:
        optimiser = Optimiser(space, progress)
        for number, (genes, accuracy, count, wanted) in enumerate(stages, 1):
            engine = Engine(genes, chain, accuracy, pool)
            ascent = optimiser.maximise(engine, x, count, wanted, most_passes - passes)
            x, passes = ascent.next_x, passes + ascent.passes
            if genes is not data:
                optimiser.secants.clear()
            if number == 1 and options.guard:
                smallest = guard_bound(space.parameters(x).never_changing)
                lower = size_bounds(options.changes, smallest * typical_error, guard=True)[0]
                optimiser.space = replace(optimiser.space, lower=lower)
            if number < len(stages):
                optimiser.refit_flat_null(engine, ascent.point)

    x = ascent.point.x
    at_smallest = space.split(x)[1][..., 0] <= optimiser.space.lower[..., 0] + 0.01
    convergence = Convergence(ascent.converged, passes, ascent.remaining_gain)
    parameters = optimiser.space.parameters(x)
    if options.guard and data.own:
        parameters = replace(parameters, typical_errors=typical_error, guard_bound=smallest)
    return Estimate(parameters, ascent.point.log_likelihood, convergence, at_smallest)
