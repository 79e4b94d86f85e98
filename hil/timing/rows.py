"""Which rows of a table are laps, and of which car."""

import re
from collections.abc import Iterable
from functools import cache

from controller.config.table import Row, is_number
from hil.timing import spelling
from hil.timing.header import Header
from hil.timing.layouts import Field
from hil.timing.limits import MAX_CARS, MAX_LAPS
from hil.timing.notes import Notes
from hil.timing.records import CellReader, Record
from hil.timing.spelling import PitMark, is_blank

_FOOTERS = {"total", "totals", "grand total", "sum", "average", "mean"}
# `7 - Team - GT`, `(7) Team`, `#7 Team` or `Car 7`
_HEADING = re.compile(
    r"(?:(?:car|kart|no|nr)[. #]*|[#(]|(?=\w+ ?[-\u2013]\D|\w+$))(\d{1,4}[a-z]?)\b", re.IGNORECASE
)
_DASH = re.compile(" [-\u2013] ")
_LAP_WITH_MARK = re.compile(r"p ?\d+|\d+ ?p", re.IGNORECASE)


def read_cars(rows: Iterable[Row], header: Header, default_car: str, notes: Notes) -> dict[str, list[Record]]:
    """Each car's records in the order of the rows. Without a car column or a heading, all are one car's."""
    table = _Table(header, default_car, notes)
    for row in rows:
        table.add(row)
    return table.finish()


class _Table:
    def __init__(self, header: Header, default_car: str, notes: Notes) -> None:
        self._header, self._notes = header, notes
        self._cells = CellReader(header, notes)
        self._car_column, self._lap_column = header.columns.get(Field.CAR), header.columns[Field.LAP]
        self._time_column = header.columns.get(Field.TIME) or header.columns[header.clock or Field.LAP]
        self._parse_car, self._parse_lap = cache(spelling.parse_car), cache(_lap_and_mark)
        self._cars: dict[str, list[Record]] = {}
        self._last: tuple[Row, Record] | None = None
        self._group = (default_car, "")  # the car and the class of the latest heading
        self._unnumbered: str | None = None  # a line of text that may turn out to be a heading
        self._kept = self._lost = 0
        self._first_lost: tuple[int, str] | None = None
        if header.above and not self._car_column:
            self._take_heading(header.above)
            self._unnumbered = None  # more likely the title of the race

    def add(self, row: Row) -> None:
        if not self._is_lap(row):
            return
        try:
            record = self._record(row)
        except ValueError as error:
            self._lost += 1
            self._first_lost = self._first_lost or (row.line, str(error))
            self._notes.lose(row.line, row.place, "the row is left out", str(error))
            return
        self._cars.setdefault(record.car, []).append(record)
        self._kept += 1
        self._last = (row, record)
        if len(self._cars) > MAX_CARS:
            raise self._notes.refusal(row.line, f"there are more cars than the limit of {MAX_CARS:,}")
        if record.lap > MAX_LAPS:
            raise self._notes.refusal(row.line, f"{record.place} is beyond the limit of {MAX_LAPS:,} laps")

    def finish(self) -> dict[str, list[Record]]:
        if self._first_lost and self._lost > self._kept:  # then the fault is the table's, not a row's
            raise self._notes.refusal(*self._first_lost)
        header = self._header
        if self._last and header.layout.fills_clock and header.clock:
            row, record = self._last
            if len(row.cells) <= header.columns[header.clock].index:
                self._notes.warn(row.place, "the last row is cut off", "it is ignored")
                self._cars[record.car].pop()
        return {car: records for car, records in self._cars.items() if records}

    def _is_lap(self, row: Row) -> bool:
        """Not a comment, a repeated header, a heading or a footer. `#7` is a car."""
        lap = row.cell(self._lap_column.index)
        if row.cells[0].lower().rstrip(":") in _FOOTERS:
            self._notes.warn(row.place, "the row sums up others", "it is ignored")
            return False
        if (row.is_comment and not row.cells[0][1:2].isdigit()) or lap == self._lap_column.title:
            return False
        if lap.isdigit() or is_number(lap) or _LAP_WITH_MARK.fullmatch(lap):
            return True
        car = row.cell(self._car_column.index).lstrip("#") if self._car_column else ""
        timed = row.cell(self._time_column.index)[:1].isdigit() and len(row.cells) > 1
        if timed and (car[:1].isdigit() or (self._last and not self._car_column and not lap)):
            return True
        text = " ".join(cell for cell in row.cells if cell)
        is_heading = not self._car_column and self._take_heading(row)
        if not is_heading and any(character.isalnum() for character in text):
            self._notes.warn(row.place, "the row has no lap number", f"{text[:40]!r} is ignored")
        return False

    def _take_heading(self, row: Row) -> bool:
        cells = [" ".join(cell.split()) for cell in row.cells if cell]
        # A comma in a name may have split the heading.
        text = cells[0] if len(_DASH.findall(cells[0])) > 1 else ", ".join(cells)
        if match := _HEADING.match(text):
            parts = _DASH.split(text)
            self._group, self._unnumbered = (match[1], parts[-1] if len(parts) > 2 else ""), None
        elif len(row.cells) == 1:
            self._unnumbered = text
        return bool(match) or len(row.cells) == 1

    def _record(self, row: Row) -> Record:
        width = len(self._header.row.cells)
        if len(row.cells) > width and not self._header.layout.stray_cells:
            raise ValueError(
                f"there are {len(row.cells)} cells under {width} column names; "
                "name every column, and quote cells that hold the separator"
            )
        try:
            lap, mark = self._parse_lap(row.cell(self._lap_column.index))
        except ValueError as error:
            record = self._following_lap(row, error)
        else:
            record = Record(row.line, self._car(row, lap), lap, pit_in=mark is PitMark.IN)
        self._cells.fill(record, row.cells)
        record.car_class = record.car_class or self._group[1]
        return record

    def _following_lap(self, row: Row, error: ValueError) -> Record:
        car = self._car(row, None)
        if car not in self._cars:
            raise error
        record = Record(row.line, car, self._cars[car][-1].lap + 1)
        self._notes.warn(record.place, "the lap is numbered after the car's row before", str(error))
        return record

    def _car(self, row: Row, lap: int | None) -> str:
        before = self._last[1] if self._last else None
        if not self._car_column:
            # A name starts a car where the lap numbers start again; elsewhere it is a page's footer.
            if self._unnumbered and lap is not None and (before is None or lap <= before.lap):
                self._group = (self._unnumbered, "")
            self._unnumbered = None
            return self._group[0]
        cell = row.cell(self._car_column.index)
        # A sheet may give the number only on the first of a car's rows.
        if before and lap == before.lap + 1 and is_blank(cell) and self._in_a_run(before.car):
            return before.car
        return self._parse_car(cell)

    def _in_a_run(self, car: str) -> bool:
        """Whether the car's latest rows stand together, which they do not in the order of passing."""
        records = self._cars[car]
        return len(records) == 1 or records[-1].line - records[-2].line == 1


def _lap_and_mark(cell: str) -> tuple[int, PitMark]:
    """Orbits and TSL may write a `p` beside the number of a lap that ends in the pit lane."""
    marked = _LAP_WITH_MARK.fullmatch(cell)
    lap = spelling.parse_lap_number(cell.strip("pP ") if marked else cell)
    if lap > MAX_LAPS:
        raise ValueError(f"lap {lap} is beyond the limit of {MAX_LAPS:,} laps")
    return lap, PitMark.IN if marked else PitMark.NONE
