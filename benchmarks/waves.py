"""Are a gradual response's ups and downs as even as its steps? See docs/validation.md.

PYTHONPATH=scripts python benchmarks/waves.py DATA
"""

import sys
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
from scipy import special

import hstflow
from hstflow.model.arrays import Floats
from hstflow.model.design import Design
from hstflow.study.arms import results_of
from studies import public_study

GENES, RUNS, TIMES = 3000, 8, 8
MANY = 1 / 6  # of the genes: an interval with fewer calls is not judged
CLEAR = 0.3  # log2: the plain steps that are counted


def slow_courses(
    span: float, rng: np.random.Generator, genes: int = GENES
) -> tuple[Floats, Design, Floats]:
    """Simulated, with no drift. 93% of genes are logistic, and as many rise as fall.

    Their spans are normal, with a deviation of `span` errors of a sample.
    """
    design, sd = Design.independent([2] * TIMES), np.sqrt(0.4 / rng.chisquare(8, (genes, 1)))
    spans = rng.normal(0, span * sd) * (rng.random((genes, 1)) < 0.93)
    middles, widths = rng.uniform(0, TIMES - 1, (genes, 1)), rng.uniform(0.7, 2, (genes, 1))
    courses = spans * special.expit((np.arange(TIMES) - middles) / widths)
    noise = rng.normal(8, 1.5, (genes, 1)) + sd * rng.normal(size=(genes, 2 * TIMES))
    return noise + courses[:, design.time], design, courses


def lopsidedness(result: anndata.AnnData, expected: Floats | float = 1.0) -> float:
    """The worst interval's ups over its downs, or the reverse, as a multiple of that `expected`."""
    calls = result.uns["fdr"].iloc[:-1]
    ratios = calls["up"] / calls["down"] / expected
    is_judged = calls["genes"] >= MANY * (result.var["status"] == "analysed").sum()
    return float(np.maximum(ratios, 1 / ratios)[is_judged].max())


def main() -> None:
    if not sys.argv[1:]:
        sys.exit(__doc__)
    for span in (5, 15):
        worst = []
        for run in range(RUNS):
            values, design, _ = slow_courses(span, np.random.default_rng([2028, span, run]))
            fitted = hstflow.fit(pd.DataFrame(values), list(design.time), scale="log2")
            worst.append(lopsidedness(hstflow.decode(fitted)))
        print(f"Simulated spans of {span}: {np.mean(worst):.2f}, at worst {max(worst):.2f}")
    for subjects in (None, "series"):
        study = public_study(Path(sys.argv[1], "groups/zebrafish"), None, subjects, column="group")
        for course in results_of(hstflow.decode(hstflow.fit(study))):
            steps = np.diff(course.varm["sample_mean"] + course.varm["drift"])
            plain = (steps > CLEAR).sum(axis=0) / (steps < -CLEAR).sum(axis=0)
            name, worst_ratio = course.uns["arm"]["name"], lopsidedness(course, plain)
            print(f"Zebrafish, subjects {subjects}, {name}: {worst_ratio:.2f}", flush=True)


if __name__ == "__main__":
    main()
