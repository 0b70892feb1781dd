"""What init takes from names and tables, and what it leaves to be asked. All values are simulated."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import read_tsv, simulated_frame
from hstflow.errors import HstflowError
from hstflow.inputs.sheets.name_parts import guess_columns
from labs import init, offered, read, said

ARMS = ["ctrl drug", "S1 S2", "c t", "IG1 IG2", "WT KO", "mock V1 V2", "2D 3D", "10uM 50uM", "F M"]
SUBJECTS = ["M{}", "id{}", "Bio{}", "E{}", "D{}", "H{}", "P{}", "donor{}", "W{}", "{}M", "T{}"]
REPLICATES = ["rep{}", "r{}", "R{}", "{}", "Rep{}", "br{}"]
TIMES = ["{}h", "{}hr", "d{}", "D{}", "Day{}", "{}min", "T{}", "{}", "{}dpi", "wk{}", "ZT{}", "{}d"]


@st.composite
def named_samples(draw):
    """Names, and each one's time, which is blank if they hold none."""
    spelled = draw(st.sampled_from(TIMES))
    values = draw(st.sampled_from([(0, 2, 6), (1, 2, 3), (0, 24, 48, 96), (3, 7), (1, 4, 12)]))
    first = draw(st.sampled_from([1, 7, 13]))
    subject, replicate = draw(st.sampled_from(SUBJECTS)), draw(st.sampled_from(REPLICATES))
    parts = {
        "time": [spelled.format(value) for value in values],
        "arm": draw(st.sampled_from(ARMS)).split(),
        "subject": [subject.format(first + i) for i in range(3)],
        "replicate": [replicate.format(i) for i in (1, 2)],
        "lane": ["L001", "L002"],
    }
    order = draw(st.permutations(list(parts)))[: draw(st.integers(2, 5))]
    rows = [dict(zip(order, row, strict=True)) for row in product(*map(parts.get, order))]
    mark, start = draw(st.sampled_from("_-. ")), draw(st.sampled_from(["", "liver_", "X"]))
    end = draw(st.sampled_from(["", "_S{}", "_S{}_R1_001"]))
    names = [start + mark.join(row.values()) + end.format(i) for i, row in enumerate(rows, 1)]
    return names, [row.get("time", "") for row in rows]


@settings(max_examples=1500)
@given(named_samples())
def test_a_drafted_time_is_the_true_one_or_blank_and_samples_stay_apart(samples):
    names, times = samples
    columns = guess_columns(names)
    assert columns["time"] in (times, [""] * len(names))
    assert len(set(zip(*columns.values(), strict=True))) == len(names)


@pytest.mark.parametrize("frame", ["wt_{}h_rep{}", "Day{}-M{}", "liver {}min {}", "d{}_r{}"])
def test_a_plain_time_is_drafted(frame):
    names = [frame.format(time, k) for time in (0, 6, 24) for k in (1, 2, 3)]
    assert len(set(guess_columns(names)["time"])) == 3


NAMES = [f"{time}h_{k}" for time in (0, 2, 6, 24) for k in "abc"]
FRAME = simulated_frame(300)[0].round(4).set_axis(NAMES, axis=1).rename_axis("protein")


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def with_p_values():
    chances = np.random.default_rng(0).random(FRAME.shape).round(5)
    frame = pd.concat([FRAME, pd.DataFrame(chances, FRAME.index, ["Detection Pval"] * 12)], axis=1)
    return frame.iloc[:, np.arange(24).reshape(2, 12).T.ravel()].reset_index()


def with_labels():
    labels = pd.DataFrame([["liver"] * 12, [1, 1, 2] * 4], ["Tissue", "Batch"], NAMES)
    return pd.concat([labels, FRAME.astype(object)]).rename_axis("protein").reset_index()


LAYOUTS = {
    "ids last": lambda: FRAME.reset_index()[[*NAMES, "protein"]],
    "p-values": with_p_values,
    "statistics": lambda: FRAME.assign(
        baseMean=FRAME.mean(axis=1), padj=0.5 / FRAME["0h_a"]
    ).reset_index(),
    "labels": with_labels,
}
SAVED = {
    "m.tsv": {"sep": "\t"},
    "windows.csv": {"encoding": "utf-8-sig", "lineterminator": "\r\n"},
    "unicode.txt": {"sep": "\t", "encoding": "utf-16", "lineterminator": "\r\n"},
    "german.csv": {"sep": ";", "decimal": ",", "encoding": "cp1252"},
    "book.xlsx": {},
}


def save(frame, name):
    (frame.to_excel if name.endswith("xlsx") else frame.to_csv)(name, index=False, **SAVED[name])


@pytest.mark.parametrize(("layout", "name"), list(product(LAYOUTS, SAVED)))
def test_init_and_the_run_read_a_layout_alike_however_it_is_saved(layout, name):
    save(LAYOUTS[layout](), name)
    init(name)
    assert list(read_tsv("samples.tsv")["sample"]) == NAMES
    pd.testing.assert_frame_equal(read().to_df().T, FRAME, check_names=False)


def test_a_column_of_p_values_in_the_sheet_is_refused():
    save(LAYOUTS["statistics"](), "m.tsv")
    Path("s.csv").write_text("sample,time\n0h_a,0\n0h_b,0\n2h_a,2\npadj,2\n")
    with pytest.raises(HstflowError, match="'padj' hold p-values"):
        read({"matrix": "m.tsv", "samples": "s.csv"})


def with_columns(frame, name="windows.csv", settings=(), **columns):
    save(frame.reset_index(), "m.tsv")
    save(pd.DataFrame({"sample": NAMES, "time": np.repeat([0, 2, 6, 24], 3), **columns}), name)
    return read({"matrix": "m.tsv", "samples": name, **dict(settings)})


def moved_by(scores):
    return FRAME + np.outer(np.tile([2, -2, 0.7, -0.7, 0], 60), scores)


@pytest.mark.parametrize("name", list(SAVED)[1:])
@pytest.mark.parametrize(
    ("column", "cells", "line"),
    [
        ("Individual", [1, 2, 3] * 4, 'subject_column: "Individual"'),
        ("RIN", [7.1, 9.2, 8.4, 9.9, 6.5, 8, 7.7, 8.8, 6.1, 9, 7, 8.2], 'covariates: ["RIN"]'),
        ("prepared", ["2020-01-05", "2020-01-05", "2020-03-01"] * 4, 'covariates: ["prepared"]'),
    ],
)
def test_advice_fits_the_column_and_silences_its_warning(column, cells, line, name):
    scores = pd.Series(cells) if column == "RIN" else pd.factorize(pd.Series(cells))[0]
    frame = moved_by(scores - np.mean(scores))
    (warning,) = with_columns(frame, name, **{column: cells}).uns["warnings"]
    assert [found.partition("  #")[0] for found in offered(warning)] == [line]
    assert "more than time explains" in warning
    setting = {line.partition(":")[0]: column}
    assert list(with_columns(frame, name, setting, **{column: cells}).uns["warnings"]) == []


def test_a_column_that_outweighs_time_comes_before_other_warnings():
    frame = moved_by([-1, 0, 1] * 4) + np.repeat([0, 0, 0, 1], 3)
    first, second = with_columns(frame, donor=[1, 2, 3] * 4).uns["warnings"]
    assert "'donor'" in first and "overall level" in second


def test_a_likely_subject_is_named_even_if_it_explains_nothing():
    study = with_columns(FRAME, Individual=[1, 2, 3] * 4)
    assert "likely subject" in said(study) and list(study.uns["warnings"]) == []


@pytest.mark.parametrize("twin", ["Drug", "drug.", "dr ug"])
def test_labels_that_nearly_agree_stop_the_run(twin):
    arms = ["mock", "drug", "drug"] * 3 + ["mock", "drug", twin]
    with pytest.raises(HstflowError, match=f"'{twin}'"):
        with_columns(FRAME, settings={"groups": {"column": "arm"}}, arm=arms)


@pytest.mark.parametrize("scale", [lambda x: x, lambda x: 2 ** (x + 12), lambda x: (2**x).round()])
def test_zeros_that_stand_among_large_values_are_not_taken_as_values(scale):
    values = scale(FRAME + 3).mask(np.random.default_rng(0).random(FRAME.shape) < 0.1, 0)
    try:
        study = with_columns(values)
    except HstflowError as asked:
        assert offered(str(asked)) == ["scale: linear", "scale: counts"]
        study = with_columns(values, settings={"scale": "linear"})
    assert np.array_equal(np.isnan(study.X.T), values == 0)
