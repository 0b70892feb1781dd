"""Error rates of a contrast, beside real limma. docs/validation.md has the results.

PYTHONPATH=scripts python benchmarks/groups.py DATA
"""

import sys
from pathlib import Path

import anndata
import numpy as np
import pandas as pd

import hstflow
from hstflow.bioconductor.limma import group_differences
from hstflow.design.arms import Arm
from hstflow.model.arrays import Bools, Floats
from hstflow.model.design import Design
from hstflow.model.options import ModelOptions
from hstflow.model.scenario import paper_parameters
from hstflow.steps.decoded import decode_study
from hstflow.steps.fitted import fit_study
from hstflow.study.arms import arms_of
from hstflow.study.samples import analysed_values, design_of
from hstflow.study.stored_fit import has_offset
from studies import endometrium, public_study

GENES, RUNS, FDR = 3000, 12, 0.05


def contrast(study: anndata.AnnData, group: str, reference: str) -> anndata.AnnData:
    fitted = fit_study(study, ModelOptions(), 2, Arm(group, reference, "contrast"))
    return decode_study(fitted, threads=2)


def list_scores(qvalue: Floats, real: Bools) -> dict[str, float]:
    listed = np.asarray(qvalue) <= FDR
    return {
        "genes": listed.sum(),
        "FDR": (listed & ~real).sum() / max(listed.sum(), 1),
        "power": listed[real].mean() if real.any() else np.nan,
    }


def dealt(study: anndata.AnnData, size: float, rng: np.random.Generator) -> pd.DataFrame:
    """Six real subjects dealt to two groups, with the paper's changes times `size` added to one."""
    design, values = design_of(study), analysed_values(study)
    assert design.subject is not None
    values = values[values.mean(axis=1) > 5]
    second = rng.permutation(6)[design.subject] < 3
    added = size * paper_parameters().sample(GENES, rng)[1]
    values = values[rng.choice(len(values), GENES, replace=False)] + added[:, design.time] * second
    sheet = study.obs[["time", "subject"]].assign(group=np.where(second, "second", "first"))
    frame = pd.DataFrame(values, columns=study.obs_names)
    fitted = hstflow.fit(frame, sheet, scale="log2", groups={"column": "group"}, threads=2)
    found = hstflow.decode(hstflow.course(fitted, "second", "first"), threads=2)
    real = np.ptp(added, axis=1) > 0
    covered = (found.varm["mean_low"] <= added) & (added <= found.varm["mean_high"])
    scores = {
        "not parallel": list_scores(found.var["qvalue"], real),
        "any": list_scores(found.var["qvalue_any"], real) | {"coverage": covered.mean()},
        "limma, not parallel": list_scores(group_differences(values, design, second)[0], real),
    }
    return pd.DataFrame(scores).T


def whole_study(folder: Path, group: str, reference: str) -> None:
    study = public_study(folder, column="group")
    found, kept = contrast(study, group, reference).var, (study.var["filtered"] == "").to_numpy()
    design = Design(study.obs["time"].cat.codes.to_numpy(np.int64))
    second = (study.obs["group"] == group).to_numpy()
    not_parallel, differs = group_differences(analysed_values(study), design, second)
    real = np.zeros(kept.sum(), dtype=bool)
    if (folder / "truth.tsv.gz").exists():
        truth = pd.read_csv(folder / "truth.tsv.gz", sep="\t")
        real = study.var_names[kept].isin(truth.loc[truth["differs"], "id"])
    qvalues = {
        "not parallel": found["qvalue"][kept],
        "limma, not parallel": not_parallel,
        "any": found["qvalue_any"][kept],
        "limma, any": differs,
    }
    table = pd.DataFrame({name: list_scores(q, real) for name, q in qvalues.items()}).T
    print(f"\n{folder.name}\n{(table if real.any() else table['genes']).round(3).to_string()}")


def agreement(study: anndata.AnnData) -> dict[str, dict[str, float]]:
    """How often the difference of a listed gene's two curves lies in its contrast's band."""
    result, rows = hstflow.decode(hstflow.fit(study, threads=2), threads=2), {}
    for arm in filter(lambda arm: arm.reference, arms_of(result)):
        gap, own, reference = (
            hstflow.course(result, name) for name in (arm.name, arm.group, arm.reference)
        )
        curves = own.varm["mean"] - reference.varm["mean"]
        inside = (gap.varm["mean_low"] <= curves) & (curves <= gap.varm["mean_high"])
        listed = (gap.var["cluster"] != "").to_numpy()
        # A shared start is one level, which the groups' fits estimate apart.
        by_time = inside[listed, 0 if has_offset(gap) else 1 :].mean(axis=0)
        rows[arm.name] = {"listed": listed.sum(), "worst time": by_time.min()}
    return rows


def main() -> None:
    if not sys.argv[1:]:
        sys.exit(__doc__)
    data = Path(sys.argv[1], "groups")
    whole_study(data / "spies_simulated", "treated", "control")
    whole_study(data / "fission", "mut", "wt")
    studies = [
        public_study(data / name, column="group") for name in ("bcr", "fission", "zebrafish")
    ]
    studies.append(public_study(data / "hypoxia", column="group", shared="baseline"))
    studies.append(endometrium(data.parent / "GSE146777"))
    inside = pd.concat(pd.DataFrame(agreement(study)).T for study in studies)
    print(f"\nCurves inside the contrast's band\n{inside.round(3).to_string()}", flush=True)
    b_cells = public_study(data / "bcr", {"group": "stimulated"})
    for name, size in (("differences added", 1.5), ("nothing added", 0.0)):
        runs = [dealt(b_cells, size, np.random.default_rng([2013, run])) for run in range(RUNS)]
        by_test = pd.concat(runs).groupby(level=0)
        table = by_test.mean().assign(median_genes=by_test["genes"].median())
        table["worst_FDR"] = by_test["FDR"].max()
        print(f"\nB cells, {name} ({RUNS} runs)\n{table.round(3).to_string()}", flush=True)


if __name__ == "__main__":
    main()
