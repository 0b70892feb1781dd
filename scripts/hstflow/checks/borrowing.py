"""Does a list rest on what genes borrow from each other, more than on their own data?"""

import anndata
import numpy as np
from scipy import special

from hstflow.messages import Message, Threat, Topic
from hstflow.model.arrays import Bools, Floats
from hstflow.model.noise.flat_null import Contrasts
from hstflow.study.samples import rows_of
from hstflow.study.stored_fit import observations_of

FEWEST_JUDGED = 10
NEXT_TO_NOTHING = 0.1  # of the list's length
USUAL_FDR = 0.05
MEND = "Choose genes by qvalue_own, or confirm them in new samples."


def _along_one_direction(z: Floats) -> Bools:
    """The genes that are like flat ones but for the direction that most of them share."""
    if z.shape[1] == 1:
        return np.ones(len(z), dtype=bool)
    lengths = np.linalg.norm(z, axis=1, keepdims=True)
    direction = np.linalg.eigh((z / lengths).T @ (z / lengths))[1][:, -1]
    rest = lengths[:, 0] ** 2 - (z @ direction) ** 2
    return np.asarray(rest < special.chdtri(z.shape[1] - 1, USUAL_FDR))


def borrowing_warnings(result: anndata.AnnData, listed: Bools, fdr: float | None) -> list[Message]:
    """`listed` has the genes whose course moves."""
    count, noun = int(listed.sum()), rows_of(result)
    if result.var["qvalue_own"].isna().all() or count < FEWEST_JUDGED:
        return []
    alone = result.var["qvalue_own"].to_numpy() <= (fdr or USUAL_FDR)
    if alone.sum() < NEXT_TO_NOTHING * count:
        text = (
            f"{count:,} {noun}s are listed as moving, but limma's test of each one's own data "
            f"lists {alone.sum():,}. So the list rests on a pattern that they share, which may be "
            f"a weak response, or noise that happens to follow time. {MEND}"
        )
        return [Message(Topic.BORROWING, text, Threat.ANSWER)]
    if not result.uns["model"]["shared_noise"]["factors"]:
        return []
    data, row = observations_of(result)
    own, times = data.take(row[listed]), slice(int(data.offset), None)
    z = Contrasts.of(own.means[:, times], own.factors[:, times], own.scale, own.df).z
    leaning = int((_along_one_direction(z) & ~alone[listed]).sum())
    if leaning <= count / 2:
        return []
    text = (
        f"{leaning:,} of the {count:,} {noun}s listed as moving follow one course, and would not "
        "be listed on their own data. These samples have noise that moves many genes at once, "
        f"so that course could be such noise. {MEND}"
    )
    return [Message(Topic.BORROWING, text, Threat.ANSWER)]
