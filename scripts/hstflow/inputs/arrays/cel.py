"""The layout of a CEL file in each of its three formats: text, XDA and Command Console.

affy reads the files for RMA. This reader exists to name the chip before R is set up, and to refuse
a bad file by name before a long step starts.
"""

import io
import re
import struct
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from hstflow.errors import HstflowError
from hstflow.files import PathLike
from hstflow.inputs import text
from hstflow.limits import MAX_CEL_BYTES

HEADER_BYTES = 2**20
XDA_CELL_BYTES = 10
_CHP = "a CHP results file, not a CEL file. Give the array's CEL file."


@dataclass(frozen=True)
class CelHeader:
    format: str
    chip: str  # empty if the header names none
    columns: int
    rows: int
    data_start: int
    scan_date: str = ""  # as 2007-03-09; empty if the header has none

    @property
    def cells(self) -> int:
        return self.columns * self.rows


class NotACelError(Exception):
    """What the file is instead, as the end of a sentence."""


class _Cursor(io.BytesIO):
    """Big-endian fields of the Command Console format."""

    def integer(self) -> int:
        return int(struct.unpack(">I", self.read(4))[0])

    def blob(self, unit: int = 1) -> bytes:
        size = unit * self.integer()
        if len(value := self.read(size)) < size:
            raise struct.error
        return value

    def wide(self) -> str:
        return self.blob(2).decode("utf-16-be", "replace")

    def parameters(self) -> dict[str, bytes]:
        found = {}
        for _ in range(self.integer()):
            name = self.wide()
            found[name] = self.blob()
            self.wide()
        return found


def _chip_in(dat_header: str) -> str:
    match = re.search(r"([^\s\x14]{1,100})\.1sq", dat_header)
    return match.group(1) if match else ""


def _date_in(header: str) -> str:
    """The scanner's own day, from the DatHeader. Command Console's other date is in UTC."""
    utc = re.search(r"affymetrix-scan-date.{0,4}?(\d{4}-\d\d-\d\d)", header, re.S)
    if found := re.search(r"(?<![\d/])(\d\d/\d\d/\d\d) +\d\d?:\d\d:\d\d", header):
        with suppress(ValueError):
            day = datetime.strptime(found[1], "%m/%d/%y")
            if not utc or abs(day - datetime.fromisoformat(utc[1])).days <= 1:
                return day.date().isoformat()
    return utc[1] if utc else ""


def _text_header(content: bytes) -> CelHeader:
    start = re.search(rb"\[INTENSITY\][^\[]{0,200}?CellHeader=[^\r\n]*", content[:HEADER_BYTES])
    header = content[: start.end() if start else 0].decode("latin-1")
    sizes = [re.search(rf"\b{name}=(\d{{1,9}})", header) for name in ("Cols", "Rows")]
    if not (start and sizes[0] and sizes[1]):
        raise struct.error
    columns, rows = int(sizes[0][1]), int(sizes[1][1])
    return CelHeader("text", _chip_in(header), columns, rows, start.end(), _date_in(header))


def _xda_header(content: bytes) -> CelHeader:
    rows, columns = struct.unpack_from("<II", content, 8)
    position, texts = 20, []
    for _ in ("header", "algorithm", "parameters"):
        (size,) = struct.unpack_from("<I", content, position)
        texts.append(content[position + 4 : position + 4 + size].decode("latin-1"))
        position += 4 + size
    # The format's documents disagree on which comes first; the text header is unambiguous.
    if (stated := re.search(r"\bCols=(\d{1,9})", texts[0])) and int(stated[1]) == rows:
        rows, columns = columns, rows
    return CelHeader("XDA", _chip_in(texts[0]), columns, rows, position + 16, _date_in(texts[0]))


def _command_console_header(content: bytes) -> CelHeader:
    cursor = _Cursor(content)
    cursor.seek(6)
    first_group = cursor.integer()
    kind = cursor.blob()
    if b"multi-intensity" in kind:
        raise NotACelError("a multi-channel CEL file, which affy cannot read. Use matrix.")
    if kind != b"affymetrix-calvin-intensity":
        raise NotACelError(_CHP)
    cursor.blob()  # the file's id
    cursor.wide()  # its date
    cursor.wide()  # its locale
    found = cursor.parameters()
    chip = found.get("affymetrix-array-type", b"").decode("utf-16-be", "replace").split("\0")[0]
    (columns,) = struct.unpack_from(">I", found.get("affymetrix-cel-cols", b""))
    (rows,) = struct.unpack_from(">I", found.get("affymetrix-cel-rows", b""))
    # The date is in the header of a parent file. Without its zeros, wide text reads as plain.
    date = _date_in(content[:first_group].replace(b"\0", b"").decode("latin-1"))
    cursor.seek(first_group + 4)
    cursor.seek(cursor.integer())
    return CelHeader("Command Console", chip.strip(), columns, rows, cursor.integer(), date)


def _header(content: bytes) -> CelHeader:
    if content.startswith(b"[CEL]"):
        return _text_header(content)
    if b"[CEL]" in content[:40].replace(b"\0", b""):
        raise NotACelError(
            "a text CEL file with a byte-order mark or a blank before [CEL], as an editor may "
            "leave, and affy cannot read that. Use the original, or save it as plain ASCII."
        )
    if content.startswith(b"\x40\0\0\0\x04\0\0\0"):
        return _xda_header(content)
    if content.startswith(b"\x3b\x01"):
        return _command_console_header(content)
    if content.startswith((b"\x41\0\0\0", b"GeneChip Sequence File")):
        raise NotACelError(_CHP)
    if b"Experiment Information" in content[:100]:
        raise NotACelError("an EXP file, which only describes an array. Give the array's CEL file.")
    raise NotACelError(("not a CEL file" if content else "empty") + ". Give the array's CEL file.")


def cut_short(path: PathLike) -> HstflowError:
    return HstflowError(f"{path}: the CEL file is truncated or damaged. Copy or download it again.")


def parse_header(content: bytes, path: PathLike) -> CelHeader:
    try:
        header = _header(content)
    except NotACelError as error:
        raise HstflowError(f"{path}: this is {error}") from None
    except struct.error:
        raise cut_short(path) from None
    if not 0 < header.cells <= MAX_CEL_BYTES // 4:
        raise cut_short(path)
    return header


def read_header(path: PathLike) -> CelHeader:
    return parse_header(text.head(path, HEADER_BYTES), path)


def _command_console_end(content: bytes) -> int:
    """Where the first group's last data set should end."""
    cursor = _Cursor(content)
    cursor.seek(6)
    cursor.seek(cursor.integer() + 4)
    position = cursor.integer()
    count = cursor.integer()
    end = 0
    for _ in range(min(count, 16)):
        cursor.seek(position)
        start, position = cursor.integer(), cursor.integer()
        cursor.wide()  # the data set's name
        cursor.parameters()
        row_bytes = 0
        for _ in range(cursor.integer()):
            cursor.wide()  # the column's name
            cursor.read(1)  # its type
            row_bytes += cursor.integer()
        end = start + row_bytes * cursor.integer()
    return end


def read_whole(path: PathLike) -> tuple[CelHeader, bytes]:
    """The header and the unpacked content, refused if any of the cells are missing."""
    read_header(path)
    with text.unpacked(path) as stream:
        content = stream.read(2**26)
        if len(content) == 2**26:
            text.count_lines(path, MAX_CEL_BYTES)
            content += stream.read()
    header = parse_header(content, path)
    try:
        if header.format == "XDA":
            outliers, masked = struct.unpack_from("<II", content, header.data_start - 12)
            end = header.data_start + XDA_CELL_BYTES * header.cells + 4 * (outliers + masked)
        elif header.format == "Command Console":
            end = max(_command_console_end(content), header.data_start + 4 * header.cells)
        else:
            end = 0 if content.count(b"\n", header.data_start) > header.cells else len(content) + 1
    except struct.error:
        raise cut_short(path) from None
    if len(content) < end:
        raise cut_short(path)
    return header, content
