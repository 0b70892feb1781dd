"""Estimates the chain and the change distributions from the genes' sample means."""

from dataclasses import dataclass, replace

import numpy as np

from hstflow.model.arrays import Bools, Floats
from hstflow.model.chain import Chain
from hstflow.model.changes import size_bounds
from hstflow.model.classes import Classes, noise_membership
from hstflow.model.lattice.engine import COARSE, FINE, MEDIUM, Engine, workers
from hstflow.model.noise.drift import Drift, drift_prior
from hstflow.model.noise.flat_null import FlatNull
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
STARTING_SHARES = ((0.98, 0.019, 0.001), (0.6, 0.35, 0.05))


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


def starting_position(data: Observations, space: Space, drift: Drift | None = None) -> Floats:
    """Starting values, from calling each step by its own z score against 2.5.

    The transitions are the counts of those calls, and the sizes the means of the called steps.
    """
    chain = space.chain
    differences = np.diff(data.less(drift).means, axis=1)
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
    rows = np.vstack([counts, space.wide.by_noise]) if space.wide else counts
    return space.join(rows, sizes, drift.heights if drift else np.zeros(0))


def estimate(
    data: Observations, options: ModelOptions, threads: int = 1, most_passes: int = MAX_PASSES
) -> Estimate:
    """The maximum likelihood estimate of the paper's theta; with the guard, the posterior mode.

    The maximum is approached in stages: on a subsample of the genes, then on all with a coarse
    lattice, then with a finer one. If the drift has two starting values, the first stage tries both
    and keeps the better. The flat genes' null is refitted between the stages.
    """
    times = data.means.shape[1]
    chain = Chain(times, options.markov_order(times, data.offset), options.transitions == "shared")
    typical_error = np.median(data.difference_errors, axis=0)
    bounds = size_bounds(options.changes, typical_error, options.guard)
    wide = None
    if options.wide_changes and options.variance == "gene":
        median = float(np.median(data.relative_variance))
        noisy_part = float(noise_membership(data.relative_variance, median)[:, 1].mean())
        wide = Classes(np.array(STARTING_SHARES), median, noisy_part)
    prior = None
    if options.drift:
        prior = drift_prior(
            data.means, data.scale[:, None] * data.factors / data.variance_inflation, data.level
        )
    null = FlatNull.start(times - 1, data.bound_scale) if data.bound_scale else None
    space = Space(chain, options.changes, *bounds, wide, prior, null)
    starts = [
        starting_position(data, space, drift) for drift in (prior.starts if prior else [None])
    ]
    x = starts[0]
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
    elif null:  # which is refitted after every stage but the last, and so twice
        stages.insert(0, stages[0])

    passes = 0
    status = "starting (the first run on a machine compiles)"
    with workers(threads) as pool, Progress("Fitting", status) as progress:
        rivals = [(Optimiser(space, progress), start) for start in starts]
        for number, (genes, accuracy, count, wanted) in enumerate(stages, 1):
            engine = Engine(genes, chain, accuracy, pool)
            ascents = [
                optimiser.maximise(engine, start, count, wanted, most_passes - passes)
                for optimiser, start in rivals
            ]
            passes += sum(ascent.passes for ascent in ascents)
            best = int(np.argmax([ascent.point.objective for ascent in ascents]))
            optimiser, ascent = rivals[best][0], ascents[best]
            rivals = [(optimiser, ascent.next_x)]
            if genes is not data:
                optimiser.secants.clear()
            if number < len(stages):
                optimiser.refit_flat_null(engine, ascent.point)

    x = ascent.point.x
    at_smallest = space.split(x)[1][..., 0] <= space.lower[..., 0] + 0.01
    convergence = Convergence(ascent.converged, passes, ascent.remaining_gain)
    parameters = optimiser.space.parameters(x)
    if options.guard and data.own:
        parameters = replace(parameters, typical_errors=typical_error)
    return Estimate(parameters, ascent.point.log_likelihood, convergence, at_smallest)
