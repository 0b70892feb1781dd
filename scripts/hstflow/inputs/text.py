"""Bytes and lines from a file, however it is compressed or encoded."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, cast

from hstflow.errors import HstflowError, some
from hstflow.files import PathLike
from hstflow.limits import MOST_LINE_CHARACTERS

DAMAGE = (
    *(EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile),
    *(NotImplementedError, RuntimeError),  # zipfile's words for odd or encrypted archives
)
_AS_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_GEO_START = re.compile(
    rb'(^|[\r\n]|\xbf|\xfe)"?(!series_|!sample_|!platform_|\^[a-z]+ ?=|\^annot)'
)
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def first_bytes(path: PathLike, count: int = 8) -> bytes:
    try:
        with open(path, "rb") as stream:
            return stream.read(count)
    except FileNotFoundError:
        raise HstflowError(f"{path}: no such file. Correct the path.") from None
    except (OSError, ValueError) as error:
        raise HstflowError(f"{path}: cannot be read ({error}). Give a readable file.") from None


def cannot_unpack(path: PathLike, cause: object) -> HstflowError:
    if isinstance(cause, RuntimeError):  # zipfile's for a password, or a method such as Deflate64
        return HstflowError(
            f"{path}: it has a password, or is packed by a method that Python lacks, such as "
            f"Windows' Deflate64 ({cause}). Unpack it yourself, and give what it holds."
        )
    return HstflowError(
        f"{path}: the compressed file is broken or cut short ({cause}). Copy or download it again."
    )


def _only_member(archive: zipfile.ZipFile, path: PathLike) -> str:
    names = [n for n in archive.namelist() if not re.search(r"/$|^__MACOSX|readme", n, re.I)]
    if len(names) != 1:
        raise HstflowError(
            f"{path}: the zip holds {some(names) or 'no file'}. Unpack the one to use."
        )
    return names[0]


@contextmanager
def unpacked(path: PathLike) -> Iterator[IO[bytes]]:
    """The file's content. Compression is known by the first bytes, never by the name."""
    magic = first_bytes(path)
    try:
        with ExitStack() as stack:
            stream: object = stack.enter_context(open(path, "rb"))
            if magic.startswith(b"\x1f\x8b"):
                stream = stack.enter_context(gzip.open(path))
            elif re.match(b"BZh[1-9]1AY", magic):
                stream = stack.enter_context(bz2.open(path))
            elif magic.startswith(b"\xfd7zXZ"):
                stream = stack.enter_context(lzma.open(path))
            elif magic.startswith(b"PK\x03\x04"):
                archive = stack.enter_context(zipfile.ZipFile(path))
                stream = stack.enter_context(archive.open(_only_member(archive, path)))
            yield cast(IO[bytes], stream)
    except DAMAGE as error:
        if isinstance(error, OSError) and error.errno not in (None, 22):
            raise
        raise cannot_unpack(path, error) from None


def too_large(path: PathLike, limit: int) -> HstflowError:
    return HstflowError(
        f"{path}: it unpacks to more than {limit // 2**20:,} MB, the limit for this kind of file. "
        "Check that it is the right file."
    )


def count_lines(path: PathLike, limit: int) -> int:
    """Read the file through in little memory, to refuse a broken or huge one before parsing."""
    size = feeds = returns = 0
    if first_bytes(path) and os.path.getsize(path) > limit:
        raise too_large(path, limit)
    with unpacked(path) as stream:
        while chunk := stream.read(2**22):
            size += len(chunk)
            feeds, returns = feeds + chunk.count(b"\n"), returns + chunk.count(b"\r")
            if size > limit:
                raise too_large(path, limit)
    return max(feeds, returns)


def head(path: PathLike, count: int) -> bytes:
    with unpacked(path) as stream:
        return stream.read(count)


def _encoding(path: PathLike) -> str:
    start = head(path, 2048)
    if start.startswith(_OLD_EXCEL):
        raise HstflowError(f"{path}: this is an old .xls workbook. Save it as .xlsx or as text.")
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.6 * len(high_bytes):
            return name
    return "utf-8-sig"


def _line_end(path: PathLike) -> str | None:
    """GEO lets submitters' carriage returns into its lines, so there only a line feed ends one."""
    start = head(path, 2**20).replace(b"\0", b"")
    from_geo = _GEO_START.search(start[:4096].lower())
    return "\n" if from_geo and b"\n" in start else None


def _raw_lines(path: PathLike) -> Iterator[str]:
    encoding = _encoding(path)
    line_end = _line_end(path)
    errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
    with unpacked(path) as stream, io.TextIOWrapper(stream, encoding, errors, line_end) as text:
        while line := text.readline(MOST_LINE_CHARACTERS):
            if len(line) == MOST_LINE_CHARACTERS or "\0" in line:
                raise HstflowError(
                    f"{path}: this is not a text table (it has binary bytes or an endless line). "
                    "Check that it is the right file."
                )
            if "\r" in line:
                line = line.rstrip("\r\n").replace("\r", " ") + "\n"
            yield line


def lines(path: PathLike) -> Iterator[str]:
    """Lines ending in \\n. Bytes that are not valid UTF-8 are read as Windows-1252."""
    for line in _raw_lines(path):
        yield line if line.isascii() else line.translate(_AS_WINDOWS)


def encoding_notes(path: PathLike, names: Iterable[str]) -> list[str]:
    """Says so if any of these names, read from a text file, rest on the guess of Windows-1252."""
    foreign = [name for name in names if not name.isascii()]
    if not foreign or all(line == line.translate(_AS_WINDOWS) for line in _raw_lines(path)):
        return []
    return [
        f"{Path(path).name} is not UTF-8, and was read as Windows-1252. If names such as "
        f"{some(foreign[:3])} look wrong, save it as UTF-8."
    ]
