"""Paired designs in which each donor's culture has a level of its own. See docs/validation.md.

PYTHONPATH=scripts python benchmarks/cultures.py DATA
"""

import sys
from pathlib import Path
from typing import Any

import anndata
import numpy as np
import pandas as pd

from groups import list_scores
from hstflow.bioconductor.limma import paired_t
from hstflow.design.arms import plan_arms
from hstflow.design.selection import Selection
from hstflow.design.sheet import make_sheet
from hstflow.inputs.matrices.matrix import Matrix
from hstflow.inputs.matrices.objects import sample_records
from hstflow.model.arrays import Floats
from hstflow.model.options import ModelOptions
from hstflow.steps.decoded import decode_study
from hstflow.steps.fitted import fit_study
from hstflow.steps.from_matrix import study_from_matrix
from hstflow.study.samples import grouping_of
from worst_runs import real_noises

GENES, RUNS = 3000, 4
DIFFERING = 0.1  # the share of genes with a gap
CULTURE_SD, GAP_SD = 0.8, 4.0  # in each gene's standard deviations
ARMS = {"contrast": ["b", "a"], "interaction": ["b_y", "b_x", "a_y", "a_x"]}
SIGNS = (1, -1, -1, 1)


def last_contrast(values: Floats, sheet: pd.DataFrame, groups: dict[str, Any]) -> anndata.AnnData:
    """The interaction, if there is one. The other courses are not needed, and are not fitted."""
    names = [f"s{place}" for place in range(len(sheet))]
    records = sample_records(names, dict(sheet.items()))
    matrix = Matrix(values, [f"g{gene}" for gene in range(GENES)], names)
    chosen = make_sheet(records, "samples", Selection(groups=groups))
    study = study_from_matrix(matrix, chosen, "log2", "data")
    arm = plan_arms(grouping_of(study), groups)[-1]
    return decode_study(fit_study(study, ModelOptions(), 2, arm), threads=2)


def one_run(arrays: Floats, kind: str, donors: int, rng: np.random.Generator) -> pd.DataFrame:
    """Real samples as noise, with a simulated level for each donor and for each culture."""
    times = min(3, arrays.shape[1] // (donors * len(ARMS[kind])))
    sheet = pd.MultiIndex.from_product(
        [range(len(ARMS[kind])), range(donors), range(times)], names=["arm", "subject", "time"]
    ).to_frame(index=False)
    arm, donor = sheet["arm"].to_numpy(), sheet["subject"].to_numpy()
    noise = arrays[rng.choice(len(arrays), GENES, replace=False)]
    sd = noise.std(axis=1, ddof=1, keepdims=True)
    gaps = rng.normal(0, GAP_SD, (GENES, 1)) * (rng.random((GENES, 1)) < DIFFERING)
    levels = rng.normal(0, CULTURE_SD, (GENES, len(ARMS[kind]), donors))[:, arm, donor]
    levels += rng.normal(0, 1, (GENES, donors))[:, donor] + gaps * (arm == 0)
    values = noise[:, rng.choice(noise.shape[1], len(sheet), replace=False)] + sd * levels

    factors = pd.Series(np.array(ARMS[kind])[arm]).str.split("_", expand=True).add_prefix("factor")
    groups = {"column": list(factors), "reference": ["a", "x"][: factors.shape[1]]}
    sheet = sheet.drop(columns="arm").join(factors)
    found = last_contrast(values, sheet, groups)

    donors_gaps = values * np.array(SIGNS)[arm] @ np.eye(donors)[donor] / times
    paired = paired_t(donors_gaps, values.mean(axis=1))
    real = gaps[:, 0] != 0
    holds = (found.varm["mean_low"] <= sd * gaps) & (sd * gaps <= found.varm["mean_high"])
    scores = {
        "hstflow": list_scores(found.var["qvalue_any"], real) | {"coverage": holds[real].mean()},
        "limma, on each donor's mean gap": list_scores(paired, real),
    }
    return pd.DataFrame(scores).T


def main() -> None:
    if not sys.argv[1:]:
        sys.exit(__doc__)
    for number, (name, arrays) in enumerate(real_noises(Path(sys.argv[1])).items()):
        for kind, donors in (("contrast", 3), ("contrast", 6), ("interaction", 3)):
            seeds = (np.random.default_rng([36, number, donors, run]) for run in range(RUNS))
            runs = pd.concat([one_run(arrays, kind, donors, rng) for rng in seeds]).groupby(level=0)
            table = runs.mean().assign(worst_FDR=runs["FDR"].max())
            print(f"\n{name}, {kind}, {donors} donors\n{table.round(3).to_string()}", flush=True)


if __name__ == "__main__":
    main()
