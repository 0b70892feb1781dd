"""Whole patterns: the probability of one, and the search for the most probable (MJP).

With the mean level integrated out the best pattern is no Viterbi path. A backward pass that takes
the best state at every point, in place of their sum, bounds every completion of a prefix from
above, so best-first search on that bound is exact.

With a cut, a pattern's flat also covers the chain's ups and downs that are smaller than it.
"""

from hstflow.model.arrays import Floats, Ints
from hstflow.model.lattice.compiling import compiled, inlined
from hstflow.model.lattice.layout import (
    LARGE,
    NOUGHT,
    PRIVATE,
    SMALL,
    WEIGHT,
    WIDTH,
    Model,
    Models,
    Search,
    Workspace,
)
from hstflow.model.lattice.moves import (
    clear,
    dot,
    kernel_at,
    mix,
    padded_product,
    pull,
    push,
    step_at,
)
from hstflow.model.lattice.simd import LANES, load, maximum, multiply, multiply_add, splat, store
from hstflow.model.options import DOWN, FLAT, UP

NEGLIGIBLE_SHARE = 1e-8
ANY = 3  # in a pattern, in place of a state that is left open
STILL = 4  # likewise, for the chain's flat alone, whatever the cut
PARENT, STATE, LENGTH = range(3)


@inlined
def _advance(
    model: Model,
    shared: Floats,
    work: Workspace,
    node: int,
    t: int,
    called: int,
    source: Floats,
    out: Floats,
    stride: int,
) -> float:
    """One forward step through the state `called` alone. Returns the new messages' sum."""
    window, mixed = work.window[node], work.ahead[0, LANES:]
    step, pool = step_at(window, t), work.private if window[t, PRIVATE] else shared
    transitions = model.transitions[model.first_row[t] : model.first_row[t + 1]]
    targets, emission = model.histories[t + 1], work.emission[node, t + 1]
    summed = 0.0
    for target in range(targets):
        state, message = target % 3, out[target * stride :]
        is_flat = called in (FLAT, STILL) if state == FLAT else called == FLAT and model.cuts[t] > 0
        if is_flat or called in (state, ANY):
            mix(mixed, source, stride, transitions, target, targets, step[0])
            sizes = WEIGHT if called == ANY else LARGE if state == called else SMALL
            zero = kernel_at(window, t, state, sizes)
            summed += push(message, mixed, emission, step, state, pool, zero, work.stay[node, t])
        else:
            clear(message, step[1])
    return summed


@compiled
def pattern_probability(
    models: Models, shared: Floats, work: Workspace, nodes: int, pattern: Ints
) -> float:
    """Equation (1) for one state sequence."""
    probability, stride = 0.0, work.forward.shape[1]
    for node in range(nodes):
        if work.share[node] > NEGLIGIBLE_SHARE:
            model, source, summed = models[work.kind[node]], work.emission[node, 0], 0.0
            for t in range(len(pattern)):
                out = work.path[t % 2]
                summed = _advance(model, shared, work, node, t, pattern[t], source, out, stride)
                source = out
                if summed == 0:
                    break
            probability += work.share[node] * summed
    return probability


@compiled
def _fill_bound(model: Model, shared: Floats, work: Workspace, node: int, bound: Floats) -> None:
    window, ahead, pulled = work.window[node], work.ahead[0, LANES:], work.pulled
    last = len(window) - 1
    for row in range(model.first_row[last], model.first_row[last + 1]):
        for j in range(0, window[last, WIDTH], LANES):
            store(bound[row], j, splat(1.0))
    for t in range(last - 1, 0, -1):
        step, pool = step_at(window, t), work.private if window[t, PRIVATE] else shared
        next_row, targets, stay = model.first_row[t + 1], model.histories[t + 1], work.stay[node, t]
        for target in range(targets):
            state = target % 3
            padded_product(ahead, work.emission[node, t + 1], bound[next_row + target], step[1])
            pull(pulled[target], ahead, step, state, pool, kernel_at(window, t, state, LARGE), stay)
            if state != FLAT and model.cuts[t] > 0:
                zero = kernel_at(window, t, state, SMALL)
                pull(pulled[targets + target], ahead, step, state, pool, zero, stay)
        for history in range(model.histories[t]):
            row, target = model.first_row[t] + history, 3 * history % targets
            for i in range(0, step[0], LANES):
                best = multiply(splat(model.transitions[row, FLAT]), load(pulled[target + FLAT], i))
                if model.cuts[t] > 0:
                    for state in range(UP, DOWN + 1):
                        small = load(pulled[targets + target + state], i)
                        best = multiply_add(splat(model.transitions[row, state]), small, best)
                for state in range(UP, DOWN + 1):
                    large = load(pulled[target + state], i)
                    best = maximum(best, multiply(splat(model.transitions[row, state]), large))
                store(bound[row], i, best)


@compiled
def _is_flat(tree: Ints, prefix: int) -> bool:
    while prefix > 0:
        if tree[prefix, STATE] < FLAT:
            return False
        prefix = tree[prefix, PARENT]
    return True


@compiled
def improve_pattern(
    models: Models,
    shared: Floats,
    work: Workspace,
    search: Search,
    nodes: int,
    pattern: Ints,
    probability: float,
) -> tuple[float, bool]:
    """Replace `pattern` by the most probable one. Returns its probability, and whether proven.

    The caller must have considered the flat pattern, whose probability is not the lattice's alone.
    When the search's memory runs out, it finishes the best prefix greedily.
    """
    stride = NOUGHT
    for node in range(nodes):
        if work.share[node] > NEGLIGIBLE_SHARE:
            _fill_bound(models[work.kind[node]], shared, work, node, search.bound[node])
            for t in range(len(pattern) + 1):
                stride = max(stride, work.window[node, t, WIDTH])
    block = stride * (len(work.pulled) // 2)
    room = min(len(search.value), len(search.messages) // (nodes * block))
    value, tree = search.value, search.tree
    value[0], tree[0, LENGTH] = 1.0, 0
    count, first_open, proven = 1, 0, True
    while count + 3 <= room:
        parent = first_open
        for prefix in range(first_open, count):
            if value[prefix] > value[parent]:
                parent = prefix
        if parent >= count or value[parent] <= probability:
            return probability, proven
        value[parent] = -1.0
        t = tree[parent, LENGTH]
        if count + 3 * len(pattern) + 3 > room:
            first_open, proven = count, False
        left_open = t == 0 and models[0].offset
        for state in range(ANY if left_open else 0, ANY + 1 if left_open else 3):
            bound = 0.0
            for node in range(nodes):
                if work.share[node] <= NEGLIGIBLE_SHARE:
                    continue
                source = search.messages[(parent * nodes + node) * block :]
                if t == 0:
                    source = work.emission[node, 0]
                out = search.messages[(count * nodes + node) * block :]
                model = models[work.kind[node]]
                _advance(model, shared, work, node, t, state, source, out, stride)
                for history in range(model.histories[t + 1]):
                    best = search.bound[node, model.first_row[t + 1] + history]
                    width = work.window[node, t + 1, WIDTH]
                    bound += work.share[node] * dot(best, out, history * stride, width)
            if bound <= probability:
                continue
            value[count] = bound
            tree[count, PARENT], tree[count, STATE], tree[count, LENGTH] = parent, state, t + 1
            if t + 1 < len(pattern):
                count += 1
                continue
            if _is_flat(tree, count):
                continue
            probability, prefix = bound, count
            for back in range(t, -1, -1):
                pattern[back], prefix = tree[prefix, STATE], tree[prefix, PARENT]
    return probability, False
