"""Two of our settings of numba have no public form. These fail if it stops heeding them."""

import shutil
from pathlib import Path

import numba
import numpy as np
import pytest

from helpers import replace_in
from hstflow.model.lattice import compiling


def test_compiled_code_counts_no_references_and_so_cannot_allocate():
    def allocate(size):
        return np.zeros(size).sum()

    assert numba.njit(allocate)(3) == 0
    inner = compiling.compiled(allocate)
    with pytest.raises(Exception, match="NRT"):
        numba.njit(lambda: inner(3))()


def double(x):
    return 2 * x


def test_machine_code_is_kept_in_our_own_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "_cache_folder", lambda: str(tmp_path))
    assert compiling.entry_point(double)(2) == 4
    assert list(tmp_path.rglob("*double*.nbc"))


def test_an_edit_to_a_constant_that_is_compiled_in_gives_a_new_folder(tmp_path, monkeypatch):
    model = shutil.copytree(Path(compiling.__file__).parents[1], tmp_path / "model")
    monkeypatch.setattr(compiling, "__file__", str(model / "lattice/compiling.py"))
    before = compiling._cache_folder.__wrapped__()
    replace_in(model / "noise/flat_null.py", "MIN_TOTAL = 0.02", "MIN_TOTAL = 0.03")
    assert compiling._cache_folder.__wrapped__() != before
