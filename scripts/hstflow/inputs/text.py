"""Bytes and lines from a file, however it is compressed or encoded."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import charset_normalizer

from hstflow.errors import HstflowError, some
from hstflow.files import PathLike
from hstflow.limits import MAX_LINE_CHARACTERS

DAMAGE = (
    *(EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile),
    *(NotImplementedError, RuntimeError),  # zipfile's words for odd or encrypted archives
)
# In order of preference. By its own ranking, charset-normalizer takes a UTF-8 µg for Windows-1252.
ENCODINGS = ["utf_8", "utf_32", "utf_16", "cp1252", "utf_16_le", "utf_16_be"]
MAX_CHAOS = 2.0  # its measure, by which a table is far odder than prose
BYTES_INSPECTED = 2**22
_GEO_START = re.compile(
    rb'(^|[\r\n]|\xbf|\xfe)"?(!series_|!sample_|!platform_|\^[a-z]+ ?=|\^annot)'
)
_OPENERS: list[tuple[bytes, Callable[..., Any]]] = [
    (b"\x1f\x8b", gzip.open),
    (b"BZh[1-9]1AY", bz2.open),
    (b"\xfd7zXZ", lzma.open),
]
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
            if magic.startswith(b"PK\x03\x04"):
                archive = stack.enter_context(zipfile.ZipFile(path))
                yield stack.enter_context(archive.open(_only_member(archive, path)))
            else:
                opener = next((own for start, own in _OPENERS if re.match(start, magic)), open)
                yield stack.enter_context(opener(path, "rb"))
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


def _not_text(path: PathLike) -> HstflowError:
    return HstflowError(
        f"{path}: this is not a text table in UTF-8, UTF-16 or Windows-1252 (it has binary bytes "
        "or an endless line). Check that it is the right file, and save it as UTF-8."
    )


def _encoding(path: PathLike) -> str:
    start = head(path, BYTES_INSPECTED)
    if len(start) == BYTES_INSPECTED:  # so that no character of UTF-8 is cut in two
        start = start.rstrip(bytes(range(128, 256)))
    if start.startswith(_OLD_EXCEL):
        raise HstflowError(f"{path}: this is an old .xls workbook. Save it as .xlsx or as text.")
    matches = charset_normalizer.from_bytes(start, threshold=MAX_CHAOS, cp_isolation=ENCODINGS)
    plausible = [name for match in matches for name in match.could_be_from_charset]
    if not plausible:
        raise _not_text(path)
    return min(plausible, key=lambda name: min(ENCODINGS.index(name), 4))  # a tie keeps its ranking


def _line_end(path: PathLike) -> str | None:
    """GEO lets submitters' carriage returns into its lines, so there only a line feed ends one."""
    start = head(path, 2**20).replace(b"\0", b"")
    from_geo = _GEO_START.search(start[:4096].lower())
    return "\n" if from_geo and b"\n" in start else None


def lines(path: PathLike) -> Iterator[str]:
    """Lines ending in \\n, without a byte-order mark."""
    encoding, line_end = _encoding(path), _line_end(path)
    with unpacked(path) as stream, io.TextIOWrapper(stream, encoding, "replace", line_end) as text:
        while line := text.readline(MAX_LINE_CHARACTERS):
            if len(line) == MAX_LINE_CHARACTERS or "\0" in line:
                raise _not_text(path)
            if "\r" in line:
                line = line.rstrip("\r\n").replace("\r", " ") + "\n"
            yield line.removeprefix("\ufeff")


def encoding_notes(path: PathLike, names: Iterable[str]) -> list[str]:
    """Says so if any of these names, read from a text file, rest on the guess of Windows-1252."""
    foreign = [name for name in names if not name.isascii()]
    if not foreign or _encoding(path) != "cp1252":
        return []
    return [
        f"{Path(path).name} is not UTF-8, and was read as Windows-1252. If names such as "
        f"{some(foreign[:3])} look wrong, save it as UTF-8."
    ]
