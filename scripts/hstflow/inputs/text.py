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
# Those that their bytes tell apart. Without its byte-order mark, nearly anything passes for UTF-16.
ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252"]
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
R_OBJECT = re.compile(rb"X\n\0\0\0[\x02\x03]|RD[XA][23]\n")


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
        f"{path}: this is not a text table in UTF-8, Windows-1252, or UTF-16 with a byte-order "
        "mark (it has other bytes, or an endless line). Check that it is the right file, and save "
        "it as UTF-8."
    )


def _encoding(path: PathLike) -> str:
    start = head(path, BYTES_INSPECTED)
    if len(start) == BYTES_INSPECTED:  # so that no character of UTF-8 is cut in two
        start = start.rstrip(bytes(range(128, 256)))
    if start.startswith(_OLD_EXCEL):
        raise HstflowError(f"{path}: this is an old .xls workbook. Save it as .xlsx or as text.")
    if R_OBJECT.match(start):
        raise HstflowError(
            f"{path}: this is an R object, which only matrix takes. Save it with write.csv()."
        )
    # All bytes must decode. A table is no prose, so the library gets only one to judge as such.
    found = charset_normalizer.from_bytes(
        start,
        steps=1,
        chunk_size=1,
        threshold=10,
        cp_isolation=ENCODINGS,
        preemptive_behaviour=False,
    ).best()
    if found is None:
        raise _not_text(path)
    return found.encoding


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


def encoding_notes(path: PathLike, names: Iterable[str] = ()) -> list[str]:
    """Says so if a text file was read as Windows-1252, which other code pages pass for."""
    if _encoding(path) != "cp1252":
        return []
    foreign = some(list(dict.fromkeys(name for name in names if not name.isascii()))[:3])
    return [
        f"{Path(path).name} is not UTF-8, and was read as Windows-1252. If names "
        f"{f'such as {foreign} ' if foreign else ''}look wrong, save it as UTF-8."
    ]
