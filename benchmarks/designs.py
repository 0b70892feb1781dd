"""Covariates, interactions and courses without replicates. docs/validation.md has the results.

PYTHONPATH=scripts python benchmarks/designs.py DATA
"""

import sys
from collections.abc import Callable
from pathlib import Path

import anndata
import numpy as np
import pandas as pd

import hstflow
from accuracy import real_arrays
from groups import list_scores
from hstflow.bioconductor.limma import moderated_f
from hstflow.model.arrays import Floats
from hstflow.model.design import summarise
from hstflow.model.scenario import paper_parameters
from hstflow.study.samples import analysed_values, design_of
from replication import STUDIES
from studies import public_study

GENES, RUNS = 3000, 8
UNREPLICATED = ("T cells", "Fission yeast", "Fly embryos", "B cells, stimulated", "CD8 T cells")
Scores = dict[str, dict[str, float]]


def real_noise(samples: int, rng: np.random.Generator) -> Floats:
    arrays = real_arrays()
    genes = rng.choice(len(arrays), GENES, replace=False)
    return arrays[np.ix_(genes, rng.choice(arrays.shape[1], samples, replace=False))]


def changes(rng: np.random.Generator) -> Floats:
    return paper_parameters(1.5).sample(GENES, rng)[1]


def covariate(rng: np.random.Generator) -> Scores:
    """It correlates about 0.7 with time, and moves three genes in ten."""
    time, added = np.repeat(np.arange(4), 6), changes(rng)
    quality = rng.normal(0, 1.1, len(time)) - time
    slopes = rng.normal(0, 0.2, GENES) * (rng.random(GENES) < 0.3)
    values = real_noise(len(time), rng) + added[:, time] + np.outer(slopes, quality)
    sheet, real = pd.DataFrame({"time": time, "quality": quality}), np.ptp(added, axis=1) > 0
    fits = {
        name: hstflow.fit(pd.DataFrame(values), sheet, scale="log2", covariates=covariates)
        for name, covariates in (("hstflow", ["quality"]), ("covariate ignored", []))
    }
    qvalues = {name: hstflow.decode(fit).var["qvalue"].to_numpy() for name, fit in fits.items()}
    others = np.column_stack([np.ones(len(time)), quality])
    qvalues["limma"] = moderated_f(values, np.eye(4)[time, 1:], others)
    return {name: list_scores(qvalue, real) for name, qvalue in qvalues.items()}


def two_factors() -> pd.DataFrame:
    """Each strain has three untreated samples, and then three in each arm at three times."""
    rows = [(strain, "", 0) for strain in ("wt", "ko") for _ in range(3)]
    later = pd.MultiIndex.from_product([("wt", "ko"), ("mock", "drug"), (1, 2, 3)])
    rows += list(later) * 3
    return pd.DataFrame(rows, columns=["strain", "drug", "time"])


def fit_two_factors(
    noise: Floats, rng: np.random.Generator
) -> tuple[Floats, anndata.AnnData, Floats]:
    """The values, the interaction's result, and its true course."""
    sheet, truth = two_factors(), changes(rng)
    time = sheet["time"].to_numpy()
    mutant, treated = (sheet["strain"] == "ko").to_numpy(), (sheet["drug"] == "drug").to_numpy()
    values = noise + changes(rng)[:, time] + changes(rng)[:, time] * treated
    values += changes(rng)[:, [1]] * mutant + truth[:, time] * (mutant & treated)
    groups = {"column": ["strain", "drug"], "reference": ["wt", "mock"]}
    fit = hstflow.fit(pd.DataFrame(values), sheet, scale="log2", groups=groups)
    return values, hstflow.decode(hstflow.course(fit, "ko_vs_wt_by_drug_vs_mock")), truth


def interaction(rng: np.random.Generator) -> Scores:
    sheet = two_factors()
    values, result, truth = fit_two_factors(real_noise(len(sheet), rng), rng)
    times = np.eye(4)[sheet["time"]]
    mutant, treated = (sheet[["strain"]] == "ko").to_numpy(), (sheet[["drug"]] == "drug").to_numpy()
    others = np.hstack([times, times * mutant, (times * treated)[:, 1:]])
    rival = moderated_f(values, (times * mutant * treated)[:, 1:], others)
    real = np.ptp(truth, axis=1) > 0
    return {"hstflow": list_scores(result.var["qvalue"], real), "limma": list_scores(rival, real)}


def nothing_added(rng: np.random.Generator) -> Scores:
    scores = {}
    for times in (4, 8):
        fit = hstflow.fit(pd.DataFrame(real_noise(times, rng)), list(range(times)), scale="log2")
        scores[f"{times} times"] = {"listed": (hstflow.decode(fit).var["qvalue"] <= 0.05).mean()}
    return scores


def one_replicate(study: anndata.AnnData, replicate: int) -> dict[str, float]:
    """Its changes and calls, against the plain differences of all the other replicates."""
    values, design = analysed_values(study), design_of(study)
    chosen = (study.obs.groupby("time", observed=True).cumcount() == replicate).to_numpy()
    values = values[np.isfinite(values).all(axis=1) & (np.ptp(values[:, chosen], axis=1) > 0)]
    values = values[np.random.default_rng(replicate).permutation(len(values))[:GENES]]
    unseen = np.diff(summarise(values[:, ~chosen], design.of_arrays(~chosen)).means, axis=1)
    plain = np.diff(values[:, chosen], axis=1)
    fit = hstflow.fit(pd.DataFrame(values[:, chosen]), list(design.time[chosen]), scale="log2")
    found = hstflow.decode(fit).varm
    sure = np.maximum(found["p_up"], found["p_down"]) >= 0.95
    largest = np.argsort(-np.abs(plain), axis=None)[: sure.sum()]
    return {
        "error": ((found["change"] - unseen) ** 2).mean() / ((plain - unseen) ** 2).mean(),
        "sure calls": sure.sum(),
        "reversed": ((found["p_up"] - found["p_down"]) * unseen < 0)[sure].sum(),
        "fold changes reversed": ((plain * unseen).ravel()[largest] < 0).sum(),
    }


def repeat(title: str, case: Callable[[np.random.Generator], Scores], runs: int) -> None:
    tables = [pd.DataFrame(case(np.random.default_rng([2020, run]))).T for run in range(runs)]
    table = pd.concat(tables).groupby(level=0, sort=False).agg(["mean", "median", "max"])
    print(f"\n{title} ({runs} runs)\n{table.round(3).to_string()}", flush=True)


def main() -> None:
    if not sys.argv[1:]:
        sys.exit(__doc__)
    repeat("Real noise, a covariate that follows time", covariate, RUNS)
    repeat("Real noise, an interaction", interaction, RUNS // 2)
    repeat("Real noise, no replicates, nothing added", nothing_added, RUNS // 2)
    rows = {}
    for name in UNREPLICATED:
        study = public_study(Path(sys.argv[1], STUDIES[name][0]), STUDIES[name][1])
        mean = pd.DataFrame([one_replicate(study, replicate) for replicate in range(2)]).mean()
        mean[["reversed", "fold changes reversed"]] /= mean["sure calls"]
        rows[name] = mean
    table = pd.DataFrame(rows).T
    table.loc["Mean"] = table.mean()
    print(f"\nOne replicate, judged by the others\n{table.round(3).to_string()}")


if __name__ == "__main__":
    main()
