"""What each addition to the paper's model buys: the same runs, with it off. See docs/model.md.

    PYTHONPATH=scripts python benchmarks/additions.py DATA [ADDITION ...]

A figure's difference from the default's is shown with its standard error over the runs.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import cache, partial
from itertools import combinations
from pathlib import Path
from typing import Any
from unittest.mock import patch

import anndata
import numpy as np
import pandas as pd

import hstflow
from hstflow.model.arrays import Floats
from hstflow.model.design import Design, summarise
from hstflow.model.options import FLAT
from hstflow.model.parameters import OwnData
from hstflow.model.scenario import Simulated
from hstflow.study.samples import analysed_values, design_of
from intervals import (
    WITH_FOUR_REPLICATES,
    gradual,
    holds,
    replicate_numbers,
    steps_of_each,
    true_squared_error,
)
from replication import STUDIES
from studies import public_study
from waves import lopsidedness, slow_courses
from worst_runs import dealt, list_scores, real_noises

GENES, LARGEST = 1500, 20
Judge = Callable[[anndata.AnnData], dict[str, float]]
Run = tuple[Floats, Design, Judge]

# Each is a key of the config, or a name under hstflow.model and what takes its place.
OF_THE_FIT: dict[str, Any] = {
    "weights": {"weights": False},
    "wide classes": {"wide_changes": False},
    "shared noise": {"shared_noise": False},
    "drift": {"drift": False},
    "flat null": ("noise.observations.bound_scale_for", lambda *_: 0.0),
    "halved guard": ("estimate.guard_bound", lambda _: 2.0),
}
OF_DECODING: dict[str, Any] = {
    "own support": ("lists.LEAST_OF_OWN", 0.0),
    "cut": ("parameters.Parameters.least_moves", np.zeros(1)),
    "slow genes": ("decoding._slow_genes", lambda *_: []),
    "small steps": ("small_steps.walk_variances", lambda data, _: 1e-8 * data.difference_errors),
    "beside a move": ("small_steps.SD_BESIDE_A_MOVE", 0.0),
    "shared error": (
        "parameters.OwnData.take",
        lambda own, genes: OwnData(own.means[genes], own.scale[genes], 0 * own.shared[genes]),
    ),
    "Student's t": ("small_steps._to_students_t", np.ones_like),
}


def of_lists(name: str, data: Simulated, result: anndata.AnnData) -> dict[str, float]:
    scores = list_scores(data, result.var["qvalue"].to_numpy())
    return {f"{name}: FDR": scores["fdr"], f"{name}: power": scores["power"]}


def of_gradual(courses: Floats, result: anndata.AnnData) -> dict[str, float]:
    listed = (result.var["cluster"] != "").to_numpy()
    return {"gradual: covered": holds(result, "change", np.diff(courses))[listed].mean()}


def of_slow(courses: Floats, result: anndata.AnnData) -> dict[str, float]:
    steps, called = np.diff(courses), np.asarray(result.varm["state"]) != FLAT
    return {
        "slow: lopsided": lopsidedness(result),
        "slow: listed": (result.var["cluster"] != "").mean(),
        "slow: wrong way": (result.varm["change"] * steps <= 0)[called].mean(),
    }


def of_dense(steps: Floats, result: anndata.AnnData) -> dict[str, float]:
    return {"dense: flat steps called": (result.varm["state"] != FLAT)[steps == 0].mean()}


def of_unseen(plain: Floats, unseen: Floats, result: anndata.AnnData) -> dict[str, float]:
    """Each step is in units of its gene's spread among the unseen replicates."""
    change = result.varm["change"] + np.diff(result.varm["drift"])
    stated = ((result.varm["change_high"] - result.varm["change_low"]) / 3.92) ** 2
    units = result.var["own_variance"].to_numpy()[:, None]
    mean, largest = np.nanmean(unseen, axis=0), np.argsort(-np.abs(plain).max(axis=1))[:LARGEST]
    return {
        "real: error": ((change - mean) ** 2).mean() / ((plain - mean) ** 2).mean(),
        "real: in the largest": ((change - mean)[largest] ** 2).mean()
        / ((plain - mean)[largest] ** 2).mean(),
        "real: true over stated": (true_squared_error(change, unseen) / units).mean()
        / (stated / units).mean(),
    }


def runs(data: Path) -> Iterator[Run]:
    rng = np.random.default_rng(2027)
    for arrays in real_noises(data).values():
        for name, replicates, share, count in (("few", 2, 0.03, 8), ("most", 3, 0.7, 3)):
            for _ in range(count):
                case = dealt(arrays, replicates, share, rng, GENES)
                yield case.values, case.design, partial(of_lists, name, case)
        for _ in range(2):
            values, courses = gradual(arrays, design := Design.independent([3] * 4), rng)
            yield values, design, partial(of_gradual, courses)
    for _ in range(3):
        values, design, courses = slow_courses(5, rng, GENES)
        yield values, design, partial(of_slow, courses)
    for _ in range(2):  # nearly every step of every gene is a change
        steps = rng.laplace(0, 0.6, (GENES, 3)) * (rng.random((GENES, 3)) < 0.95)
        design = Design.independent([3] * 4)
        values = rng.normal(8, 1.5, (GENES, 1)) + rng.normal(0, 0.25, (GENES, 12))
        values += np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0)))[:, design.time]
        yield values, design, partial(of_dense, steps)
    for name in WITH_FOUR_REPLICATES:
        study = public_study(data / STUDIES[name][0], STUDIES[name][1])
        values, design = analysed_values(study), design_of(study)
        values, numbers = values[np.isfinite(values).all(axis=1)], replicate_numbers(design)
        every = range(numbers.max() + 1)
        for fitted in rng.permutation(list(combinations(every, len(every) // 2)))[:2]:
            seen = np.isin(numbers, fitted)
            own = rng.permutation(values[np.ptp(values[:, seen], axis=1) > 0])[:1000]
            unseen = steps_of_each(own, design, [n for n in every if n not in fitted])
            plain = np.diff(summarise(own[:, seen], design.of_arrays(seen)).means)
            yield own[:, seen], design.of_arrays(seen), partial(of_unseen, plain, unseen)


def fit(values: Floats, design: Design, **model: Any) -> anndata.AnnData:
    sheet = pd.DataFrame({"time": design.time} | dict(design.terms))
    return hstflow.fit(pd.DataFrame(values), sheet, scale="log2", technical=False, **model)


def main() -> None:
    if not sys.argv[1:]:
        sys.exit(__doc__)
    cases, switches = list(runs(Path(sys.argv[1]))), OF_THE_FIT | OF_DECODING
    usual_fit = cache(lambda number: fit(*cases[number][:2]))

    def scores(name: str) -> pd.DataFrame:
        switch, rows = switches.get(name, {}), []
        is_key = isinstance(switch, dict)
        with nullcontext() if is_key else patch(f"hstflow.model.{switch[0]}", switch[1]):
            for number, (values, design, judge) in enumerate(cases):
                options = switch if is_key else {}
                own = fit(values, design, **options) if name in OF_THE_FIT else usual_fit(number)
                rows.append(judge(hstflow.decode(own)))
        return pd.DataFrame(rows)

    usual = scores("default")
    print(f"The default\n{usual.mean().round(3).to_string()}", flush=True)
    for name in sys.argv[2:] or switches:
        without = scores(name)
        change = without - usual
        table = pd.DataFrame({"": without.mean(), "change": change.mean(), "error": change.sem()})
        print(f"\nWithout {name}\n{table[table['change'] != 0].round(3).to_string()}", flush=True)


if __name__ == "__main__":
    main()
