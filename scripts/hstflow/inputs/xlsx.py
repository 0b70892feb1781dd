"""Rows of an .xlsx workbook's visible sheets, as the text that Excel shows."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

from hstflow.errors import HstflowError
from hstflow.files import PathLike
from hstflow.inputs.text import DAMAGE, first_bytes, too_large

Row = tuple[int, list[str]]
Place = tuple[int, int]  # a row and a column, from 1
_STRICT = b"purl.oclc.org/ooxml/spreadsheetml"
LARGEST_WITH_MERGES = 2 * 2**20  # unpacked bytes. To find merged cells, openpyxl must load them all


def is_workbook(path: PathLike) -> bool:
    if first_bytes(path).startswith(b"PK\x03\x04"):
        with suppress(*DAMAGE, ValueError), zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    return False


def _as_text(value: object) -> str:
    if isinstance(value, datetime.time):
        value = datetime.timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds())), 60)
        typed = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}".removesuffix(":00")
        return f"-{typed}" if value.days < 0 else typed
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)


@contextmanager
def _opened(path: PathLike) -> Iterator[IO[bytes]]:
    try:
        with open(path, "rb") as stream:
            yield stream
    except HstflowError:
        raise
    except ImportError:
        raise HstflowError(
            f"{path}: reading a workbook needs openpyxl. Install it beside Snakemake, with pip or "
            "conda, or save the file as text."
        ) from None
    except Exception as error:  # openpyxl raises many types on a damaged file
        raise HstflowError(
            f"{path}: the workbook is damaged ({error}). Save it again, as .xlsx or as text."
        ) from None


def _load(stream: IO[bytes], **options: bool) -> Any:
    import openpyxl  # a lab's Snakemake may lack it, and needs it for no other input

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # on styles and extensions that it would not save
        return openpyxl.load_workbook(stream, keep_links=False, **options)


def _merged_into(sheet: Any) -> dict[Place, Place]:
    """Each cell of a merged range, with the cell whose value it shows. A title is not repeated."""
    origins: dict[Place, Place] = {}
    for merged in sheet.merged_cells.ranges:
        is_alone = sum(cell.value is not None for cell in sheet[merged.min_row]) == 1
        if not is_alone:
            origins |= dict.fromkeys(merged.cells, (merged.min_row, merged.min_col))
    return origins


def sheet_names(path: PathLike, limit: int) -> list[str]:
    with _opened(path) as stream:
        if _unpacked_size(stream) > limit:
            raise too_large(path, limit)
        if _STRICT in zipfile.ZipFile(stream).read("xl/workbook.xml"):
            raise HstflowError(
                f"{path}: this workbook is in Strict Open XML. Save it as an ordinary Excel "
                "Workbook (.xlsx), or as text."
            )
        sheets = _load(stream, read_only=True).worksheets
        return [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]


def _unpacked_size(stream: IO[bytes]) -> int:
    return sum(member.file_size for member in zipfile.ZipFile(stream).infolist())


def _formulas(stream: IO[bytes], name: str) -> Iterator[tuple[int, set[str]]]:
    """Each row's number, and its cells that hold one. The workbook is read again only if asked."""
    sheet = _load(stream, read_only=True)[name]
    sheet.reset_dimensions()
    for number, cells in enumerate(sheet.iter_rows(), 1):
        yield number, {cell.coordinate for cell in cells if cell.data_type == "f"}


def _refuse_unsaved(
    path: PathLike, row: tuple[Any, ...], formulas: Iterator[tuple[int, set[str]]]
) -> None:
    """A program may write formulas without their values, which would pass for empty cells."""
    blank = [c for c in row if c.value is None and c.data_type == "n" and hasattr(c, "row")]
    if blank:
        own = next(places for number, places in formulas if number == blank[0].row)
        if unsaved := [cell.coordinate for cell in blank if cell.coordinate in own]:
            raise HstflowError(
                f"{path}: the cell {unsaved[0]} holds a formula whose value was never saved. Open "
                "the workbook in a spreadsheet program, and save it again."
            )


def rows(path: PathLike, name: str) -> Iterator[Row]:
    """Each row's number and cells."""
    with _opened(path) as stream:
        origins: dict[Place, Place] = {}
        if _unpacked_size(stream) <= LARGEST_WITH_MERGES:
            origins = _merged_into(_load(stream)[name])
        sheet = _load(stream, read_only=True, data_only=True)[name]
        sheet.reset_dimensions()  # some programs state them wrongly
        shown: dict[Place, str] = dict.fromkeys(origins.values(), "")
        last_merged = dict(sorted(origins))  # each row's last merged column
        formulas = _formulas(stream, name)
        for number, row in enumerate(sheet.iter_rows(), 1):
            _refuse_unsaved(path, row, formulas)
            cells = [_as_text(cell.value) for cell in row]
            cells += [""] * (last_merged.get(number, 0) - len(cells))
            for column in range(last_merged.get(number, 0)):
                if origin := origins.get((number, column + 1)):
                    cells[column] = shown[origin] = shown[origin] or cells[column]
            yield number, cells
