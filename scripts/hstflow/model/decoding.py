"""Section 2.2: each gene's posterior, and its most probable pattern."""

import numpy as np
from scipy import special

from hstflow.errors import HstflowError
from hstflow.model.arrays import Floats
from hstflow.model.lattice.engine import FINE, Engine, workers
from hstflow.model.lattice.summaries import Posterior
from hstflow.model.options import FLAT
from hstflow.model.parameters import Observations, Parameters


def _as_differences(found: Posterior, data: Observations) -> Posterior:
    """Levels are measured from the start, and an offset is left out of what is said of steps."""
    course = found.course - found.course[:, :1]
    # The lattice gives each level's interval alone, which serves if the start is exact. Otherwise
    # the interval is the one that the gene's own data give, stretched to hold the estimate.
    errors = np.sqrt(data.scale[:, None] * (data.factors + data.factors[:, :1]))
    reach = special.stdtrit(np.minimum(data.df, 1e6), 0.975)[:, None] * errors
    own = np.stack(
        [np.minimum(data.means - reach, course), np.maximum(data.means + reach, course)], axis=2
    )
    interval = np.where(data.factors[:, :1, None] == 0, found.course_interval, own)
    course[:, 0], interval[:, 0] = 0, 0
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
    with workers(threads) as pool:
        engine = Engine(data, parameters.chain, FINE, pool)
        found = engine.posterior(parameters, criterion == "mjp", min_change, large=large)
    return _as_differences(found, data.less(parameters.drift)) if difference else found
