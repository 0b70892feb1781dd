"""Does a list rest on what genes borrow from each other, more than on their own data?"""

import anndata
import numpy as np
from scipy import special

from hstflow.model.arrays import Bools, Floats
from hstflow.model.noise.flat_null import Contrasts
from hstflow.study.samples import rows_of
from hstflow.study.stored_fit import observations_of

MIN_JUDGED = 10
NEXT_TO_NOTHING = 0.1  # of the list's length
USUAL_FDR = 0.05


def _along_one_direction(z: Floats) -> Bools:
    """The genes that are like flat ones but for the direction that most of them share."""
    if z.shape[1] == 1:
        return np.ones(len(z), dtype=bool)
    lengths = np.linalg.norm(z, axis=1, keepdims=True)
    direction = np.linalg.eigh((z / lengths).T @ (z / lengths))[1][:, -1]
    rest = lengths[:, 0] ** 2 - (z @ direction) ** 2
    return np.asarray(rest < special.chdtri(z.shape[1] - 1, USUAL_FDR))


def has_own_support(result: anndata.AnnData, fdr: float | None) -> Bools:
    return np.asarray(result.var["qvalue_own"].to_numpy() <= (fdr or USUAL_FDR))


def borrowing(result: anndata.AnnData, listed: Bools, fdr: float | None) -> str | None:
    """Why the list of genes whose course moves is in doubt, if it is."""
    count, noun = int(listed.sum()), rows_of(result)
    if result.var["qvalue_own"].isna().all() or count < MIN_JUDGED:
        return None
    alone = has_own_support(result, fdr)
    if alone.sum() < NEXT_TO_NOTHING * count:
        return (
            f"{count:,} {noun}s seem to move, but limma's test of each one's own data lists "
            f"{alone.sum():,}. They share a pattern, which may be a weak response, or noise that "
            "happens to follow time."
        )
    if not result.uns["model"]["shared_noise"]["factors"]:
        return None
    data, row = observations_of(result)
    own, times = data.take(row[listed]), slice(int(data.offset), None)
    z = Contrasts.of(own.means[:, times], own.factors[:, times], own.scale, own.df).z
    leaning = int((_along_one_direction(z) & ~alone[listed]).sum())
    if leaning <= count / 2:
        return None
    return (
        f"{leaning:,} of the {count:,} {noun}s that seem to move follow one course, and would not "
        "be listed on their own data. These samples have noise that moves many genes at once, "
        "so that course could be such noise."
    )
