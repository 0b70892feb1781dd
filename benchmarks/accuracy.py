"""Error rates of the default model beside real limma. docs/validation.md has the results.

    PYTHONPATH=scripts python benchmarks/accuracy.py [DATA]

DATA is a folder that holds matrices/GSE89307_cd8; without it that case is left out.
"""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

import hstflow
from hstflow.bioconductor.limma import successive_contrasts
from hstflow.design.selection import Selection
from hstflow.inputs.sheets import read_sheet
from hstflow.model.arrays import Floats
from hstflow.model.chain import Chain
from hstflow.model.changes import Changes
from hstflow.model.design import Design
from hstflow.model.options import PAPER, ModelOptions
from hstflow.model.parameters import Parameters
from hstflow.model.scenario import PAPER_VARIANCE, Simulated, paper_parameters, simulate
from hstflow.simulation.scores import series_scores
from hstflow.steps.decoded import decode_study
from hstflow.steps.fitted import fit_study
from hstflow.steps.from_matrix import read_matrix, study_from_matrix
from hstflow.study.samples import design_of

Scores = dict[str, float]
Method = Callable[[Simulated], Scores]
Case = Callable[[np.random.Generator], Simulated]

THREADS = 2
MARKERS = dict.fromkeys(["GZMA", "GZMB", "GZMK", "KLRG1", "CCR2"], "up-down-down")
MARKERS |= dict.fromkeys(["IL7R", "BCL2", "SELL", "CXCR4"], "down-up-up")
MARKERS |= dict.fromkeys(["CD44", "LY6A"], "up-flat-flat")
MARKERS |= dict.fromkeys(["IFNG", "CXCR3"], "up-up-up")
MARKERS |= dict.fromkeys(["FASL", "CCR5"], "up-down-flat")
EXPORT_ALL = """data(ALL, package = "ALL"); s <- Biobase::pData(ALL)
write.csv(Biobase::exprs(ALL)[, grepl("^B", s$BT) & s$mol.biol == "NEG"], commandArgs(TRUE))"""


@cache
def real_arrays() -> Floats:
    """The 42 B-cell NEG arrays of Chiaretti et al. (2004), from Bioconductor's ALL."""
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        subprocess.run(["Rscript", "-e", EXPORT_ALL, file.name], check=True, capture_output=True)
        return pd.read_csv(file.name, index_col=0).to_numpy()


def real_noise(rng: np.random.Generator, flat: float = 0.88) -> Simulated:
    """Arrays dealt to four times at random, plus the paper's changes times 1.5."""
    parameters = paper_parameters(1.5)
    parameters.transitions[0] = (1 - flat) / 3, 2 * (1 - flat) / 3, flat
    return on_real_arrays(parameters, 4, rng)


def eight_times(rng: np.random.Generator) -> Simulated:
    after = [[0.4, 0.2, 0.4], [0.2, 0.4, 0.4], [0.01, 0.01, 0.98]]
    changes = Changes.normal(np.full((7, 2), 0.7), np.full((7, 2), 0.7))
    return on_real_arrays(
        Parameters(Chain(8, 1), np.array([after[2], *after * 6]), changes), 4, rng
    )


def on_real_arrays(parameters: Parameters, replicates: int, rng: np.random.Generator) -> Simulated:
    arrays, design = real_arrays(), Design.independent([replicates] * parameters.chain.times)
    added = simulate(parameters, design, 3000, 0.0, rng, np.zeros(3000))
    genes = rng.choice(len(arrays), 3000, replace=False)
    chosen = rng.choice(arrays.shape[1], len(design.time), replace=False)
    return replace(
        added, values=added.values + arrays[np.ix_(genes, chosen)], course=added.course + np.nan
    )


def simulated(
    rng: np.random.Generator, replicates: int = 4, prior_df: int | None = None
) -> Simulated:
    spread = (prior_df - 2) / rng.chisquare(prior_df, (4000, 1)) if prior_df else np.ones(1)
    return simulate(
        paper_parameters(), Design.independent([replicates] * 4), 4000, PAPER_VARIANCE * spread, rng
    )


def repeated_measures(rng: np.random.Generator) -> Simulated:
    """Five subjects at four times, with one visit in twenty missed."""
    data, subject = simulated(rng, 5, 4), np.tile(np.arange(5), 4)
    kept = np.delete(np.arange(20), rng.integers(20))
    values = data.values + rng.normal(0, 0.4, (4000, 5))[:, subject]
    return replace(
        data,
        values=values[:, kept],
        design=Design(data.design.time[kept], {"subject": subject[kept]}),
    )


def hst(data: Simulated, options: ModelOptions) -> Scores:
    sheet = pd.DataFrame({"time": data.design.time} | dict(data.design.terms))
    fit = hstflow.fit(
        pd.DataFrame(data.values), sheet, scale="log2", technical=False, **asdict(options)
    )
    result = hstflow.decode(fit)
    found, pattern = result.varm, np.asarray(result.varm["state"])
    scores = series_scores(pattern, data.states, result.var["qvalue"].to_numpy())
    changes, low, high = np.diff(data.course), found["change_low"], found["change_high"]
    if np.isfinite(changes).all():
        scores["coverage"] = float(((low <= changes) & (changes <= high)).mean())
    return scores


def limma(data: Simulated) -> Scores:
    found = successive_contrasts(data.values, data.design)
    return series_scores(found.pattern, data.states, found.qvalue)


def cases() -> Iterator[tuple[str, Case, int, dict[str, Method]]]:
    usual: dict[str, Method] = {"default": partial(hst, options=ModelOptions()), "limma": limma}
    papers = usual | {"paper's model": partial(hst, options=PAPER)}
    yield "real noise", real_noise, 6, papers
    yield "real noise, 70% change", partial(real_noise, flat=0.3), 6, usual
    yield "gene variances, 2 replicates", partial(simulated, replicates=2, prior_df=4), 6, usual
    yield "paper's scenario", simulated, 6, papers
    yield "repeated measures", repeated_measures, 6, usual
    yield "real noise, 8 times", eight_times, 6, usual


def cd8(folder: Path) -> None:
    sheet, path = (
        read_sheet(folder / "samples.tsv", Selection(), False),
        folder / "expression.tsv.gz",
    )
    study = study_from_matrix(*read_matrix(path, sheet, Selection()), "auto", path)
    print("\nGSE89307_cd8")
    for name, options in (("paper's model", PAPER), ("default", ModelOptions())):
        genes = decode_study(fit_study(study, options, THREADS), threads=THREADS).var
        wrong = {
            g: genes["pattern"][g]
            for g, pattern in MARKERS.items()
            if genes["pattern"][g] != pattern
        }
        print(f"{name}: {(genes['qvalue'] <= 0.05).sum()} listed; markers that differ: {wrong}")
    found = successive_contrasts(study.X.T[genes["status"] == "analysed"], design_of(study))
    print(f"limma: {(found.qvalue <= 0.05).sum()} listed")


def main() -> None:
    for number, (name, case, runs, methods) in enumerate(cases()):
        rows = []
        for run in range(runs):
            data = case(np.random.default_rng([2007, number, run]))
            rows += [{"method": method, **analyse(data)} for method, analyse in methods.items()]
        by_method = pd.DataFrame(rows).groupby("method", sort=False)
        worst = by_method[["SMR", "list_FDR", "list_genes"]].max().add_prefix("worst_")
        table = by_method.mean().join(worst).assign(median_genes=by_method["list_genes"].median())
        print(
            f"\n{name} ({runs} runs)\n{table.T.round(3).dropna(how='all').to_string()}", flush=True
        )
    if sys.argv[1:]:
        cd8(Path(sys.argv[1], "matrices/GSE89307_cd8"))


if __name__ == "__main__":
    main()
