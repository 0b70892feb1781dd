"""Real limma, as the method to compare with."""

from dataclasses import dataclass

import numpy as np

from hstflow.bioconductor.session import call
from hstflow.model.arrays import Bools, Floats, Ints
from hstflow.model.design import Design
from hstflow.model.options import DOWN, FLAT, UP


@dataclass(frozen=True)
class LimmaResult:
    pattern: Ints  # moderated t of each successive contrast, at a BH FDR of 5%
    qvalue: Floats  # moderated F of all the contrasts, BH adjusted
    prior_df: float
    prior_scale: Floats
    t: Floats


def successive_contrasts(values: Floats, design: Design, trend: bool = False) -> LimmaResult:
    layout = {"time": design.time, "subject": design.subject}
    found = call("limma.R", "successive_contrasts", values=values, trend=trend, **layout)
    pattern = np.select([found["calls"] > 0, found["calls"] < 0], [UP, DOWN], FLAT)
    return LimmaResult(
        pattern, found["qvalue"], float(found["prior_df"][0]), found["prior_scale"], found["t"]
    )


def group_differences(values: Floats, design: Design, second: Bools) -> tuple[Floats, Floats]:
    """q-values that the `second` group is not parallel to the first, and differs from it at all.

    The latter takes the samples as independent.
    """
    layout = {"time": design.time, "second": second, "subject": design.subject}
    found = call("limma.R", "group_differences", values=values, **layout)
    return found["not_parallel"], found["any"]
