"""Studies whose answer is known, and shifts that are not biology. See docs/validation.md.

PYTHONPATH=scripts python benchmarks/truths.py DATA
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import anndata
import numpy as np
import pandas as pd

import hstflow
from accuracy import simulated
from hstflow.bioconductor.limma import LimmaResult, successive_contrasts
from hstflow.model.arrays import Bools, Ints
from hstflow.model.design import Design
from hstflow.model.options import DOWN, UP
from hstflow.model.scenario import PAPER_VARIANCE, Simulated, paper_parameters, simulate
from hstflow.simulation.scores import series_scores
from hstflow.study.samples import analysed_values, design_of
from studies import public_study

RUNS, FDR = 6, 0.05


def analyse(study: anndata.AnnData) -> anndata.AnnData:
    result = hstflow.decode(hstflow.fit(study, threads=2), threads=2)
    return result[:, result.var["filtered"] == ""]


def limma(study: anndata.AnnData) -> LimmaResult:
    return successive_contrasts(analysed_values(study), design_of(study), trend=True)


def both_ways(states: Ints) -> Bools:
    return np.asarray((states == UP).any(axis=1) & (states == DOWN).any(axis=1))


def show(title: str, rows: dict[Any, Any]) -> None:
    print(f"\n{title}\n{pd.DataFrame(rows).T.round(4).to_string()}", flush=True)


def titration(folder: Path) -> None:
    """No gene of a mixture can go both up and down."""
    study = public_study(folder)
    rival = limma(study)
    rows = {
        "limma": {
            "listed": (rival.qvalue <= FDR).mean(),
            "both ways": both_ways(rival.pattern).mean(),
        }
    }
    result = analyse(study)
    rows["hstflow"] = {
        "listed": (result.var["cluster"] != "").mean(),
        "both ways": both_ways(result.varm["state"]).mean(),
    }
    means = np.asarray(result.varm["sample_mean"] + result.varm["drift"])
    falling = (np.diff(means) < 0).all(axis=1) & (means[:, -1] - means[:, 0] < -1)
    rows["hstflow"]["falling, surely flat at first"] = (
        result.varm["p_flat"][falling, 0] >= 0.9
    ).mean()
    if (folder / "truth.tsv.gz").exists():
        truth = pd.read_csv(folder / "truth.tsv.gz", sep="\t", dtype={"id": str})
        truth = truth[(truth["source"] == "taqman") & truth["id"].isin(result.var_names)]
        taqman = truth[["log2_0_to_25", "log2_25_to_75", "log2_75_to_100"]].to_numpy()
        changes = result.varm["change"][result.var_names.get_indexer(truth["id"])]
        rows["hstflow"]["from TaqMan"] = np.sqrt(np.nanmean((changes - taqman) ** 2))
    show(folder.name, rows)


def spike_in(folder: Path, column: str) -> None:
    study = public_study(folder)
    truth = pd.read_csv(folder / "truth.tsv.gz", sep="\t", index_col="id")[column]
    calls = truth.reindex(study.var_names).to_numpy()
    genes = analyse(study).var
    lists = {
        "hstflow, by q-value": genes["qvalue"] <= FDR,
        "hstflow, in clusters": genes["cluster"] != "",
        "limma": limma(study).qvalue <= FDR,
    }
    kinds = {"true": np.isin(calls, ["up", "down"]), "false": calls == "flat"}
    show(folder.name, {n: {k: (own & kinds[k]).sum() for k in kinds} for n, own in lists.items()})


def shifted(rng: np.random.Generator, size: float, tilted: bool = False) -> Simulated:
    """The paper's scenario, with every gene moved from the third time on."""
    data = simulated(rng)
    tilt = np.clip((8 - data.values.mean(axis=1, keepdims=True)) / 3, -1, 1) if tilted else 1
    return replace(data, values=data.values + size * tilt * (data.design.time >= 2))


def one_sided(rng: np.random.Generator) -> Simulated:
    parameters = paper_parameters()
    parameters.transitions[0] = 0.07, 0.63, 0.3
    return simulate(parameters, Design.independent([4] * 4), 4000, PAPER_VARIANCE, rng)


def simulated_case(title: str, case: Callable[[np.random.Generator], Simulated]) -> None:
    rows = []
    for run in range(RUNS):
        data = case(np.random.default_rng([2017, run]))
        rival = successive_contrasts(data.values, data.design)
        rows.append({"method": "limma", **series_scores(rival.pattern, data.states, rival.qvalue)})
        result = hstflow.decode(hstflow.fit(pd.DataFrame(data.values), list(data.design.time)))
        scores = series_scores(result.varm["state"], data.states, result.var["qvalue"].to_numpy())
        rows.append({"method": "hstflow", **scores})
    show(title, pd.DataFrame(rows).groupby("method").mean().to_dict("index"))


def main() -> None:
    if not sys.argv[1:]:
        sys.exit(__doc__)
    data = Path(sys.argv[1])
    titration(data / "truth/rat_titration")
    titration(data / "truth/seqc_titration")
    titration(data / "truth/maqc_titration")
    spike_in(data / "truth/latin_square", "call")
    spike_in(data / "truth/ups1", "call_every_interval")
    for size in (0, 0.1, 0.3):
        simulated_case(f"Simulated, shifted by {size}", partial(shifted, size=size))
    simulated_case("Simulated, tilted by 0.3", partial(shifted, size=0.3, tilted=True))
    simulated_case("Simulated, 70% change and nine in ten of those fall", one_sided)


if __name__ == "__main__":
    main()
