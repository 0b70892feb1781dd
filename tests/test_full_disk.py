import subprocess
import sys

from helpers import ROOT, environment

# A cap on the size of files stands in for a full disk.
SAVING = """
import os, resource, anndata, numpy
from hstflow.driver.stage import plain_message
from hstflow.study.store import save
data = anndata.AnnData(uns={str(n): numpy.ones(500) for n in range(40)})
resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))
try:
    save(data, "result.h5ad")
except Exception as error:
    print(plain_message(error), flush=True)
    os._exit(0)
"""


def test_a_full_disk_is_one_error_and_leaves_no_file(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", SAVING],
        cwd=tmp_path,
        env=environment(PYTHONPATH=ROOT / "scripts"),
        capture_output=True,
        text=True,
    )
    assert done.stdout.startswith("The disk is full") and done.stderr == ""
    assert not list(tmp_path.iterdir())
