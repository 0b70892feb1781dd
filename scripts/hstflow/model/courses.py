"""The courses of a study with groups: each group's own, and differences between them.

A difference between two groups' means is a course like any other, with the sum of their errors.
It starts from zero, so its level has a meaning, which one group's level lacks.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hstflow.model.arrays import Bools, Floats
from hstflow.model.design import SUBJECT, Design, confounded

SIGNS = (1, -1, -1, 1)  # of the groups in a contrast, and of those in an interaction


@dataclass(frozen=True)
class Course:
    """Each row of `combinations` makes one of its means from those of the design's times."""

    combinations: Floats
    offset: bool = False  # see `Observations`

    @classmethod
    def through(cls, cells: Sequence[int], design: Design) -> "Course":
        """One group's course, through these of the design's cells."""
        return cls(np.eye(design.times)[list(cells)])

    @classmethod
    def difference(cls, courses: Sequence["Course"], of_ratios: bool = False) -> "Course":
        """The first less the second or, of four, that less the same of the last two.

        Ratios to each group's own start hide any offset, and carry that start's noise into every
        later time. Their difference therefore has a free level, as one group's course has.
        """
        rows = np.tensordot(SIGNS[: len(courses)], [own.combinations for own in courses], axes=1)
        if of_ratios or not rows[0].any():  # the second if they start from the same samples
            return cls(rows)
        return cls(np.vstack([np.zeros(rows.shape[1]), rows]), offset=True)

    @property
    def is_difference(self) -> bool:
        """Whether it is a contrast that starts from zero."""
        return not self.combinations[0].any()

    def _subject_loadings(self, design: Design) -> Floats:
        """Means by subjects: how much of each subject's own level is in each mean."""
        if design.subject is None:
            return np.zeros((len(self.combinations), 0))
        whose = design.subject[:, None] == np.unique(design.subject)
        return np.asarray(self.combinations @ design.complete_fit().to_means @ whose)

    def start_weights(self, design: Design) -> Floats | None:
        """By array, the weights that give the mean of the later levels less the first.

        It is None if the subjects' own levels, in each group, cancel from that.
        """
        if design.subject is None:
            return None
        start = self.combinations[1:].mean(axis=0) - self.combinations[0]
        weights = start @ design.complete_fit().to_means
        return weights if np.abs(weights @ design.cultures).max() > 1e-6 else None

    def fitted_on(self, design: Design) -> tuple[Bools, Design, "Course"]:
        """The arrays to fit this course on, their design, and the course in its terms.

        That is all of them, if subjects cancel from its steps. They do not from one group's course
        when each gives both arms at one time. That group's own subjects are then its replicates.
        """
        steps = np.diff(self._subject_loadings(design)[int(self.offset) :], axis=0)
        if np.abs(steps).max(initial=0) < 1e-6:
            return np.ones(len(design.time), dtype=bool), design, self
        cells = np.flatnonzero(self.combinations.any(axis=0))
        arrays = np.isin(design.time, cells)
        own = design.of_arrays(arrays)
        if len(np.unique(own.terms[SUBJECT])) < arrays.sum():
            raise confounded(SUBJECT)
        return arrays, own.without(SUBJECT), Course(self.combinations[:, cells], self.offset)

    def step_errors(self, design: Design) -> Floats:
        """The standard error of each step, in standard deviations of an array."""
        steps = np.diff(self.combinations, axis=0) @ design.complete_fit().to_means
        return np.asarray(np.linalg.norm(steps, axis=1))
