"""A job starts without zarr, and still gets the real one if it asks."""

import os
import subprocess
import sys

import pytest

from helpers import ROOT


def in_a_job(code, folder):
    environment = os.environ | {"PYTHONPATH": str(ROOT / "scripts")}
    command = [sys.executable, "-c", f"import hstflow_job, sys; {code}"]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).strip()


def test_saving_and_loading_need_no_zarr(tmp_path):
    code = (
        "import anndata, numpy; from hstflow.study import store; "
        "store.save(anndata.AnnData(numpy.eye(3)), 'a.h5ad'); "
        "print(store.load('a.h5ad').X.sum(), 'zarr.core' in sys.modules)"
    )
    assert in_a_job(code, tmp_path) == "3.0 False"


@pytest.mark.parametrize(
    "code",
    [
        "import zarr; print(zarr.ones(3)[:].sum())",
        "from zarr.storage import MemoryStore; import zarr; print(zarr.ones(3)[:].sum())",
    ],
)
def test_zarr_works_when_it_is_used(code, tmp_path):
    assert in_a_job(f"import anndata; {code}", tmp_path) == "3.0"
