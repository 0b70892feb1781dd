"""Runs the compiled recursion over many genes on several threads.

Genes go in fixed blocks and sums are taken in block order, so results do not depend on threads.
"""

import itertools
import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from hstflow.model.arrays import Floats
from hstflow.model.chain import Chain
from hstflow.model.changes import WIDTHS
from hstflow.model.lattice.draws import even_uniforms
from hstflow.model.lattice.kernels import fill_shared_kernels
from hstflow.model.lattice.layout import (
    EXACT_START_DECODING,
    FINE_SPACING,
    KERNEL_ROWS,
    LEVELS_PER_DOUBLING,
    MAX_NODES,
    ROUGH_REACH,
    ROUGH_SPACING,
    USUAL_SMOOTHING,
    Accuracy,
    Calls,
    Genes,
    Kernels,
    Model,
    Models,
    Search,
    Workspace,
)
from hstflow.model.lattice.scores import score_genes
from hstflow.model.lattice.simd import LANES
from hstflow.model.lattice.summaries import ChainPosterior, summarise_genes
from hstflow.model.noise.flat_null import t_density
from hstflow.model.parameters import Observations, Parameters
from hstflow.progress import Progress

FINE = Accuracy(
    FINE_SPACING, reach=5.5, edge_mass=1e-5, node_step=1.25, node_mass=1e-5, minor_mass=0.03
)
COARSE = Accuracy(
    ROUGH_SPACING, ROUGH_REACH, edge_mass=1e-2, node_step=2.0, node_mass=5e-3, hopeless=12.0
)
# For sums over genes, where the spacing's errors cancel: within 0.05 of FINE's log likelihood on
# real studies. It does not serve for spiked change densities, or after an exact start.
MEDIUM = Accuracy(ROUGH_SPACING, reach=5.2, edge_mass=1e-3, node_step=1.25, node_mass=1e-5)

CLASSES = len(WIDTHS)
MAX_POINTS = 2048
LONGEST_SHARED_KERNEL = 640
MAX_PREFIXES = 6000
SEARCH_DOUBLES = 12_000_000
USUAL_CALLS = Calls()

Result = TypeVar("Result")


@contextmanager
def workers(threads: int) -> Iterator[ThreadPoolExecutor]:
    """A thread pool, with BLAS held to one thread so that its sums keep their order."""
    with threadpool_limits(1), ThreadPoolExecutor(max(threads, 1)) as pool:
        yield pool


def _aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line. Pages that are never touched take no memory."""
    raw = np.zeros(math.prod(shape) + LANES)
    start = -raw.ctypes.data % 64 // 8
    return raw[start : start + math.prod(shape)].reshape(shape)


def _spacing_units(factors: Floats) -> Floats:
    """As `place_windows` will find them, in each gene's standard deviations."""
    smoothing = np.where(factors[:, 0] == 0, EXACT_START_DECODING, USUAL_SMOOTHING)
    uncertain = np.where(factors == 0, np.inf, factors)
    squares = np.minimum(smoothing / (1 / uncertain).sum(axis=1), 1.3 * uncertain.min(axis=1))
    return np.asarray(np.sqrt(squares))


class Engine:
    """The lattice for one set of genes, ready to be run under many parameter values."""

    def __init__(
        self, data: Observations, chain: Chain, accuracy: Accuracy, pool: ThreadPoolExecutor
    ) -> None:
        self.data, self.chain, self.accuracy, self.pool = data, chain, accuracy, pool
        means, factors, scale, df = (
            np.array(part, dtype=np.float64, order="C")
            for part in (data.means, data.factors, data.scale, data.df)
        )
        self._data = (means, factors, scale, df)
        self._silent = np.array(data.silent_steps, order="C")
        size = int(np.clip(len(data) // 16, 32, 512))
        self._blocks = [slice(start, start + size) for start in range(0, len(data), size)]
        self._local = threading.local()
        self._variance_known = bool(np.isinf(df).all())
        self._nodes = CLASSES * (1 if self._variance_known else MAX_NODES)

        unit = _spacing_units(factors)
        points = 2 * accuracy.reach * np.sqrt(factors.max(axis=1)) / (accuracy.spacing * unit)
        # Room for a moved window, which is twice as wide and up to twice as fine.
        self._points = min(LANES * math.ceil(4.5 * points.max() / LANES) + LANES, MAX_POINTS)
        spacings = accuracy.spacing * unit * np.sqrt(scale)
        self._kernels = self._lay_out_kernels(spacings, 1.1 * points.max() + 2 * LANES)

    def _lay_out_kernels(self, spacings: Floats, points: float) -> Kernels:
        levels = np.floor(LEVELS_PER_DOUBLING * np.log2(spacings) + 0.5)
        below, above = (0, 0) if self._variance_known else (5, 12)
        above += math.ceil(LEVELS_PER_DOUBLING * math.log2(ROUGH_SPACING / self.accuracy.spacing))
        if (self._data[1][:, 0] == 0).any():  # fitting takes wider spacings than decoding
            above += LEVELS_PER_DOUBLING // 2
        low, high = np.quantile(levels, [0.001, 0.999], method="nearest").astype(int)
        used = np.arange(low - below, high + above + 1)
        largest = np.abs(np.diff(self._data[0], axis=1)).max(axis=0)
        needed = largest / np.exp2(used / LEVELS_PER_DOUBLING)[:, None]
        extent = (np.minimum(needed, LONGEST_SHARED_KERNEL) + points).astype(np.int64)
        sizes = 2 * KERNEL_ROWS * (2 * extent + 1)
        sizes = np.stack([sizes] * CLASSES)
        self._kernel_starts = np.cumsum(sizes).reshape(sizes.shape) - sizes
        return Kernels(np.zeros(sizes.sum()), extent, int(used[0]))

    def _workspace(self) -> Workspace:
        if not hasattr(self._local, "work"):
            nodes, times, points = self._nodes, self.chain.times, self._points
            rows = int(self.chain.first_row[-1])
            self._local.work = Workspace(
                kind=np.zeros(nodes, dtype=np.int64),
                counts=np.zeros(nodes, dtype=np.bool_),
                window=np.zeros((nodes, times, 6), dtype=np.int64),
                spacing=np.zeros(nodes),
                origin=np.zeros(nodes),
                share=np.zeros(nodes),
                emission=_aligned(nodes, times, points),
                stay=np.zeros((nodes, times)),
                private=np.zeros(nodes * times * 2 * KERNEL_ROWS * (2 * points + 1)),
                occupancy=_aligned(nodes, times, points),
                mean=np.zeros((nodes, times)),
                overlap=_aligned(nodes, times - 1, 2, 2 * points),
                score=np.zeros((nodes, self.chain.rows, 3)),
                forward=_aligned(rows, points),
                mixed=_aligned(rows, points + 2 * LANES),
                backward=_aligned(rows, points),
                pulled=_aligned(2 * int(self.chain.histories.max()), points),
                ahead=_aligned(1, points + 2 * LANES),
                path=_aligned(2, int(self.chain.histories.max()) * points),
                drawn=np.zeros((times, 2), dtype=np.int64),
                centre=np.zeros((2, times)),
                variance=np.zeros(times),
                silent=np.zeros(times - 1, dtype=np.bool_),
            )
        work: Workspace = self._local.work
        return work

    def _search(self, prefixes: int) -> Search:
        if not hasattr(self._local, "search"):
            self._local.search = Search(
                bound=_aligned(self._nodes, int(self.chain.first_row[-1]), self._points),
                messages=_aligned(SEARCH_DOUBLES),
                value=np.zeros(prefixes),
                tree=np.zeros((prefixes, 3), dtype=np.int64),
                cumulative=np.zeros((self._nodes, 2 * self._points + 1)),
                first_edge=np.zeros(self._nodes),
                cells=np.zeros(self._nodes, dtype=np.int64),
            )
        search: Search = self._local.search
        return search

    def _prepare(
        self, parameters: Parameters, decoding: bool, cuts: Floats | float = 0.0
    ) -> Models:
        transitions = np.array(parameters.transitions, dtype=np.float64, order="C")
        models = []
        for kind, width in enumerate(WIDTHS):
            changes = parameters.changes.scaled(width)
            model = Model(
                width=width,
                kernel_start=self._kernel_starts[kind],
                transitions=transitions,
                histories=self.chain.histories,
                first_row=self.chain.first_row,
                exponents=np.array(changes.exponents, order="C"),
                possible=np.add.reduceat(transitions, self.chain.first_row[:-2]) > 0,
                gamma=changes.family == "gamma",
                decoding=decoding,
                cuts=np.zeros(self.chain.times - 1) + cuts,
                narrowest=float(changes.sd.min()),
                offset=self.data.offset,
            )
            models.append(model)
        used = itertools.compress(models, parameters.class_shares > 0)
        tasks = itertools.product(used, range(self.chain.times - 1))
        list(
            self.pool.map(lambda task: fill_shared_kernels(task[0], self._kernels, task[1]), tasks)
        )
        return models[0], models[1], models[2]

    def _block(self, genes: slice, parameters: Parameters) -> Genes:
        means, factors, scale, df = (part[genes] for part in self._data)
        own = self.data.class_shares
        priors = np.tile(parameters.class_shares, (len(means), 1)) if own is None else own[genes]
        return means, factors, scale, df, np.ascontiguousarray(priors), self._silent[genes]

    def _flat_terms(self, genes: slice, parameters: Parameters) -> Floats:
        """See layout.py. Without a null of the flat genes' own, both terms are zero."""
        contrasts, log_never = self.data.take(genes).contrasts, np.log(parameters.never_changing)
        old = new = np.full(len(contrasts.z), -np.inf)
        if parameters.flat_null:
            old = log_never + t_density(contrasts)
            new = log_never + parameters.flat_null.density(contrasts)
        return np.column_stack([old, new, contrasts.level, contrasts.level_error])

    def scores(self, parameters: Parameters, reduce: Callable[..., Result]) -> Iterator[Result]:
        """`reduce` of each block's slice and outputs from `score_genes`, in block order."""
        models = self._prepare(parameters, decoding=False)

        def run(genes: slice) -> Result:
            data = self._block(genes, parameters)
            count = len(data[0])
            out = (
                np.zeros(count),
                np.zeros((count, CLASSES)),
                np.zeros((count, self.chain.rows, 3)),
                np.zeros((count, self.chain.times - 1, 2, 3)),
            )
            score_genes(models, self._kernels, self.accuracy, self._workspace(), data, *out)
            return reduce(genes, *out)

        return self.pool.map(run, self._blocks)

    def posterior(
        self,
        parameters: Parameters,
        calls: Calls = USUAL_CALLS,
        cuts: Floats | float = 0.0,
        prefixes: int = MAX_PREFIXES,
        with_draws: Callable[[slice, ChainPosterior, Floats], None] | None = None,
    ) -> ChainPosterior:
        """An up or a down under `cuts`, in log2 by interval, is called flat.

        `with_draws` is given each block's slice, its part of the result, and its drawn courses as
        genes by times by draws.
        """
        genes, times = self._data[0].shape
        out = ChainPosterior(
            log_likelihood=np.zeros(genes),
            state_probabilities=np.zeros((genes, times - 1, 3)),
            p_no_change=np.zeros(genes),
            p_no_difference=np.zeros(genes),
            extra_flat=np.zeros(genes),
            p_large=np.zeros(genes),
            pattern=np.zeros((genes, times - 1), dtype=np.int64),
            pattern_probability=np.zeros(genes),
            course=np.zeros((genes, times)),
            course_interval=np.zeros((genes, times, 2)),
            change_interval=np.zeros((genes, times - 1, 2)),
            search_complete=np.zeros(genes, dtype=np.bool_),
            lattice_exact=np.zeros(genes, dtype=np.bool_),
        )
        uniforms = even_uniforms(times)

        def run(block: slice) -> None:
            part = ChainPosterior._make(field[block] for field in out)
            work, search = self._workspace(), self._search(prefixes)
            data = self._block(block, parameters)
            courses = np.zeros((len(data[0]), len(uniforms), times))
            lattice = (models, self._kernels, self.accuracy, work, search)
            flat = self._flat_terms(block, parameters)
            summarise_genes(*lattice, data, flat, calls, part, uniforms, courses)
            if with_draws:
                with_draws(block, part, np.ascontiguousarray(courses.transpose(0, 2, 1)))

        with Progress("Decoding", "starting (the first run on a machine compiles)") as progress:
            models = self._prepare(parameters, decoding=True, cuts=cuts)
            for block, _ in zip(self._blocks, self.pool.map(run, self._blocks), strict=True):
                progress.status = f"{min(block.stop, genes):,} of {genes:,} genes"
        return out
