"""Conda gives users rpy2 3.6, and an older R needs 3.5. The rest of the suite runs on 3.5."""

import pytest

from helpers import ROOT, environment
from hstflow.bioconductor.installation import Installation
from installs import run, venv_with_rpy2_3_6, venv_without_rpy2

BRIDGE_TESTS = "mixed_formats or missing_cdf or stray_r_home or counts_match or threading_failure"


def test_the_bridge_works_with_rpy2_3_6(tmp_path):
    python = venv_with_rpy2_3_6(tmp_path)
    tests = ["tests/steps/test_rma.py", "tests/inputs/test_matrix.py"]
    assert "5 passed" in run(
        python, "-m", "pytest", "-p", "no:cacheprovider", *tests, "-k", BRIDGE_TESTS
    )


@pytest.mark.parametrize(
    ("version", "wanted"),
    [((4, 2, 2), "<3.6"), ((4, 4, 3), "<3.6"), ((4, 5, 0), ">=3.6.7"), ((4, 6, 1), ">=3.6.7")],
)
def test_the_rpy2_to_build_follows_r(version, wanted):
    assert wanted in Installation("", version, False).rpy2_requirement


def test_without_a_network_the_run_stops_before_any_job_with_one_command(tmp_path):
    python = venv_without_rpy2(tmp_path / "venv")
    offline = environment(PIP_NO_INDEX=1, XDG_CACHE_HOME=tmp_path / "cache")
    printed = run(
        python, "-m", "snakemake", "-s", ROOT / "Snakefile", cwd=tmp_path, ok=False, env=offline
    )
    assert f"{python} -m pip install" in printed
    assert not list(tmp_path.glob("results/logs/*"))
    assert not list(tmp_path.glob("cache/hstflow/*"))
