"""The four real Clariom S arrays as a study of two times, and oligo's own result for them."""

import anndata
import numpy as np
import pandas as pd

from helpers import DATA
from hstflow.inputs.arrays.intensities import read_intensities, xda_bytes

FOLDER = DATA / "whole_transcript"
ARRAYS = sorted(FOLDER.glob("Clariom_S_Mouse/cel/*"))


def write_study(folder, chip=None):
    """With `chip`, the same intensities go under that chip's name."""
    rows = ["sample\ttime\tfile"]
    for i, path in enumerate(ARRAYS):
        file = folder / path.name if chip else path
        if chip:
            file.write_bytes(xda_bytes(read_intensities(path)[1], 548, chip))
        rows.append(f"{path.name}\t{i // 2}\t{file}")
    (folder / "samples.tsv").write_text("\n".join(rows))
    return {"samples": "samples.tsv", "figures": {"dpi": 50}}


def distance_from_oligo(folder, ids=None):
    expected = pd.read_csv(FOLDER / "Clariom_S_Mouse/oligo_rma.tsv.gz", sep="\t", index_col=0)
    found = anndata.read_h5ad(folder / "results/expression.h5ad").to_df().T.rename(index=ids or {})
    assert found.shape == expected.shape == (29129, 4)
    return np.abs((found - expected).to_numpy()).max()
