"""Rows of a timing table as typed records, grouped by car, before any repair."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache
from typing import TypeVar

from controller.files.table import Row, is_number, parse_number
from hil.timing import spelling
from hil.timing.layouts import Column, Field, Layout
from hil.timing.limits import MAX_CARS, MAX_LAPS
from hil.timing.model import Flag, Format
from hil.timing.notes import Notes, car_and_lap
from hil.timing.spelling import DAY_S, PitMark, is_blank, parse_time_s

_Value = TypeVar("_Value")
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
        known = [each for each in self.sectors_s if each]
        return sum(known) if known and len(known) == len(self.sectors_s) else None


def clock_field(layout: Layout) -> Field | None:
    return next((field for field in _CLOCKS if field in layout.columns), None)


def read_records(rows: Iterable[Row], layout: Layout, notes: Notes) -> dict[str, list[Record]]:
    """Each car's records in the order of its laps, whatever the order of the rows."""
    reader = _Reader(layout, notes)
    cars: dict[str, dict[int, Record]] = {}
    for record in reader.records(rows):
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


class _Reader:
    def __init__(self, layout: Layout, notes: Notes) -> None:
        self._layout = layout
        self._columns = layout.columns
        self._notes = notes
        self._fastf1 = layout.format is Format.FASTF1
        clock = clock_field(layout)
        self._clock = layout.columns[clock] if clock else None
        # These columns repeat a few values; caching also lets the records share them.
        self._car = cache(spelling.parse_car)
        self._flag = cache(spelling.parse_track_status if self._fastf1 else spelling.parse_flag)
        self._pit_mark = cache(spelling.parse_pit_mark)
        self._name = cache(lambda cell: "" if is_blank(cell) else " ".join(cell.split()))

    def records(self, rows: Iterable[Row]) -> Iterable[Record]:
        """One row behind, because only the last row can have been cut off."""
        held = None
        for row in rows:
            if self._is_lap(row):
                if held:
                    yield self._record(held)
                held = row
        if held and self._is_cut_off(held):
            self._notes.warn(held.place, "the last row is cut off", "it is ignored")
        elif held:
            yield self._record(held)

    def _is_cut_off(self, row: Row) -> bool:
        al_kamel = self._layout.format is Format.AL_KAMEL
        return al_kamel and self._clock is not None and len(row.cells) <= self._clock.index

    def _is_lap(self, row: Row) -> bool:
        lap = self._cell(row, Field.LAP)
        if lap[:1].isdigit() and not (row.is_comment and not row.cells[0][1:2].isdigit()):
            return True
        if row.is_comment or lap == self._columns[Field.LAP].title:
            return False
        car, time = self._cell(row, Field.CAR), self._cell(row, Field.TIME)
        if is_number(lap) or (car[:1].isdigit() and time[:1].isdigit()):
            return True  # to be refused for its lap number
        text = " ".join(cell for cell in row.cells if cell)
        if any(character.isalnum() for character in text):
            self._notes.warn(row.place, "the row has no lap number", f"{text[:40]!r} is ignored")
        return False

    def _record(self, row: Row) -> Record:
        if len(row.cells) > len(self._layout.header.cells):
            raise self._notes.refusal(
                row.line,
                f"there are {len(row.cells)} cells under {len(self._layout.header.cells)} column names; "
                "name every column, and quote cells that hold the separator",
            )
        car = self._required(row, Field.CAR, self._car)
        record = Record(row.line, car, self._required(row, Field.LAP, spelling.parse_lap_number))
        if record.lap > MAX_LAPS:
            raise self._notes.refusal(row.line, f"{record.place} is beyond the limit of {MAX_LAPS:,} laps")
        record.time_s = self._time_s(row, self._columns[Field.TIME]) or None
        record.clock_s = self._time_s(row, self._clock) or None
        record.sectors_s = tuple(self._time_s(row, each, record) or None for each in self._layout.sectors)
        record.sections_s = tuple(self._time_s(row, each, record) or None for each in self._layout.sections)
        record.car_class = self._name(self._cell(row, Field.CLASS))
        try:
            record.flag = self._flag(self._cell(row, Field.TRACK_STATUS if self._fastf1 else Field.FLAG))
        except ValueError as error:
            self._notes.warn(record.place, "the flag is unknown", f"{error}, so the lap has none")
        if self._fastf1:
            self._add_fastf1(row, record)
        else:
            mark = self._required(row, Field.PIT, self._pit_mark)
            record.pit_in, record.pit_out = mark is PitMark.IN, mark is PitMark.OUT
            record.pit_time_s = self._time_s(row, self._columns.get(Field.PIT_TIME), record) or None
            record.speed_kmh = self._number(row, Field.SPEED)
        return record

    def _add_fastf1(self, row: Row, record: Record) -> None:
        record.start_s = self._time_s(row, self._columns.get(Field.LAP_START), record)
        record.pit_entry_s = self._time_s(row, self._columns.get(Field.PIT_ENTRY)) or None
        record.pit_exit_s = self._time_s(row, self._columns.get(Field.PIT_EXIT)) or None
        record.pit_in = record.pit_entry_s is not None
        age = self._number(row, Field.TYRE_AGE)
        record.tyres = (self._name(self._cell(row, Field.COMPOUND)), age) if age else None

    def _cell(self, row: Row, field: Field) -> str:
        column = self._columns.get(field)
        return row.cell(column.index) if column else ""

    def _required(self, row: Row, field: Field, parse: Callable[[str], _Value]) -> _Value:
        try:
            return parse(self._cell(row, field))
        except ValueError as error:
            raise self._notes.refusal(row.line, f"{self._columns[field].title}: {error}") from None

    def _number(self, row: Row, field: Field) -> float | None:
        """A number that only supports a check, so an unreadable one is simply not there."""
        cell = self._cell(row, field)
        try:
            return parse_number(cell.replace(",", "."), ".") if cell else None
        except ValueError:
            return None

    def _time_s(self, row: Row, column: Column | None, dispensable_to: Record | None = None) -> float | None:
        if column is None:
            return None
        try:
            time_s = parse_time_s(row.cell(column.index), column.unit_s)
        except ValueError as error:
            if dispensable_to is None:
                raise self._notes.refusal(row.line, f"{column.title}: {error}") from None
            self._notes.warn(dispensable_to.place, f"{column.title} is ignored", str(error))
            return None
        if self._fastf1 and time_s and not 1 <= time_s < 1e8:
            # pandas writes a timedelta to a workbook in days, and as an integer in nanoseconds.
            return round(time_s * (DAY_S if time_s < 1 else 1e-9), 3)
        return time_s
