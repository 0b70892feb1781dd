"""Where a gene's lattice lies: one window of points for each time, and the kernels between them.

A window normally sits on the sample mean y. When the prior pulls the posterior far from y it is
centred on c instead, by an exact identity: N(y; mu, v) is N(c; mu, v) times exp(g * mu) times a
constant, with g = (y - c) / v. If the g sum to zero, those factors regroup as a tilt
exp(lambda * d) on each change. Every number then stays in range, however large the change.

A first mean with a variance of zero is exact. It sits on one lattice point, and its g is free.
"""

import math

from hstflow.model.arrays import Floats
from hstflow.model.lattice.compiling import compiled, inlined
from hstflow.model.lattice.kernels import fill_kernel, log_density, spacing_of
from hstflow.model.lattice.layout import (
    EXACT_START_DECODING,
    EXACT_START_SMOOTHING,
    FINE_SPACING,
    KERNEL_ROWS,
    LEVELS_PER_DOUBLING,
    PRIVATE,
    SHIFT,
    START,
    STRIDE,
    USUAL_SMOOTHING,
    WIDTH,
    ZERO,
    Kernels,
    Model,
    Workspace,
)
from hstflow.model.lattice.simd import LANES
from hstflow.model.options import FLAT

SMALLEST_SHARED_LOG = -150.0


@inlined
def _fill_emission(out: Floats, width: int, offset: float, step: float) -> None:
    """exp(-z^2 / 2) at z = offset + step * (i - width / 2), by products outward from the middle."""
    middle = width // 2
    decay = math.exp(-step * step)
    right = left = math.exp(-offset * offset / 2)
    right_ratio = math.exp(-step * (offset + step / 2))
    left_ratio = decay / right_ratio
    for i in range(middle):
        left *= left_ratio
        out[middle + i] = right
        out[middle - 1 - i] = left
        right *= right_ratio
        right_ratio *= decay
        left_ratio *= decay


@compiled
def _make_private_kernels(model: Model, work: Workspace, node: int, t: int, tilt: float) -> float:
    """Tilted kernels scaled to a peak of one. Returns the log of the scale taken out."""
    window, spacing = work.window[node], work.spacing[node]
    lowest = window[t, SHIFT] - window[t, WIDTH]
    highest = window[t, SHIFT] + window[t + 1, WIDTH]
    stride = highest - lowest + 1
    block = 2 * KERNEL_ROWS * (2 * work.emission.shape[2] + 1)
    start = (node * len(window) + t) * block
    window[t, PRIVATE], window[t, ZERO], window[t, STRIDE] = 1, start - lowest, stride
    for i in range(2 * KERNEL_ROWS * stride):
        work.private[start + i] = 0.0

    can_stay = model.possible[t, FLAT] and lowest <= 0 <= highest
    peak = 0.0 if can_stay else -math.inf
    for filling in range(2):
        for direction in range(2):
            sign = 1 - 2 * direction
            first = max(min(sign * lowest, sign * highest), 0)
            last = max(sign * lowest, sign * highest)
            if last < 0 or work.silent[t] or not model.possible[t, direction]:
                continue
            a, b, c, log_total = model.exponents[t, direction]
            a += sign * tilt
            if filling:
                place = (start - lowest + direction * KERNEL_ROWS * stride, stride, sign)
                kind = (model.gamma, model.decoding, model.cuts[t])
                form = (a, b, c, log_total + peak)
                fill_kernel(work.private, place, first, last + 1, form, spacing, kind)
            else:
                mode = a / (2 * b) if b > 0 else (c / -a if a < 0 else math.inf)
                size = max(min(mode, last * spacing), (first + 0.01) * spacing)
                peak = max(peak, log_density((a, b, c, log_total), size))
    work.stay[node, t] = math.exp(-peak) if can_stay else 0.0
    return peak


@compiled
def place_windows(
    model: Model,
    kernels: Kernels,
    work: Workspace,
    node: int,
    means: Floats,
    fineness: float,
    reach: float,
) -> float:
    """Lay the lattice around `work.centre[0]`. Returns the log of the constant factors left out."""
    times, centre, variance = len(means), work.centre[0], work.variance
    window = work.window[node]
    precision, smallest, largest, imbalance = 0.0, math.inf, 0.0, 0.0
    exact_start = variance[0] == 0
    first = 1 if exact_start else 0
    for t in range(first, times):
        precision += 1 / variance[t]
        imbalance += (means[t] - centre[t]) / variance[t]
        smallest, largest = min(smallest, variance[t]), max(largest, variance[t])
    # Runs of flat states narrow the messages, down to the error of the mean of all times.
    smoothing = USUAL_SMOOTHING
    if exact_start:
        smoothing = EXACT_START_DECODING if model.decoding else EXACT_START_SMOOTHING
    wanted = fineness * math.sqrt(min(smoothing / precision, 1.3 * smallest))
    # A narrow kernel leans on interpolation, which needs closer points.
    if model.decoding:
        wanted = max(min(wanted, 0.4 * model.narrowest), 0.6 * wanted)
    elif fineness > FINE_SPACING:
        resolving = model.narrowest * (0.8 if exact_start else 1.5)
        wanted = max(min(wanted, resolving), wanted * FINE_SPACING / fineness)
    affordable = 2.5 * reach * math.sqrt(largest) / work.emission.shape[2]
    level = math.floor(LEVELS_PER_DOUBLING * math.log2(max(wanted, affordable)) + 0.5)
    spacing = spacing_of(level)
    work.spacing[node] = spacing

    if exact_start:
        centre[0] = means[0]
        log_factor, middle_level = 0.0, means[0] + spacing / 2
        window[0, WIDTH], window[0, START] = LANES, -(LANES // 2)
        for i in range(LANES):
            work.emission[node, 0, i] = 1.0 if i == LANES // 2 else 0.0
    else:
        for t in range(times):
            centre[t] += imbalance / precision
        log_factor, middle_level = math.log(spacing), centre[0]
    for t in range(first, times):
        error = math.sqrt(variance[t])
        width = LANES * math.ceil(2 * reach * error / spacing / LANES)
        position = (centre[t] - middle_level) / spacing
        middle = math.ceil(position)
        window[t, WIDTH], window[t, START] = width, middle - width // 2
        step = spacing / error
        _fill_emission(work.emission[node, t], width, (middle - position - 0.5) * step, step)
        log_factor -= (means[t] - centre[t]) ** 2 / (2 * variance[t])
        log_factor -= math.log(2 * math.pi * variance[t]) / 2
    work.origin[node] = middle_level - spacing / 2

    level -= kernels.first_level
    tilt = imbalance if exact_start else 0.0
    for t in range(times - 1):
        if t >= first:
            tilt -= (means[t] - centre[t]) / variance[t]
        change = centre[t + 1] - centre[t]
        shift = window[t + 1, START] - window[t, START]
        window[t, SHIFT] = shift
        a, b, c, log_total = model.exponents[t, 0 if change > 0 else 1]
        extent = kernels.extent[level, t] if 0 <= level < len(kernels.extent) else 0
        if (
            tilt == 0
            and not work.silent[t]
            and max(window[t, WIDTH] - shift, shift + window[t + 1, WIDTH]) <= extent
            and log_density((a, b, c, log_total), abs(change) + spacing) > SMALLEST_SHARED_LOG
        ):
            window[t, PRIVATE], window[t, STRIDE] = 0, 2 * extent + 1
            window[t, ZERO] = model.kernel_start[level, t] + extent
            work.stay[node, t] = 1.0
        else:
            log_factor += _make_private_kernels(model, work, node, t, tilt) - tilt * change
    return log_factor
