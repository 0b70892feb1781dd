"""What the docs say to send holds no value of an unused column, and no path of a lab's machine."""

import base64
import binascii
import gzip
import re
import zipfile
import zlib
from contextlib import suppress

import h5py
import numpy as np

from helpers import simulated_frame, snakemake

FOLDER = "C:\\Users\\Secretuser\\run7\\"


def opened(path):
    """Its bytes, and those of all that is packed in it."""
    content = path.read_bytes()
    parts = [content]
    if content.startswith(b"\x1f\x8b"):
        parts.append(gzip.decompress(content))
    elif path.suffix == ".xlsx":
        with zipfile.ZipFile(path) as archive:
            parts += map(archive.read, archive.namelist())
    elif path.suffix == ".h5ad":
        with h5py.File(path) as file:
            file.visititems(
                lambda _, item: (
                    parts.append(repr(np.ravel(item[()]).tolist()).encode())
                    if isinstance(item, h5py.Dataset) and item.dtype.kind in "OS"
                    else None
                )
            )
    elif path.suffix == ".html":
        for packed in re.findall(rb"[A-Za-z0-9+/]{60,}=*", content):
            with suppress(binascii.Error, zlib.error):
                parts.append(base64.b64decode(packed))
                parts.append(zlib.decompress(parts[-1], wbits=47))
    return b"".join(parts)


def test_no_file_to_send_holds_an_unused_value_or_a_windows_path(tmp_path):
    frame, times, _ = simulated_frame(200, replicates=(6, 6, 6))
    rng, place = np.random.default_rng(0), np.arange(18)
    codes = {
        "surname": place,
        "diagnosis": place % 2,  # as arms are
        "postcode": place % 6,  # as subjects are
        "ward": place // 3,  # within one time
        "site": place // 2 % 3,
        "treatment_history": place % 6 // 3,
    }
    frame += rng.normal(0, 0.3, (200, 3))[:, codes["site"]]  # so that one is warned of
    sheet = (
        frame.T[[]].rename_axis("sample").assign(time=times, file=FOLDER + frame.columns + ".gz")
    )
    for name, own in codes.items():
        sheet[name] = [f"Secret{name}{chr(97 + code)}" for code in own]
    sheet.to_csv(tmp_path / "samples.csv")
    frame.assign(spare=frame["s00"] + 0.1).add_prefix(FOLDER).to_csv(tmp_path / "matrix.csv")
    config = {"matrix": "matrix.csv", "samples": "samples.csv", "ignore_columns": ["diagnosis"]}
    config["figures"] = {"dpi": 50, "formats": ["png"]}
    snakemake(tmp_path, "all", "supplement", config=config)

    results = tmp_path / "results"
    files = [path for path in results.rglob("*") if path.is_file()]
    sent = {p: opened(p) for p in files if p.relative_to(results).parts[0] not in ("work", "logs")}
    assert [path.name for path, content in sent.items() if b"Secret" in content] == []
    for name in ("report.html", "hst.h5ad", "hst.rds", "summary.txt"):
        assert b"treatment_history" in sent[results / name]  # it is named, and the search sees that
    assert b"s17" in sent[results / "supplement.xlsx"]
