"""The route that users take: from a folder of CEL files to the report."""

import subprocess
import sys

from helpers import ROOT, SETS, environment, read_tsv, simulated_frame, write_tiny_study
from hstflow.study.clusters import pattern_names


def test_init_and_run_find_the_simulated_truth(tmp_path):
    write_tiny_study(tmp_path / "data")
    for command in (
        ["init", "data/cel"],
        ["run", "--config", "cdf=data/Tiny.CDF", "annotation=data/annotation.tsv"],
    ):
        done = subprocess.run(
            [sys.executable, "-m", "hstflow.cli", *command],
            cwd=tmp_path,
            env=environment(PYTHONPATH=ROOT / "scripts"),
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
    genes = read_tsv(tmp_path / "results/genes.tsv")
    assert (genes["pattern"] == pattern_names(simulated_frame(SETS)[2].states)).mean() > 0.9
    headline = f"{genes['cluster'].count()} of {SETS} probe sets change over time."
    assert headline in done.stdout + done.stderr
    assert headline in (tmp_path / "results/report.html").read_text()
