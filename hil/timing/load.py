"""From a timing file of any supported format to a `Timing`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import TypeVar

from controller.config.table import Row, split_rows
from controller.config.text import decode, read_bytes
from controller.errors import InputError
from controller.units import MPS_PER_KMH
from hil.timing import finish
from hil.timing.clock import set_race_clock
from hil.timing.laps import Crossing, Start, settle_laps
from hil.timing.layouts import Field, Layout, find_layout
from hil.timing.limits import MAX_FILE_MB, MAX_ROWS
from hil.timing.model import Entry, Flag, Format, Lap, Timing
from hil.timing.notes import Notes
from hil.timing.pace import check_quick_laps, check_units
from hil.timing.pits import find_passes, mark_in_laps
from hil.timing.records import Record, clock_field, read_records
from hil.timing.splits import keep_loops, splits_s
from hil.timing.workbook import is_workbook, workbook_rows

_Lap = TypeVar("_Lap", Record, Crossing)


def load_timing(path: Path) -> Timing:
    """Reads an Al Kamel analysis, a FastF1 laps table or a plain table, as CSV or xlsx.

    What is certain is repaired and listed in `warnings`; what is ambiguous raises `InputError`.
    """
    notes = Notes(path)
    rows = _rows(path)
    layout = find_layout(rows, notes)
    records = _race_records(list(read_records(rows, layout, notes).values()), layout, notes)
    cars = _settled(records, layout, notes)
    return Timing(
        source=str(path),
        entries=tuple(_entry(car, notes) for car in cars),
        warnings=notes.warnings,
        format=layout.format,
        lap_length_m=_lap_length_m(records),
    )


def _rows(path: Path) -> Iterator[Row]:
    data = read_bytes(path, MAX_FILE_MB)
    if is_workbook(data):
        return workbook_rows(data, path)
    text = decode(data, path)
    if text.count("\n") - text.count("\n\n") > MAX_ROWS:
        raise InputError(path, f"has more rows than the limit of {MAX_ROWS:,}")
    return split_rows(text, path)


def _race_records(cars: list[list[Record]], layout: Layout, notes: Notes) -> list[list[Record]]:
    """Without the rows that are not laps of the race, and on the race clock."""
    for car in cars:
        _drop_lap_zero(car, notes)
    cars = _with_laps(cars, layout, notes)
    check_units([record for car in cars for record in car], notes)
    keep_loops(cars)
    set_race_clock(cars, clock_field(layout), notes)
    for car in cars:
        finish.drop_after_flag(car, notes)
        if layout.format is Format.FASTF1:
            finish.drop_unfinished(car, notes)
    return _with_laps(cars, layout, notes)


def _drop_lap_zero(car: list[Record], notes: Notes) -> None:
    if car[0].lap == 0 and car[0].time_s:
        cause = f"{car[0].place} may be a formation lap or the first lap; delete it, or number laps from 1"
        raise notes.refusal(car[0].line, cause)
    if car[0].lap == 0:
        notes.warn(car.pop(0).place, "the row is before the start", "it is dropped")


def _with_laps(cars: list[list[_Lap]], layout: Layout, notes: Notes) -> list[list[_Lap]]:
    if not any(cars):
        raise notes.refusal(layout.header.line, "there is no timed lap under this header")
    return [car for car in cars if car]


def _settled(records: Sequence[list[Record]], layout: Layout, notes: Notes) -> list[list[Crossing]]:
    start = Start.of([car[0] for car in records])
    cars = _with_laps([settle_laps(car, start, notes) for car in records], layout, notes)
    flags = {record.flag for car in records for record in car} - {None}
    # Al Kamel flags without a finish flag are those of a race that is still running.
    if Flag.FINISH not in flags and not (flags and layout.format is Format.AL_KAMEL):
        finish.drop_after_winner(cars, notes)
    check_quick_laps(cars, notes)
    has_marks = layout.format is not Format.PLAIN and not {Field.PIT, Field.PIT_ENTRY}.isdisjoint(
        layout.columns
    )
    for car in cars:
        mark_in_laps(car, has_marks, notes)
    find_passes(cars, notes)
    return cars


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
