"""Do the intervals hold what they say, where changes are gradual? See docs/validation.md.

PYTHONPATH=scripts python benchmarks/intervals.py DATA
"""

import sys
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
from scipy import special

import hstflow
from hstflow.bioconductor.limma import successive_contrasts
from hstflow.model.arrays import Bools, Floats, Ints
from hstflow.model.design import Design, summarise
from hstflow.study.samples import analysed_values, design_of
from replication import STUDIES
from studies import public_study
from worst_runs import real_noises

GENES, RUNS = 3000, 8
GENES_A_DEAL, MOST_DEALS = 1000, 20
LAYOUTS = ((4, 3), (6, 2))  # times and replicates
WITH_FOUR_REPLICATES = ("T cells", "B cells, stimulated", "Fission yeast", "Influenza")


def gradual_courses(times: int, errors: Floats, rng: np.random.Generator) -> Floats:
    """Logistic curves. Two genes in five are flat, and the others' spans are normal, with a
    deviation of 3 of the gene's standard `errors` or, in one gene in ten, of 15."""
    genes = len(errors)
    spans = rng.normal(0, errors) * rng.choice([0, 3, 15], genes, p=[0.4, 0.5, 0.1])
    middles, widths = rng.uniform(0, times - 1, (genes, 1)), rng.uniform(0.7, 2, (genes, 1))
    return np.asarray(spans[:, None] * special.expit((np.arange(times) - middles) / widths))


def gradual(arrays: Floats, design: Design, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Real samples dealt to the times at random, plus gradual courses; and those courses."""
    noise = arrays[rng.choice(len(arrays), GENES, replace=False)]
    errors = noise.std(axis=1, ddof=1) * np.sqrt(2 / design.replicates.mean())
    courses = gradual_courses(design.times, errors, rng)
    samples = rng.choice(noise.shape[1], len(design.time), replace=False)
    return noise[:, samples] + courses[:, design.time], courses


def analyse(values: Floats, design: Design) -> anndata.AnnData:
    sheet = pd.DataFrame({"time": design.time})
    if design.subject is not None:
        sheet["subject"] = design.subject
    return hstflow.decode(hstflow.fit(pd.DataFrame(values), sheet, scale="log2", technical=False))


def holds(result: anndata.AnnData, name: str, truth: Floats) -> Bools:
    return np.asarray(
        (result.varm[f"{name}_low"] <= truth) & (truth <= result.varm[f"{name}_high"])
    )


def gradual_scores(values: Floats, design: Design, courses: Floats) -> dict[str, float]:
    result, rival = analyse(values, design), successive_contrasts(values, design, trend=True)
    steps, listed = np.diff(courses), (result.var["cluster"] != "").to_numpy()
    widths = result.varm["change_high"] - result.varm["change_low"]
    plain = np.diff(summarise(values, design).means)
    surely_flat = result.varm["p_flat"] >= 0.95
    typical = np.ones(steps.shape) * result.uns["fdr"]["resolution"].to_numpy()[:-1]
    return {
        "all steps": holds(result, "change", steps).mean(),
        "listed genes' steps": holds(result, "change", steps)[listed].mean(),
        "from the first time": holds(result, "from_first", courses - courses[:, :1])[
            listed, 1:
        ].mean(),
        "width over limma's": widths.mean() / (2 * rival.half_width).mean(),
        "limma covers": (np.abs(plain - steps) <= rival.half_width).mean(),
        "error over limma's": ((result.varm["change"] - steps) ** 2).mean()
        / ((plain - steps) ** 2).mean(),
        "surely flat, and under the resolution": (np.abs(steps) < typical)[surely_flat].mean(),
    }


def replicate_numbers(design: Design) -> Ints:
    """Each sample's subject, or else its place among the samples of its time."""
    if design.subject is not None:
        return design.subject
    return np.asarray(pd.Series(design.time).groupby(design.time).cumcount())


def steps_of_each(values: Floats, design: Design, replicates: Sequence[int]) -> Floats:
    """Replicates by genes by intervals, with NaN beside a missed visit."""
    numbers, courses = replicate_numbers(design), []
    for replicate in replicates:
        courses.append(np.full((len(values), design.times), np.nan))
        courses[-1][:, design.time[numbers == replicate]] = values[:, numbers == replicate]
    return np.diff(courses)


def true_squared_error(change: Floats, unseen: Floats) -> Floats:
    """The product of the misses against two unseen replicates has it as its mean, with none of
    their noise. This averages over all pairs."""
    misses, count = np.nan_to_num(change - unseen), np.isfinite(unseen).sum(axis=0)
    return np.asarray((misses.sum(axis=0) ** 2 - (misses**2).sum(axis=0)) / (count * (count - 1)))


def error_ratios(study: anndata.AnnData, rng: np.random.Generator) -> "pd.Series[float]":
    """True squared error over stated, with each step in units of limma's standard error.

    Which replicates are unseen matters much, so every choice of half is taken, up to a limit.
    """
    values, design = analysed_values(study), design_of(study)
    values, numbers = values[np.isfinite(values).all(axis=1)], replicate_numbers(design)
    every = range(numbers.max() + 1)
    rows = []
    for fitted in rng.permutation(list(combinations(every, len(every) // 2)))[:MOST_DEALS]:
        seen = np.isin(numbers, fitted)
        own = values[np.ptp(values[:, seen], axis=1) > 0]
        own, own_design = own[rng.permutation(len(own))[:GENES_A_DEAL]], design.of_arrays(seen)
        unseen = steps_of_each(own, design, [number for number in every if number not in fitted])
        found = analyse(own[:, seen], own_design).varm
        rival = successive_contrasts(own[:, seen], own_design, trend=True)
        ours = found["change"] + np.diff(found["drift"]), found["change_high"] - found["change_low"]
        theirs = rival.t * rival.error, 2 * rival.half_width
        for name, (change, width) in (("hstflow", ours), ("limma", theirs)):
            true = (true_squared_error(change, unseen) / rival.error**2).mean()
            rows.append((name, true, ((width / 3.92 / rival.error) ** 2).mean()))
    totals = pd.DataFrame(rows, columns=["method", "true", "stated"]).groupby("method").sum()
    return totals["true"] / totals["stated"]


def main() -> None:
    if not sys.argv[1:]:
        sys.exit(__doc__)
    data, rows = Path(sys.argv[1]), {}
    for number, (name, arrays) in enumerate(real_noises(data).items()):
        for times, replicates in LAYOUTS:
            design, runs = Design.independent([replicates] * times), []
            for run in range(RUNS):
                values, courses = gradual(
                    arrays, design, np.random.default_rng([35, number, times, run])
                )
                runs.append(gradual_scores(values, design, courses))
            table = pd.DataFrame(runs)
            rows[f"{name}, {times} times of {replicates}"] = pd.concat(
                [table.mean(), table.min().head(3).add_prefix("worst: ")]
            )
    print(f"Gradual courses on real noise\n{pd.DataFrame(rows).round(3).to_string()}", flush=True)
    ratios = {}
    for number, name in enumerate(WITH_FOUR_REPLICATES):
        study = public_study(data / STUDIES[name][0], STUDIES[name][1])
        ratios[name] = error_ratios(study, np.random.default_rng(number))
    print(f"\nTrue squared error over stated\n{pd.DataFrame(ratios).round(2).to_string()}")


if __name__ == "__main__":
    main()
