"""Small helpers for a decoded study."""

import json

import anndata
import numpy as np

from hstflow.design.look import Look
from hstflow.errors import HstflowError
from hstflow.model.arrays import Bools, Floats, Ints
from hstflow.model.options import DOWN, FLAT, STATE_NAMES, UP
from hstflow.study.arms import is_contrast, require_one_course
from hstflow.study.messages import add_messages, messages_of

OF_ONE_GENE = ("mapped", "unmapped")  # of var["mapping"]; the others are ambiguous and control
NOT_DECODED = "This AnnData has not been decoded. Pass the fit to hstflow.decode first."


def with_annotation(result: anndata.AnnData, annotation: anndata.AnnData) -> anndata.AnnData:
    """Add symbols and the annotation's messages, in place."""
    for name in ("symbol", "entrez", "mapping"):
        result.var[name] = annotation.obs[name].to_numpy()
    result.uns["annotation"] = {
        name: annotation.uns[name] for name in ("source", "go_release", "aliases")
    }
    result.uns["annotation"]["terms"] = annotation.n_vars
    add_messages(result, *messages_of(annotation))
    return result


def look_of(result: anndata.AnnData) -> Look:
    """As the config that made it asked."""
    return Look(**json.loads(result.uns.get("look", "{}")))


def require_decoded(result: anndata.AnnData) -> None:
    require_one_course(result)
    if "decode" not in result.uns:
        raise HstflowError(NOT_DECODED)


def is_moving(result: anndata.AnnData) -> Bools:
    """The genes in clusters, but for those of a contrast whose gap is constant or unsure."""
    return np.asarray(result.var["main_change"] != "")


def labels_of(result: anndata.AnnData) -> np.ndarray:
    """Each gene's symbol, or its id where it has none."""
    symbols = result.var["symbol"].to_numpy(object)
    return np.where(symbols == "", result.var_names.to_numpy(object), symbols)


def values_less_drift(result: anndata.AnnData, rows: Ints | int) -> Floats:
    """Samples by those genes, on the footing of the fitted courses."""
    values = np.asarray(result.X)[:, rows]
    drift = np.asarray(result.varm["drift"])[rows]
    return np.asarray(values - drift.T[result.obs["time"].cat.codes])


def relative_courses(result: anndata.AnnData) -> Floats:
    """Posterior mean courses from the first time or, in a contrast, the gap itself."""
    means = np.asarray(result.varm["mean"])
    return means if is_contrast(result) else means - means[:, :1]


def response_sizes(result: anndata.AnnData) -> Floats:
    """The span of each course. That of a gap includes zero."""
    return np.asarray(np.ptp(np.pad(relative_courses(result), ((0, 0), (1, 0))), axis=1))


def cluster_courses(result: anndata.AnnData, cluster: str) -> tuple[np.ndarray, np.ndarray]:
    """The members' `relative_courses`, and a state for each interval.

    Members of a shape move at different times, so its states describe the median course.
    """
    courses = relative_courses(result)[result.var["cluster"].to_numpy() == cluster]
    states = [STATE_NAMES.index(word) for word in cluster.split("-") if word in STATE_NAMES]
    if result.uns["decode"]["group"] == "pattern" or not states:
        return courses, np.array(states or [FLAT] * (courses.shape[1] - 1))
    steps = np.diff(np.median(courses, axis=0))
    slight = np.abs(steps) < 0.2 * np.abs(steps).max()
    return courses, np.select([slight, steps > 0], [FLAT, UP], DOWN)
