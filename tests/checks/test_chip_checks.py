"""Degradation and blemishes, on real arrays and on copies of them with simulated damage."""

import tracemalloc

import numpy as np
import pytest

from helpers import DATA, SIDE, needs_data, read_tsv, rscript, tiny_arrays, write_cdf
from hstflow.checks.chips import chip_table, chip_warnings, measure_chips
from hstflow.inputs.arrays.intensities import read_intensities, xda_bytes
from hstflow.steps.rma import check_arrays

STUDIES = {"GSE28389": "mouse4302mmentrezgcdf", "GSE18290_bovine": "bovinebtenstcdf"}


def checked(study, layout, replaced=None, count=8):
    sheet = read_tsv(DATA / study / "samples.tsv")[:count]
    files = [
        str((replaced or {}).get(i, DATA / study / name)) for i, name in enumerate(sheet["file"])
    ]
    arrays = check_arrays(files, str(DATA / study / f"{STUDIES[study]}.rda"), layout)
    chips = measure_chips(arrays)
    return arrays, chips, chip_table(chips, sheet)


@needs_data
@pytest.mark.parametrize("study", STUDIES)
def test_slopes_are_affys(study, tmp_path):
    arrays, chips, _ = checked(study, tmp_path / "layout.rds", count=3)
    printed = rscript(
        "load(args[1]); found <- affy::AffyRNAdeg(affy::ReadAffy(filenames = args[-(1:2)], cdfname = args[2]));"
        "cat(format(c(found$slope, t(found$means.by.number)), digits = 14))",
        *(DATA / study / f"{STUDIES[study]}.rda", STUDIES[study], *arrays.obs["file"]),
    )
    ours = [*chips.obs["degradation_slope"], *chips.obsm["degradation"].ravel()]
    assert ours == pytest.approx(list(map(float, printed.split())), abs=1e-9)


@needs_data
def test_damage_shows_where_it_was_done_and_nowhere_else(tmp_path):
    arrays, _, table = checked("GSE28389", tmp_path / "layout.rds")
    assert chip_warnings(table) == []
    side = arrays.uns["size"][0]
    y, x = np.divmod(np.arange(side**2), side) / np.array(side)
    sets, decay = arrays.uns["sets"], np.ones(side**2)
    places = np.arange(len(sets)) - np.searchsorted(sets, sets)
    decay[arrays.uns["cells"]] = 2 ** (0.05 * np.minimum(places, 10) - 0.5)
    factors = {
        1: np.where(np.hypot(x - 0.25, y - 0.7) < 0.06, 2, 1),  # a bright blot
        3: np.where(np.hypot(x - 0.8, y - 0.2) < 0.06, 0.4, 1),  # a bubble
        4: np.where(np.abs(x - y) < 0.003, 8, 1),  # a scratch
        6: decay,
    }
    copies = {i: tmp_path / f"{i}.CEL" for i in factors}
    for i, path in copies.items():
        header, values = read_intensities(arrays.obs["file"].iloc[i])
        path.write_bytes(xda_bytes(np.minimum(values * factors[i], 65535), side, header.chip))
    _, chips, table = checked("GSE28389", tmp_path / "layout.rds", copies)
    assert list(np.flatnonzero(table["blemish_flagged"])) == [1, 3, 4]
    assert list(np.flatnonzero(table["slope_flagged"])) == [6]
    assert table["blemished_share"][1] == pytest.approx(np.pi * 0.06**2, rel=0.25)
    pictures = chips.X.reshape(8, 128, 128)
    in_blot = np.nanmean(pictures[:, 86:94, 28:36], axis=(1, 2))
    assert in_blot == pytest.approx(np.eye(8)[1], abs=0.2)
    assert np.nanmean(np.diag(pictures[4])) > 1
    assert table["sample"][1] in chip_warnings(table)[0].text


def test_memory_does_not_grow_with_the_arrays(tmp_path):
    write_cdf(tmp_path / "Tiny.CDF")
    files = []
    for values in (array for seed in range(5) for array in tiny_arrays(seed)):
        files.append(tmp_path / f"{len(files)}.CEL")
        files[-1].write_bytes(xda_bytes(np.minimum(values, 65535), SIDE, "Tiny"))
    arrays = check_arrays(
        list(map(str, files)), str(tmp_path / "Tiny.CDF"), tmp_path / "layout.rds"
    )
    peaks = []
    for some in (arrays[:12], arrays):
        tracemalloc.start()
        measure_chips(some)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
