import gzip
import http.client
import io
import ssl
import tarfile
import time
from email.utils import formatdate

import pytest

from geo_server import FOLDER, SERIES, serving, tiny_series
from hstflow.errors import HstflowError
from hstflow.inputs.geo import download, samples
from hstflow.inputs.matrices.matrix import read_text_matrix


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    asked = []
    monkeypatch.setattr(time, "sleep", asked.append)
    return asked


@pytest.fixture
def server():
    with serving(tiny_series()) as running:
        yield running


def fetch_cel(server, store, sample="GSM1000"):
    matrix = download.fetch_series(server.url, SERIES, None, store)
    return download.fetch_cel(server.url, SERIES, sample, matrix, store)


def archive(members):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w") as tar:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            tar.addfile(member, io.BytesIO(data))
    return content.getvalue()


CEL = "/samples/GSM1nnn/GSM1000/suppl/GSM1000.CEL.gz"


@pytest.mark.parametrize(
    ("accession", "stub"), [("GSE18290", "GSE18nnn"), ("GSE479", "GSEnnn"), ("GSE7", "GSEnnn")]
)
def test_addresses(accession, stub):
    assert download.folder_url("x/", "series", accession) == f"x/series/{stub}/{accession}"


@pytest.mark.parametrize("ranges", [True, False])
def test_a_cut_download_is_retried_and_never_repeated(server, tmp_path, ranges):
    server.cuts[CEL], server.ranges = 2, ranges
    assert fetch_cel(server, tmp_path).read_bytes() == server.files[CEL]
    fetch_cel(server, tmp_path)
    assert server.requests.count(CEL) == 3
    assert len(server.requests) == 4


def test_a_damaged_download_is_never_put_in_place(server, tmp_path):
    server.files[CEL] = server.files[CEL][:-100]
    with pytest.raises(HstflowError, match=r"failed 5 times .*broken or cut short"):
        fetch_cel(server, tmp_path)
    assert not list(tmp_path.glob("GSM*"))


def test_after_a_404_the_archive_is_used_but_not_a_member_that_points_outside(server, tmp_path):
    content, store = server.files.pop(CEL), tmp_path / "a/b"
    with pytest.raises(HstflowError, match="GEO has no CEL file"):
        fetch_cel(server, store)
    del server.files[CEL.replace("1000", "1001")]
    members = {
        "../GSM1001.CEL.gz": content,
        "GSM1000.CHP.gz": b"x",
        "GSM10001.CEL.gz": b"x",
        "GSM1000_a.CEL.gz": content,
    }
    server.files[f"{FOLDER}/suppl/{SERIES}_RAW.tar"] = archive(members)
    assert fetch_cel(server, store).read_bytes() == content
    with pytest.raises(HstflowError, match="point outside"):
        fetch_cel(server, store, "GSM1001")
    assert not list(tmp_path.rglob("GSM1001*.gz"))


def test_several_platforms_are_shown_as_choices(server, tmp_path):
    content = server.files.pop(f"{FOLDER}/matrix/{SERIES}_series_matrix.txt.gz")
    with pytest.raises(HstflowError, match="no series matrix"):
        download.fetch_series(server.url, SERIES, None, tmp_path)
    for platform in ("GPL1", "GPL22"):
        server.files[f"{FOLDER}/matrix/{SERIES}-{platform}_series_matrix.txt.gz"] = content
    for platform in (None, "GPL3"):
        with pytest.raises(HstflowError, match="Set platform to one of 'GPL1', 'GPL22'"):
            download.fetch_series(server.url, SERIES, platform, tmp_path)
    assert download.fetch_series(server.url, SERIES, "GPL22", tmp_path).read_bytes() == content


def test_a_busy_server_is_given_the_time_it_asks_for(server, tmp_path, waits):
    in_two_minutes = formatdate(time.time() + 120, usegmt=True)
    server.refusals = [(429, "7"), (503, in_two_minutes), (403, None), (429, None)]
    assert fetch_cel(server, tmp_path).read_bytes() == server.files[CEL]
    assert [wait for wait in waits if wait] == [7, pytest.approx(120, abs=20), 30, 60]


def test_a_server_that_stays_busy_is_not_blamed_on_the_network(server, tmp_path, waits):
    server.refusals = [(403, None)] * 6
    with pytest.raises(HstflowError, match="busy or is limiting"):
        fetch_cel(server, tmp_path)
    assert sum(waits) == 225


def test_a_fault_in_a_tls_stream_is_retried(server, tmp_path, monkeypatch):
    read, faults = http.client.HTTPResponse.read, [ssl.SSLError("bad record mac")] * 2

    def faulty(response, *arguments):
        if faults:
            raise faults.pop()
        return read(response, *arguments)

    monkeypatch.setattr(http.client.HTTPResponse, "read", faulty)
    assert fetch_cel(server, tmp_path).read_bytes() == server.files[CEL] and not faults


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_carriage_returns_inside_metadata_do_not_end_a_line(server, tmp_path, line_end):
    lines = [
        '!Series_summary\t"one\rtwo\rthree\rfour"',
        '!Sample_description\t"a\rb"\t"c\rd"',
        '!Sample_geo_accession\t"GSM1"\t"GSM2"',
        '!Sample_characteristics_ch1\t"time: 1\rh"\t"time: 2 h"',
        "!series_matrix_table_begin",
        "ID_REF\tGSM1\tGSM2",
        "g\t1.5\t2.5",
        "!series_matrix_table_end",
    ]
    name = f"{FOLDER}/matrix/{SERIES}_series_matrix.txt.gz"
    server.files[name] = gzip.compress(line_end.join(lines).encode())
    path = download.fetch_series(server.url, SERIES, None, tmp_path)
    assert [row["time"] for row in samples.read_samples(path).records.values()] == ["1 h", "2 h"]
    assert read_text_matrix(path, ["GSM1", "GSM2"]).values.tolist() == [[1.5, 2.5]]
