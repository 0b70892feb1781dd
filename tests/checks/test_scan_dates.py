"""Scan dates, from the headers and against the design."""

import anndata
import pandas as pd
import pytest

import hstflow
from helpers import DATA, needs_data, rscript, simulated_frame
from hstflow.checks.scan_dates import check_scan_dates
from hstflow.design.selection import Selection
from hstflow.inputs.arrays.cel import read_header
from hstflow.inputs.sheets import read_sheet


@needs_data
def test_dates_are_those_that_affyio_reads_in_every_format():
    files = [*DATA.glob("formats/Test3/**/*.CEL*"), *DATA.glob("GSE18290_bovine/cel/*")]
    files += sorted(DATA.glob("GSE146777/cel/*"))[1:3]
    headers = list(map(read_header, files))
    assert {header.format for header in headers} == {"text", "XDA", "Command Console"}
    printed = rscript("cat(format(affyio::get.celfile.dates(args)))", *files)
    assert [header.scan_date for header in headers] == printed.split()


@needs_data
def test_the_seam_of_the_mouse_embryos_is_found():
    messages = {}
    for name in ("samples", "samples_4x3"):
        sheet = read_sheet(DATA / f"GSE28389/{name}.tsv", Selection(), with_files=True)
        for row in sheet.rows:
            row["scan_date"] = read_header(row["file"]).scan_date
        study = anndata.AnnData()
        check_scan_dates(study, sheet)
        messages[name] = list(study.uns["warnings"]), list(study.uns["notes"])
    (warning,), _ = messages["samples"]
    assert "'10.5 to 12.5 (2007-03-09, 2007-03-13, 2007-03-14 against 2010-01-20)'" in warning
    assert messages["samples_4x3"][0] == []
    assert messages["samples_4x3"][1][0].endswith('covariates: ["scan_date"]')


def said_of(days, **settings):
    frame, times, _ = simulated_frame(120)
    dates = [f"2020-01-{int(day, 36):02}" for day in days.replace(" ", "")]
    sheet = pd.DataFrame({"time": times, "scan_date": dates, "arm": list("aab") * 4}, frame.columns)
    fit = hstflow.fit(
        frame, sheet if "groups" in settings else sheet.drop(columns="arm"), **settings
    )
    return ["".join(m for m in fit.uns[kind] if "scan" in m) for kind in ("warnings", "notes")]


@pytest.mark.parametrize(
    ("days", "settings", "warning", "note"),
    [
        ("111 111 111 111", {}, "", ""),
        ("112 121 333 333", {}, "confounded with the design in '1 to 2 (", ""),
        ("112 112 112 112", {"groups": {"column": "arm"}}, "'a against b at 0 (", ""),
        ("112 122 112 122", {}, "", 'covariates: ["scan_date"]'),
        ("112 122 112 122", {"covariates": ["scan_date"]}, "", ""),
        ("111 222 122 112", {}, 'covariates: ["scan_date"]', ""),
        ("159 26a 37b 48c", {}, "", ""),
    ],
)
def test_dates_are_held_against_the_design(days, settings, warning, note):
    warnings, notes = said_of(days, **settings)
    assert (warning in warnings, bool(warnings)) == (True, bool(warning))
    assert (note in notes, "cut across" in notes) == (True, bool(note))
