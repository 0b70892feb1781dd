"""A stand-in for GEO on the loopback address, which can cut connections."""

import gzip
import io
import tarfile
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from helpers import SIDE, tiny_arrays
from hstflow.inputs.arrays.intensities import xda_bytes

SERIES, FOLDER = "GSE1234", "/series/GSE1nnn/GSE1234"


def index_page(folder, files):
    """As GEOquery reads it: HTML with a link to the parent, and then bare names."""
    names = [path.removeprefix(folder) for path in files if path.startswith(folder)]
    links = [f'<a href="{name}">{name[:20]}..&gt;</a>' for name in names]
    parent = f'<a href="/geo{folder.rsplit("/", 2)[0]}/">Parent Directory</a>'
    return f"<html><pre>{parent}{''.join(links)}</pre></html>".encode() if names else None


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests.append(self.path)
        server.waiting.add(self)
        server.most_at_once = max(server.most_at_once, len(server.waiting))
        threading.Event().wait(server.seconds)
        server.waiting.remove(self)
        if self.path.startswith("/moved/"):
            self.send_response(302)
            self.send_header("Location", self.path.removeprefix("/moved"))
            self.end_headers()
            return
        if server.refusals:
            status, retry_after = server.refusals.pop(0)
            self.send_response(status)
            if retry_after:
                self.send_header("Retry-After", retry_after)
            self.end_headers()
            return
        content = server.files.get(self.path)
        if self.path.endswith("/"):
            content = index_page(self.path, server.files)
        if not content:
            self.send_error(404)
            return
        start = int(self.headers.get("Range", "bytes=0-")[6:-1]) if server.ranges else 0
        if start >= len(content):
            self.send_error(416)
            return
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(content) - start))
        if self.path in server.encoded:
            self.send_header("Content-Encoding", "gzip")
        self.end_headers()
        server.cuts[self.path] = server.cuts.get(self.path, 0) - 1
        self.wfile.write(
            content[start : (start + len(content)) // 2 if server.cuts[self.path] >= 0 else None]
        )

    def do_CONNECT(self):
        """As a proxy that allows nothing."""
        self.server.requests.append(self.path)
        self.send_error(403)

    def log_message(self, *_):
        pass


@contextmanager
def serving(files, tls=None):
    """`tls` is an SSLContext."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.cuts, server.requests, server.ranges = files, {}, [], True
        server.refusals, server.seconds, server.waiting, server.most_at_once = [], 0, set(), 0
        server.encoded = set()
        server.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def archive(members):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w") as tar:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            tar.addfile(member, io.BytesIO(data))
    return content.getvalue()


def tiny_series(arrays=None):
    """A simulated series of twelve gzipped CEL files: these, or else tiny ones."""
    arrays = arrays or [gzip.compress(xda_bytes(values, SIDE, "Tiny")) for values in tiny_arrays()]
    samples = [f"GSM{1000 + i}" for i in range(12)]
    paths = [f"/samples/GSM1nnn/{gsm}/suppl/{gsm}.CEL.gz" for gsm in samples]
    rows = [
        ["!Series_title", "Simulated"],
        ["!Sample_geo_accession", *samples],
        ["!Sample_characteristics_ch1", *(f"time: {i // 3} h" for i in range(12))],
        ["!Sample_supplementary_file", *(f"ftp://geo.invalid/geo{path}" for path in paths)],
    ]
    files = dict(zip(paths, arrays, strict=True))
    matrix = gzip.compress("".join("\t".join(row) + "\n" for row in rows).encode())
    return files | {f"{FOLDER}/matrix/{SERIES}_series_matrix.txt.gz": matrix}
