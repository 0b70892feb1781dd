"""The worst runs on real noise, beside limma with its trend. See docs/validation.md.

    PYTHONPATH=scripts python benchmarks/worst_runs.py DATA

Real samples are dealt to four times at random, and simulated changes are added, or nothing.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import hstflow
from accuracy import real_arrays
from hstflow.bioconductor.limma import successive_contrasts
from hstflow.model.arrays import Floats
from hstflow.model.design import Design
from hstflow.model.options import FLAT
from hstflow.model.scenario import Simulated, paper_parameters, simulate

GENES, FDR, LONG_LIST = 3000, 0.05, 10
SHARES = (0.0, 0.12, 0.02)  # of genes that change: none, the paper's, and one in fifty
# By replicates and share, for each noise. Short lists vary most, so they get the most runs.
RUNS = {(2, 0.0): 12, (2, 0.12): 24, (2, 0.02): 32, (4, 0.0): 12, (4, 0.12): 24, (4, 0.02): 12}
Case = tuple[str, int, float]  # the noise, the replicates, and that share


def dealt(
    arrays: Floats, replicates: int, share: float, rng: np.random.Generator, count: int = GENES
) -> Simulated:
    parameters, design = paper_parameters(1.5), Design.independent([replicates] * 4)
    parameters.transitions[0] = share / 3, 2 * share / 3, 1 - share
    changes = simulate(parameters, design, count, 0.0, rng, np.zeros(count))
    genes = rng.choice(len(arrays), count, replace=False)
    samples = rng.choice(arrays.shape[1], len(design.time), replace=False)
    return replace(changes, values=changes.values + arrays[np.ix_(genes, samples)])


def real_noises(data: Path) -> dict[str, Floats]:
    fat = pd.read_csv(data / "noise/rat_fat/expression.tsv.gz", sep="\t", index_col=0).to_numpy()
    return {"ALL": real_arrays(), "rat_fat": fat}


def runs(data: Path) -> Iterator[tuple[Case, Simulated]]:
    for number, (name, arrays) in enumerate(real_noises(data).items()):
        for replicates in (2, 4):
            for kind, share in enumerate(SHARES):
                for run in range(RUNS[replicates, share]):
                    rng = np.random.default_rng([2026, number, replicates, kind, run])
                    yield (name, replicates, share), dealt(arrays, replicates, share, rng)


def list_scores(data: Simulated, qvalues: Floats) -> dict[str, float]:
    listed, real = qvalues <= FDR, (data.states != FLAT).any(axis=1)
    return {
        "fdr": (listed & ~real).sum() / max(listed.sum(), 1),
        "power": (listed & real).sum() / max(real.sum(), 1),
        "listed": listed.sum(),
    }


def of_limma(data: Simulated) -> dict[str, float]:
    return list_scores(data, successive_contrasts(data.values, data.design, trend=True).qvalue)


def of_hstflow(data: Simulated, threads: int = 2) -> dict[str, float]:
    # Real samples that are dealt at random now and then look like technical replicates.
    frame, times = pd.DataFrame(data.values), list(data.design.time)
    fit = hstflow.fit(frame, times, scale="log2", technical=False, threads=threads)
    result = hstflow.decode(fit, threads=threads)
    genes, states = result.var, np.asarray(result.varm["state"])
    in_clusters = (genes["cluster"] != "").to_numpy()
    sure = in_clusters & (genes["pattern_probability"] >= 0.9).to_numpy()
    return list_scores(data, genes["qvalue"].to_numpy()) | {
        "sure": sure.sum(),
        "sure_stated": genes["pattern_probability"][sure].sum(),
        "sure_right": (states == data.states).all(axis=1)[sure].sum(),
        "in_clusters": in_clusters.sum(),
        "false_stated": result.uns["fdr"]["expected_false"].iloc[-1],
        "false": (in_clusters & (data.states == FLAT).all(axis=1)).sum(),
    }


def show(scores: pd.DataFrame) -> None:
    cases = ["noise", "replicates", "method"]
    nothing, added, few = (scores[scores["share"] == share].groupby(cases) for share in SHARES)
    totals = added.sum(min_count=1)
    table = {
        "FDR": added["fdr"].mean(),
        "worst": added["fdr"].max(),
        "power": added["power"].mean(),
        "null runs with a list": nothing["listed"].agg(lambda n: (n >= LONG_LIST).sum()),
        "longest": nothing["listed"].max(),
        "patterns: stated": totals["sure_stated"] / totals["sure"],
        "right": totals["sure_right"] / totals["sure"],
        "false in clusters: stated": totals["false_stated"] / totals["in_clusters"],
        "true": totals["false"] / totals["in_clusters"],
        "one in fifty: FDR": few["fdr"].mean(),
        "its worst": few["fdr"].max(),
        "its power": few["power"].mean(),
        "its false in clusters": few["false"].sum(min_count=1) / few["in_clusters"].sum(),
    }
    print(pd.DataFrame(table).round(3).to_string(na_rep=""), flush=True)


def main() -> None:
    if not sys.argv[1:]:
        sys.exit(__doc__)
    rows = []
    for (noise, replicates, share), data in runs(Path(sys.argv[1])):
        case = {"noise": noise, "replicates": replicates, "share": share}
        rows.append(case | {"method": "hstflow"} | of_hstflow(data))
        rows.append(case | {"method": "limma"} | of_limma(data))
    show(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
