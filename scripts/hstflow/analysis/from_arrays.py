"""A study from RMA's values, which know the arrays only by checksum."""

import anndata
import numpy as np

from hstflow.analysis.study import make_study
from hstflow.errors import HstflowError
from hstflow.inputs.sheet import Sheet


def digests_of(arrays: anndata.AnnData, files: list[str]) -> list[str]:
    by_file = dict(zip(arrays.obs["file"], arrays.obs_names, strict=True))
    return [by_file[file] for file in files]


def study_from_arrays(
    rma: anndata.AnnData, arrays: anndata.AnnData, sheet: Sheet, simulated: bool
) -> anndata.AnnData:
    if rma.uns["recipe"] != arrays.uns["recipe"] or set(rma.obs_names) != set(arrays.obs_names):
        raise HstflowError(
            f"The stored RMA was made with [{rma.uns['recipe']}], and this study has "
            f"[{arrays.uns['recipe']}]. Run once without --cache, adding --forcerun rma."
        )
    values = np.asarray(rma[digests_of(arrays, sheet.column("file"))].X).T
    facts = {
        "kind": "simulated" if simulated else "arrays",
        "name": "CEL files",
        "chip": arrays.uns["chip"],
        "cdf": arrays.uns["cdf"],
    }
    return make_study(values, list(rma.var_names), sheet, facts)
