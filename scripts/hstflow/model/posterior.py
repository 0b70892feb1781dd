"""What decoding says of each gene in one course. Every array has a row a gene."""

from typing import NamedTuple

from hstflow.model.arrays import Bools, Floats, Ints


class Sizes(NamedTuple):
    """Intervals are 95%, equal-tailed, as (low, high). Sides are P(above) and P(below)."""

    course: Floats  # by time
    course_interval: Floats
    change_interval: Floats  # by interval
    from_first_interval: Floats  # by time
    from_first_sides: Floats
    from_start_sides: Floats  # differs only with an offset, where the start is zero
    p_moves_slowly: Floats  # that it spans min_change, given that no single step does


class Posterior(NamedTuple):
    """The chain's calls, and the fields of `Sizes`. An offset is no step here."""

    log_likelihood: Floats
    state_probabilities: Floats  # intervals by (up, down, flat)
    p_no_change: Floats
    p_no_difference: Floats  # the same, and no offset either
    p_large: Floats  # that the course spans at least the size asked for
    pattern: Ints
    pattern_probability: Floats
    search_complete: Bools
    lattice_exact: Bools
    course: Floats
    course_interval: Floats
    change_interval: Floats
    from_first_interval: Floats
    from_first_sides: Floats
    from_start_sides: Floats
