"""Every script imports this first, to settle where its job finds modules.

Snakemake lends its own sys.path to each job. Left there, a package installed beside Snakemake can
shadow the job's own, and another copy of hstflow can shadow this workflow's.
"""

import gc
import json
import os
import subprocess
import sys
from pathlib import Path


def _own_path() -> list[str]:
    """As this Python has it with no PYTHONPATH, no user site and nothing lent."""
    command = [sys.executable, "-I", "-c", "import json, sys; print(json.dumps(sys.path))"]
    return list(json.loads(subprocess.check_output(command).splitlines()[-1]))


def _forget_modules_outside(folders: list[str]) -> None:
    """Snakemake's preamble has already imported some from the lent path, and has no switch for it.

    test_conda.py plants packages beside Snakemake, and fails if one reaches a job.
    """
    inside = tuple(os.path.join(folder, "") for folder in folders)
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        needed = name.startswith(("snakemake", "__main__", __name__))
        if file and not file.startswith(inside) and not needed:
            del sys.modules[name]


gc.set_threshold(200_000)  # imports make many lasting objects, which need not be searched so often

# Both variables are set by hstflow.driver.run.share_library.
if os.environ.get("HSTFLOW_CONDA"):
    sys.path[:] = _own_path()
    _forget_modules_outside(sys.path)
sys.path.insert(0, os.environ.get("HSTFLOW_LIBRARY") or str(Path(__file__).parent))
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # its idle threads spin, and sums must keep their order
