"""From a timing file of any supported format, or a folder of them, to a `Timing`.

The repairs, each with a warning that names the car and the lap:
- A lap time that is blank, unreadable or absurd comes from the clock or the sectors, or is the usual lap.
- Where lap time and clock differ, the clock wins, unless the sectors or the next row show that it is wrong.
- The parts of a lap with an extra crossing are joined. Two laps share the time of a mistimed crossing.
- A lap of twice the usual time with no stop is kept, since a spin looks the same.
- A wrong lap or car number, or a dropped first lap, is put right by the clock or the rows around it.
- A broken row, an unfinished last lap and a lap after the flag are dropped.
"""

from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import TypeVar

from controller.units import MPS_PER_KMH
from hil.timing import finish, pace
from hil.timing.clock import check_clock, complete_rows, set_race_clock, usual_lap_s
from hil.timing.header import Header
from hil.timing.laps import Crossing, settle_laps
from hil.timing.layouts import Field
from hil.timing.mapping import Mapped
from hil.timing.model import Entry, Flag, Format, Lap, Timing
from hil.timing.notes import Notes
from hil.timing.numbering import in_lap_order, settle_lap_zero
from hil.timing.pits import find_passes, mark_in_laps
from hil.timing.records import Record
from hil.timing.sources import read_source
from hil.timing.splits import keep_loops, separate_sectors, splits_s
from hil.timing.start import settle_starts

_Lap = TypeVar("_Lap", Record, Crossing)


def load_timing(path: Path, mapped: Sequence[Mapped] = ()) -> Timing:
    """A bad row or car is repaired or left out, and listed in `warnings`. A bad table raises `InputError`."""
    notes = Notes(path)
    source = read_source(path, mapped, notes)
    header = source.header
    records = _race_records(list(source.cars.values()), header, notes)
    cars = _settled(records, header, notes)
    _find_stops(cars, header, notes)
    field = pace.FieldPace(cars)
    for car in cars:
        pace.check_long_laps(car, field, notes)
    return Timing(
        source=str(path),
        entries=tuple(_entry(car, notes) for car in cars),
        warnings=notes.warnings,
        format=header.layout.format,
        lap_length_m=_lap_length_m(records),
        unused_columns=source.unused_columns,
    )


def _race_records(cars: list[list[Record]], header: Header, notes: Notes) -> list[list[Record]]:
    """In order, without the rows that are not laps of the race, and on the race clock."""
    cars = in_lap_order(cars, notes)
    keep_loops(cars)
    separate_sectors(cars)
    complete_rows(cars, header)
    settle_lap_zero(cars, notes)
    cars = _with_laps(cars, header, notes)
    pace.check_units([record for car in cars for record in car], notes)
    pace.blank_placeholders(cars, notes)
    check_clock(cars, header, notes)
    set_race_clock(cars, header, notes)
    for car in cars:
        finish.drop_after_flag(car, notes)
        if header.layout.adds_unfinished_lap:
            finish.drop_unfinished(car, notes)
    return _with_laps(cars, header, notes)


def _with_laps(cars: list[list[_Lap]], header: Header, notes: Notes) -> list[list[_Lap]]:
    if not any(cars):
        raise notes.first_loss or notes.refusal(header.row.line, "there is no timed lap under this header")
    return [car for car in cars if car]


def _settled(records: Sequence[list[Record]], header: Header, notes: Notes) -> list[list[Crossing]]:
    layout, lap_s = header.layout, usual_lap_s(records)
    starts = zip(records, settle_starts(records, layout, notes), strict=True)
    cars = _with_laps([settle_laps(*each, lap_s, layout, notes) for each in starts], header, notes)
    field = pace.FieldPace(cars)
    cars = _with_laps([pace.mend_short_laps(car, field, notes) for car in cars], header, notes)
    flags = {record.flag for car in records for record in car} - {None}
    if Flag.FINISH not in flags and not (flags and layout.shows_finish):
        finish.drop_after_winner(cars, notes)
    pace.check_quick_laps(cars, notes)
    return cars


def _find_stops(cars: Sequence[list[Crossing]], header: Header, notes: Notes) -> None:
    has_marks = not {Field.PIT, Field.PIT_ENTRY}.isdisjoint(header.columns)
    # OpenF1 may call every first lap an out-lap, for the drive to the grid.
    from_the_grid = Field.PIT_OUT in header.columns and 2 * sum(car[0].record.pit_out for car in cars) > len(
        cars
    )
    for car in cars:
        car[0].record.pit_out &= not from_the_grid
        mark_in_laps(car, has_marks and header.layout.format is not Format.PLAIN, notes)
    find_passes(cars, notes)


def _entry(car: Sequence[Crossing], notes: Notes) -> Entry:
    laps = []
    first = car[0].record
    pit_out = first.pit_out or first.pit_time_s is not None
    for number, crossing in enumerate(car, start=1):
        record = crossing.record
        pit_in = record.pit_in and not crossing.through_pit_lane
        splits = splits_s(crossing, notes)
        laps.append(Lap(number, crossing.time_s, crossing.end_s, splits, pit_in, pit_out, record.flag))
        pit_out = pit_in
    car_class = next((lap.record.car_class for lap in car if lap.record.car_class), "")
    return Entry(first.car, car_class, tuple(laps))


def _lap_length_m(cars: Sequence[Sequence[Record]]) -> float | None:
    lengths_m = [
        record.speed_kmh * MPS_PER_KMH * record.time_s
        for car in cars
        for record in car
        if record.speed_kmh and record.time_s
    ]
    return median(lengths_m) if lengths_m else None
