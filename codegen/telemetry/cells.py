"""Turns a logger's rows into numbers. A damaged cell costs only its own value."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import UTC, datetime
from functools import partial
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from controller.arrays import Floats
from controller.config.table import Row, decimal_mark, parse_number
from controller.errors import InputError

_BATCH_CELLS = 20_000  # as text, cells take many times the memory of their numbers
_NO_VALUE = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-"}
_CLOCK = re.compile(r"(?:[\d./-]{6,10}[ T])?(?:(\d{1,3}):)?(\d{1,3}):(\d\d(?:[.,]\d+)?)Z?")


def read_cells(
    rows: Iterable[Row], width: int, clocks: Collection[int], source: Path, warnings: list[str]
) -> tuple[Floats, NDArray[np.int64]]:
    """An array of shape (columns, rows), and each row's line. The columns `clocks` may hold times of day."""
    remaining = (row for row in rows if not row.is_comment or row.cells[0].lower() in _NO_VALUE)
    blocks, lines, mark = [], [], None
    damaged: dict[int, tuple[int, str]] = {}  # for a column: how many cells, and the first of them
    while batch := list(islice(remaining, _BATCH_CELLS // width + 1)):
        mark = mark or decimal_mark(cell for row in batch[:50] for cell in row.cells)
        block = np.full((width, len(batch)), np.nan)
        columns = zip_longest(*(row.cells[:width] for row in batch), fillvalue="")
        for column, cells in enumerate(columns):
            parse = partial(seconds_in if column in clocks else parse_number, mark=mark)
            block[column], bad = _numbers(cells, mark, parse)
            if bad:
                count, first = damaged.get(column, (0, f"{cells[bad[0]][:20]!r} on {batch[bad[0]].place}"))
                damaged[column] = count + len(bad), first
        blocks.append(block)
        lines.append(np.array([row.line for row in batch]))
    if not blocks:
        raise InputError(source, "has no rows of data")
    values = np.concatenate(blocks, axis=1)
    # A column that is mostly words is a note, not a damaged channel.
    faults = [fault for column, fault in damaged.items() if fault[0] < np.isfinite(values[column]).sum()]
    if faults:
        count = sum(count for count, _ in faults)
        warnings.append(f"cells that are not numbers were left out: {count:,}, such as {faults[0][1]}")
    return values, np.concatenate(lines)


def seconds_in(cell: str, mark: str | None = None) -> float:
    """From an ISO 8601 date and time, `h:mm:ss`, `m:ss` or a plain number."""
    if ":" not in cell:
        return parse_number(cell, mark)
    if cell[4:5] == "-":
        moment = datetime.fromisoformat(cell)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    if match := _CLOCK.fullmatch(cell):
        return 3600 * int(match[1] or 0) + 60 * int(match[2]) + float(match[3].replace(",", "."))
    raise ValueError(f"{cell[:40]!r} is not a time")


def _numbers(
    cells: Sequence[str], mark: str | None, parse: Callable[[str], float]
) -> tuple[Floats, list[int]]:
    """The values, and which cells hold something else."""
    # Exchanging the marks lets `float` read a decimal comma, and fail on a point that groups thousands.
    plain = (cell.replace(".", ";").replace(",", ".") for cell in cells) if mark == "," else cells
    try:
        values = np.array([float(cell) if cell else math.nan for cell in plain])
        if not np.isinf(values).any():
            return values, []
    except ValueError:
        pass
    values, bad = np.full(len(cells), np.nan), []
    for index, cell in enumerate(cells):
        if cell.lower() not in _NO_VALUE:
            try:
                values[index] = parse(cell)
            except ValueError:
                bad.append(index)
    return values, bad
