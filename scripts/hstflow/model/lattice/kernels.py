"""Quadrature weights that turn a change density into a convolution on the lattice.

Away from zero a wide density is just sampled, which is accurate to many digits. At its jump (or
the gamma's pole), at the cut, and wherever it is narrower than the spacing, the density is
integrated against the polynomial through the eight nearest lattice points on its own side.
"""

import math

import numpy as np

from hstflow.model.arrays import Floats
from hstflow.model.lattice.compiling import compiled, entry_point, inlined
from hstflow.model.lattice.layout import (
    CELL,
    FIRST,
    KERNEL_ROWS,
    LARGE,
    LEVELS_PER_DOUBLING,
    NOUGHT,
    SECOND,
    SMALL,
    WEIGHT,
    Kernels,
    Model,
)

Exponents = tuple[float, float, float, float]

STENCIL = 8
NEAR_ZERO = 12
NEGLIGIBLE_LOG = -600.0
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_POINTS, _WEIGHTS = (_POINTS + 1) / 2, _WEIGHTS / 2
_LAGRANGE = np.array(
    [1 / math.prod(n - m for m in range(STENCIL) if m != n) for n in range(STENCIL)]
)


@inlined
def spacing_of(level: int) -> float:
    """The distance between a lattice's points at that level, in log2."""
    return float(np.exp2(level / LEVELS_PER_DOUBLING))


@inlined
def log_density(form: Exponents, size: float) -> float:
    """Of a change's size x: a x - b x^2 + c log x, less the log normaliser."""
    a, b, c, log_total = form
    value = size * (a - b * size) - log_total
    return value + c * math.log(size) if c != 0 else value


@inlined
def _density(form: Exponents, size: float) -> float:
    value = log_density(form, size)
    return math.exp(value) if value > NEGLIGIBLE_LOG else 0.0


@compiled
def _integrate_cell(
    pool: Floats,
    place: tuple[int, int, int],
    points: tuple[int, int],
    form: Exponents,
    gamma: bool,
    spacing: float,
    cell: int,
    cut: float,
) -> float:
    """Add one cell's share to the weights of `points`, and return its mass.

    With a positive `cut`, only sizes above it count, and they go to the LARGE row.
    """
    zero, stride, sign = place
    a, b, c, _ = form
    low, high = max(cell * spacing, cut), (cell + 1) * spacing
    first = max(cell - STENCIL // 2 + 1, 0)
    steepness = max(abs(a - 2 * b * low) / 2, math.sqrt(2 * b), abs(c) / high)
    panels = min(int(spacing * steepness) + 1, 24)
    # Panels that shrink towards zero resolve a pole or a thin layer there.
    graded = low == 0 and (gamma or panels == 24)
    halvings = int(24 / min(c + 1, 1.0)) if graded else 0
    panel = (high - low) / panels
    mass = 0.0
    for piece in range(-halvings, panels):
        start, length = low + piece * panel, panel
        if graded and piece <= 0:
            start = length = math.ldexp(panel, piece - 1)
        for q in range(len(_POINTS)):
            size = start + length * _POINTS[q]
            weight = length * _WEIGHTS[q] * _density(form, size)
            if weight == 0:
                continue
            mass += weight
            second = math.log(size) if gamma else -size * size
            x = size / spacing - first
            for n in range(max(points[0] - first, 0), min(points[1] - first, STENCIL)):
                part = weight * _LAGRANGE[n]
                for m in range(STENCIL):
                    part *= x - m if m != n else 1.0
                at = zero + sign * (first + n)
                if cut > 0:
                    pool[at + LARGE * stride] += part
                else:
                    pool[at + WEIGHT * stride] += part
                    pool[at + FIRST * stride] += part * size
                    pool[at + SECOND * stride] += part * second
    return mass


@compiled
def fill_kernel(
    pool: Floats,
    place: tuple[int, int, int],
    first: int,
    stop: int,
    form: Exponents,
    spacing: float,
    kind: tuple[bool, bool, float],
) -> None:
    """Write the rows for sizes `first <= j < stop` at pool[zero + row * stride + sign * j]."""
    zero, stride, sign = place
    gamma, decoding, cut = kind
    a, b, c, _ = form
    curvature = 2 * b + (a * a / (c + 1) if gamma else 0.0)
    sampled_from = min(NEAR_ZERO, stop) if curvature * spacing**2 < 0.25 else stop
    for j in range(first, stop):
        at, size = zero + sign * j, j * spacing
        weight = second = 0.0
        if j >= sampled_from:
            weight = spacing * _density(form, size)
            second = math.log(size) if gamma else -size * size
            if decoding:
                pool[at + CELL * stride] = spacing * _density(form, size + spacing / 2)
        pool[at + WEIGHT * stride] = weight
        pool[at + FIRST * stride] = weight * size
        pool[at + SECOND * stride] = weight * second
    if first < sampled_from:
        for cell in range(max(first - STENCIL, 0), sampled_from + STENCIL // 2):
            mass = _integrate_cell(
                pool, place, (first, sampled_from), form, gamma, spacing, cell, 0.0
            )
            if first <= cell < sampled_from:
                pool[zero + sign * cell + CELL * stride] = mass
    if not decoding:
        return
    cut_cell = int(cut / spacing)
    whole_from = cut_cell + STENCIL + 1 if cut > 0 else 0
    for j in range(first, stop):
        at = zero + sign * j
        pool[at + LARGE * stride] = pool[at + WEIGHT * stride] if j >= whole_from else 0.0
    if first < whole_from:
        points = (first, min(stop, whole_from))
        for cell in range(cut_cell, whole_from + STENCIL // 2):
            _integrate_cell(pool, place, points, form, gamma, spacing, cell, cut)
    for j in range(first, stop):
        at = zero + sign * j
        pool[at + SMALL * stride] = pool[at + WEIGHT * stride] - pool[at + LARGE * stride]


@entry_point
def fill_shared_kernels(model: Model, kernels: Kernels, interval: int) -> None:
    """Writes one interval's kernels, for every spacing and both directions."""
    kind = (model.gamma, model.decoding, model.cuts[interval])
    for level in range(len(kernels.extent)):
        extent = kernels.extent[level, interval]
        stride = 2 * extent + 1
        spacing = spacing_of(kernels.first_level + level)
        for direction in range(2):
            a, b, c, log_total = model.exponents[interval, direction]
            zero = model.kernel_start[level, interval] + direction * KERNEL_ROWS * stride + extent
            place = (zero, stride, 1 - 2 * direction)
            form = (a, b, c, log_total)
            fill_kernel(kernels.pool, place, NOUGHT, extent + 1, form, spacing, kind)
