"""The rows of an xlsx workbook, as the text that a CSV file would hold."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from controller.config.table import Row
from controller.errors import InputError
from hil.timing.header import header_rank
from hil.timing.limits import MAX_COLUMNS, MAX_ROWS, MAX_SHARED_PARTS_MB, MAX_TITLE_ROWS, MAX_UNPACKED_MB
from hil.timing.mapping import Mapped

_ZIP = b"PK\x03\x04"
_OLD_OR_LOCKED = b"\xd0\xcf\x11\xe0"
_LAST_ROW = 1_048_576  # of any worksheet
_UNSHARED = ("worksheets", "media", "pivotCache")  # folders that are streamed, or not read at all
_DAY_ZERO = datetime(1899, 12, 31)  # Excel shows a time of a day or more as a date in January 1900


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_OR_LOCKED))


def workbook_rows(data: bytes, source: Path, mapped: Sequence[Mapped]) -> Iterator[Row]:
    """The rows of the one visible sheet that has a timing header, or else of the first sheet."""
    if data.startswith(_OLD_OR_LOCKED):
        raise InputError(source, "is an old or password-protected workbook; save it as xlsx or CSV")
    with _reading(source):
        _check_size(data, source)
        from openpyxl import load_workbook

        book = load_workbook(BytesIO(data), read_only=True, data_only=True, keep_links=False)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        heads = (islice(_rows(sheet, source), MAX_TITLE_ROWS + 1) for sheet in sheets)
        ranks = [max((header_rank(row, mapped) for row in head), default=0) for head in heads]
        best = max(ranks)
        timed = [sheet for sheet, rank in zip(sheets, ranks, strict=True) if rank == best > 0]
        if len(timed) > 1:
            names = ", ".join(repr(sheet.title) for sheet in timed)
            raise InputError(source, f"the sheets {names} all hold laps; keep one, or hide the others")
        rows = _rows((timed or sheets)[0], source)
    while True:
        with _reading(source):
            batch = list(islice(rows, 1000))
        if not batch:
            return
        yield from batch


@contextmanager
def _reading(source: Path) -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl remarks on styles and extensions, which are not read
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # a damaged workbook raises whatever its zip and XML parsers do
            raise InputError(source, f"is not a readable xlsx workbook ({error})") from None


def _check_size(data: bytes, source: Path) -> None:
    """zipfile never unpacks more than a part declares, so the declared sizes can be trusted."""
    with ZipFile(BytesIO(data)) as archive:
        parts = archive.infolist()
        if sum(part.file_size for part in parts) > MAX_UNPACKED_MB * 1e6:
            raise InputError(
                source, f"unpacks to more than the limit of {MAX_UNPACKED_MB:g} MB; save it as CSV"
            )
        sheets = [part for part in parts if "worksheets/" in part.filename]
        shared = [part for part in parts if not any(f"{kind}/" in part.filename for kind in _UNSHARED)]
        if sum(part.file_size for part in shared) > MAX_SHARED_PARTS_MB * 1e6:
            raise InputError(
                source, f"has more than the limit of {MAX_SHARED_PARTS_MB:g} MB of text and styles"
            )
        if any(archive.read(part).count(b"</row>") > MAX_ROWS for part in sheets):
            raise InputError(source, f"has more rows than the limit of {MAX_ROWS:,}")


def _rows(sheet: Any, source: Path) -> Iterator[Row]:
    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    for line, cells in enumerate(sheet.iter_rows(), start=1):
        if len(cells) > MAX_COLUMNS or line > _LAST_ROW:
            raise InputError(
                source, f"is beyond the limit of {MAX_COLUMNS:,} columns or the last row", f"line {line}"
            )
        texts = [_text(cell) for cell in cells]
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            yield Row(line, tuple(texts))


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime) and value.year <= 1900:
        value = value - _DAY_ZERO
    elif isinstance(value, time):
        value = datetime.combine(_DAY_ZERO, value) - _DAY_ZERO
    if isinstance(value, timedelta):
        return str(value)
    if type(value) is int and not cell.number_format.strip("0"):
        return str(value).zfill(len(cell.number_format))  # car 01 is the number 1 shown as `00`
    return "" if value is None else str(value).strip()
