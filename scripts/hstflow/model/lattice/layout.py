"""The arrays that compiled code works on, and what their axes mean."""

from typing import NamedTuple, cast

import numpy as np

from hstflow.model.arrays import Bools, Floats, Ints

# Rows of a kernel. Typed as int64 so that numba compiles one version of their takers, not one each.
WEIGHT = np.int64(0)  # quadrature weights of the change density
FIRST, SECOND = np.int64(1), np.int64(2)  # the same, times each of the family's statistics
LARGE, SMALL = np.int64(3), np.int64(4)  # the weights, split at the interval's cut
CELL = np.int64(5)  # the density's mass between one lattice point and the next
KERNEL_ROWS = 6
NOUGHT = cast(int, np.int64(0))  # for the same reason, in place of a literal 0

# Columns of Workspace.window. The last four describe the step from this time to the next.
WIDTH, START, SHIFT, PRIVATE, ZERO, STRIDE = range(6)

# Columns of a gene's flat terms: log pi0 f0 and log pi0 f0' (see noise/flat_null.py), and its
# level if it is flat, with that level's error.
OLD_FLAT, NEW_FLAT, LEVEL, LEVEL_ERROR = range(4)

LEVELS_PER_DOUBLING = 4  # spacings are powers of 2^(1/4), so that genes can share kernels
FINE_SPACING = 0.34
ROUGH_SPACING, ROUGH_REACH = 0.6, 4.6
# A spacing's unit is the error of the mean of all times, with its variance multiplied by these.
# A course that starts from an exact value has nothing to smooth its first step, so it needs less,
# most of all for the probabilities that decoding reports.
USUAL_SMOOTHING, EXACT_START_SMOOTHING, EXACT_START_DECODING = 4.0, 2.6, 1.3
MAX_NODES = 64  # variances, in each class of genes


class Accuracy(NamedTuple):
    spacing: float  # in standard errors of a mean, at four times
    reach: float  # half a window, in standard errors
    edge_mass: float  # more posterior mass than this on a window's rim moves and widens it
    node_step: float  # between variance nodes, in posterior standard deviations of log variance
    node_mass: float  # nodes are added until the next would hold less than this
    minor_mass: float = 0.0  # a node that holds less than this makes do with a rough lattice
    hopeless: float = np.inf  # a class so strained is left out, where a wider one is not


class Model(NamedTuple):
    """One class of genes."""

    width: float  # its sizes, as a multiple of the ordinary class's
    kernel_start: Ints  # levels by intervals: its places in Kernels.pool
    transitions: Floats  # rows by states
    histories: Ints  # by time
    first_row: Ints  # by time
    exponents: Floats  # intervals, directions, (a, b, c, log normaliser)
    possible: Bools  # intervals by states: does any history lead there?
    gamma: bool
    decoding: bool
    cuts: Floats  # by interval: in decoding, an up or a down under this size counts as flat
    narrowest: float  # the least standard deviation of a change
    offset: bool  # the first step leads from zero to the first time, and is no part of a pattern


Models = tuple[Model, Model, Model]
# Observations' means, factors, scale and df; each class's prior probability; and silent steps.
Genes = tuple[Floats, Floats, Floats, Floats, Floats, Bools]


class Calls(NamedTuple):
    """What decoding is asked for."""

    joint: bool = False  # the MJP pattern, and not the MMP
    min_change: float = 0.0  # the user's cut. Under any other, a small move is still a change
    large: float = 0.0  # the span, in log2, that p_large is about; zero leaves that out
    must_move: bool = False  # the genes are known to change, so no pattern is flat throughout
    intervals: bool = True  # the chain's own credible intervals are wanted


class Kernels(NamedTuple):
    """Kernels that genes share, for each spacing level and interval, end to end in `pool`."""

    pool: Floats
    extent: Ints  # each row runs over displacements -extent ... extent
    first_level: int


class Workspace(NamedTuple):
    """One thread's memory. A node is a gene in one class, at one variance."""

    kind: Ints  # nodes: the class
    counts: Bools  # nodes: false if it holds too little to be worth a backward pass
    window: Ints  # nodes, times, columns
    spacing: Floats  # nodes
    origin: Floats  # nodes: the level at lattice point 0
    share: Floats  # nodes: posterior probability
    emission: Floats  # nodes, times, points; scaled so that messages stay near 1
    stay: Floats  # nodes, intervals: the weight of a flat step
    private: Floats  # kernels for one gene alone
    occupancy: Floats  # nodes, times, points: the posterior of the mean level
    mean: Floats  # nodes, times: its expectation
    overlap: Floats  # nodes, intervals, directions, displacements: likelihood of each change
    score: Floats  # nodes, rows, states: d log likelihood / d transition
    forward: Floats  # rows, points
    mixed: Floats  # rows, padded points: forward messages after the transition, before the move
    backward: Floats  # rows, points
    pulled: Floats  # 2 * histories, points: backward messages after the move
    ahead: Floats  # 1, padded points
    path: Floats  # 2, histories * points: forward messages along one pattern
    drawn: Ints  # times, 2: one drawn course's lattice point, and its state in the next interval
    centre: Floats  # 2, times: the windows' centres, now and when last solved
    variance: Floats  # times
    silent: Bools  # intervals: where the gene in hand can only be flat


class Search(NamedTuple):
    """One thread's memory for following patterns."""

    bound: Floats  # nodes, rows, points: the most that any completion of a prefix can add
    messages: Floats  # the forward messages of the prefixes, end to end
    value: Floats  # by prefix; negative once it has been expanded
    tree: Ints  # by prefix: parent, last state, length
    cumulative: Floats  # nodes, cells: a distribution function at each node's cell edges
    first_edge: Floats  # nodes
    cells: Ints  # nodes
