"""Do the results hold in samples that the fit has not seen? docs/validation.md has the answers.

    PYTHONPATH=scripts python benchmarks/replication.py DATA

Each real study's replicates are dealt at random to two halves. hstflow and limma are fitted to one
half, and their changes and calls are set against the plain differences in the other.
"""

import sys
from pathlib import Path
from typing import Any

import anndata
import numpy as np
import pandas as pd

from hstflow.bioconductor.limma import successive_contrasts
from hstflow.model.arrays import Bools, Floats
from hstflow.model.decoding import posterior
from hstflow.model.design import Design, summarise
from hstflow.model.fitting import fit_model
from hstflow.model.options import DOWN, UP, ModelOptions
from hstflow.study.samples import analysed_values, design_of
from studies import public_study

GENES, DEALS, LARGEST, SUREST = 5000, 2, 50, 500
STUDIES: dict[str, tuple[str, dict[str, Any]]] = {
    "B cells, stimulated": ("groups/bcr", {"group": "stimulated"}),
    "T cells": ("matrices/GSE197067_tcell_counts", {}),
    "Fission yeast": ("groups/fission", {}),
    "Fly embryos": ("matrices/fruitfly", {}),
    "Influenza": ("matrices/GSE30550_flu", {"time": [0, 21, 45, 69, 93]}),
    "CD8 T cells": ("matrices/GSE89307_cd8", {}),
}


def deal(design: Design, rng: np.random.Generator) -> Bools:
    """The larger half: of the subjects if there are any, or else of each time's samples."""
    if design.subject is not None:
        subjects = rng.permutation(design.subject.max() + 1)
        return np.isin(design.subject, subjects[: (len(subjects) + 1) // 2])
    chosen = np.zeros(len(design.time), dtype=bool)
    for time in range(design.times):
        samples = rng.permutation(np.flatnonzero(design.time == time))
        chosen[samples[: (len(samples) + 1) // 2]] = True
    return chosen


def measures(
    changes: Floats, sureness: Floats, unseen: Floats, largest: np.ndarray
) -> dict[str, float]:
    """`sureness` is signed, and ranks the calls."""
    surest = np.argsort(-np.abs(sureness), axis=None, kind="stable")[:SUREST]
    squares = (changes - unseen) ** 2
    return {
        "error": float(squares.mean()),
        "largest": float(squares[largest].mean()),
        "reversed": float(((sureness * unseen).ravel()[surest] < 0).mean()),
    }


def one_deal(study: anndata.AnnData, rng: np.random.Generator) -> pd.DataFrame:
    values, design = analysed_values(study), design_of(study)
    chosen = deal(design, rng)
    values = values[np.isfinite(values).all(axis=1) & (np.ptp(values[:, chosen], axis=1) > 0)]
    values = values[rng.permutation(len(values))[:GENES]]
    seen, own = values[:, chosen], design.of_arrays(chosen)
    unseen = np.diff(summarise(values[:, ~chosen], design.of_arrays(~chosen)).means, axis=1)

    plain = np.diff(summarise(seen, own).means, axis=1)
    t = successive_contrasts(seen, own, trend=True).t
    largest = np.argsort(-np.ptp(summarise(seen, own).means, axis=1))[:LARGEST]
    fit = fit_model(seen, own, ModelOptions(), threads=2)
    found = posterior(fit.noise.data, fit.estimate.parameters, threads=2)
    changes, states = np.diff(found.course, axis=1)[fit.row], found.state_probabilities[fit.row]
    # Many probabilities are all but one, so the size of the change breaks ties.
    lean = (states[:, :, UP] - states[:, :, DOWN]).round(3) + 1e-6 * changes
    return pd.DataFrame(
        {
            "hstflow": measures(changes, lean, unseen, largest),
            "limma": measures(plain, t, unseen, largest),
        }
    )


def main() -> None:
    if not sys.argv[1:]:
        sys.exit(__doc__)
    rows = {}
    for number, (name, (folder, select)) in enumerate(STUDIES.items()):
        study, rng = public_study(Path(sys.argv[1], folder), select), np.random.default_rng(number)
        mean = pd.concat([one_deal(study, rng) for _ in range(DEALS)]).groupby(level=0).mean()
        ratios = mean["hstflow"] / mean["limma"]
        rows[name] = {
            "error over limma's": ratios["error"],
            "in the largest changes": ratios["largest"],
            "surest calls reversed": mean.loc["reversed", "hstflow"],
            "limma's reversed": mean.loc["reversed", "limma"],
        }
    table = pd.DataFrame(rows).T
    table.loc["Mean"] = table.mean()
    print(table.round(3).to_string())


if __name__ == "__main__":
    main()
