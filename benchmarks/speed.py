"""Speed and memory on two cores, as ratios to plain R's RMA. docs/validation.md has the results.

    PYTHONPATH=scripts python benchmarks/speed.py DATA [PART ...]

DATA holds the public studies. The parts are study, dense, groups, long and rma; the default is all.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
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
from hstflow.steps.decoded import decode_study
from hstflow.steps.fitted import fit_study
from hstflow.study.samples import design_of
from hstflow.study.store import load
from studies import public_study

ROOT = Path(__file__).resolve().parents[1]
CDF = "mouse4302mmentrezgcdf"
BENCHMARKS = "results/benchmarks/*.tsv"
YARDSTICK = f"""load("{CDF}.rda")
x <- affy::just.rma(filenames = read.delim("samples_4x3.tsv")$file, cdfname = "{CDF}")"""


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def snakemake(folder: Path, config: dict[str, Any], *targets: str) -> float:
    (folder / "study.yaml").write_text(json.dumps(config))
    command = [sys.executable, "-m", "snakemake", *targets, "--cores", "2"]
    command += ["--snakefile", str(ROOT / "Snakefile"), "--configfile", "study.yaml"]
    return seconds(partial(subprocess.run, command, cwd=folder, check=True, capture_output=True))


def job(folder: Path, rule: str) -> tuple[float, float]:
    """Seconds and megabytes, as Snakemake measured them."""
    row = pd.read_csv(folder / f"results/benchmarks/{rule}.tsv", sep="\t").iloc[0]
    return float(row["s"]), float(row["max_rss"])


def show(what: str, taken: float, yardstick: float) -> None:
    print(f"{what}: {taken:.1f} s, {taken / yardstick:.2f} yardsticks", flush=True)


def thread_ratio(folder: Path) -> str:
    study = load(folder / "results/expression.h5ad")
    fit = partial(fit_model, study.X.T, design_of(study), ModelOptions())
    two, one = (min(seconds(partial(fit, threads)) for _ in range(2)) for threads in (2, 1))
    return f"{two:.1f} s against {one:.1f} s, {two / one:.2f}"


def real_study(data: Path, folder: Path, yardstick: float) -> None:
    names = {"samples": "samples_4x3.tsv", "cdf": f"{CDF}.rda", "annotation": "annotation.tsv.gz"}
    config: dict[str, Any] = {key: str(data / name) for key, name in names.items()}
    snakemake(folder, config, "decode")  # compiles, if nothing has yet
    show("Whole run", snakemake(folder, config, "--forceall"), yardstick)
    show("Fit job, default model", job(folder, "fit")[0], yardstick)
    stricter = config | {"decode": {"fdr": 0.01}}
    show("Rerun after a change to decode.fdr", snakemake(folder, stricter), yardstick)
    times = {path.stem: round(job(folder, path.stem)[0], 1) for path in folder.glob(BENCHMARKS)}
    print(f"Seconds by job: {times}")
    snakemake(folder, config | read_yaml(ROOT / "config/paper.yaml"), "fit")
    show("Fit job, the paper's model", job(folder, "fit")[0], yardstick)
    print(f"Two threads against one: {thread_ratio(folder)}")


def dense_study(data: Path, folder: Path, yardstick: float) -> None:
    study = public_study(data.parent / "matrices/GSE197067_tcell_counts")
    for name, wide in (("default model", True), ("without wide classes", False)):
        started = time.perf_counter()
        decode_study(fit_study(study, ModelOptions(wide_changes=wide), 2), threads=2)
        show(f"T cell counts, fit and decoding, {name}", time.perf_counter() - started, yardstick)


def two_groups(data: Path, folder: Path, yardstick: float) -> None:
    source = data.parent / "groups/fission"
    names = {
        "matrix": "expression.tsv.gz",
        "annotation": "annotation.tsv.gz",
        "samples": "samples.tsv",
    }
    config: dict[str, Any] = {key: str(source / name) for key, name in names.items()}
    one = snakemake(folder, config | {"select": {"group": "wt"}})
    two = snakemake(folder, config | {"groups": {"column": "group"}}, "--forceall")
    print(
        f"Fission yeast, two groups against one: {two:.0f} s against {one:.0f} s, {two / one:.2f}"
    )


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


def long_series(data: Path, folder: Path, yardstick: float) -> None:
    fits = {}
    for genes in (5000, 50_000, 55_000):
        write_long_study(folder / f"{genes}.h5ad", genes)
        snakemake(folder, {"matrix": f"{genes}.h5ad"}, "all" if genes == 55_000 else "fit")
        fits[genes] = job(folder, "fit")
        show(
            f"Fit job, {genes:,} genes at 24 times ({fits[genes][1]:.0f} MB)",
            fits[genes][0],
            yardstick,
        )
    slower, larger = np.divide(fits[50_000], fits[5000])
    print(f"Ten times the genes: {slower:.1f} times the time, {larger:.1f} times the memory")
    peaks = {path.stem: round(job(folder, path.stem)[1]) for path in folder.glob(BENCHMARKS)}
    print(
        f"55,000 genes at 24 times, MB by job: {peaks}; decode "
        f"took {job(folder, 'decode')[0]:.0f} s"
    )
    print(f"Its report: {(folder / 'results/report.html').stat().st_size / 1e6:.0f} MB")


def many_arrays(data: Path, folder: Path, yardstick: float) -> None:
    """The 20 real arrays, and copies with simulated noise added."""
    real, rng = (
        [read_intensities(path) for path in sorted(data.glob("cel/*"))],
        np.random.default_rng(0),
    )
    for i in range(200):
        header, values = real[i % len(real)]
        noisy = np.minimum(values * 2 ** rng.normal(0, 0.1, len(values)), 65535)
        (folder / f"{i}.CEL").write_bytes(xda_bytes(noisy, header.columns, header.chip))
    taken = {}
    for count in (20, 200):
        rows = "".join(f"s{i},{i % 4},{i}.CEL\n" for i in range(count))
        (folder / "samples.csv").write_text(f"sample,time,file\n{rows}")
        snakemake(folder, {"samples": "samples.csv", "cdf": str(data / f"{CDF}.rda")}, "rma")
        taken[count], memory = job(folder, "rma")
        show(f"RMA of {count} arrays ({memory:.0f} MB)", taken[count], yardstick)
    print(f"200 arrays against 20: {taken[200] / taken[20]:.1f} times the time")


def main() -> None:
    if not sys.argv[1:]:
        sys.exit(__doc__)
    data = Path(sys.argv[1], "GSE28389").resolve()
    plain_r = partial(
        subprocess.run, ["Rscript", "-e", YARDSTICK], cwd=data, check=True, capture_output=True
    )
    yardstick = float(np.median([seconds(plain_r) for _ in range(3)]))
    print(f"Yardstick: {yardstick:.1f} s")
    parts = {
        "study": real_study,
        "dense": dense_study,
        "groups": two_groups,
        "long": long_series,
        "rma": many_arrays,
    }
    for name in sys.argv[2:] or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](data, Path(folder), yardstick)


if __name__ == "__main__":
    main()
