"""Small helpers for a decoded study."""

import anndata
import numpy as np
import pandas as pd

from hstflow.analysis.store import add_messages
from hstflow.errors import HstflowError
from hstflow.model.options import FLAT

TERM_FDR = 0.05


def with_annotation(result: anndata.AnnData, annotation: anndata.AnnData) -> anndata.AnnData:
    """Add symbols and the annotation's messages, in place."""
    for name in ("symbol", "entrez", "mapping"):
        result.var[name] = annotation.obs[name].to_numpy()
    result.uns["annotation"] = {name: annotation.uns[name] for name in ("source", "go_release")}
    result.uns["annotation"]["terms"] = annotation.n_vars
    add_messages(result, annotation.uns["notes"], annotation.uns["warnings"])
    return result


def require_decoded(result: anndata.AnnData) -> None:
    if "decode" not in result.uns:
        raise HstflowError(
            "This AnnData has not been decoded. Pass the fit to hstflow.decode first."
        )


def labels_of(result: anndata.AnnData) -> np.ndarray:
    """Each gene's symbol, or its id where it has none."""
    symbols = result.var["symbol"].to_numpy(object)
    return np.where(symbols == "", result.var_names.to_numpy(object), symbols)


def cluster_courses(result: anndata.AnnData, cluster: str) -> tuple[np.ndarray, np.ndarray]:
    """The members' posterior mean courses from zero, and a typical state for each interval.

    Members of a shape move at different times, so a direction is typical if a quarter take it.
    """
    members = result.var["cluster"].to_numpy() == cluster
    courses, states = (np.asarray(result.varm[name])[members] for name in ("mean", "state"))
    shares = (states[:, :, None] == np.arange(3)).mean(axis=0)
    shares[:, FLAT] = 0.25
    return courses - courses[:, :1], shares.argmax(axis=1)


def leading_terms(result: anndata.AnnData, cluster: str, most: int) -> pd.DataFrame:
    """A cluster's best significant terms, without those folded into a better one."""
    terms: pd.DataFrame = result.uns["go"]
    own = terms[
        (terms["pattern"] == cluster) & (terms["qvalue"] <= TERM_FDR) & (terms["similar_to"] == "")
    ]
    return own.sort_values("pvalue", kind="stable").head(most)
