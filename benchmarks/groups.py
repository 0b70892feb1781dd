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
from hstflow.model.design import Design, summarise
from hstflow.model.options import ModelOptions
from hstflow.model.scenario import paper_parameters
from hstflow.steps.decoded import decode_study
from hstflow.steps.fitted import fit_study
from hstflow.study.arms import course_of, results_of
from hstflow.study.samples import analysed_values, design_of
from hstflow.study.stored_fit import has_offset
from replication import deal
from studies import endometrium, public_study

GENES, RUNS, DEALS, STRONGEST, FDR = 3000, 6, 2, 40, 0.05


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
    found = hstflow.course(hstflow.decode(fitted, threads=2), "second", "first")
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


def unseen_errors(study: anndata.AnnData, rng: np.random.Generator) -> "pd.Series[float]":
    """Of a fit to half of the replicates: its squared error on the rest, over plain means."""
    usable = (study.var["filtered"] == "") & np.isfinite(study.X).all(axis=0)
    study, design = study[:, rng.permutation(np.flatnonzero(usable))[:1500]], design_of(study)
    chosen = deal(design, rng)
    study = study[:, np.ptp(np.asarray(study.X)[chosen], axis=0) > 0].copy()
    values = np.asarray(study.X).T
    halves = [summarise(values[:, own], design.of_arrays(own)).means for own in (chosen, ~chosen)]
    rows = []
    for course in results_of(hstflow.decode(hstflow.fit(study[chosen].copy()))):
        arm = Arm(**course.uns["arm"])
        levels = course_of(study, arm).combinations[int(has_offset(course)) :]
        means = [course.varm["mean"], *(half @ levels.T for half in halves)]
        fitted, plain, unseen = means if arm.reference else map(np.diff, means)
        strongest = np.argsort(-np.abs(plain).max(axis=1))[:STRONGEST]
        for name, genes in (("all genes", slice(None)), ("strongest", strongest)):
            ours, theirs = (((own - unseen)[genes] ** 2).mean() for own in (fitted, plain))
            rows.append((f"{'gaps' if arm.reference else 'steps'}, {name}", ours / theirs))
    return pd.DataFrame(rows).groupby(0)[1].mean()


def main() -> None:
    if not sys.argv[1:]:
        sys.exit(__doc__)
    data = Path(sys.argv[1], "groups")
    whole_study(data / "spies_simulated", "treated", "control")
    whole_study(data / "fission", "mut", "wt")
    studies = [
        public_study(data / name, column="group") for name in ("bcr", "fission", "zebrafish")
    ]
    studies += [endometrium(data.parent / "GSE146777")]
    errors = [unseen_errors(own, np.random.default_rng(k)) for own in studies for k in range(DEALS)]
    print(f"\nError on unseen replicates\n{pd.DataFrame(errors).mean().round(3)}", flush=True)
    b_cells = public_study(data / "bcr", {"group": "stimulated"})
    for name, size in (("differences added", 1.5), ("nothing added", 0.0)):
        runs = [dealt(b_cells, size, np.random.default_rng([2013, run])) for run in range(RUNS)]
        by_test = pd.concat(runs).groupby(level=0)
        table = by_test.mean().assign(median_genes=by_test["genes"].median())
        table["worst_FDR"] = by_test["FDR"].max()
        print(f"\nB cells, {name} ({RUNS} runs)\n{table.round(3).to_string()}", flush=True)


if __name__ == "__main__":
    main()
