"""Conda gives users rpy2 3.6, and pip gives them 3.5. The rest of the suite runs on 3.5."""

import subprocess
import sys
import sysconfig
from pathlib import Path

from helpers import ROOT, environment

BRIDGE_TESTS = "mixed_formats or missing_cdf or stray_r_home or counts_match or threading_failure"


def test_the_bridge_works_with_rpy2_3_6(tmp_path):
    def run(*command):
        done = subprocess.run(command, cwd=ROOT, env=environment(), capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    python = tmp_path / "bin/python"
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path)
    site = next(tmp_path.glob("lib/*/site-packages"))
    for package in Path(sysconfig.get_path("purelib")).iterdir():
        if not package.name.startswith("rpy2") and "rinterface" not in package.name:
            (site / package.name).symlink_to(package)
    run(python, "-m", "pip", "install", "--no-deps", "rpy2==3.6.6", "rpy2-rinterface==3.6.5")
    tests = ["tests/bioconductor/test_rma.py", "tests/inputs/test_matrix.py"]
    assert "5 passed" in run(
        python, "-m", "pytest", "-p", "no:cacheprovider", *tests, "-k", BRIDGE_TESTS
    )
