"""Vector operations on messages. Widths are multiples of eight points.

A step describes the move from one window to the next: its widths before and after, and the
shift, such that going from point i to point j is a change of (shift + j - i) spacings.
"""

from typing import Any

from hstflow.model.arrays import Floats, Ints
from hstflow.model.lattice.compiling import compiled, inlined
from hstflow.model.lattice.layout import KERNEL_ROWS, SHIFT, STRIDE, WIDTH, ZERO
from hstflow.model.lattice.simd import (
    LANES,
    add,
    broadcast,
    load,
    multiply,
    multiply_add,
    reverse,
    splat,
    store,
    total,
)
from hstflow.model.options import DOWN, FLAT, UP

Step = tuple[int, int, int]


@inlined
def step_at(window: Ints, t: int) -> Step:
    """The widths of the windows before and after step t, and the shift between them."""
    return window[t, WIDTH], window[t + 1, WIDTH], window[t, SHIFT]


@inlined
def kernel_at(window: Ints, t: int, direction: int, row: Any) -> int:
    """The index in the pool of a kernel row's zero displacement."""
    index: int = window[t, ZERO] + (direction * KERNEL_ROWS + row) * window[t, STRIDE]
    return index


@inlined
def changes_in(step: Step, direction: int) -> tuple[int, int]:
    """The whole vectors of an overlap that hold the changes in this direction."""
    before, after, shift = step
    no_change = min(max(before - shift, 0), before + after - 1) // LANES * LANES
    return (no_change, before + after) if direction == UP else (0, no_change + LANES)


@inlined
def _slide(x: Floats, low: int, high: int, row: Floats, base: int, sign: int) -> Any:
    """The sum over n of x[n] * row[base + sign * n :][:8], in four independent chains."""
    first = second = third = fourth = splat(0.0)
    n = low & ~3
    while n < high:
        at = base + sign * n
        first = multiply_add(broadcast(x, n), load(row, at), first)
        second = multiply_add(broadcast(x, n + 1), load(row, at + sign), second)
        third = multiply_add(broadcast(x, n + 2), load(row, at + 2 * sign), third)
        fourth = multiply_add(broadcast(x, n + 3), load(row, at + 3 * sign), fourth)
        n += 4
    return add(add(first, second), add(third, fourth))


@inlined
def dot(x: Floats, y: Floats, y_start: int, width: int) -> float:
    """The inner product of x with the part of y that begins at `y_start`."""
    running = splat(0.0)
    for i in range(0, width, LANES):
        running = multiply_add(load(x, i), load(y, y_start + i), running)
    return float(total(running))


@inlined
def three_dots(x: Floats, y: Floats, start: int, stride: int, first: int, stop: int) -> Any:
    """Of x[first:stop] with each of three rows of y."""
    one = two = three = splat(0.0)
    for i in range(first, stop, LANES):
        values = load(x, i)
        one = multiply_add(values, load(y, start + i), one)
        two = multiply_add(values, load(y, start + stride + i), two)
        three = multiply_add(values, load(y, start + 2 * stride + i), three)
    return total(one), total(two), total(three)


@inlined
def clear(out: Floats, width: int) -> None:
    """Sets the first `width` entries to zero."""
    for i in range(0, width, LANES):
        store(out, i, splat(0.0))


@inlined
def padded_product(out: Floats, x: Floats, y: Floats, width: int) -> None:
    """out = x * y, followed by one vector of zeros."""
    for i in range(0, width, LANES):
        store(out, i, multiply(load(x, i), load(y, i)))
    store(out, width, splat(0.0))


@inlined
def mix(
    out: Floats,
    messages: Floats,
    stride: int,
    transitions: Floats,
    target: int,
    targets: int,
    width: int,
) -> None:
    """Sum the messages of the histories that lead to `target`, times their transitions."""
    state, first, skip = target % 3, target // 3, targets // 3
    for i in range(0, width, LANES):
        running = splat(0.0)
        history = first
        while history < len(transitions):
            message = load(messages, history * stride + i)
            running = multiply_add(broadcast(transitions, 3 * history + state), message, running)
            history += skip
        store(out, i, running)
    store(out, width, splat(0.0))


@compiled
def push(
    out: Floats,
    x: Floats,
    emission: Floats,
    step: Step,
    state: int,
    pool: Floats,
    zero: int,
    stay: float,
) -> float:
    """Move a padded forward message by one state, and observe. Returns its sum."""
    before, after, shift = step
    running = splat(0.0)
    for j in range(0, after, LANES):
        level = j + shift
        if state != FLAT:
            low = max(level, 0) if state == DOWN else 0
            high = min(level + LANES, before) if state == UP else before
            moved = _slide(x, low, high, pool, zero + level, -1)
        elif -LANES < level < before:
            moved = multiply(load(x, level), splat(stay))
        else:
            moved = splat(0.0)
        moved = multiply(moved, load(emission, j))
        store(out, j, moved)
        running = add(running, moved)
    return float(total(running))


@inlined
def pull(
    out: Floats, ahead: Floats, step: Step, state: int, pool: Floats, zero: int, stay: float
) -> None:
    """Move a padded backward message, already observed, one state back."""
    before, after, shift = step
    for i in range(0, before, LANES):
        level = i - shift
        if state != FLAT:
            low = max(level, 0) if state == UP else 0
            high = min(level + LANES, after) if state == DOWN else after
            moved = reverse(_slide(ahead, low, high, pool, zero - level - LANES + 1, 1))
        elif -LANES < level < after:
            moved = multiply(load(ahead, level), splat(stay))
        else:
            moved = splat(0.0)
        store(out, i, moved)


@inlined
def add_overlap(out: Floats, x: Floats, ahead: Floats, step: Step, state: int) -> None:
    """Add to out[m] the likelihood of a change of (shift - before + m) spacings."""
    before, after, shift = step
    for m in range(0, before + after, LANES):
        change = shift - before + m
        if change + LANES > 0 if state == UP else change <= 0:
            low, high = max(before - m - LANES, 0), min(before + after - m, before)
            store(out, m, add(load(out, m), _slide(x, low, high, ahead, m - before, 1)))
