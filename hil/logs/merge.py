"""Puts several logs on one clock, and their events in one order."""

import heapq
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import attrgetter
from pathlib import Path

from controller.errors import InputError
from controller.links.events import Event
from controller.links.nmea import DAY_S
from hil.logs.read import Kind, Log

SAME_CLOCK_S = 20 * 60.0  # under the half hour by which time zones differ
DATED_S = 9e8  # 1998, counted from 1970


def offsets_named(paths: Sequence[Path], options: Sequence[str]) -> list[float | None]:
    """For each log, its offset from `--offset LOG=SECONDS` options."""
    offsets_s: list[float | None] = [None] * len(paths)
    for option in options:
        name, _, seconds = option.rpartition("=")
        named = [index for index, path in enumerate(paths) if name in (str(path), path.name)]
        if len(named) != 1 or not re.fullmatch(r"[-+]?\d+(\.\d*)?", seconds):
            raise InputError("--offset", f"{option!r} must be one log's name, =, and a number of seconds")
        offsets_s[named[0]] = float(seconds)
    return offsets_s


def merge(logs: Sequence[Log], offsets_s: Sequence[float | None] = ()) -> Iterator[Event]:
    """Events by time, on the clock of the first log; at equal times in the order of the logs."""
    shifted = [_shifted(log, shift_s) for log, shift_s in zip(logs, shifts_s(logs, offsets_s), strict=True)]
    return heapq.merge(*shifted, key=attrgetter("time_s"))


def shifts_s(logs: Sequence[Log], offsets_s: Sequence[float | None] = ()) -> list[float]:
    """What `merge` adds to each log's times.

    A log's offset says how long after the first log's recorded start it starts. Without one, a log keeps
    its true place beside an earlier log that shares its clock, or else starts with the first.
    """
    zero_s = next((log.start_s for log in logs if log.start_s is not None), 0.0)
    shifts: list[float] = []
    for index, log in enumerate(logs):
        offset_s = offsets_s[index] if index < len(offsets_s) else None
        shared = (
            shift_s + apart_s
            for earlier, shift_s in zip(logs, shifts, strict=False)
            if (apart_s := _clocks_apart_s(earlier, log)) is not None
        )
        together_s = 0.0 if log.start_s is None else zero_s - log.start_s
        shifts.append(next(shared, together_s) if offset_s is None else together_s + offset_s)
    return shifts


def _clocks_apart_s(one: Log, other: Log) -> float | None:
    """The whole days that put the other log's times on the first's clock; None if they share none."""
    if one.start_s is None or other.start_s is None:
        return None
    apart_s, pair = one.start_s - other.start_s, (one, other)
    dated = [(log.start_s or 0) > DATED_S for log in pair]
    daily = [log.kind in (Kind.NMEA, Kind.RMONITOR) and not log.stamped for log in pair]
    if not all(dated) and (dated[0] or daily[0]) and (dated[1] or daily[1]):
        days_s = DAY_S * round(apart_s / DAY_S)
    elif all(dated) or (not any(daily) and (one.stamped or other.stamped)):
        days_s = 0
    else:
        return None
    return float(days_s) if abs(apart_s - days_s) <= SAME_CLOCK_S else None


def _shifted(log: Log, shift_s: float) -> Iterator[Event]:
    # Times since 1970 are good to a microsecond; the noise beyond would decide the order of ties.
    return (replace(event, time_s=round(event.time_s + shift_s, 6)) for event in log) if shift_s else log
