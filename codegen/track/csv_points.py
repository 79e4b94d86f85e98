"""Reads a table of points: x and y, or latitude and longitude, with any widths, heights and banking."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from itertools import islice
from pathlib import Path

import numpy as np

from codegen.telemetry.log import LIMIT_MB, Quantity
from codegen.telemetry.logger_csv import MAX_TITLE_ROWS, quantities_in, read_logger_csv
from codegen.track.geodesy import Plane
from codegen.track.limits import MAX_POINTS, check_count
from codegen.track.line import Points
from codegen.track.log_points import survey_of_log
from codegen.track.relief import Levels
from codegen.track.survey import Survey, some_of
from controller.arrays import Floats
from controller.config.table import Row, decimal_mark, is_number, parse_columns, parse_number, split_rows
from controller.config.text import read_text
from controller.config.track import MAX_WIDTH_M, MIN_WIDTH_M, LineKind
from controller.errors import InputError

MAX_DEGREES_ACROSS = 0.1  # x and y that span less cannot be a circuit in any unit of length


class Column(Enum):
    X = auto()
    Y = auto()
    LONGITUDE = auto()
    LATITUDE = auto()
    LEFT = auto()
    RIGHT = auto()
    WIDTH = auto()
    Z = auto()
    ALTITUDE = auto()
    BANKING = auto()


_NAMES = {
    name: column
    for column, names in {
        Column.X: "x east easting",
        Column.Y: "y north northing",
        Column.LONGITUDE: "lon long lng longitude",
        Column.LATITUDE: "lat latitude",
        Column.LEFT: "left leftw leftwidth wleft widthleft",
        Column.RIGHT: "right rightw rightwidth wright widthright",
        Column.WIDTH: "width",
        Column.Z: "z",
        Column.ALTITUDE: "alt altitude ele elev elevation height",
        Column.BANKING: "bank banking bankangle bankingangle phi",
    }.items()
    for name in names.split()
}
_METRES_PER = {  # or, for an angle, degrees
    unit: metres
    for metres, units in {
        1.0: "m metres meters metre meter deg degrees",
        math.degrees(1): "rad radians",
        1e3: "km",
        1e-2: "cm",
        1e-3: "mm",
        0.3048: "ft feet",
        0.9144: "yd yards",
        1609.344: "mi miles",
    }.items()
    for unit in units.split()
}
_FILLER = {"tr", "track", "gps", "pos", "position", "coord", "coordinate", "point", "ref"}
_NO_VALUE = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-"}
_LEVELS = (Column.Z, Column.ALTITUDE, Column.BANKING)
_PAIRS = ((Column.X, Column.Y), (Column.LONGITUDE, Column.LATITUDE))


@dataclass(frozen=True)
class Field:
    index: int
    scale: float = 1.0  # to metres


Header = dict[Column, Field]


def read_csv(path: Path, warnings: list[str]) -> Survey:
    text = read_text(path, LIMIT_MB)
    if _is_log(text, path):
        return survey_of_log(read_logger_csv(text, path), warnings)
    rows = list(islice(split_rows(text, path), MAX_POINTS + MAX_TITLE_ROWS + 1))
    if len(rows) > MAX_POINTS + MAX_TITLE_ROWS:
        raise InputError(path, f"has more than the limit of {MAX_POINTS:,} points")
    header, rows = _split_header(rows, path, warnings)
    pair = next(pair for pair in _PAIRS if set(pair) <= header.keys())
    columns = [*pair, *_width_columns(header, path)]
    fields = [header[column] for column in columns]
    for column, field in zip(columns, fields, strict=True):
        if rows and all(row.cell(field.index).lower() in _NO_VALUE for row in rows):
            raise InputError(path, f"has no {column.name.lower()} values", f"column {field.index + 1}")
    rows = _rows_with_values(rows, [field.index for field in fields], warnings)
    check_count(len(rows), path)
    values = parse_columns(rows, [field.index for field in fields], path)
    _check_size(values, rows, path)
    values *= [field.scale for field in fields]

    position = values[:, :2]
    if pair[0] is Column.LONGITUDE or _are_degrees(position, fields, warnings):
        plane = Plane.under(position, path, warnings)
        points, anchor = plane.points(position), plane.anchor
    else:
        points, anchor = position[:, 0] + 1j * position[:, 1], None
    numbers, levels = np.array([row.line for row in rows]), _levels(points, header, rows, anchor is not None)
    widths_m = _widths_m(values[:, 2:], rows, path) if len(columns) > 2 else None
    kind = LineKind.RACING if widths_m is None else LineKind.CENTRE
    return Survey(points, numbers, "line", kind, widths_m, anchor=anchor, levels=levels)


def _levels(points: Points, header: Header, rows: list[Row], in_degrees: bool) -> Levels:
    """A cell that holds no number has no value, since the line is of use without it."""

    def values(column: Column) -> Floats | None:
        if column not in header:
            return None
        cells = [row.cell(header[column].index) for row in rows]
        mark, numbers = decimal_mark(cells), np.full(len(cells), np.nan)
        for index, cell in enumerate(cells):
            with suppress(ValueError):
                numbers[index] = header[column].scale * parse_number(cell, mark)
        return numbers

    surveyed, banking_deg = Column.Z in header, values(Column.BANKING)
    roll_rad = None if banking_deg is None else np.radians(banking_deg)
    return Levels(
        points, values(Column.Z if surveyed else Column.ALTITUDE), roll_rad, in_degrees and not surveyed
    )


def _is_log(text: str, path: Path) -> bool:
    """Whether the table has positions with times or lap numbers, and no track widths."""
    named = quantities_in(text, path)
    if not ({Quantity.LATITUDE, Quantity.LONGITUDE} <= named and named & {Quantity.TIME, Quantity.LAP}):
        return False
    cells = (cell for row in islice(split_rows(text, path), MAX_TITLE_ROWS) for cell in row.cells)
    return not any(_column(cell)[0] in (Column.LEFT, Column.RIGHT, Column.WIDTH) for cell in cells)


def _column(cell: str) -> tuple[Column | None, float]:
    """The column that a heading names, and its unit in metres."""
    words = re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower())
    scale = _METRES_PER[words.pop()] if words and words[-1] in _METRES_PER else 1.0
    return _NAMES.get("".join(word for word in words if word not in _FILLER)), scale


def _split_header(rows: list[Row], path: Path, warnings: list[str]) -> tuple[Header, list[Row]]:
    """The columns, and the rows that follow any titles and the header."""
    for index, row in enumerate(rows[:MAX_TITLE_ROWS]):
        header = _header(row, path)
        if header:
            return _with_units(header, rows[index + 1 :])
    starts = [index for index, row in enumerate(rows[:MAX_TITLE_ROWS]) if _is_numeric(row)]
    if starts:
        first = rows[starts[0]]
        above = rows[starts[0] - 1] if starts[0] else None
        named = above and len(above.cells) == len(first.cells)
        if not named and len(first.cells) in (2, 4):
            columns = (Column.X, Column.Y, Column.RIGHT, Column.LEFT)[: len(first.cells)]
            names = ", ".join(column.name.lower() for column in columns)
            warnings.append(f"has no header; the columns were taken as {names}, in metres")
            return {column: Field(index) for index, column in enumerate(columns)}, rows[starts[0] :]
    cause = "no header names the columns x_m and y_m, or lat and lon"
    raise InputError(path, cause, rows[max(starts[0] - 1, 0) if starts else 0].place if rows else "")


def _header(row: Row, path: Path) -> Header:
    """The columns that a row names; none unless they include a position."""
    header: Header = {}
    repeated = []
    for index, cell in enumerate(row.cells):
        column, scale = _column(cell)
        if column:
            repeated += [cell] if column in header and column not in _LEVELS else []
            header.setdefault(column, Field(index, scale))
    if not any(set(pair) <= header.keys() for pair in _PAIRS):
        return {}
    if repeated:
        raise InputError(path, f"{repeated[0]!r} repeats an earlier column; remove one of them", row.place)
    return header


def _with_units(header: Header, rows: list[Row]) -> tuple[Header, list[Row]]:
    """Applies the row of units that data loggers write under the header."""
    if not rows or any(is_number(rows[0].cell(field.index)) for field in header.values()):
        return header, rows
    units = {column: rows[0].cell(field.index).lower().strip("[]() ") for column, field in header.items()}
    scales = {column: _METRES_PER.get(unit.replace("°", "deg")) for column, unit in units.items()}
    if not any(scales.values()):
        return header, rows
    return {key: Field(field.index, scales[key] or field.scale) for key, field in header.items()}, rows[1:]


def _is_numeric(row: Row) -> bool:
    return len(row.cells) > 1 and all(is_number(cell) for cell in row.cells)


def _width_columns(header: Header, path: Path) -> list[Column]:
    sides: list[Column] = [column for column in (Column.LEFT, Column.RIGHT) if column in header]
    if len(sides) == 1:
        raise InputError(path, f"gives the width to the {sides[0].name.lower()} but not to the other side")
    return sides or [column for column in (Column.WIDTH,) if column in header]


def _rows_with_values(rows: list[Row], indices: Sequence[int], warnings: list[str]) -> list[Row]:
    kept, dropped = [], []
    for row in rows:
        if row.is_comment and row.cells[0].lower() not in _NO_VALUE:
            continue
        if any(row.cell(index).lower() in _NO_VALUE for index in indices):
            dropped.append(row.place)
        else:
            kept.append(row)
    if dropped:
        warnings.append(f"rows with a missing value were left out: {some_of(dropped)}")
    return kept


def _check_size(values: Floats, rows: list[Row], path: Path) -> None:
    """Bounds numbers well above any map grid in millimetres, so that their squares stay finite."""
    row, column = np.unravel_index(np.argmax(np.abs(values)), values.shape)
    if abs(values[row, column]) > 1e11:
        raise InputError(path, f"{values[row, column]:g} is too large for a place on earth", rows[row].place)


def _are_degrees(position: Floats, fields: Sequence[Field], warnings: list[str]) -> bool:
    """Mapping programs export longitude and latitude under the names X and Y."""
    across = np.ptp(position, axis=0).max()
    if fields[0].scale != 1 or not across < MAX_DEGREES_ACROSS < 1 < np.abs(position).max() <= 360:
        return False
    warnings.append(f"x and y span only {across:.3g}, so they were read as longitude and latitude")
    return True


def _widths_m(values: Floats, rows: list[Row], path: Path) -> Floats:
    widths_m = values if values.shape[1] == 2 else np.tile(values / 2, 2)
    if (widths_m[:, 1] < 0).all() and (widths_m[:, 0] > 0).all():
        widths_m = np.abs(widths_m)  # offsets of the edges, counted to the left
    total_m = widths_m.sum(axis=1)
    wrong = (total_m < MIN_WIDTH_M) | (total_m > MAX_WIDTH_M) | (widths_m.min(axis=1) < 0)
    if wrong.any():
        first = int(np.argmax(wrong))
        cause = (
            f"the track reaches {widths_m[first, 0]:g} m left and {widths_m[first, 1]:g} m right; neither "
            f"may be negative, and together they must be from {MIN_WIDTH_M:g} to {MAX_WIDTH_M:g} m"
        )
        raise InputError(path, cause, rows[first].place)
    return widths_m
