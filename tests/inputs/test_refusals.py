"""Rare forms get their true cause, and what is too large is refused before it is read."""

import gzip
import tracemalloc
import zipfile
from pathlib import Path

import pytest

from geo_server import FOLDER, SERIES, tiny_series
from helpers import text_cel, tiny_arrays
from hstflow.design.selection import Selection
from hstflow.inputs.arrays.cel import read_header
from hstflow.inputs.geo import samples
from hstflow.inputs.geo.choosing import geo_sheet
from labs import init, read, refusal


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_text_cel_file_that_an_editor_saved_is_named(encoding):
    Path("a.CEL").write_text(text_cel(tiny_arrays()[0]).decode("latin-1"), encoding=encoding)
    assert "a.CEL: this is a text CEL file with a byte-order mark" in refusal(read_header, "a.CEL")


@pytest.mark.parametrize("member", ["a.CEL", "matrix.tsv"])
def test_a_deflate64_zip_is_not_called_damaged(member):
    with zipfile.ZipFile("data.zip", "w") as archive:
        archive.writestr(member, "x")
    content = bytearray(Path("data.zip").read_bytes())
    content[8] = content[content.index(b"PK\x01\x02") + 10] = 9  # the method
    Path("data.zip").write_bytes(content)
    assert "Deflate64" in refusal(init, "data.zip")


def test_a_geo_sample_with_two_cel_files_is_asked_about():
    series = gzip.decompress(tiny_series()[f"{FOLDER}/matrix/{SERIES}_series_matrix.txt.gz"])
    second = "\t".join(["!Sample_supplementary_file", "x/GSM1000_B.CEL.gz", *["NONE"] * 11])
    Path("series.txt").write_bytes(series + second.encode())
    samples.write_draft("draft.tsv", samples.draft(samples.read_samples("series.txt").records))
    arguments = "series.txt", "draft.tsv", None
    assert "GSM1000 has several CEL files" in refusal(geo_sheet, *arguments, Selection(), str)
    assert len(geo_sheet(*arguments, Selection(exclude=["GSM1000"]), str).rows) == 11


def refused_by_init_and_the_run(samples):
    Path("s.csv").write_text("sample,time\n" + "".join(f"s{i},{i % 2}\n" for i in range(samples)))
    tracemalloc.start()
    messages = refusal(init, "m.csv"), refusal(read, {"matrix": "m.csv", "samples": "s.csv"})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 150e6
    return messages


def test_a_long_table_past_the_limit_of_bytes():
    rows = "".join(f"g{i // 4},s{i % 4},{i}.5\n" for i in range(100_000))
    with Path("m.csv").open("w") as table:
        table.write("gene,sample,value\n" + rows * 30)
        table.truncate(2**31 + 1)  # the rest is a hole, which takes no disk
    assert all("more than 2,048 MB" in message for message in refused_by_init_and_the_run(4))


def test_a_table_just_past_the_limit_of_values():
    header = ",".join(["gene", *(f"s{i}" for i in range(400))])
    rows = "".join(f"g{i}{f',{i}' * 400}\n" for i in range(400))
    Path("m.csv").write_text(f"{header}\n{rows}" + "unread\n" * 249_700)
    assert all("100,000,000 values" in message for message in refused_by_init_and_the_run(400))
