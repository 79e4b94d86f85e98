"""Puts every record on one clock: seconds since the start of the race."""

from collections.abc import Sequence
from statistics import median

from hil.timing.layouts import Field
from hil.timing.notes import Notes
from hil.timing.records import Record
from hil.timing.spelling import DAY_S, HOUR_S

_WRAP_SLACK_S = 2.0  # a clock that has lost its hours has lost its thousandths too


def set_race_clock(cars: Sequence[list[Record]], clock: Field | None, notes: Notes) -> None:
    zero_s = 0.0 if clock in (None, Field.ELAPSED) else _start_s([car[0] for car in cars], clock, notes)
    for car in cars:
        for record in car:
            if record.clock_s is not None:
                record.clock_s -= zero_s
            # Older FastF1 tables put the drive to the grid on lap 1.
            if record.pit_exit_s is not None and record.pit_exit_s > zero_s:
                record.pit_out = True
        _unwrap(car, clock is Field.TIME_OF_DAY)


def _start_s(firsts: Sequence[Record], clock: Field | None, notes: Notes) -> float:
    """The clock at the start of the race, from the cars' first rows alone."""
    starts = [(record, start_s) for record in firsts if (start_s := _lap_start_s(record)) is not None]
    if not starts:
        raise notes.refusal(firsts[0].line, "no car has a time for its first lap, so the start is unknown")
    first_lap = min(record.lap for record, _ in starts)
    starts_s = [start_s for record, start_s in starts if record.lap == first_lap]
    if clock is Field.TIME_OF_DAY:
        starts_s = [starts_s[0] + _within_half_a_day(each - starts_s[0]) for each in starts_s]
    if first_lap <= 1:
        return min(starts_s)
    lap_s = median([record.time_s for record, _ in starts if record.time_s] or [0.0])
    notes.warn("all cars, lap 1", "the start is not in the file", f"{lap_s:.1f} s a lap is assumed before it")
    return min(starts_s) - (first_lap - 1) * lap_s


def _lap_start_s(record: Record) -> float | None:
    time_s = record.time_s or record.sectors_sum_s
    if record.start_s is None and record.clock_s is not None and time_s:
        return record.clock_s - time_s
    return record.start_s


def _within_half_a_day(time_s: float) -> float:
    return (time_s + DAY_S / 2) % DAY_S - DAY_S / 2


def _unwrap(car: Sequence[Record], time_of_day: bool) -> None:
    """Adds the days lost at midnight, and the hours that a spreadsheet drops from `h:mm:ss.000`."""
    expected_s = 0.0
    for record in car:
        expected_s += record.time_s or record.sectors_sum_s or 0.0
        if record.clock_s is None:
            continue
        behind_s = expected_s - record.clock_s
        hours = round(behind_s / HOUR_S)
        if hours > 0 and abs(behind_s - hours * HOUR_S) <= _WRAP_SLACK_S:
            record.clock_s += hours * HOUR_S
        elif time_of_day or behind_s > DAY_S / 2:
            record.clock_s = expected_s - _within_half_a_day(behind_s)
        expected_s = record.clock_s
