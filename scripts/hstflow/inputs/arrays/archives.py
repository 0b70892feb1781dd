"""Takes the CEL files out of a tar or zip, and nothing else."""

import re
import shutil
import stat
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

from hstflow.errors import HstflowError
from hstflow.files import written_whole
from hstflow.inputs import text, xlsx
from hstflow.inputs.arrays.finding import ARCHIVE_ENDING, CEL_ENDING, is_hidden
from hstflow.limits import MAX_CEL_BYTES, MAX_DOWNLOAD_BYTES, MAX_SAMPLES, MAX_TABLE_BYTES

UNPACKED = Path("resources/arrays")
MAX_MEMBERS = 50 * MAX_SAMPLES


@dataclass(frozen=True)
class Member:
    name: str
    size: int
    is_plain: bool  # no link, device or the like
    open: Callable[[], IO[bytes] | None]

    @property
    def parts(self) -> list[str]:
        return [part for part in re.split(r"[/\\]", self.name) if part not in ("", ".")]

    @property
    def stays_inside(self) -> bool:
        return self.is_plain and ".." not in self.parts and not re.match(r"[/\\]|\w:", self.name)

    @property
    def is_array(self) -> bool:
        hidden = any(is_hidden(part) and part != ".." for part in self.parts)
        return bool(CEL_ENDING.search(self.name)) and not hidden


def is_archive(path: Path) -> bool:
    """By its name, since a folder may hold many large files."""
    is_named_so = ARCHIVE_ENDING.search(path.name) and not CEL_ENDING.search(path.name)
    return bool(is_named_so) and path.is_file()


def is_zip(path: Path) -> bool:
    return text.first_bytes(path).startswith(b"PK\x03\x04") and not xlsx.is_workbook(path)


def is_tar(path: Path) -> bool:
    is_packed_otherwise = text.first_bytes(path).startswith(b"PK")
    return not is_packed_otherwise and text.head(path, 262)[257:] == b"ustar"


def _damaged(path: Path, cause: object) -> HstflowError:
    if isinstance(cause, RuntimeError):
        return text.cannot_unpack(path, cause)
    return HstflowError(
        f"{path}: the archive is damaged or cut short ({cause}). Copy or download it again."
    )


def _zip_members(path: Path) -> Iterator[Member]:
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if not member.is_dir():
                is_link = stat.S_ISLNK(member.external_attr >> 16)
                opener = partial(archive.open, member)
                yield Member(member.filename, member.file_size, not is_link, opener)


def _tar_members(path: Path) -> Iterator[Member]:
    with text.unpacked(path) as stream, tarfile.open(fileobj=stream, mode="r:") as archive:
        end = 0
        for member in archive:
            end = member.offset_data + member.size + -member.size % tarfile.BLOCKSIZE
            if not member.isdir():
                opener = partial(archive.extractfile, member)
                yield Member(member.name, member.size, member.isfile(), opener)
        # tarfile takes a cut or a damaged header for the end. Reading on also checks gzip's sum.
        stream.seek(end)
        if set(stream.read(2**20)) != {0}:
            raise _damaged(path, "it has no end")


def _members(path: Path) -> Iterator[Member]:
    return _zip_members(path) if is_zip(path) else _tar_members(path)


def _list_arrays(path: Path) -> list[str]:
    arrays, total, stray = list[str](), 0, None
    for count, member in enumerate(_members(path), 1):
        total += member.size
        stray = stray or (None if member.stays_inside else member.name)
        if member.is_array:
            arrays.append("/".join(member.parts))
            if member.size > MAX_CEL_BYTES:
                raise text.too_large(f"{path}: {member.name}", MAX_CEL_BYTES)
        if not arrays and (total > MAX_TABLE_BYTES or count > MAX_MEMBERS):
            break  # it holds something else, such as reads
        if arrays and stray:
            raise HstflowError(
                f"{path}: its member {stray!r} is a link, or would be unpacked outside its folder. "
                "Nothing was unpacked. Give an archive of plain files, or a folder."
            )
        if len(arrays) > MAX_SAMPLES or count > MAX_MEMBERS or total > MAX_DOWNLOAD_BYTES:
            raise HstflowError(
                f"{path}: it is past the limits of {MAX_SAMPLES:,} arrays, {MAX_MEMBERS:,} files "
                f"and {MAX_DOWNLOAD_BYTES // 2**30} GB. Unpack those that you need yourself."
            )
    if len(set(arrays)) < len(arrays):
        raise HstflowError(f"{path}: it holds two arrays of one name. Unpack it yourself.")
    return arrays


def arrays_in(path: Path) -> list[str]:
    """Their names in the archive. Refuses one with arrays that is unsafe or too large to unpack."""
    try:
        return _list_arrays(path) if is_zip(path) or is_tar(path) else []
    except (tarfile.TarError, zipfile.BadZipFile, ValueError) as error:
        raise _damaged(path, error) from None


def unpack(path: Path, folder: Path) -> list[Path]:
    """All of its arrays, or none."""
    if not (names := arrays_in(path)):
        return []
    try:
        with written_whole(folder) as scratch:
            for member in _members(path):
                if member.is_array and member.stays_inside and (source := member.open()):
                    target = scratch.joinpath(*member.parts)
                    target.parent.mkdir(parents=True, exist_ok=True)
                    with source, target.open("xb") as out:
                        shutil.copyfileobj(source, out)
    except (*text.DAMAGE, tarfile.TarError) as error:
        if isinstance(error, OSError) and error.errno:  # such as a full disk
            raise
        raise _damaged(path, error) from None
    return [folder / name for name in names]
