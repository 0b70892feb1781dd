"""This clone's speed, timed in turn with an earlier commit's. docs/validation.md has the results.

PYTHONPATH=scripts python benchmarks/against_release.py DATA COMMIT
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from speed import ROOT, embryo_config, snakemake

ROUNDS = 4
RERUN = {"decode": {"fdr": 0.01}}


def unpack(commit: str, folder: Path) -> Path:
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder


def one_round(data: Path, root: Path) -> dict[str, float]:
    config = embryo_config(data)
    with tempfile.TemporaryDirectory() as name:
        whole = snakemake(Path(name), config, root=root)
        rerun = snakemake(Path(name), config | RERUN, root=root)
    return {"Whole run": whole, "Rerun after a change to decode.fdr": rerun}


def compare(data: Path, earlier: Path) -> None:
    roots = [earlier, ROOT]
    rounds: dict[Path, list[dict[str, float]]] = {root: [] for root in roots}
    for root in roots:
        subprocess.run([sys.executable, "-m", "compileall", "-q", root / "scripts"], check=True)
        with tempfile.TemporaryDirectory() as name:
            snakemake(Path(name), embryo_config(data), "compile", root=root)
    for _ in range(ROUNDS):
        for root in roots:
            rounds[root].append(one_round(data, root))
        roots.reverse()  # so that a machine that is slowing favours neither
    then, now = pd.DataFrame(rounds[earlier]), pd.DataFrame(rounds[ROOT])
    for what, ratio in (now / then).items():
        print(
            f"{what}: {now[what].median():.1f} s against {then[what].median():.1f} s, "
            f"{ratio.median():.2f} ({ratio.min():.2f} to {ratio.max():.2f})"
        )


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as name:
        earlier = unpack(sys.argv[2], Path(name, "earlier"))
        compare(Path(sys.argv[1], "GSE28389").resolve(), earlier)


if __name__ == "__main__":
    main()
