"""The values in raw logs as series: a DBC's signals, Boxlap's own, and the GPS fixes."""

import re
from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from cantools.database import DecodeError, Message

from controller.arrays import Floats
from controller.config.store import BUILTIN
from controller.config.text import read_text
from controller.links.dbc import LIMIT_MB, load_dbc
from controller.links.events import Event, Frame, Link
from controller.links.nmea import DAY_S, NmeaParser
from controller.model.signals import Fix

_RACE_CLOCK = "Motion.RaceTime"
_SIGNAL = re.compile(r'^[ \t]*SG_[ \t]+(\w+)[^"\n]*"([^"\n]*)"', re.MULTILINE)  # its name and unit


@dataclass(frozen=True, eq=False)
class Series:
    name: str  # a signal has its message in front: `Battery.PackVoltage`
    unit: str
    times_s: Floats
    values: Floats


def read_series(
    events: Iterable[Event], dbc: Path | None, wanted: Callable[[str, str], bool], warnings: list[str]
) -> list[Series]:
    """`wanted` takes a signal's name and unit. One that is not wanted has only its first value."""
    defined = load_dbc(BUILTIN / "boxlap.dbc", ()).messages
    if dbc:
        listed = _SIGNAL.findall(read_text(dbc, LIMIT_MB))
        team = load_dbc(dbc, {(None, name) for name, unit in listed if wanted(name, unit)})
        defined += team.messages
        warnings += team.warnings
    messages = {(each.frame_id, each.is_extended_frame): each for each in defined}
    units = {f"{each.name}.{signal.name}": signal.unit or "" for each in defined for signal in each.signals}
    read = {name for name, unit in units.items() if wanted(name, unit) or name == _RACE_CLOCK}
    needed = {name.partition(".")[0] for name in read}
    found: dict[str, array[float]] = {}
    fixes: list[Fix] = []
    gps = NmeaParser()
    for event in events:
        if not isinstance(event, Frame):
            if event.link is Link.GPS:
                fixes += gps.feed(event.data, event.time_s)
        elif message := messages.get(address := (event.id, event.extended)):
            for name, value in _decoded(message, event.data):
                if name in read or name not in found:
                    found.setdefault(name, array("d")).extend((event.time_s, value))
            if message.name not in needed:
                del messages[address]
    series = [Series(name, units[name], *np.array(pairs).reshape(-1, 2).T) for name, pairs in found.items()]
    clock = _clock(series)
    timed = [Series(each.name, each.unit, clock(each.times_s), each.values) for each in series]
    return timed + _of_fixes(fixes, clock)


def _decoded(message: Message, data: bytes) -> Iterable[tuple[str, float]]:
    try:
        values = message.decode_simple(data, allow_truncated=True)
    except (DecodeError, ValueError):
        return
    for name, value in values.items():
        # A raw value that has a name of its own, other than zero, says that there is no measurement.
        number = value if isinstance(value, int | float) else None if getattr(value, "value", 1) else 0
        if number is not None:
            yield f"{message.name}.{name}", float(number)


def _clock(series: Sequence[Series]) -> Callable[[Floats], Floats]:
    """The bench may run faster than real time, so the car's own clock comes first where it runs."""
    race = next((each for each in series if each.name == _RACE_CLOCK), None)
    if race is None or not np.ptp(race.values) or (np.diff(race.values) < 0).mean() > 0.01:
        return lambda times_s: times_s
    times_s, race_s = race.times_s, np.maximum.accumulate(race.values)
    if np.ptp(race_s) < 1.05 * np.ptp(times_s):
        return lambda times_s: times_s
    return lambda at_s: np.asarray(np.interp(at_s, times_s, race_s))


def _of_fixes(fixes: Sequence[Fix], clock: Callable[[Floats], Floats]) -> list[Series]:
    if not fixes:
        return []
    table = [
        (each.time_s, each.utc_s, each.latitude_deg, each.longitude_deg, each.speed_mps) for each in fixes
    ]
    arrived_s, utc_s, latitude, longitude, speed_mps = np.array(table, float).T
    # The receiver's own stamps are even, and the times of arrival are not.
    utc_s = np.unwrap(utc_s, period=DAY_S)
    times_s = utc_s + np.median(clock(arrived_s) - utc_s)
    named = (("Latitude", "deg", latitude), ("Longitude", "deg", longitude), ("GPS speed", "m/s", speed_mps))
    return [Series(name, unit, times_s, values) for name, unit, values in named]
