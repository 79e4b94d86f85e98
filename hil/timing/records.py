"""Rows of a timing table as typed records, grouped by car, before any repair."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from operator import itemgetter

from controller.config.table import Row, is_number
from hil.timing import spelling
from hil.timing.layouts import REQUIRED, Column, Field, Layout
from hil.timing.limits import MAX_CARS, MAX_LAPS
from hil.timing.model import Flag, Format
from hil.timing.notes import Notes, car_and_lap
from hil.timing.spelling import DAY_S, PitMark, is_blank, parse_time_s

_FOOTERS = {"total", "totals", "grand total", "sum", "average", "mean"}
_CLOCKS = (Field.ELAPSED, Field.SESSION_TIME, Field.TIME_OF_DAY)


@dataclass(slots=True)
class Record:
    """What one row says. None is a cell that is blank or absent."""

    line: int
    car: str
    lap: int
    time_s: float | None = None
    clock_s: float | None = None  # at the end of the lap
    sectors_s: tuple[float | None, ...] = ()
    sections_s: tuple[float | None, ...] = ()  # since the start of the lap
    car_class: str = ""
    flag: Flag | None = None
    pit_in: bool = False
    pit_out: bool = False
    pit_time_s: float | None = None  # of the visit before this lap
    speed_kmh: float | None = None
    start_s: float | None = None  # these three are on the same clock as `clock_s`
    pit_entry_s: float | None = None
    pit_exit_s: float | None = None
    tyres: tuple[str, float] | None = None  # compound, and age in laps

    @property
    def place(self) -> str:
        return car_and_lap(self.car, self.lap)

    @property
    def sectors_sum_s(self) -> float | None:
        return None if None in self.sectors_s else sum(filter(None, self.sectors_s)) or None


def clock_field(layout: Layout) -> Field | None:
    return next((field for field in _CLOCKS if field in layout.columns), None)


def read_records(rows: Iterable[Row], layout: Layout, notes: Notes) -> dict[str, list[Record]]:
    """Each car's records in the order of its laps, whatever the order of the rows."""
    reader = _Reader(layout, notes)
    cars: dict[str, dict[int, Record]] = {}
    for record in map(reader.record, _lap_rows(rows, layout, notes)):
        laps = cars.setdefault(record.car, {})
        if len(cars) > MAX_CARS:
            raise notes.refusal(record.line, f"there are more cars than the limit of {MAX_CARS:,}")
        first = laps.setdefault(record.lap, record)
        if first is record:
            continue
        if replace(record, line=first.line) != first:
            raise notes.refusal(
                record.line,
                f"{record.place} differs from the same lap on line {first.line}; the file may hold "
                "two races, or a spreadsheet may have made one number of 01 and 1",
            )
        notes.warn(record.place, "the row is repeated", f"line {record.line} is ignored")
    return {car: [laps[lap] for lap in sorted(laps)] for car, laps in cars.items()}


def _lap_rows(rows: Iterable[Row], layout: Layout, notes: Notes) -> Iterator[Row]:
    """One row behind, because only the last row can have been cut off."""
    lap = layout.columns[Field.LAP].index
    held = None
    for row in rows:
        if row.cells[0].lower().rstrip(":") in _FOOTERS:
            notes.warn(row.place, "the row sums up others", "it is ignored")
        elif (row.cell(lap).isdigit() and not row.is_comment) or _is_lap(row, layout, notes):
            if held:
                yield held
            held = row
    if held is None:
        return
    clock = clock_field(layout) if layout.format is Format.AL_KAMEL else None
    if clock and len(held.cells) <= layout.columns[clock].index:
        notes.warn(held.place, "the last row is cut off", "it is ignored")
    else:
        yield held


def _is_lap(row: Row, layout: Layout, notes: Notes) -> bool:
    """Not a comment, a repeated header or a footer. `#7` is a car."""
    car, lap, time = (row.cell(layout.columns[field].index) for field in REQUIRED)
    if (row.is_comment and not row.cells[0][1:2].isdigit()) or lap == layout.columns[Field.LAP].title:
        return False
    if is_number(lap) or (car.lstrip("#")[:1].isdigit() and time[:1].isdigit()):
        return True
    text = " ".join(cell for cell in row.cells if cell)
    if any(character.isalnum() for character in text):
        notes.warn(row.place, "the row has no lap number", f"{text[:40]!r} is ignored")
    return False


class _Reader:
    """Works out once what is the same for every row, as a day's race has half a million cells."""

    def __init__(self, layout: Layout, notes: Notes) -> None:
        self._layout = layout
        self._notes = notes
        self._fastf1 = layout.format is Format.FASTF1
        self._width = len(layout.header.cells)
        # A column that the file lacks reads as one empty cell past the end of each row.
        absent = Column(self._width, "", "", 1.0)
        self._columns = {field: layout.columns.get(field, absent) for field in Field}
        clock = clock_field(layout)
        self._lap_times = (self._columns[Field.TIME], self._columns[clock] if clock else absent)
        self._pit_times = tuple(self._columns[field] for field in (Field.PIT_ENTRY, Field.PIT_EXIT))
        self._start = (self._columns[Field.LAP_START],)
        self._pit_time = (self._columns[Field.PIT_TIME],)
        flag = Field.TRACK_STATUS if self._fastf1 else Field.FLAG
        plain = (Field.CAR, Field.LAP, Field.PIT, Field.CLASS, flag, Field.SPEED, Field.PIT_TIME)
        self._plain_cells = itemgetter(*(self._columns[field].index for field in plain))
        # These columns repeat a few values; caching also lets the records share them.
        self._car = cache(spelling.parse_car)
        self._lap = cache(spelling.parse_lap_number)
        self._flag = cache(spelling.parse_track_status if self._fastf1 else spelling.parse_flag)
        self._pit_mark = cache(spelling.parse_pit_mark)
        self._name = cache(lambda cell: "" if is_blank(cell) else " ".join(cell.split()))

    def record(self, row: Row) -> Record:
        try:
            return self._record(row)
        except ValueError as error:
            raise self._notes.refusal(row.line, str(error)) from None

    def _record(self, row: Row) -> Record:
        if len(row.cells) > self._width:
            raise ValueError(
                f"there are {len(row.cells)} cells under {self._width} column names; "
                "name every column, and quote cells that hold the separator"
            )
        cells = row.cells + ("",) * (self._width + 1 - len(row.cells))
        car, lap, pit, car_class, flag, speed, pit_time = self._plain_cells(cells)
        record = Record(row.line, self._car(car), self._lap(lap))
        if record.lap > MAX_LAPS:
            raise ValueError(f"{record.place} is beyond the limit of {MAX_LAPS:,} laps")
        record.time_s, record.clock_s = self._times_s(cells, self._lap_times)
        record.sectors_s = self._times_s(cells, self._layout.sectors, record)
        record.car_class = self._name(car_class)
        try:
            record.flag = self._flag(flag)
        except ValueError as error:
            self._notes.warn(record.place, "the flag is unknown", f"{error}, so the lap has none")
        if self._layout.sections:
            record.sections_s = self._times_s(cells, self._layout.sections, record)
        if pit:
            mark = self._pit_mark(pit)
            record.pit_in, record.pit_out = mark is PitMark.IN, mark is PitMark.OUT
        if pit_time:
            (record.pit_time_s,) = self._times_s(cells, self._pit_time, record)
        if speed:
            record.speed_kmh = _positive(speed)
        if self._fastf1:
            self._add_fastf1(cells, record)
        return record

    def _add_fastf1(self, cells: Sequence[str], record: Record) -> None:
        (record.start_s,) = self._times_s(cells, self._start, record)
        record.pit_entry_s, record.pit_exit_s = self._times_s(cells, self._pit_times)
        record.pit_in = record.pit_entry_s is not None
        if age := _positive(cells[self._columns[Field.TYRE_AGE].index]):
            record.tyres = (self._name(cells[self._columns[Field.COMPOUND].index]), age)

    def _times_s(
        self, cells: Sequence[str], columns: Sequence[Column], dispensable_to: Record | None = None
    ) -> tuple[float | None, ...]:
        """Zero is how some systems write a time that they missed."""
        times_s: list[float | None] = []
        for column in columns:
            try:
                times_s.append(parse_time_s(cells[column.index], column.unit_s) or None)
            except ValueError as error:
                if dispensable_to is None:
                    raise ValueError(f"{column.title}: {error}") from None
                self._notes.warn(dispensable_to.place, f"{column.title} is ignored", str(error))
                times_s.append(None)
        return tuple(map(_pandas_s, times_s) if self._fastf1 else times_s)


def _pandas_s(time: float | None) -> float | None:
    """pandas writes a timedelta to a workbook in days, and as an integer in nanoseconds."""
    if time is None or 1 <= time < 1e8:
        return time
    return round(time * (DAY_S if time < 1 else 1e-9), 3) or None


def _positive(cell: str) -> float | None:
    """A number that only supports a check, so an unreadable one is simply not there."""
    try:
        number = float(cell.replace(",", "."))
    except ValueError:
        return None
    return number if 0 < number < math.inf else None
