"""Finds a table's header, and works out which column holds what."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, islice, pairwise
from statistics import median

from controller.config.table import Row
from controller.errors import InputError
from hil.timing.layouts import CLOCKS, LAYOUTS, SECTOR, Field, Layout, title_key
from hil.timing.limits import MAX_COLUMNS, MAX_TITLE_ROWS, USUAL_LAP_S
from hil.timing.mapping import Mapped
from hil.timing.notes import Notes
from hil.timing.spelling import is_blank, parse_clock_s

HOW_TO_MAP = "name it with --column FIELD=TITLE, or under [timing_columns] in the race file"
_SAMPLE_ROWS = 1000  # decide between columns whose names leave a doubt
_MOST = 0.9
_CAR_NUMBER = re.compile(r"\W*[A-Za-z]?\d+[A-Za-z]?(?:[.,]0+)?\W*")


@dataclass(frozen=True, slots=True)
class Column:
    index: int
    title: str  # as the file spells it
    key: str
    unit_s: float  # of a bare number, where the column holds times


@dataclass(frozen=True)
class Header:
    layout: Layout
    row: Row
    above: Row | None  # the last title row
    columns: dict[Field, Column]
    sectors: tuple[Column, ...]
    sections: tuple[Column, ...]  # the time since the start of the lap at each finer loop

    @property
    def clock(self) -> Field | None:
        return next((field for field in CLOCKS if field in self.columns), None)

    @property
    def unused(self) -> list[str]:
        used = {column.index for column in (*self.columns.values(), *self.sectors, *self.sections)}
        return [title for index, title in enumerate(self.row.cells) if title and index not in used]


def find_header(rows: Iterator[Row], mapped: Sequence[Mapped], notes: Notes) -> tuple[Header, Iterator[Row]]:
    """The header, and the rows under it."""
    head = list(islice(rows, MAX_TITLE_ROWS + 1))
    ranks = [header_rank(row, mapped) for row in head]
    if not any(ranks):
        raise _no_header(head, mapped, notes)
    at = ranks.index(max(ranks))
    row, sample = head[at], [*head[at + 1 :], *islice(rows, _SAMPLE_ROWS)]
    if len(row.cells) > MAX_COLUMNS:
        raise notes.refusal(row.line, f"there are more columns than the limit of {MAX_COLUMNS:,}")
    return _Chooser(row, mapped, sample, notes).header(head[at - 1] if at else None), chain(sample, rows)


def header_rank(row: Row, mapped: Sequence[Mapped]) -> int:
    """2 for a header with all that a race needs, 1 if it lacks only the car, and 0 for any other row."""
    missing = _missing(row, mapped)
    return 1 if missing == [Field.CAR] else 0 if missing else 2


def _missing(row: Row, mapped: Sequence[Mapped]) -> list[Field]:
    columns = _columns(row)
    keys, layout = {column.key for column in columns}, _layout(columns)
    found: set[Field | int] = {field for field in Field if not keys.isdisjoint(layout.keys(field))}
    found |= {each.field for each in mapped if _titled(each.title, columns)}
    if not found.isdisjoint(CLOCKS):
        found.add(Field.TIME)
    return [field for field in (Field.CAR, Field.LAP, Field.TIME) if field not in found]


def _no_header(head: Sequence[Row], mapped: Sequence[Mapped], notes: Notes) -> InputError:
    if not head:
        return InputError(notes.source, "is empty")
    row = max(head, key=lambda row: (-len(_missing(row, mapped)), len(row.cells)))
    return _no_column(row, _missing(row, mapped), notes)


def _no_column(row: Row, missing: Sequence[Field], notes: Notes) -> InputError:
    fields = " or ".join(missing).replace("_", " ")
    return notes.refusal(row.line, f"there is no column for {fields} among {_listed(row)}; {HOW_TO_MAP}")


def _listed(row: Row) -> str:
    titles = ", ".join(repr(title) for title in row.cells if title)
    return titles if len(titles) < 400 else f"{titles[:400]}..."


def _columns(row: Row) -> list[Column]:
    keyed = ((title, *title_key(title)) for title in row.cells[:MAX_COLUMNS])
    return [Column(index, title, key, unit_s or 1.0) for index, (title, key, unit_s) in enumerate(keyed)]


def _layout(columns: Sequence[Column]) -> Layout:
    names = {name for column in columns for name in (column.key, column.title.lower())}
    return next(layout for layout in LAYOUTS if layout.fits(names))


def _titled(title: str, columns: Sequence[Column]) -> Column | None:
    exact = (column for column in columns if column.title.casefold() == title.casefold())
    alike = (column for column in columns if column.key == title_key(title)[0])
    return next(chain(exact, alike), None) if title else None


class _Chooser:
    """Hands out each column once: first as the user says, then by its name."""

    def __init__(self, row: Row, mapped: Sequence[Mapped], sample: Sequence[Row], notes: Notes) -> None:
        self._row, self._notes = row, notes
        self._sample = [each for each in sample if len(each.cells) > 1 and each.cells != row.cells]
        columns = _columns(row)
        self._layout = _layout(columns)
        self._chosen: dict[Field | int, Column | None] = {}
        for each in {each.field: each for each in mapped}.values():  # the last word on a field holds
            if column := _titled(each.title, columns):
                self._chosen[each.field] = replace(column, unit_s=each.unit_s or column.unit_s)
            elif not each.title:
                self._chosen[each.field] = None
            elif each.required:
                raise notes.refusal(row.line, f"there is no column {each.title!r} among {_listed(row)}")
        taken = {column.index for column in self._chosen.values() if column}
        self._free = [column for column in columns if column.index not in taken]

    def header(self, above: Row | None) -> Header:
        stated = set(self._chosen)
        clock_stated = any(map(self._chosen.get, CLOCKS))
        for field in sorted(Field, key=lambda field: field is not Field.LAP):  # the car's choice needs it
            if field not in stated and not (clock_stated and field in CLOCKS):
                self._choose(field)
        if not any(map(self._chosen.get, CLOCKS)) and stated.isdisjoint(CLOCKS):
            self._time_as_clock(Field.TIME in stated)
        columns = {field: column for field in Field if (column := self._chosen.get(field))}
        self._drop_spare_clocks(columns)
        if Field.LAP not in columns or columns.keys().isdisjoint((Field.TIME, *CLOCKS)):
            raise _no_column(self._row, [Field.TIME if Field.LAP in columns else Field.LAP], self._notes)
        sections = self._sections() if self._layout.has_sections else ()
        return Header(self._layout, self._row, above, columns, self._sectors(), sections)

    def _choose(self, field: Field) -> None:
        named = [column for key in self._layout.keys(field) for column in self._free if column.key == key]
        if not named:
            return
        # The first of equals wins, so a copy in other units, such as `LAP_TIME_S`, may stand beside it.
        column = min(named, key=self._doubts_as_car if field is Field.CAR else self._is_empty)
        if self._is_empty(column) and field in CLOCKS:
            return
        twins = [other for other in named if other.title.lower() == column.title.lower()]
        if len({self._cells(twin) for twin in twins}) > 1:
            cause = f"two columns are named {column.title!r}; remove or rename one"
            raise self._notes.refusal(self._row.line, cause)
        self._chosen[field] = column
        self._free.remove(column)

    def _cells(self, column: Column | None) -> tuple[str, ...]:
        return tuple(row.cell(column.index) if column else "" for row in self._sample)

    def _is_empty(self, column: Column) -> bool:
        return all(is_blank(row.cell(column.index)) for row in self._sample)

    def _doubts_as_car(self, column: Column) -> tuple[bool, ...]:
        """`No` may count the rows, and `Car` may be the model. The gravest doubt comes first."""
        cars, laps = self._cells(column), self._cells(self._chosen.get(Field.LAP))
        counts_rows = len(set(cars)) == len(cars) and len(set(laps)) > 1
        repeats_laps = len(set(zip(cars, laps, strict=True))) < _MOST * len(cars)
        numbered = sum(bool(_CAR_NUMBER.fullmatch(car)) for car in cars) > len(cars) / 2
        return self._is_empty(column), counts_rows, repeats_laps, not numbered

    def _time_as_clock(self, lap_time_stated: bool) -> None:
        """`Time` is the lap time in some tables, and the clock in others."""
        lap_time = self._chosen.get(Field.TIME)
        if lap_time and lap_time.key == "time" and not lap_time_stated and self._runs_on(lap_time):
            self._chosen[Field.ELAPSED] = self._chosen.pop(Field.TIME)
        elif clocks := [column for column in self._free if column.key == "time" and self._runs_on(column)]:
            self._chosen[Field.SESSION_TIME] = clocks[0]

    def _runs_on(self, column: Column) -> bool:
        """Whether the column grows by a lap's time from each lap of a car to its next."""
        readings: dict[str, list[tuple[float, float]]] = {}
        cars, laps = (self._cells(self._chosen.get(field)) for field in (Field.CAR, Field.LAP))
        for car, lap, cell in zip(cars, laps, self._cells(column), strict=True):
            with suppress(ValueError):
                if clock_s := parse_clock_s(cell, column.unit_s):
                    readings.setdefault(car, []).append((float(lap), clock_s))
        pairs = (pair for each in readings.values() for pair in pairwise(sorted(each)))
        steps_s = [after_s - before_s for (_, before_s), (_, after_s) in pairs]
        if len(steps_s) < 3 or (usual_s := median(steps_s)) < USUAL_LAP_S[0]:
            return False
        return sum(step_s > usual_s / 2 for step_s in steps_s) > 0.75 * len(steps_s)

    def _drop_spare_clocks(self, columns: dict[Field, Column]) -> None:
        """One clock is enough. The time of day may add start groups, and FastF1's lap start the signal."""
        helper = Field.LAP_START if self._layout.timed_from_signal else Field.TIME_OF_DAY
        clocks = [field for field in CLOCKS if field in columns]
        for field in clocks[1:]:
            if field is not helper or (field is Field.LAP_START and field not in self._layout.names):
                del columns[field]

    def _sectors(self) -> tuple[Column, ...]:
        numbered = {field: column for field, column in self._chosen.items() if isinstance(field, int)}
        for column in self._free:
            if match := SECTOR.fullmatch(column.key):
                numbered.setdefault(int(match[1]), column)
        sectors = tuple(filter(None, (numbered[number] for number in sorted(numbered))))
        return sectors if len(sectors) > 1 else ()

    def _sections(self) -> tuple[Column, ...]:
        """Each loop has a `_time` and an `_elapsed`; the second survives a miss at the loop before."""
        keys = {column.key for column in self._free}
        return tuple(
            column
            for column in self._free
            if column.key.endswith("elapsed") and column.key.removesuffix("elapsed") + "time" in keys
            if column.key != "elapsed"
        )
