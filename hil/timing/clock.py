"""Puts every record on one clock: seconds since the start of the race."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from controller.units import format_clock
from hil.timing.header import Header
from hil.timing.layouts import Field
from hil.timing.model import SAME_GROUP_S
from hil.timing.notes import Notes
from hil.timing.records import AGREE_S, OPENING_LAPS, Record, agree
from hil.timing.spelling import DAY_S, HOUR_S, within_half_a_day

SLOWEST_FIRST_LAP = 1.6  # of a usual one; any slower, and it could be two laps
_WRAP_SLACK_S = 2.0  # a clock that has lost its hours has lost its thousandths too
_ENOUGH_STEPS = 4
_MOST = 0.75
_LONGEST_FIRST_LAP_S = 3 * HOUR_S  # with a red flag in it


def complete_rows(cars: Sequence[list[Record]], header: Header) -> None:
    """Gives each row the clock at its end, and its lap time, where the table has no such column."""
    for car in cars:
        pairs = [(record, after) for record, after in pairwise(car) if after.lap == record.lap + 1]
        if header.clock is Field.LAP_START:
            for record in car:
                if record.start_s and record.stated_s:
                    record.clock_s = record.start_s + record.stated_s
            for record, after in pairs:
                record.clock_s = after.start_s or record.clock_s
        if Field.TIME not in header.columns:
            for record, after in pairs:
                if record.clock_s and after.clock_s:
                    after.time_s = max(within_half_a_day(after.clock_s - record.clock_s), 0.0) or None
            for record in car:
                record.time_s = record.stated_s


def usual_lap_s(cars: Sequence[Sequence[Record]]) -> float:
    """Of the opening laps, so that the end of a race cannot change how its start is read. 0 if unknown."""
    openings = [car[:OPENING_LAPS] for car in cars]
    stated_s = [time_s for car in openings for record in car if (time_s := record.stated_s)]
    steps_s = [
        abs(after.clock_s - record.clock_s)
        for car in openings
        for record, after in pairwise(car)
        if record.clock_s and after.clock_s
    ]
    return median(stated_s or steps_s or [0.0])


def rounding_s(clock_s: float) -> float:
    """How far off a reading may be that shows only whole seconds, or only tenths."""
    milliseconds = round(clock_s * 1000)
    return 1.0 if milliseconds % 1000 == 0 else 0.1 if milliseconds % 100 == 0 else 0.0005


def check_clock(cars: Sequence[list[Record]], header: Header, notes: Notes) -> None:
    """A column with a clock's name may stamp the start of each lap, or hold something else altogether."""
    as_end_s, as_start_s, slack_s = [], [], max(AGREE_S, header.layout.clock_error_s)
    for record, after in (pair for car in cars for pair in pairwise(car[:OPENING_LAPS])):
        if (
            record.clock_s
            and after.clock_s
            and record.time_s
            and after.time_s
            and after.lap == record.lap + 1
        ):
            step_s, coarse_s = after.clock_s - record.clock_s, rounding_s(after.clock_s)
            as_end_s.append(_beyond_hours_s(step_s - after.time_s) - coarse_s)
            as_start_s.append(_beyond_hours_s(step_s - record.time_s) - coarse_s)
    if header.clock is None or len(as_end_s) < _ENOUGH_STEPS:
        return
    title, records = header.columns[header.clock].title, (record for car in cars for record in car)
    if median(as_start_s) <= 0 < median(as_end_s):
        notes.warn("all cars", f"{title} stamps the start of each lap", "the lap time is added to it")
        for record in records:
            record.clock_s = record.clock_s + record.stated_s if record.clock_s and record.stated_s else None
    elif sum(error_s > slack_s for error_s in as_end_s) > _MOST * len(as_end_s):
        notes.warn("all cars", f"{title} does not keep step with the lap times", "it is ignored")
        for record in records:
            record.clock_s = record.start_s = None


def _beyond_hours_s(time_s: float) -> float:
    return abs((time_s + HOUR_S / 2) % HOUR_S - HOUR_S / 2)


def set_race_clock(cars: Sequence[list[Record]], header: Header, notes: Notes) -> None:
    _add_waits(cars)
    zero_s = _zero_s(cars, header, notes)
    wraps = header.clock in (Field.TIME_OF_DAY, Field.LAP_START)
    for car in cars:
        for record in car:
            if record.clock_s is not None:
                record.clock_s -= zero_s
            if record.start_s is not None:
                record.start_s = within_half_a_day(record.start_s - zero_s)
            # Older FastF1 tables put the drive to the grid on lap 1.
            if record.pit_exit_s is not None and record.pit_exit_s > zero_s:
                record.pit_out = True
        _unwrap(car, wraps)


def _add_waits(cars: Sequence[list[Record]]) -> None:
    """An elapsed time may count from each car's own start. The time of day beside it shows when that was."""
    zeros_s = {}
    for index, car in enumerate(cars):
        both = [each for each in car[:OPENING_LAPS] if each.time_of_day_s and each.clock_s]
        if len(both) > 2:
            lags_s = (((each.time_of_day_s or 0.0) - (each.clock_s or 0.0)) % DAY_S for each in both)
            zeros_s[index] = sorted(lags_s)[len(both) // 2]
    first_s = _earliest_first(list(zeros_s.values()))[0] if zeros_s else 0.0
    for index, zero_s in zeros_s.items():
        if (wait_s := within_half_a_day(zero_s - first_s)) > _WRAP_SLACK_S:
            for record in cars[index]:
                record.clock_s = record.clock_s and record.clock_s + wait_s


def _zero_s(cars: Sequence[list[Record]], header: Header, notes: Notes) -> float:
    """The clock at the start of the race, from the cars' opening rows alone."""
    lap_s = usual_lap_s(cars)
    lap, start_s = _earliest_start(cars, lap_s)
    if header.clock is None or start_s is None:
        return 0.0
    zero_s = start_s - (lap - 1) * lap_s
    if header.clock is Field.ELAPSED:
        after_formation = any(car[0].start_s and car[0].start_s > lap_s / 2 for car in cars)
        longest_s = _LONGEST_FIRST_LAP_S if header.layout.timed_from_signal else SLOWEST_FIRST_LAP * lap_s
        if lap > 1:  # the laps before it may have taken any time
            longest_s = _LONGEST_FIRST_LAP_S
        if -lap_s / 2 < zero_s < longest_s and not after_formation:
            return 0.0
        fault = f"{header.columns[Field.ELAPSED].title} does not count from the start"
        notes.warn("all cars", fault, f"it is read as a time of day, from {format_clock(zero_s % DAY_S)}")
    if lap > 1:
        notes.warn(
            "all cars, lap 1", "the start is not in the file", f"{lap_s:.1f} s a lap is assumed for it"
        )
    return zero_s


def _earliest_start(cars: Sequence[list[Record]], lap_s: float) -> tuple[int, float | None]:
    """The first lap whose start the file gives, and when the first car began it."""
    known = [(start, car) for car in cars if (start := _first_known_start(car))]
    if not known:
        return 1, None
    lap = min(number for (number, _), _ in known)
    starts = {start_s: car for (number, start_s), car in known if number == lap}
    starts_s = _earliest_first(list(starts))
    # One wrong first row must not move the start for everyone.
    lone = len(starts_s) > 1 and within_half_a_day(starts_s[1] - starts_s[0]) > SAME_GROUP_S
    lone = lone and sum(start == (lap, starts_s[0]) for start, _ in known) == 1
    return lap, starts_s[1] if lone and not _opens_soundly(starts[starts_s[0]], lap_s) else starts_s[0]


def _first_known_start(car: Sequence[Record]) -> tuple[int, float] | None:
    for record in car[:OPENING_LAPS]:
        if record.start_s is not None:
            return record.lap, record.start_s
        if record.clock_s is not None:
            stated_s = record.stated_s
            return (record.lap, record.clock_s - stated_s) if stated_s else (record.lap + 1, record.clock_s)
    return None


def _earliest_first(times_s: Sequence[float]) -> list[float]:
    middle_s = sorted(times_s)[len(times_s) // 2]
    return sorted(times_s, key=lambda time_s: within_half_a_day(time_s - middle_s))


def _opens_soundly(car: Sequence[Record], lap_s: float) -> bool:
    first, second = car[0], car[min(1, len(car) - 1)]
    if (first.stated_s or 0.0) > SLOWEST_FIRST_LAP * lap_s:
        return False
    if first is second or not (first.clock_s and second.clock_s and second.stated_s):
        return True
    return agree(second.clock_s - first.clock_s, second.stated_s) or second.lap > first.lap + 1


def _unwrap(car: Sequence[Record], time_of_day: bool) -> None:
    """Adds the days lost at midnight, and the hours that a spreadsheet drops from `h:mm:ss.000`."""
    expected_s = 0.0
    for record in car:
        expected_s += record.stated_s or 0.0
        if record.clock_s is None:
            continue
        behind_s = expected_s - record.clock_s
        hours = round(behind_s / HOUR_S)
        if hours > 0 and abs(behind_s - hours * HOUR_S) <= _WRAP_SLACK_S:
            record.clock_s += hours * HOUR_S
        elif time_of_day or behind_s > DAY_S / 2 or (record is car[0] and behind_s < -DAY_S / 2):
            record.clock_s = expected_s - within_half_a_day(behind_s)
        if abs(record.clock_s - expected_s) < DAY_S / 2:  # a wild reading must not carry the others along
            expected_s = record.clock_s
