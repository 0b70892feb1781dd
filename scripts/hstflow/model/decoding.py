"""Section 2.2: each gene's posterior, and its most probable pattern."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import special

from hstflow.errors import HstflowError
from hstflow.model.arrays import Floats
from hstflow.model.changes import SMALLEST_GUARDED
from hstflow.model.lattice.engine import FINE, Engine, workers
from hstflow.model.lattice.layout import Calls
from hstflow.model.lattice.summaries import Posterior
from hstflow.model.lists import SURE
from hstflow.model.options import FLAT
from hstflow.model.parameters import Observations, Parameters
from hstflow.model.resolution import least_moves
from hstflow.model.small_steps import add_small_steps


def _own_intervals(found: Posterior, data: Observations) -> Floats:
    """Of the levels less the start, where no draws gave them.

    The lattice gives each level's interval alone, which serves if the start is exact. Otherwise the
    interval is the one that the gene's own data give, stretched to hold the estimate.
    """
    course = found.course - found.course[:, :1]
    errors = np.sqrt(data.scale[:, None] * (data.factors + data.factors[:, :1]))
    reach = special.stdtrit(np.minimum(data.df, 1e6), 0.975)[:, None] * errors
    own = np.stack(
        [np.minimum(data.means - reach, course), np.maximum(data.means + reach, course)], axis=2
    )
    return np.where(data.factors[:, :1, None] == 0, found.course_interval, own)


def _as_differences(found: Posterior, data: Observations, interval: Floats) -> Posterior:
    """Levels are measured from the start, and an offset is left out of what is said of steps."""
    course = found.course - found.course[:, :1]
    interval[:, 0] = 0
    times = slice(int(data.offset), None)
    return found._replace(
        state_probabilities=found.state_probabilities[:, times],
        pattern=found.pattern[:, times],
        course=course[:, times],
        course_interval=interval[:, times],
        change_interval=found.change_interval[:, times],
        from_first_interval=found.from_first_interval[:, times],
        from_first_sides=found.from_first_sides[:, times],
        from_start_sides=found.from_start_sides[:, times],
    )


def surest_direction(found: Posterior) -> Floats:
    """The largest probability of an up or a down: in a step, or from the first time."""
    in_steps = found.state_probabilities[:, :, :FLAT].max(axis=(1, 2))
    return np.maximum(in_steps, found.from_first_sides.max(axis=(1, 2)))


def _call_slow_changes(
    found: Posterior,
    data: Observations,
    parameters: Parameters,
    calls: Calls,
    pool: ThreadPoolExecutor,
) -> None:
    """A gene that is flat in every step may surely have moved in all. Decode those again, in place.

    Their steps count however small, and at least the likeliest is called.
    """
    first = int(data.offset)
    is_flat = (found.pattern[:, first:] == FLAT).all(axis=1)
    slow = np.flatnonzero(is_flat & (found.from_first_sides[:, first:].max(axis=(1, 2)) >= SURE))
    if len(slow):
        engine = Engine(data.take(slow), parameters.chain, FINE, pool)
        again = engine.posterior(parameters, calls._replace(large=0.0, must_move=True))
        for name in ("state_probabilities", "pattern", "pattern_probability", "search_complete"):
            getattr(found, name)[slow] = getattr(again, name)


def posterior(
    data: Observations,
    parameters: Parameters,
    criterion: str = "mmp",
    min_change: float = 0.0,
    threads: int = 1,
    large: float = 0.0,
    difference: bool = False,
) -> Posterior:
    """`large` is the span, in log2, that `p_large` is about; zero leaves that out.

    A `difference` is a course between groups, which starts from zero.
    """
    if criterion not in ("mmp", "mjp"):
        raise HstflowError(f"decode.criterion is {criterion!r}. Use 'mmp' or 'mjp'.")
    calls = Calls(criterion == "mjp", float(min_change), float(large))
    net = data.less(parameters.drift)
    with workers(threads) as pool:
        engine = Engine(data, parameters.chain, FINE, pool)
        if parameters.typical_errors is None:
            found = engine.posterior(parameters, calls, min_change)
            interval = _own_intervals(found, net) if difference else found.course_interval
        else:
            typical_error = float(np.median(parameters.typical_errors))
            least_drift = max(SMALLEST_GUARDED * typical_error, min_change)

            def with_draws(genes: slice, part: Posterior, courses: Floats) -> None:
                add_small_steps(part, courses, net.take(genes), least_drift, difference)

            cuts = min_change or least_moves(parameters)
            found = engine.posterior(parameters, calls, cuts, with_draws=with_draws)
            if not min_change:
                _call_slow_changes(found, data, parameters, calls, pool)
            interval = found.course_interval
    return _as_differences(found, net, interval) if difference else found
