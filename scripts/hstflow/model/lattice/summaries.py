"""Equations (1) and (2) for each gene: state probabilities, courses and credible intervals."""

import math
from typing import NamedTuple

from hstflow.model.arrays import Bools, Floats, Ints
from hstflow.model.lattice.compiling import compiled, entry_point, inlined
from hstflow.model.lattice.draws import draw_courses, span_probability
from hstflow.model.lattice.layout import (
    CELL,
    LARGE,
    LEVEL,
    LEVEL_ERROR,
    NEW_FLAT,
    OLD_FLAT,
    PRIVATE,
    START,
    WEIGHT,
    WIDTH,
    Accuracy,
    Calls,
    Genes,
    Kernels,
    Models,
    Search,
    Workspace,
)
from hstflow.model.lattice.mixture import solve_gene
from hstflow.model.lattice.moves import changes_in, dot, kernel_at, step_at
from hstflow.model.lattice.patterns import (
    ANY,
    NEGLIGIBLE_SHARE,
    STILL,
    improve_pattern,
    pattern_probability,
)
from hstflow.model.lattice.simd import (
    LANES,
    load,
    maximum,
    multiply,
    multiply_add,
    running_totals,
    splat,
    square_root,
    store,
)
from hstflow.model.noise.flat_null import MIN_TOTAL
from hstflow.model.options import DOWN, FLAT, UP

Bell = tuple[float, float, float]  # its share of the posterior, its mean and its deviation

NO_BELL = (0.0, 0.0, 1.0)
TAIL = 0.025
BEYOND_ANY_CHANGE = 1e6
SLIGHT_DOUBT = 0.004  # about one draw in span_probability
MIN_IN_HISTOGRAM = 1e-4  # a node with a smaller share would hardly move an interval


class ChainPosterior(NamedTuple):
    """Every array has a row a gene. Intervals are 95%, equal-tailed, as (low, high)."""

    log_likelihood: Floats
    state_probabilities: Floats  # intervals by (up, down, flat)
    p_no_change: Floats
    p_no_difference: Floats  # the same, and no offset either
    extra_flat: Floats  # what the flat genes' own null adds to f, as a share of it; may be negative
    p_large: Floats  # that the course spans at least the size asked for
    pattern: Ints
    pattern_probability: Floats
    course: Floats
    course_interval: Floats
    change_interval: Floats
    search_complete: Bools
    lattice_exact: Bools


@inlined
def _mass_below(work: Workspace, search: Search, nodes: int, x: float) -> float:
    mass = 0.0
    for node in range(nodes):
        position = (x - search.first_edge[node]) / work.spacing[node]
        cells, cumulative = search.cells[node], search.cumulative[node]
        if cells == 0 or position <= 0:
            continue
        cell = min(int(position), cells - 1)
        inside = min(position - cell, 1.0)
        mass += cumulative[cell] + inside * (cumulative[cell + 1] - cumulative[cell])
    return mass


@compiled
def _mass_beyond(work: Workspace, search: Search, nodes: int, size: float) -> float:
    """In either direction."""
    above = _mass_below(work, search, nodes, BEYOND_ANY_CHANGE)
    above -= _mass_below(work, search, nodes, size)
    return above + _mass_below(work, search, nodes, -size)


@compiled
def _fill_interval(
    out: Floats, work: Workspace, search: Search, nodes: int, atom: float, bell: Bell
) -> None:
    """Quantiles of the nodes' histograms, mixed with an atom at zero or with a normal `bell`."""
    share, centre, width = bell
    lowest, highest = 1e300, -1e300
    for node in range(nodes):
        if search.cells[node]:
            lowest = min(lowest, search.first_edge[node])
            highest = max(
                highest, search.first_edge[node] + search.cells[node] * work.spacing[node]
            )
    negative = _mass_below(work, search, nodes, 0.0)
    for side in range(2):
        wanted = 1 - TAIL if side else TAIL
        if atom > 0 and negative <= wanted <= negative + atom:
            out[side] = 0.0
            continue
        if wanted > negative:
            wanted -= atom
        low, high = lowest, highest
        below_low, below_high = 0.0, 1.0
        while high - low > 0.2 * work.spacing[0] + 1e-12 * abs(high):
            middle = (low + high) / 2
            below = _mass_below(work, search, nodes, middle)
            below += share * math.erfc((centre - middle) / width / math.sqrt(2)) / 2
            if below < wanted:
                low, below_low = middle, below
            else:
                high, below_high = middle, below
        out[side] = low + (high - low) * (wanted - below_low) / max(below_high - below_low, 1e-300)


@compiled
def _summarise_level(work: Workspace, search: Search, nodes: int, t: int) -> float:
    """Fill the histograms of the mean level, and return its expectation."""
    mean = 0.0
    for node in range(nodes):
        share, window, cumulative = work.share[node], work.window[node], search.cumulative[node]
        search.cells[node] = 0
        if share == 0:
            continue
        mean += share * work.mean[node, t]
        if share > MIN_IN_HISTOGRAM:
            search.cells[node] = window[t, WIDTH]
            search.first_edge[node] = (
                work.origin[node] + (window[t, START] - 0.5) * work.spacing[node]
            )
            cumulative[0], totals = 0.0, splat(0.0)
            for i in range(0, window[t, WIDTH], LANES):
                masses = multiply(splat(share), load(work.occupancy[node, t], i))
                totals = running_totals(masses, totals)
                store(cumulative, i + 1, totals)
    return mean


@inlined
def _add_cells(
    cumulative: Floats, first: int, stop: int, overlap: Floats, prior: Floats, mass: float
) -> None:
    """Carry a distribution function on over these cells, which hold `mass` between them."""
    whole_vectors, totals = first + (stop - first) // LANES * LANES, splat(0.0)
    start, cumulative[first] = cumulative[first], 0.0
    for m in range(first, whole_vectors, LANES):
        edges = maximum(multiply(load(overlap, m), load(overlap, m + 1)), splat(0.0))
        totals = running_totals(multiply(load(prior, m), square_root(edges)), totals)
        store(cumulative, m + 1, totals)
    for m in range(whole_vectors, stop):
        likelihood = math.sqrt(max(overlap[m] * overlap[m + 1], 0.0))
        cumulative[m + 1] = cumulative[m] + prior[m] * likelihood
    scale = mass / cumulative[stop] if cumulative[stop] > 1e-280 else 0.0
    for m in range(first, whole_vectors, LANES):
        store(cumulative, m, multiply_add(splat(scale), load(cumulative, m), splat(start)))
    for m in range(whole_vectors, stop + 1):
        cumulative[m] = start + scale * cumulative[m]


@compiled
def _summarise_change(
    shared: Floats,
    work: Workspace,
    search: Search,
    nodes: int,
    t: int,
    has_cut: bool,
    states: Floats,
) -> float:
    """Fill the state probabilities and the histograms of the change. Returns P(exactly zero)."""
    atom = 1.0
    for node in range(nodes):
        share, window, cumulative = work.share[node], work.window[node], search.cumulative[node]
        search.cells[node] = 0
        if share <= NEGLIGIBLE_SHARE:
            continue
        before, after, shift = step_at(window, t)
        pool, points = work.private if window[t, PRIVATE] else shared, before + after
        lowest = shift - before
        if share > MIN_IN_HISTOGRAM:
            search.cells[node], search.first_edge[node] = points - 1, lowest * work.spacing[node]
        zero = min(max(-lowest, 0), points - 1)
        cumulative[0] = 0.0
        for direction in range(DOWN, UP - 1, -1):
            overlap = work.overlap[node, t, direction]
            low, high = changes_in(step_at(window, t), direction)
            side, start = overlap[low:], lowest + low
            mass = large = dot(
                side, pool, kernel_at(window, t, direction, WEIGHT) + start, high - low
            )
            if has_cut:
                large = dot(side, pool, kernel_at(window, t, direction, LARGE) + start, high - low)
            states[direction] += share * large
            mass = share * max(mass, 0.0)
            atom -= mass
            if search.cells[node] == 0:
                continue
            # Cells give the shape; the quadrature above gives the total.
            first, stop = (0, zero) if direction == DOWN else (zero, points - 1)
            cells = kernel_at(window, t, direction, CELL) + lowest + direction
            _add_cells(cumulative, first, stop, overlap, pool[cells:], mass)
    states[UP], states[DOWN] = max(states[UP], 0.0), max(states[DOWN], 0.0)
    moved = max(states[UP] + states[DOWN], 1.0)
    states[UP], states[DOWN] = states[UP] / moved, states[DOWN] / moved
    states[FLAT] = max(1 - states[UP] - states[DOWN], 0.0)
    return max(atom, 0.0)


@compiled
def _drop_slight_nodes(work: Workspace, nodes: int) -> None:
    kept = 0.0
    for node in range(nodes):
        if not work.counts[node]:
            work.share[node] = 0.0
        kept += work.share[node]
    for node in range(nodes):
        work.share[node] /= kept


@compiled
def _extra_flat(flat: Floats, log_f: float) -> float:
    """As flat_null.posterior_weights has it."""
    if log_f == -math.inf:
        return 0.0
    old, new = min(flat[OLD_FLAT] - log_f, 0.0), min(flat[NEW_FLAT] - log_f, 50.0)
    return max(math.exp(new) - math.exp(old), MIN_TOTAL - 1)


@compiled
def _scale_shares(work: Workspace, nodes: int, factor: float) -> None:
    for node in range(nodes):
        work.share[node] *= factor


@compiled
def _call_steps(states: Floats, first: int, must_move: bool, pattern: Ints) -> bool:
    """MMP: each step's likeliest state, from the `first` on. Returns whether any is a move."""
    changed, step, direction = False, first, UP
    for t in range(first, len(pattern)):
        pattern[t] = FLAT
        for state in range(2):
            if states[t, state] > states[t, pattern[t]]:
                pattern[t], changed = state, True
            if states[t, state] > states[step, direction]:
                step, direction = t, state
    if must_move and not changed:
        pattern[step], changed = direction, True
    return changed


@compiled
def _choose_pattern(
    models: Models,
    shared: Floats,
    work: Workspace,
    search: Search,
    nodes: int,
    calls: Calls,
    states: Floats,
    extra: float,
    pattern: Ints,
) -> tuple[float, bool]:
    """Fill `pattern`, but for an offset. Returns its probability, and whether any search ended.

    `extra` is what the flat genes' own null adds to the flat pattern.
    """
    first, p_flat = 1 if models[0].offset else 0, 0.0
    if calls.joint and not calls.must_move:
        for t in range(first, len(pattern)):
            pattern[t] = FLAT
        p_flat = pattern_probability(models, shared, work, nodes, pattern) + extra
    changed = _call_steps(states, first, calls.must_move, pattern)
    probability = pattern_probability(models, shared, work, nodes, pattern)
    probability += 0.0 if changed else extra
    if not calls.joint or nodes == 0 or probability >= 0.5:
        return probability, True
    if probability < p_flat:  # the search leaves the flat pattern out
        probability = p_flat
        for t in range(first, len(pattern)):
            pattern[t] = FLAT
    return improve_pattern(models, shared, work, search, nodes, pattern, probability)


@entry_point
def summarise_genes(
    models: Models,
    kernels: Kernels,
    accuracy: Accuracy,
    work: Workspace,
    search: Search,
    data: Genes,
    flat: Floats,
    calls: Calls,
    out: ChainPosterior,
    uniforms: Floats,
    courses: Floats,
) -> None:
    """Fill a zeroed `out`. `courses` is zeroed too, and gets genes by draws by times."""
    means, factors, scale, df, priors, silent = data
    shared, large = kernels.pool, calls.large
    for g in range(len(means)):
        gene = (means[g], factors[g], scale[g], df[g], priors[g], silent[g])
        nodes, out.log_likelihood[g], out.lattice_exact[g] = solve_gene(
            models, kernels, accuracy, work, gene
        )
        _drop_slight_nodes(work, nodes)
        # From here on the nodes share what the extra flat term leaves them.
        out.extra_flat[g] = _extra_flat(flat[g], out.log_likelihood[g])
        total = 1 + out.extra_flat[g]
        out.log_likelihood[g] += math.log(total)
        _scale_shares(work, nodes, 1 / total)
        extra = 1 - 1 / total
        bell = (extra, flat[g, LEVEL], max(flat[g, LEVEL_ERROR], work.spacing[0] / 3, 1e-300))
        states, pattern = out.state_probabilities[g], out.pattern[g]
        for t in range(len(pattern) + 1):
            out.course[g, t] = _summarise_level(work, search, nodes, t) + extra * flat[g, LEVEL]
            if calls.intervals:
                _fill_interval(out.course_interval[g, t], work, search, nodes, 0.0, bell)
        surely_large = False  # in one step alone, so that no draws are needed
        for t in range(len(pattern)):
            atom = _summarise_change(
                shared, work, search, nodes, t, models[0].cuts[t] > 0, states[t]
            )
            if calls.intervals:
                _fill_interval(out.change_interval[g, t], work, search, nodes, atom, NO_BELL)
            pattern[t] = FLAT if calls.min_change > 0 else STILL
            if t > 0 or not models[0].offset:
                surely_large |= _mass_beyond(work, search, nodes, large) > 1 - SLIGHT_DOUBT
        probability = pattern_probability(models, shared, work, nodes, pattern) + extra
        out.p_no_difference[g] = min(max(probability, 0.0), 1.0)
        if models[0].offset:
            pattern[0] = ANY
            probability = pattern_probability(models, shared, work, nodes, pattern) + extra
        out.p_no_change[g] = min(max(probability, 0.0), 1.0)
        probability, out.search_complete[g] = _choose_pattern(
            models, shared, work, search, nodes, calls, states, extra, pattern
        )
        out.pattern_probability[g] = min(max(probability, 0.0), 1.0)
        _scale_shares(work, nodes, total)
        if calls.min_change > 0 or out.p_no_difference[g] < 1 - SLIGHT_DOUBT:
            draw_courses(models, shared, work, nodes, uniforms, courses[g])
        if large > 0 and nodes > 0:
            out.p_large[g] = 1.0
            if not surely_large:
                out.p_large[g] = min(
                    span_probability(models, shared, work, nodes, large) / total, 1.0
                )
