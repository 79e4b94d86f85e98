"""The cells of a row as a typed record. A cell that cannot be read is blank, with a warning."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from operator import itemgetter

from hil.timing import spelling
from hil.timing.header import Column, Header
from hil.timing.layouts import Field
from hil.timing.model import Flag
from hil.timing.notes import Notes, car_and_lap
from hil.timing.spelling import DAY_S, PitMark, is_blank, parse_clock_s, parse_time_s

AGREE_S = 0.25  # three sectors and a lap time, each rounded to tenths, differ by up to 0.2 s
OPENING_LAPS = 5


@dataclass(slots=True)
class Record:
    """What one row says. None is a cell that is blank or absent."""

    line: int
    car: str
    lap: int
    time_s: float | None = None
    clock_s: float | None = None  # at the end of the lap
    time_of_day_s: float | None = None  # on the opening laps, where it is a second clock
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

    @property
    def stated_s(self) -> float | None:
        """The lap's length by this row alone."""
        return self.time_s or self.sectors_sum_s

    def mark(self, mark: PitMark) -> None:
        self.pit_in |= mark is PitMark.IN
        self.pit_out |= mark is PitMark.OUT


def agree(one_s: float | None, other_s: float | None) -> bool:
    return one_s is not None and other_s is not None and abs(one_s - other_s) <= AGREE_S


class CellReader:
    """Works out once what is the same for every row, as a day's race has half a million cells."""

    def __init__(self, header: Header, notes: Notes) -> None:
        self._header, self._notes = header, notes
        self._width = len(header.row.cells)
        # A column that the file lacks reads as one empty cell past the end of each row.
        absent = Column(self._width, "", "", 1.0)
        self._columns = {field: header.columns.get(field, absent) for field in Field}
        clock = header.clock
        self._clock = self._columns[clock] if clock and clock is not Field.LAP_START else absent
        self._second_clock = Field.TIME_OF_DAY in header.columns and clock is not Field.TIME_OF_DAY
        self._has_details = not header.columns.keys().isdisjoint(
            (Field.LAP_START, Field.PIT_ENTRY, Field.PIT_EXIT, Field.TYRE_AGE)
        )
        flag = Field.FLAG if Field.FLAG in header.columns else Field.TRACK_STATUS
        plain = (Field.PIT, Field.PIT_OUT, Field.CLASS, flag, Field.SPEED, Field.PIT_TIME)
        self._plain_cells = itemgetter(*(self._columns[field].index for field in plain))
        # These columns repeat a few values; caching also lets the records share them.
        self._flag = cache(spelling.parse_flag if flag is Field.FLAG else spelling.parse_track_status)
        self._pit_mark = cache(spelling.parse_pit_mark)
        self._name = cache(lambda cell: "" if is_blank(cell) else " ".join(cell.split()))

    def fill(self, record: Record, cells: tuple[str, ...]) -> None:
        cells = cells[: self._width] + ("",) * max(self._width + 1 - len(cells), 1)
        pit, pit_out, car_class, flag, speed, pit_time = self._plain_cells(cells)
        header = self._header
        record.time_s = self._time_s(record, cells, self._columns[Field.TIME])
        record.clock_s = self._time_s(record, cells, self._clock, parse_clock_s)
        record.sectors_s = tuple([self._time_s(record, cells, column) for column in header.sectors])
        record.sections_s = tuple([self._time_s(record, cells, column) for column in header.sections])
        record.car_class = self._name(car_class)
        try:
            record.flag = self._flag(flag)
        except ValueError as error:
            self._notes.warn(record.place, "the flag is unknown", f"{error}, so the lap has none")
        if pit or pit_out:
            self._add_pit_marks(record, pit, pit_out)
        if pit_time:
            record.pit_time_s = self._time_s(record, cells, self._columns[Field.PIT_TIME])
        if speed:
            record.speed_kmh = _positive(speed)
        if self._second_clock and record.lap <= OPENING_LAPS:
            column = self._columns[Field.TIME_OF_DAY]
            record.time_of_day_s = self._time_s(record, cells, column, parse_clock_s)
        if self._has_details:
            self._add_details(record, cells)

    def _add_pit_marks(self, record: Record, pit: str, pit_out: str) -> None:
        try:
            record.mark(self._pit_mark(pit))
            record.pit_out |= self._pit_mark(pit_out) is not PitMark.NONE
        except ValueError as error:
            self._notes.warn(record.place, "the pit mark is ignored", str(error))

    def _add_details(self, record: Record, cells: Sequence[str]) -> None:
        record.start_s, record.pit_entry_s, record.pit_exit_s = (
            self._time_s(record, cells, self._columns[field], parse_clock_s)
            for field in (Field.LAP_START, Field.PIT_ENTRY, Field.PIT_EXIT)
        )
        record.pit_in |= record.pit_entry_s is not None
        if age := _positive(cells[self._columns[Field.TYRE_AGE].index]):
            record.tyres = (self._name(cells[self._columns[Field.COMPOUND].index]), age)

    def _time_s(
        self,
        record: Record,
        cells: Sequence[str],
        column: Column,
        parse: Callable[[str, float], float | None] = parse_time_s,
    ) -> float | None:
        """Zero is how some systems write a time that they missed."""
        cell = cells[column.index]
        try:
            time_s = parse(cell, column.unit_s)
        except ValueError as error:
            try:
                rest, mark = spelling.split_pit_mark(cell)
                time_s = parse(rest, column.unit_s)
            except ValueError:
                self._notes.lose(record.line, record.place, f"{column.title} is ignored", str(error))
                return None
            record.mark(mark)
        return _pandas_s(time_s) if time_s and self._header.layout.pandas_times else time_s or None


def _pandas_s(time: float) -> float | None:
    """pandas writes a timedelta to a workbook in days, and as an integer in nanoseconds."""
    if 1 <= time < 1e8:
        return time
    return round(time * (DAY_S if time < 1 else 1e-9), 3) or None


def _positive(cell: str) -> float | None:
    """A number that only supports a check, so an unreadable one is simply not there."""
    try:
        number = float(cell.replace(",", "."))
    except ValueError:
        return None
    return number if 0 < number < math.inf else None
