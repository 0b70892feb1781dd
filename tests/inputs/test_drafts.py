"""What init takes from names and tables, and what it leaves to be asked. All values are simulated."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hstflow
from helpers import read_tsv, simulated_frame
from hstflow.design.name_parts import guess_columns
from hstflow.errors import HstflowError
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


@pytest.mark.parametrize("times", ["0h 0_5h 4h", "0h 0,5h 1h", "0_5h 1_5h 2_0h", "0h 1h_30min 4h"])
def test_half_a_time_is_not_drafted(times):
    names = [f"LPS_{time}_R{k}" for time in times.split() for k in (1, 2)]
    assert set(guess_columns(names)["time"]) == {""}
    assert set(times.split()) in map(set, guess_columns(names).values())


def test_an_arm_keeps_its_signs():
    arms = ["p53-/-", "p53+/-", "Dox-", "Dox+"]
    assert set(guess_columns([f"{arm}_{t}h" for arm in arms for t in (0, 6)])["part1"]) == set(arms)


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
    "means": lambda: FRAME.assign(**{"0h_mean": FRAME[NAMES[:3]].mean(axis=1)}).reset_index(),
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


def test_one_measure_of_each_sample_is_drafted():
    measures = [FRAME.add_prefix(f"{name} ") for name in ("Peptides", "Intensity", "LFQ intensity")]
    save(pd.concat(measures, axis=1).assign(Score=FRAME["0h_a"] + 1).reset_index(), "m.tsv")
    assert "'Peptides 0h_a'" in init("m.tsv")
    assert list(read().obs_names) == list(measures[2])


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


def test_signed_fold_changes_are_not_taken_for_logarithms():
    ratios = FRAME.sub(FRAME.mean(axis=1), axis=0)
    with pytest.raises(HstflowError, match="signed fold changes"):
        with_columns(np.where(ratios < 0, -1, 1) * 2 ** ratios.abs())


def test_a_measurement_with_stray_text_is_still_warned_of():
    scores = np.array([1, -1, 0.3, 0.8, -0.6, 0.1, -0.9, 0.5, 0, 0.7, -0.2, -0.7])
    cells = [f"{70 + 10 * score:.1f}%" for score in scores]
    (warning,) = with_columns(moved_by(scores), DV200=[*cells[:8], "lost", *cells[9:]]).uns[
        "warnings"
    ]
    assert "'DV200'" in warning and offered(warning) == []


@pytest.mark.parametrize("subjects", [None, "series", "number"])
def test_a_contrast_of_ratios_to_each_series_start_keeps_its_error_rate(subjects):
    rows = list(product([0, 2, 8, 24], ["KO", "WT"], "123"))
    sheet = pd.DataFrame(rows, columns=["time", "arm", "number"])
    sheet = sheet.assign(sample=[f"s{i}" for i in range(24)], series=sheet["arm"] + sheet["number"])
    values = np.random.default_rng(0).normal(0, 0.25, (1000, 24))
    values[:60] += 2 * ((sheet["arm"] == "KO") & (sheet["time"] > 2)).to_numpy()
    ratios = pd.DataFrame(values - np.tile(values[:, :6], 4), columns=sheet["sample"])
    groups = {"column": "arm", "reference": "WT"}
    fitted = hstflow.fit(ratios, sheet, groups=groups, subject_column=subjects)
    genes = hstflow.gene_table(hstflow.course(hstflow.decode(fitted), "KO", "WT"))
    assert (genes["cluster"][:60] != "").all() and (genes["cluster"][60:] != "").sum() <= 5
    assert (genes["difference_0"] == 0).all()
    assert 'subject_column: "number"' not in said(fitted)
