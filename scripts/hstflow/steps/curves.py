"""The one set of cell means that all the courses of a study with groups are read from."""

from collections.abc import Iterable

import anndata
import numpy as np

from hstflow.design.arms import Arm
from hstflow.model.arrays import Floats
from hstflow.model.curves import Curve, cell_means
from hstflow.study.arms import course_of
from hstflow.study.stored_fit import spread_to_genes


def study_curves(study: anndata.AnnData, posteriors: Iterable[anndata.AnnData]) -> anndata.AnnData:
    """`uns["cells"]` is genes by cells, and `uns["courses"]` has each course's rows on those."""
    courses, rows = [], {}
    for held in posteriors:
        arm, found, row = Arm(**held.uns["arm"]), held.uns["posterior"], held.uns["row"]
        course = course_of(study, arm)
        widths = np.diff(found["change_interval"])[..., 0]
        spread = (spread_to_genes(values, row) for values in (found["course"], widths))
        courses.append(Curve(course, bool(arm.reference), *spread))
        rows[arm.name] = course.combinations[int(course.offset) :]
    return anndata.AnnData(uns={"cells": cell_means(courses), "courses": rows})


def curve_of(curves: anndata.AnnData, arm: Arm) -> Floats:
    """Genes by that course's times."""
    return np.asarray(curves.uns["cells"] @ curves.uns["courses"][arm.name].T)
