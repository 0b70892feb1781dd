"""Signatures, half times and delays, on real noise. docs/validation.md has the results.

    PYTHONPATH=scripts python benchmarks/questions.py DATA [PART ...]

The parts are signatures, timing, delay and splits; the default is all.
"""

import sys
import time
from collections.abc import Callable
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse, special

import hstflow
from hstflow.bioconductor.limma import camera
from hstflow.go.annotate import Sources, annotate
from hstflow.model.arrays import Floats, Ints
from hstflow.model.courses import Course
from hstflow.model.design import SUBJECT, Design
from hstflow.model.lists import benjamini_hochberg
from hstflow.model.questions.delay import Delay, TwoCourses
from hstflow.model.questions.signatures import signature_courses
from hstflow.model.questions.timing import half_times
from hstflow.steps.questions.signatures import complete_values
from hstflow.steps.questions.timing import timing_table
from hstflow.study.samples import design_of, times_of
from studies import public_study
from worst_runs import real_noises

RUNS, SETS, PLANTED = 120, 300, 10
TIMES = {"even": np.arange(6.0) * 2, "uneven": np.array([0, 1, 2, 4, 7, 10.0])}
Curves = Callable[[Floats], Floats]  # from times to genes by times


def dealt(noise: Floats, samples: int, rng: np.random.Generator) -> Floats:
    return noise[:, rng.choice(noise.shape[1], samples, replace=False)]


def go_sets(data: Path) -> tuple[Floats, list[Ints]]:
    """The brains' values, and their GO terms of 15 to 200 genes."""
    study = public_study(data / "matrices/brain_ageing")
    members = sparse.csc_matrix(annotate(study, Sources("org.Hs.eg.db")).X)
    sets = np.split(members.indices, members.indptr[1:-1])
    return np.asarray(study.X).T, [rows for rows in sets if 15 <= len(rows) <= 200]


def called_sets(values: Floats, design: Design, sets: list[Ints]) -> dict[str, np.ndarray]:
    found = signature_courses(values, sets, design, Course.through(range(design.times), design))
    pvalues = {"hstflow": found.pvalues, "camera": camera(values, design, sets)}
    calls = {n: benjamini_hochberg(p.ravel()).reshape(p.shape) <= 0.05 for n, p in pvalues.items()}
    calls["hstflow"] &= found.steps * found.relative_steps > 0
    return calls


def signatures(data: Path) -> None:
    noise, terms = go_sets(data)
    rows = []
    for run in range(RUNS):
        rng, design = np.random.default_rng(run), Design.independent([3 + run % 2] * 4)
        values, spread = dealt(noise, len(design.time), rng), noise.std(axis=1, keepdims=True)
        sets = [terms[term] for term in rng.choice(len(terms), SETS, replace=False)]
        steps = rng.normal(0, 3, (len(noise), 4)) * (rng.random((len(noise), 1)) < 0.3)
        changing = values + (spread * steps.cumsum(axis=1))[:, design.time]
        planted = values.copy()
        for genes in sets[:PLANTED]:
            planted[genes] = values[genes] + 0.75 * spread[genes] * (design.time >= 2)
        null, busy, real = (called_sets(own, design, sets) for own in (values, changing, planted))
        for method in null:
            rows.append(
                {
                    "method": method,
                    "runs with a call, no change": null[method].any(),
                    "the same, random genes change": busy[method].any(),
                    "power": real[method][:PLANTED, 1].mean(),
                }
            )
    print(pd.DataFrame(rows).groupby("method").mean().round(3).to_string())
    started = time.perf_counter()
    signature_courses(values, terms[:1000], design, Course.through(range(4), design))
    print(f"{len(terms[:1000]):,} sets take {time.perf_counter() - started:.2f} s")


def responses(genes: int, rng: np.random.Generator) -> Curves:
    """Over ten hours, three genes in ten move by 1 to 3 log2: most for good, some in a pulse."""
    sizes = rng.choice([-1, 1], (genes, 1)) * rng.uniform(1, 3, (genes, 1))
    sizes *= rng.random((genes, 1)) < 0.3
    middles, widths = rng.uniform(1.5, 8, (genes, 1)), rng.uniform(0.5, 1.5, (genes, 1))
    returns = middles + np.where(rng.random((genes, 1)) < 0.3, rng.uniform(3, 6, (genes, 1)), 99)

    def at(times: Floats) -> Floats:
        rise, fall = (special.expit((times - when) / widths) for when in (middles, returns))
        return np.asarray(sizes * (rise - fall))

    return at


def some_genes(noise: Floats, count: int, rng: np.random.Generator) -> Floats:
    return noise[rng.choice(len(noise), count, replace=False)]


def timing(data: Path) -> None:
    noises, fine, rows = real_noises(data), np.linspace(0, 10, 401), []
    for run in range(RUNS):
        rng, name, spacing = (
            np.random.default_rng(run),
            list(noises)[run % 2],
            list(TIMES)[run // 2 % 2],
        )
        times, curves = np.repeat(TIMES[spacing], 2 + run // 4 % 2), responses(500, rng)
        values = dealt(some_genes(noises[name], 500, rng), len(times), rng) + curves(times)
        fitted = hstflow.fit(
            pd.DataFrame(values), list(times), scale="log2", technical=False, threads=1
        )
        table = timing_table(hstflow.decode(fitted, threads=1))
        genes = table["id"].astype(int)
        truth = np.where(curves(fine).any(axis=1), half_times(curves(fine), fine), np.nan)[genes]
        holds = (table["half_time_after"] <= truth) & (truth <= table["half_time_before"])
        error = np.nanmedian(np.abs(table["half_time"] - truth))
        width = (table["half_time_before"] - table["half_time_after"]).median()
        rows.append(
            {"case": f"{name}, {spacing}", "covered": holds.mean(), "error": error, "width": width}
        )
    by_case = pd.DataFrame(rows).groupby("case")
    print(by_case.mean().assign(worst=by_case["covered"].min()).round(3).to_string())


def compared(values: Floats, design: Design, times: Floats, most: int | None = None) -> Delay:
    pair = TwoCourses(values, design, np.arange(2 * len(times)).reshape(2, -1), times)
    return pair.compare(np.flatnonzero(pair.responding)[:most])


def verdicts(found: Delay, delay: float = 0, amplitude: float = 1) -> dict[str, float]:
    return {
        "delay covered": abs(found.delay - delay) <= found.delay_margin,
        "amplitude covered": abs(found.amplitude - amplitude) <= found.amplitude_margin,
        "called later": abs(found.delay) > found.delay_margin,
        "called weaker": abs(found.amplitude - 1) > found.amplitude_margin,
        "r squared": found.r_squared,
    }


def delay(data: Path) -> None:
    noises, rows = real_noises(data), []
    truths = {"alike": (0, 1), "1 h later": (1, 1), "0.6 as strong": (0, 0.6), "both": (1.5, 0.7)}
    for run in range(RUNS):
        rng, name, times = (
            np.random.default_rng(run),
            list(noises)[run % 2],
            list(TIMES.values())[run // 2 % 2],
        )
        design = Design.independent([3 if name == "ALL" else 2] * 2 * len(times))
        noise, curves = (
            dealt(some_genes(noises[name], 2000, rng), len(design.time), rng),
            responses(2000, rng),
        )
        others = {case: size * curves(times - late) for case, (late, size) in truths.items()}
        others["40% of genes lost"] = curves(times) * (rng.random((2000, 1)) > 0.4)
        for case, other in others.items():
            values = noise + np.hstack([curves(times), other])[:, design.time]
            for genes, most in (("all", None), ("30", 30)):
                found = verdicts(
                    compared(values, design, times, most), *truths.get(case, (np.nan, np.nan))
                )
                rows.append({"genes": genes, "case": case, **found})
    print(pd.DataFrame(rows).groupby(["genes", "case"]).mean().round(2).to_string())


def splits(data: Path) -> None:
    """One group's subjects, dealt into two groups in every way, or in the first ten."""
    for folder, select in (
        ("matrices/GSE197067_tcell_counts", {}),
        ("groups/bcr", {"group": "stimulated"}),
        ("matrices/GSE30550_flu", {"time": [0, 21, 45, 69, 93]}),
    ):
        study, rows = public_study(data / folder, select), []
        (values, usable), own = complete_values(study), design_of(study)
        subjects, times = own.terms[SUBJECT], np.array(times_of(study), dtype=float)
        count = len(set(subjects))
        for half in list(combinations(range(1, count), count // 2))[:10]:
            design = Design(
                own.time + own.times * np.isin(subjects, half), {SUBJECT: subjects}, True
            )
            rows.append(verdicts(compared(values[usable], design, times)))
        calls = pd.DataFrame(rows)[["called later", "called weaker"]].sum().to_dict()
        print(f"{folder}: of {len(rows)} splits, {calls}")


def main() -> None:
    if not sys.argv[1:]:
        sys.exit(__doc__)
    parts = {part.__name__: part for part in (signatures, timing, delay, splits)}
    for name in sys.argv[2:] or parts:
        parts[name](Path(sys.argv[1]))


if __name__ == "__main__":
    main()
