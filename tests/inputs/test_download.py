import gzip
import http.client
import ssl
import subprocess
import time
from email.utils import formatdate

import pytest

from geo_server import FOLDER, SERIES, archive, serving, tiny_series
from hstflow.errors import HstflowError
from hstflow.inputs.geo import download, samples, transfer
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
    assert [wait for wait in waits if wait] == [7, pytest.approx(120, abs=20), 60, 120]


def test_a_server_that_stays_busy_is_not_blamed_on_the_network(server, tmp_path, waits):
    server.refusals = [(403, None)] * 6
    with pytest.raises(HstflowError, match="busy or is limiting"):
        fetch_cel(server, tmp_path)
    assert sum(waits) == 225


def test_a_server_that_asks_for_hours_is_not_waited_for(server, tmp_path, waits):
    server.refusals = [(429, "soon"), (503, "10800")]
    with pytest.raises(HstflowError, match="Run again in 180 minutes"):
        fetch_cel(server, tmp_path)
    assert waits == [15]


def test_nor_is_one_that_only_trickles(server, tmp_path, monkeypatch):
    read, seconds = http.client.HTTPResponse.read1, [0]

    def a_byte_in_ten_seconds(response, _):
        seconds[0] += 10
        return read(response, 1)

    monkeypatch.setattr(http.client.HTTPResponse, "read1", a_byte_in_ten_seconds)
    monkeypatch.setattr(time, "monotonic", lambda: seconds[0])
    with pytest.raises(HstflowError, match="nearly stopped sending"):
        transfer.fetch(server.url + CEL, tmp_path / "file", str)
    assert seconds[0] < 600


def test_a_busy_server_behind_a_redirect_is_waited_for_too(server, tmp_path, waits):
    server.refusals = [(503, "90")]
    found = transfer.fetch(f"{server.url}/moved{CEL}", tmp_path / "file", str)
    assert found.read_bytes() == server.files[CEL] and waits == [90]


def test_an_encoding_is_undone_unless_it_is_the_files_own(server, tmp_path):
    server.files["/plain.tar"] = gzip.compress(b"plain")
    server.encoded = {CEL, "/plain.tar"}
    assert fetch_cel(server, tmp_path).read_bytes() == server.files[CEL]
    assert transfer.fetch(f"{server.url}/plain.tar", tmp_path / "tar", str).read_bytes() == b"plain"


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A server with a certificate of its own making, and that certificate."""
    for name in ("SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"):
        monkeypatch.delenv(name, raising=False)
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=site"
    command += " -keyout key.pem -out site.pem -addext subjectAltName=IP:127.0.0.1"
    command += " -addext keyUsage=digitalSignature,keyCertSign"
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "site.pem", tmp_path / "key.pem")
    with serving(tiny_series(), tls) as running:
        yield running, str(tmp_path / "site.pem")


@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE"])
def test_a_bad_certificate_shows_at_once_and_a_sites_own_is_trusted(
    site, tmp_path, waits, monkeypatch, variable
):
    server, certificate = site
    with pytest.raises(HstflowError, match=r"certificate is not trusted.*SSL_CERT_FILE"):
        fetch_cel(server, tmp_path)
    assert not waits
    monkeypatch.setenv(variable, certificate)
    assert fetch_cel(server, tmp_path).read_bytes() == server.files[CEL]


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_a_proxys_refusal_shows_at_once(server, tmp_path, waits, monkeypatch, scheme):
    monkeypatch.setenv(f"{scheme}_proxy", server.url)
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    server.refusals = [(407, None)]
    with pytest.raises(HstflowError, match="the proxy did not let it through"):
        download.fetch_series(server.url.replace("http", scheme), SERIES, None, tmp_path)
    assert len(server.requests) == 1 and not waits


def test_a_fault_in_a_tls_stream_is_retried(server, tmp_path, monkeypatch):
    read, faults = http.client.HTTPResponse.read1, [ssl.SSLError("bad record mac")] * 2

    def faulty(response, *arguments):
        if faults:
            raise faults.pop()
        return read(response, *arguments)

    monkeypatch.setattr(http.client.HTTPResponse, "read1", faulty)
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
