"""The one place where delimited text becomes rows, and cells become numbers."""

import csv
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from controller.arrays import Floats
from controller.errors import InputError

MAX_LINE_CHARACTERS = 100_000
_SAMPLE_LINES = 120
# On a tie the earlier one wins. The comma is last, because it may be a decimal mark. A blank
# stands for any run of white space.
_SEPARATORS = ("\t", ";", "|", " ", ",")
_DECLARED = re.compile(r'"?sep=(.)"?[;,\t ]*(?:\n|$)', re.IGNORECASE)
_NUMBER_OR_TIME = re.compile(r"[-+\u2212]?\d[\d:]*(?:[.,]\d+)*(?:[eE][-+]?\d+)?")
_GROUPING = "'\u2019 \u00a0\u202f\u2009"
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}{_GROUPING}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_TO_PYTHON = {mark: str.maketrans(mark, ".", other + _GROUPING) for mark, other in (".,", ",.")}


@dataclass(frozen=True, slots=True)
class Row:
    """A row that is not blank. Its cells are trimmed, and empty cells at its end are dropped."""

    line: int  # where it starts, from 1
    cells: tuple[str, ...]

    @property
    def place(self) -> str:
        return f"line {self.line}"

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("#")

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def split_rows(text: str, source: Path, open_quote: Callable[[int], None] | None = None) -> Iterator[Row]:
    """Rows of text with `\\n` line ends, one at a time, at the separator it declares or shows.

    A quote that is not closed is refused, unless there is an `open_quote` to be told of its line.
    """
    declared = _DECLARED.match(text)
    separator = declared[1] if declared else _detect_separator(text, source)
    start, line = (declared.end(), 2) if declared else (0, 1)
    lines = _squeezed(_lines(text, source, start), separator)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    first_line = line
    try:
        for record in reader:
            if cells := _trimmed(record):
                # A quote left open swallows the rows after it, which then stand in one cell.
                if first_line + reader.line_num > line + 1 and _holds_rows(record, separator):
                    raise csv.Error
                yield Row(line, cells)
            line = first_line + reader.line_num
    except csv.Error:
        if open_quote is None:
            raise InputError(source, "a quote is opened here and not closed", f"line {line}") from None
        rest = islice(_squeezed(_lines(text, source, start), separator), line - first_line, None)
        yield from _line_by_line(enumerate(rest, line), separator, open_quote)


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return bool(_marks(cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the first cell that can be read in only one way; None if there is no such cell."""
    for cell in cells:
        marks = _marks(cell)
        if len(marks) == 1:
            return marks[0]
    return None


def parse_number(cell: str, mark: str | None = None) -> float:
    """A finite number, or a ValueError that gives the cause.

    Without a known decimal mark `1.234` has a decimal point, and `1,234` is refused as ambiguous.
    """
    marks = _marks(cell)
    if not marks:
        raise ValueError(f"{cell[:40]!r} is not a finite number" if cell else "a number is missing")
    if mark is None and len(marks) == 2 and "," in cell:
        raise ValueError(f"{cell!r} has a decimal comma or a thousands separator; write it with a point")
    if mark is not None and mark not in marks:
        raise ValueError(f"{cell!r} does not have the decimal mark {mark!r} that other numbers have")
    number = float(_plain(cell).translate(_TO_PYTHON[mark or marks[0]]))
    if not math.isfinite(number):
        raise ValueError(f"{cell[:40]!r} is not a finite number")
    return number


def parse_columns(rows: Sequence[Row], columns: Sequence[int], source: Path) -> Floats:
    """Some columns as an array of shape (rows, columns). All their cells share one decimal mark."""
    mark = decimal_mark(row.cell(column) for row in rows for column in columns)
    numbers = np.empty((len(rows), len(columns)))
    for index, row in enumerate(rows):
        try:
            numbers[index] = [parse_number(row.cell(column), mark) for column in columns]
        except ValueError as error:
            raise InputError(source, str(error), row.place) from None
    return numbers


def _trimmed(record: Iterable[str]) -> tuple[str, ...]:
    cells = list(map(str.strip, record))
    while cells and not cells[-1]:
        cells.pop()
    return tuple(cells)


def _line_by_line(
    lines: Iterable[tuple[int, str]], separator: str, open_quote: Callable[[int], None]
) -> Iterator[Row]:
    for line, text in lines:
        if is_open := text.count('"') % 2:
            open_quote(line)
        closed = text.replace('"', "") if is_open else text
        if cells := _trimmed(next(csv.reader([closed], delimiter=separator, skipinitialspace=True), ())):
            yield Row(line, cells)


def _plain(cell: str) -> str:
    return cell.strip().replace("\u2212", "-")


def _marks(cell: str) -> list[str]:
    plain = _plain(cell)
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(plain)]


def _lines(text: str, source: Path, start: int = 0) -> Iterator[str]:
    """Lines without a second copy of the text, so that a caller's row limit also bounds memory."""
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        if end - start > MAX_LINE_CHARACTERS:
            line = text.count("\n", 0, start) + 1
            raise InputError(source, f"is longer than {MAX_LINE_CHARACTERS:,} characters", f"line {line}")
        yield text[start:end]
        start = end


def _squeezed(lines: Iterable[str], separator: str) -> Iterable[str]:
    return (" ".join(line.split()) + "\n" for line in lines) if separator == " " else lines


def _holds_rows(record: Sequence[str], separator: str) -> bool:
    swallowed = (line for cell in record for line in cell.split("\n")[1:])
    return any(line.count(separator) >= max(len(record) - 1, 1) for line in swallowed)


def _detect_separator(text: str, source: Path) -> str:
    """The separator that leaves the most cells that are wholly a number or a time."""
    sample = list(islice((line for line in _lines(text, source) if line.strip()), _SAMPLE_LINES))
    numeric = {separator: _numeric_cells(sample, separator) for separator in _SEPARATORS}
    scores = {separator: sum(map(sum, rows)) for separator, rows in numeric.items()}
    if any(score for separator, score in scores.items() if separator != " "):
        # Blanks also stand inside cells, so against a rival they must split a row into numbers alone.
        scores[" "] = sum(len(row) for row in numeric[" "] if all(row))
    elif not scores[" "]:
        scores = {separator: "".join(sample).count(separator) for separator in ",;\t|"}
    return max(scores, key=scores.__getitem__)


def _numeric_cells(lines: Sequence[str], separator: str) -> list[list[bool]]:
    """Line by line, so that a stray quote spoils only its own."""
    rows = (
        next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        for line in _squeezed(lines, separator)
    )
    return [[bool(_NUMBER_OR_TIME.fullmatch(cell.strip())) for cell in row] for row in rows if len(row) > 1]
