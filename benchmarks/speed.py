"""Speed and memory on two cores, as ratios to plain R's RMA. docs/validation.md has the results.

    PYTHONPATH=scripts python benchmarks/speed.py DATA [PART ...]

DATA holds the public studies. The parts are study, dense, groups, report, long and rma; the default
is all. The part report needs Chromium.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import anndata
import numpy as np
import pandas as pd

from hstflow.driver.config import read_yaml
from hstflow.inputs.arrays.intensities import read_intensities, xda_bytes
from hstflow.model.chain import Chain
from hstflow.model.changes import Changes
from hstflow.model.design import Design
from hstflow.model.fitting import fit_model
from hstflow.model.options import ModelOptions
from hstflow.model.parameters import Parameters
from hstflow.model.scenario import PAPER_VARIANCE, simulate
from hstflow.model.warming import compile_model
from hstflow.steps.decoded import decode_study
from hstflow.steps.fitted import fit_study
from hstflow.study.samples import design_of
from hstflow.study.store import load
from report_speed import table_seconds
from studies import public_study

ROOT = Path(__file__).resolve().parents[1]
CDF = "mouse4302mmentrezgcdf"
ROUNDS = 3
BENCHMARKS = "results/benchmarks/*.tsv"
YARDSTICK = f"""load("{CDF}.rda")
x <- affy::just.rma(filenames = read.delim("samples_4x3.tsv")$file, cdfname = "{CDF}")"""


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def snakemake(folder: Path, config: dict[str, Any], *targets: str, root: Path = ROOT) -> float:
    (folder / "study.yaml").write_text(json.dumps(config))
    command = [sys.executable, "-m", "snakemake", *targets, "--cores", "2"]
    command += ["--snakefile", str(root / "Snakefile"), "--configfile", "study.yaml"]
    environment = os.environ | {"PYTHONPATH": ""}  # as a user has it
    run = partial(subprocess.run, command, cwd=folder, env=environment, capture_output=True)
    return seconds(partial(run, check=True))


def job(folder: Path, rule: str) -> tuple[float, float]:
    """Seconds and megabytes, as Snakemake measured them."""
    row = pd.read_csv(folder / f"results/benchmarks/{rule}.tsv", sep="\t").iloc[0]
    return float(row["s"]), float(row["max_rss"])


def yardstick(data: Path) -> float:
    command = ["Rscript", "-e", YARDSTICK]
    return seconds(partial(subprocess.run, command, cwd=data, check=True, capture_output=True))


def show(what: str, taken: float, unit: float) -> None:
    print(f"{what}: {taken:.1f} s, {taken / unit:.2f} yardsticks", flush=True)


def show_medians(data: Path, measure: Callable[[], dict[str, float]]) -> None:
    """A shared machine's speed drifts, so each round is set against the yardsticks beside it."""
    units, rounds = [yardstick(data)], []
    for _ in range(ROUNDS):
        rounds.append(measure())
        units.append(yardstick(data))
    taken = pd.DataFrame(rounds)
    ratios = taken.div([np.mean(pair) for pair in pairwise(units)], axis=0)
    print(f"Yardstick: {np.median(units):.1f} s")
    for what, ratio in ratios.items():
        print(
            f"{what}: {taken[what].median():.1f} s, {ratio.median():.2f} yardsticks "
            f"({ratio.min():.2f} to {ratio.max():.2f})",
            flush=True,
        )


def side_by_side(first: Callable[[], float], second: Callable[[], float]) -> str:
    times = np.array([(first(), second()) for _ in range(ROUNDS)])
    a, b = np.median(times, axis=0)
    return f"{a:.1f} s against {b:.1f} s, {np.median(times[:, 0] / times[:, 1]):.2f}"


def fit_seconds(study: anndata.AnnData, threads: int) -> float:
    options = ModelOptions()
    return seconds(partial(fit_model, study.X.T, design_of(study), options, threads))


def embryo_config(data: Path) -> dict[str, Any]:
    names = {"samples": "samples_4x3.tsv", "cdf": f"{CDF}.rda", "annotation": "annotation.tsv.gz"}
    return {key: str(data / name) for key, name in names.items()}


def real_study(data: Path, folder: Path) -> None:
    config = embryo_config(data)
    snakemake(folder, config, "decode")  # compiles, if nothing has yet
    stricter, paper = {"decode": {"fdr": 0.01}}, read_yaml(ROOT / "config/paper.yaml")

    def measure() -> dict[str, float]:
        taken = {"Whole run": snakemake(folder, config, "--forceall")}
        taken["Fit job, default model"] = job(folder, "fit")[0]
        taken["Rerun after a change to decode.fdr"] = snakemake(folder, config | stricter)
        return taken

    show_medians(data, measure)
    times = {path.stem: round(job(folder, path.stem)[0], 1) for path in folder.glob(BENCHMARKS)}
    print(f"Seconds by job: {times}")
    snakemake(folder, config | paper, "fit")
    show("Fit job, the paper's model", job(folder, "fit")[0], yardstick(data))
    study = load(folder / "results/expression.h5ad")
    usual = partial(fit_seconds, study, 2)
    print(f"Two threads against one: {side_by_side(usual, partial(fit_seconds, study, 1))}")


def dense_study(data: Path, folder: Path) -> None:
    study = public_study(data.parent / "matrices/GSE197067_tcell_counts")
    compile_model()

    def fit_and_decode(wide: bool) -> float:
        options = ModelOptions(wide_changes=wide)
        return seconds(lambda: decode_study(fit_study(study, options, 2), threads=2))

    def measure() -> dict[str, float]:
        return {
            "T cell counts, fit and decoding": fit_and_decode(wide=True),
            "The same without wide classes": fit_and_decode(wide=False),
        }

    show_medians(data, measure)


def matrix_config(source: Path) -> dict[str, Any]:
    names = {
        "matrix": "expression.tsv.gz",
        "annotation": "annotation.tsv.gz",
        "samples": "samples.tsv",
    }
    return {key: str(source / name) for key, name in names.items()}


def two_groups(data: Path, folder: Path) -> None:
    config = matrix_config(data.parent / "groups/fission")
    one_group = config | {"select": {"group": "wt"}}
    snakemake(folder, one_group, "fit")  # compiles, if nothing has yet
    one = partial(snakemake, folder, one_group, "--forceall")
    two = partial(snakemake, folder, config | {"groups": {"column": "group"}}, "--forceall")
    print(f"Fission yeast, two groups against one: {side_by_side(two, one)}")


def hypoxia_report(data: Path, folder: Path) -> None:
    config = matrix_config(data.parent / "groups/hypoxia")
    groups = {"column": "group", "reference": "O2_21", "shared": "baseline"}
    snakemake(folder, config | {"groups": groups}, "report")
    report = folder / "results/report.html"
    print(f"Hypoxia report: {report.stat().st_size / 1e6:.1f} MB")
    print(f"Its table, in seconds: {table_seconds(report)}")


def write_long_study(path: Path, genes: int) -> None:
    """Simulated: 24 times of 3 arrays, gene variances, and a quarter of steps changing."""
    rng, chain = np.random.default_rng(genes), Chain(24, 1)
    after = [[0.4, 0.2, 0.4], [0.2, 0.4, 0.4], [0.06, 0.06, 0.88]]
    changes = Changes.normal(np.full((23, 2), 0.5), np.full((23, 2), 0.5))
    parameters = Parameters(chain, np.array([after[2], *after * 22]), changes)
    variances = PAPER_VARIANCE * 2 / rng.chisquare(4, (genes, 1))
    data = simulate(parameters, Design.independent([3] * 24), genes, variances, rng)
    samples = pd.DataFrame({"time": data.design.time}, [f"s{i}" for i in range(72)])
    anndata.AnnData(data.values.T, samples).write_h5ad(path)


def long_series(data: Path, folder: Path) -> None:
    fits = {}
    for genes in (5000, 50_000, 55_000):
        write_long_study(folder / f"{genes}.h5ad", genes)
        snakemake(folder, {"matrix": f"{genes}.h5ad"}, "all" if genes == 55_000 else "fit")
        taken, memory = fits[genes] = job(folder, "fit")
        show(f"Fit job, {genes:,} genes at 24 times ({memory:.0f} MB)", taken, yardstick(data))
    slower, larger = np.divide(fits[50_000], fits[5000])
    print(f"Ten times the genes: {slower:.1f} times the time, {larger:.1f} times the memory")
    peaks = {path.stem: round(job(folder, path.stem)[1]) for path in folder.glob(BENCHMARKS)}
    print(f"55,000 genes at 24 times, MB by job: {peaks}")
    show("Its posterior job", job(folder, "posterior")[0], yardstick(data))
    print(f"Its report: {(folder / 'results/report.html').stat().st_size / 1e6:.0f} MB")


def many_arrays(data: Path, folder: Path) -> None:
    """The 20 real arrays, and copies with simulated noise added."""
    real = [read_intensities(path) for path in sorted(data.glob("cel/*"))]
    rng = np.random.default_rng(0)
    for i in range(200):
        header, values = real[i % len(real)]
        noisy = np.minimum(values * 2 ** rng.normal(0, 0.1, len(values)), 65535)
        (folder / f"{i}.CEL").write_bytes(xda_bytes(noisy, header.columns, header.chip))
    config, taken = {"samples": "samples.csv", "cdf": str(data / f"{CDF}.rda")}, {}
    for count in (20, 200):
        rows = "".join(f"s{i},{i % 4},{i}.CEL\n" for i in range(count))
        (folder / "samples.csv").write_text(f"sample,time,file\n{rows}")
        snakemake(folder, config, "rma")
        taken[count], memory = job(folder, "rma")
        show(f"RMA of {count} arrays ({memory:.0f} MB)", taken[count], yardstick(data))
        snakemake(folder, config, "chips")
        checked, memory = job(folder, "chips")
        show(f"Chip checks of {count} arrays ({memory:.0f} MB)", checked, yardstick(data))
    print(f"200 arrays against 20: {taken[200] / taken[20]:.1f} times the time")
    runs = [snakemake(folder, config) for _ in range(1 + ROUNDS)]
    show("A run with nothing to do, on 200 arrays", float(np.median(runs[1:])), yardstick(data))


def main() -> None:
    if not sys.argv[1:]:
        sys.exit(__doc__)
    data = Path(sys.argv[1], "GSE28389").resolve()
    parts = {
        "study": real_study,
        "dense": dense_study,
        "groups": two_groups,
        "report": hypoxia_report,
        "long": long_series,
        "rma": many_arrays,
    }
    for name in sys.argv[2:] or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](data, Path(folder))


if __name__ == "__main__":
    main()
