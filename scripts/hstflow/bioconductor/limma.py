"""Real limma, as the method to compare with."""

from dataclasses import dataclass

import numpy as np

from hstflow.bioconductor.session import call
from hstflow.model.arrays import Floats, Ints
from hstflow.model.design import Design
from hstflow.model.options import DOWN, FLAT, UP


@dataclass(frozen=True)
class LimmaResult:
    pattern: Ints  # moderated t of each successive contrast, at a BH FDR of 5%
    qvalue: Floats  # moderated F of all the contrasts, BH adjusted
    prior_df: float
    prior_scale: Floats


def successive_contrasts(values: Floats, design: Design, trend: bool = False) -> LimmaResult:
    layout = {"time": design.time, "subject": design.subject}
    found = call("limma.R", "successive_contrasts", values=values, trend=trend, **layout)
    pattern = np.select([found["calls"] > 0, found["calls"] < 0], [UP, DOWN], FLAT)
    return LimmaResult(pattern, found["qvalue"], float(found["prior_df"][0]), found["prior_scale"])
