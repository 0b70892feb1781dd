"""The paper's simulation scenario (section 3.2), and simulated arrays from any parameters."""

from dataclasses import dataclass

import numpy as np

from hstflow.model.arrays import Floats, Ints
from hstflow.model.chain import Chain
from hstflow.model.changes import Changes
from hstflow.model.design import Design
from hstflow.model.parameters import Parameters

# The paper's sample means of four arrays have a squared error of 0.019.
PAPER_VARIANCE = 0.076

TABLE_2 = (
    (0.04, 0.08, 0.88),
    *((0.09, 0.68, 0.23), (0.72, 0.00, 0.28), (0.00, 0.00, 1.00)),
    *((0.33, 0.16, 0.51), (0.00, 0.18, 0.82), (0.00, 0.00, 1.00)),
)


def paper_parameters(size: float = 1.0) -> Parameters:
    """Table 2's chain. The paper prints no change sizes; these give about its sensitivities."""
    mean, sd = np.outer([0.5, 0.3, 0.5], [size, size]), np.outer([0.7, 0.4, 0.5], [size, size])
    return Parameters(Chain(times=4, order=1), np.array(TABLE_2), Changes.normal(mean, sd))


@dataclass(frozen=True)
class Simulated:
    values: Floats  # genes by arrays
    design: Design
    states: Ints
    course: Floats


def simulate(
    parameters: Parameters,
    design: Design,
    genes: int,
    variance: float | Floats,
    rng: np.random.Generator,
    levels: Floats | None = None,
) -> Simulated:
    """`variance` is a number, or anything that broadcasts to genes by arrays."""
    states, course = parameters.sample(genes, rng)
    course += (rng.normal(8, 1.5, genes) if levels is None else levels)[:, None]
    noise = rng.standard_normal((genes, len(design.time))) * np.sqrt(variance)
    return Simulated(course[:, design.time] + noise, design, states, course)
