"""The courses of a study with groups: each group's own, and the difference between two.

A difference between two groups' means is a course like any other, with the sum of their errors.
It starts from zero, so its level has a meaning, which one group's level lacks.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hstflow.errors import HstflowError
from hstflow.model.arrays import Floats
from hstflow.model.design import CONFOUNDED, Design


@dataclass(frozen=True)
class Course:
    """Each row of `combinations` makes one of its means from those of the design's times."""

    combinations: Floats
    offset: bool = False  # see `Observations`

    @classmethod
    def through(cls, cells: Sequence[int], design: Design) -> "Course":
        return cls(np.eye(design.times)[list(cells)])

    def less(self, reference: "Course") -> "Course":
        rows = self.combinations - reference.combinations
        if not rows[0].any():  # both start from the same samples
            return Course(rows)
        return Course(np.vstack([np.zeros(rows.shape[1]), rows]), offset=True)

    @property
    def is_difference(self) -> bool:
        return not self.combinations[0].any()

    def subject_weight(self, design: Design) -> float:
        """The variance that subjects add to the offset, in units of the variance between them.

        It is zero unless the two groups have different subjects.
        """
        fit = design.complete_fit()
        loadings = self.combinations @ fit.to_means @ fit.subjects
        if np.abs(np.diff(loadings[int(self.offset) :], axis=0)).max(initial=0) > 1e-6:
            raise HstflowError(CONFOUNDED)
        return round(float(loadings[-1] @ loadings[-1]), 9) if self.offset else 0.0
