"""Conda gives users rpy2 3.6, and an older R needs 3.5. The rest of the suite runs on 3.5."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from zipfile import ZipFile

from helpers import ROOT, environment
from installs import run, venv_with_rpy2_3_6, venv_without_rpy2

BRIDGE_TESTS = "mixed_formats or missing_cdf or stray_r_home or counts_match or threading_failure"


def test_the_bridge_works_with_rpy2_3_6(tmp_path):
    python = venv_with_rpy2_3_6(tmp_path)
    tests = ["tests/steps/test_rma.py", "tests/inputs/test_matrix.py"]
    assert "5 passed" in run(
        python, "-m", "pytest", "-p", "no:cacheprovider", *tests, "-k", BRIDGE_TESTS
    )


def test_without_a_network_the_run_stops_before_any_job_with_one_command(tmp_path):
    python = venv_without_rpy2(tmp_path / "venv")
    offline = environment(PIP_NO_INDEX=1, XDG_CACHE_HOME=tmp_path / "cache")
    printed = run(
        python, "-m", "snakemake", "-s", ROOT / "Snakefile", cwd=tmp_path, ok=False, env=offline
    )
    assert f"{python} -m pip install" in printed
    assert not list(tmp_path.glob("results/logs/*"))
    assert "pip could not download it" in printed
    assert not list(tmp_path.glob("cache/hstflow/*/"))


START_R = "from hstflow.bioconductor.session import is_installed; print(is_installed('affy'))"


def test_the_built_rpy2_survives_no_home_two_first_runs_and_damage(tmp_path):
    python = venv_without_rpy2(tmp_path / "venv")
    # Even root can make nothing under /proc.
    homeless = environment(
        HOME="/proc/none", XDG_CACHE_HOME="", TMPDIR=tmp_path, PYTHONPATH=ROOT / "scripts"
    )

    def start_r(_=None):
        printed = run(python, "-c", START_R, env=homeless)
        assert printed.splitlines()[-1] == "True"
        return printed

    with ThreadPoolExecutor(2) as pool:
        assert "".join(pool.map(start_r, range(2))).count("Building rpy2") == 1
    shutil.rmtree(next(tmp_path.glob("hstflow-*/rpy2-*/rpy2/rinterface_lib")))
    assert "no longer works" in start_r()
    assert start_r() == "True\n"


def test_an_rpy2_that_builds_and_cannot_start_gives_its_own_reason(tmp_path):
    for version in ("3.5.17", "3.6.7"):
        with ZipFile(tmp_path / f"rpy2-{version}-py3-none-any.whl", "w") as wheel:
            wheel.writestr("rpy2/rinterface.py", "raise OSError('cannot load libR.so')")
            facts = f"Metadata-Version: 2.1\nName: rpy2\nVersion: {version}\nWheel-Version: 1.0\n"
            for name in ("METADATA", "WHEEL", "RECORD"):
                wheel.writestr(f"rpy2-{version}.dist-info/{name}", facts * (name != "RECORD"))
    local = environment(PIP_NO_INDEX=1, PIP_FIND_LINKS=tmp_path, XDG_CACHE_HOME=tmp_path)
    python = venv_without_rpy2(tmp_path / "venv")
    printed = run(python, "-c", START_R, cwd=ROOT / "scripts", env=local, ok=False)
    assert "was built, but cannot start that R (OSError: cannot load libR.so)" in printed
