"""Damaged files end in a result or in the product's own error, and never another exception."""

import gzip
import io
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import DATA, SIDE, needs_data, simulated_frame, text_cel, tiny_arrays
from hstflow.design.selection import Selection
from hstflow.design.sheet import Sheet
from hstflow.design.times import order_times
from hstflow.errors import HstflowError
from hstflow.files import as_cell, from_cell
from hstflow.inputs import text
from hstflow.inputs.annotation.gene_sets import read_gaf, read_gmt
from hstflow.inputs.annotation.ontology import read_obo
from hstflow.inputs.annotation.sources import read_platform_table
from hstflow.inputs.arrays.intensities import read_intensities, xda_bytes
from hstflow.inputs.sheets import read_sheet
from hstflow.steps.from_matrix import read_matrix, study_from_matrix

FRAME = simulated_frame(6, (2, 2, 1, 1))[0].iloc[:, :4].round(2)
SHEET = Sheet([{"sample": name, "time": str(i // 2)} for i, name in enumerate(FRAME)], ["0", "1"])
WORKBOOK = io.BytesIO()
FRAME.to_excel(WORKBOOK)
SERIES = "!Series_title\tx\n!Sample_geo_accession\ts00\ts01\ts02\ts03\n!Sample_characteristics_ch1\tday: 1\tday: 1\tday: 2\tday: 2\n"


def matrix(path, sheet=SHEET):
    return study_from_matrix(*read_matrix(path, sheet, Selection()), "auto", path)


READERS = {
    "sheet": (
        lambda p: read_sheet(p, Selection(), False),
        b"sample,time,subject,order\na,d1,x,1\nb,d1,y,1\nc,2 d,x,2\n",
    ),
    "sheet with files": (
        lambda p: read_sheet(p, Selection(), True, False),
        b"sample\ttime\tfile\na\t1\tx\nb\t1\ty\nc\t2\tz\n",
    ),
    "matrix": (matrix, FRAME.to_csv().encode()),
    "gzip": (matrix, gzip.compress(FRAME.to_csv(sep=";", decimal=",").encode(), mtime=0)),
    "workbook": (matrix, WORKBOOK.getvalue()),
    "series": (lambda p: matrix(p, None), (SERIES + FRAME.to_csv(sep="\t")).encode()),
    "xda": (read_intensities, xda_bytes(tiny_arrays()[0][:SIDE], SIDE, "Tiny")),
    "text cel": (read_intensities, text_cel(tiny_arrays()[0][:SIDE])),
    "annotation": (
        read_platform_table,
        b"id,symbol,entrez,go\na,A,1,GO:0000001\nb,B /// C,2;3,42\n",
    ),
    "gaf": (read_gaf, b"!gaf-version: 2.2\nMGI\tMGI:1\tA\tenables\tGO:0000001\tx\n"),
    "gmt": (read_gmt, b"set\tabout\tA\tB\n"),
    "obo": (read_obo, b"date: 1\n[Term]\nid: GO:1\nis_a: GO:2 ! x\nrelationship: part_of GO:2\n"),
}
PIECES = st.binary(max_size=4) | st.sampled_from(
    [b"\t", b"\n", b",", b'"', b";", b"\r", b"-", b"#", b"!", b"1e999", b"\xff\xfe", b"\xff" * 4]
)
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 4, 10, 10**6]), PIECES),
    min_size=1,
    max_size=3,
)


def survives(reader, content, edits, path, span=None):
    path.write_bytes(content)
    assert reader(path) is not None
    for place, removed, added in edits:
        at = int(place * (span or len(content)))
        content = content[:at] + added + content[at + removed :]
    path.write_bytes(content)
    with suppress(HstflowError):
        reader(path)


@pytest.mark.parametrize("name", READERS)
@settings(max_examples=150)
@given(edits=EDITS)
def test_damaged_files(tmp_path, name, edits):
    survives(*READERS[name], edits, tmp_path / "file")


@needs_data
@given(edits=EDITS)
def test_damaged_command_console_files(tmp_path, edits):
    content = (DATA / "formats/Test3/calvin/Test3-1-121502.CEL").read_bytes()
    survives(read_intensities, content, edits, tmp_path / "file", span=4000)


@given(
    st.lists(st.text("0123456789dhE.-, ", min_size=1) | st.text(min_size=1), min_size=1, max_size=4)
)
def test_any_time_labels(labels):
    with suppress(HstflowError):
        order = order_times(labels)
        assert sorted(set(order.index)) == list(range(len(order.times)))


WORDS = "µg Müller été 5°C \u20137d naïve € s01 ß ± Ångström 1,5 ½ Größe ctrl #N/A -1.5".split()


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from(WORDS), min_size=2, max_size=40),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_text_is_read_as_it_was_written(tmp_path, words, encoding, line_end):
    lines = ["sample\tarm\n", *(f"s{i}\t{word}\n" for i, word in enumerate(words))]
    (tmp_path / "file").write_text("".join(lines), encoding, newline=line_end)
    assert list(text.lines(tmp_path / "file")) == lines


@given(st.text("=+-@ a1\t", max_size=6))
def test_no_cell_starts_a_formula(content):
    cell = as_cell(content)
    assert cell.lstrip()[:1] not in ("=", "+", "@")
    assert from_cell(cell) == content.replace("\t", " ")
