"""Each input in data/list_and_sheet_cases gives what its EXPECT file asks for."""

from pathlib import Path

import pytest

from helpers import DATA, ROOT, needs_data, read_tsv
from hstflow.driver.plan import Plan
from hstflow.steps.columns import keep_used_columns
from hstflow.steps.questions.signatures import find_signatures, on_signatures, signature_tables
from hstflow.steps.rma import check_arrays
from hstflow.study.samples import times_of
from labs import enter, init, offered, own_config, paste, read, refusal, said

pytestmark = needs_data
OF_FIGURES = {"test_letters_with_no_font"}  # with the figures' tests


@pytest.fixture
def case(request, tmp_path, monkeypatch):
    """The case that the test is named after. Gives what init says, if it starts with that."""
    name = request.node.name.removeprefix("test_").replace("_", "-")
    return enter(name, tmp_path, monkeypatch, "list_and_sheet_cases")


def test_every_case_has_a_test():
    names = {f"test_{path.name.replace('-', '_')}" for path in DATA.glob("list_and_sheet_cases/*")}
    assert names and names - OF_FIGURES <= set(globals())


def signatures(setting=None):
    """signatures.tsv, and the warnings."""
    study = read()
    found = find_signatures(study, setting or own_config()["signatures"])
    table = signature_tables(study, found, None)["signatures"].set_index("signature")
    return table, [message for message in on_signatures(found) if message.threat is not None]


def sizes(table):
    return table["genes"].groupby("signature").first().to_dict()


def stored():
    study = read()
    keep_used_columns(study, [])
    return study


def init_again(source):
    for name in ("config.yaml", "samples.tsv"):
        Path(name).unlink(missing_ok=True)
    return init(source)


def test_a_signature_a_row_with_commas(case):
    assert "this is no GMT file" in refusal(signatures)
    found = sizes(signatures({"lab": "sets.txt"})[0])
    assert found == {"lab: Early": 12, "lab: Late": 12, "lab: One gene": 1}


def test_cartridge_cdf_on_plate_arrays(case):
    files = list(read_tsv("samples.tsv")["file"])
    arguments = files, own_config()["cdf"], "layout.rds"
    assert "it is named clariomshumancdf" in refusal(check_arrays, *arguments)
    assert "do not agree" in refusal(check_arrays, *arguments, trust_cdf=True)
    assert check_arrays(files, "clariomshumanhtcdf.rda", "layout.rds").n_obs == 8


def test_eset_column_named_sample(case):
    for name in ("study_untitled.rds", "study.rds"):
        assert "'0.5g/l', '5g/l'" in init_again(name)
        paste(offered(refusal(read))[0])
        study = read()
        assert study.obs[study.uns["groups"]["column"]].value_counts().tolist() == [6, 6]
    study = read({"matrix": "study_untitled.rds", "groups": {"column": "Sample"}})
    assert study.obs[study.uns["groups"]["column"]].nunique() == 2


def test_gmt_without_description(case):
    assert sizes(signatures()[0]) == {"early": 5}


def test_list_with_dots_for_dashes(case):
    assert sizes(signatures()[0]) == {"mito": 10}


def test_sheet_saved_as_rds(case):
    assert "write.csv" in refusal(read)


def test_sheet_without_ending(case):
    assert "cel/covdesc" in case and Plan(own_config(), ROOT).sheet.times == ["3", "7", "11"]


def test_signature_list_cut(case):
    table, warnings = signatures()
    own = table.loc[list(own_config()["signatures"])].query("interval == '2 to 6'")
    assert list(own["genes"]) == [40] * 6 and list(own["call"]) == ["up"] * 6 and not warnings
    assert sizes(table)["gmt: S3"] == 10


def test_unused_values_in_a_note(case):
    study, sheet = stored(), read_tsv("samples.tsv")
    assert set(study.obs) == {"time", "subject"} and "'surname'" in said(study)
    for value in sheet[["surname", "postcode", "diagnosis"]].to_numpy().ravel():
        assert value not in said(study)


def test_up_and_down_in_one_table(case):
    table = signatures()[0]
    totals = table["change"].groupby("signature").sum()
    assert set(totals.index) == {"de: up", "de: down", "classes: typeA", "classes: typeB"}
    assert totals["de: up"] > 1.5 and totals["de: down"] < -1.5 and totals.abs().min() > 1.5


def test_value_files_in_a_subfolder(case):
    expected = read().to_df()
    assert "data/targets.txt" in case and len(times_of(read())) == 3
    assert read({"samples": "data/targets.txt"}).to_df().equals(expected)
    init_again("data/targets.txt")
    assert read().to_df().equals(expected)


def test_windows_path(case):
    assert stored().obs["file"]["S01"] == "S01.fastq.gz"
