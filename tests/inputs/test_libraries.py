"""Corners of file formats that the libraries which read and write them leave to us."""

import zipfile

import openpyxl

import hstflow
from helpers import simulated_frame
from hstflow.inputs.annotation.ontology import Term, read_obo
from hstflow.inputs.sheets import read_records
from hstflow.steps.supplement import write_workbook
from labs import refusal


def workbook(path, time, *edits):
    """A sheet whose last time is as given. Each edit replaces some of its XML."""
    book = openpyxl.Workbook()
    for row in (["sample", "time", "note"], ["a", 1], ["b", time]):
        book.active.append(row)
    book.active["C2"].font = openpyxl.styles.Font(bold=True)  # an empty cell that is in the file
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            for old, new in edits:
                content = content.replace(old, new)
            archive.writestr(name, content)
    return path


def test_a_formula_is_read_by_its_saved_value_and_refused_without_one(tmp_path):
    path = tmp_path / "sheet.xlsx"
    assert "B3 holds a formula" in refusal(read_records, workbook(path, "=B2+5"))
    saved = [(empty, b"<v>6</v>") for empty in (b"<v></v>", b"<v />", b"<v/>")]
    assert read_records(workbook(path, "=B2+5", *saved))["line 3"]["time"] == "6"
    empty_text = (b'<c r="B3"', b'<c r="B3" t="str"')
    assert read_records(workbook(path, '=""', empty_text))["line 3"]["time"] == ""


def test_a_strict_workbook_is_named_as_such(tmp_path):
    strict = b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml"
    assert "Strict Open XML" in refusal(read_records, workbook(tmp_path / "s.xlsx", 2, strict))


def test_comments_modifiers_and_escapes_are_no_part_of_an_obos_values(tmp_path):
    (tmp_path / "go.obo").write_text(
        "! made by hand\n[Term] ! first\nid: GO:1 ! root\nname: 2\\,3-cycle\\! {a} ! a name\n"
        "namespace: biological_process ! x\nalt_id: GO:9 ! old\n"
        '[Term]\nid: GO:2\nname: b {source="x"}\nis_a: GO:1{source="x"} ! root\n'
        "[Term]\nid: GO:3\nis_obsolete: true ! since 2010\n"
    )
    found = read_obo(tmp_path / "go.obo")
    assert found.terms == {"GO:1": Term("2,3-cycle! {a}", "BP"), "GO:2": Term("b", "GO", ["GO:1"])}
    assert found.lineage("GO:9") == {"GO:1"}


def test_the_supplement_opens_whatever_a_name_holds(tmp_path):
    frame, times, _ = simulated_frame(120)
    result = hstflow.decode(hstflow.fit(frame.add_prefix("a\ufffe\uffff"), times))
    result.obs["outlier"], result.uns["annotation"] = False, {"terms": 0}
    write_workbook(result, tmp_path / "book.xlsx")
    assert openpyxl.load_workbook(tmp_path / "book.xlsx")["samples"]["A2"].value == "a  s00"
