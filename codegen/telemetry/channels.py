"""Which of a log's channels measures what: by its usual names, or as the user maps it."""

import difflib
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from enum import StrEnum

import numpy as np

from codegen.telemetry.log import Channel, Log
from codegen.telemetry.units import name_and_unit, unit_named
from controller.errors import InputError

OPTION = "--channel"
_COVERED = 0.9  # of the best candidate's time: a receiver that starts late loses to a wheel
_BINS = 200


class Role(StrEnum):
    """The values are the names that `--channel` takes."""

    SPEED = "speed"
    POWER = "power"
    VOLTAGE = "voltage"
    CURRENT = "current"
    SOC = "soc"
    BATTERY_TEMP = "battery_temp"
    MOTOR_TEMP = "motor_temp"
    YAW_RATE = "yaw_rate"
    LATERAL_ACC = "lateral_acc"
    HEIGHT = "height"
    LATITUDE = "latitude"
    LONGITUDE = "longitude"


_PACK = "(total)?(bms|hv)?(pack|batt|battery|bat|hv|bms|ts|accu|accumulator)"
_WHEEL = "(lf|rf|fl|fr|front|frontleft|frontright|lr|rr|rl|rear|rearleft|rearright)"
_TEMP = "(max|avg|mean)?(temp|temperature|t)(max|avg|mean)?c?"
# The base unit, and patterns for the name without its blanks and signs, with the likeliest first.
_USUAL = {
    Role.SPEED: (
        "m/s",
        "(vehicle|veh|car|ground)?(speed|velocity|spd)|vcar|v|vx",
        f"{_WHEEL}?(wheel|whl)?(speed|spd){_WHEEL}?",
        "(gps|gnss)(speed|velocity|spd)|speedgps",
    ),
    Role.POWER: ("W", f"{_PACK}(power|pwr|p)|p{_PACK}", "(dc|electric|electrical|total)?power(level)?"),
    Role.VOLTAGE: ("V", f"{_PACK}(voltage|volts?|v)|[vu]{_PACK}", "(dc|bus|dcbus)?voltage"),
    Role.CURRENT: ("A", f"{_PACK}(current|curr|amps|i|a)|i{_PACK}", "(dc|bus|dcbus)?current"),
    Role.SOC: ("share", f"({_PACK})?(soc|stateofcharge)"),
    Role.BATTERY_TEMP: ("C", f"(max|highest)?({_PACK}|cell)({_TEMP}|c)|t{_PACK}"),
    Role.MOTOR_TEMP: ("C", f"(front|rear)?(motor|mot|stator|winding)({_TEMP}|c)|tmotor"),
    Role.YAW_RATE: (
        "deg/s",
        "yaw(rate|velocity|speed)?",
        "gyroz|zgyro|zrotationgyroscope|zrateofrotation",
        "gpsgyro|gpsyawrate",
    ),
    Role.LATERAL_ACC: (
        "m/s2",
        "lat(eral)?(acc|accel|acceleration|g)|(g|gforce|acc|accel)lat(eral)?|ay|accy",
        "gpslatacc",
    ),
    Role.HEIGHT: ("m", "(gps)?(height|altitude|alt|elevation|ellipsoidheight)|z"),
    Role.LATITUDE: ("deg", "(gps|gnss|pos|position)*(latitude|lat)"),
    Role.LONGITUDE: ("deg", "(gps|gnss|pos|position)*(longitude|lon|long|lng)"),
}

Mapped = Mapping[Role, str]  # a channel's name, perhaps with its unit in brackets; empty for none


def parse_mapping(options: Iterable[str]) -> dict[Role, str]:
    mapped = {}
    for option in options:
        role, equals, name = option.partition("=")
        role = role.strip().lower()
        if not equals or role not in list(Role):
            raise InputError(OPTION, f"write WHAT=NAME, not {option!r}; WHAT is one of {', '.join(Role)}")
        mapped[Role(role)] = name.strip()
    return mapped


def is_wanted(name: str, unit: str, mapped: Mapped) -> bool:
    """Whether a channel could be taken, so that the others need not be decoded."""
    named = {_key(part) for text in mapped.values() for part in (text, name_and_unit(text)[0])}
    return _key(name) in named or any(_rank(role, name, unit) is not None for role in Role)


def pick_channels(log: Log, mapped: Mapped) -> dict[Role, Channel]:
    picked = {}
    for role in Role:
        if role not in mapped:
            channel = _likeliest(role, log)
        else:
            channel = _named(role, mapped[role], log) if mapped[role] else None
        if channel:
            picked[role] = channel
    # What the user maps comes before what only has a usual name.
    if Role.POWER not in mapped and (mapped.get(Role.VOLTAGE) or mapped.get(Role.CURRENT)):
        picked.pop(Role.POWER, None)
    return picked


def _key(name: str) -> str:
    """A DBC's signal may have its message in front."""
    return re.sub(r"[\W_]", "", name.partition("*")[0].rpartition(".")[2].lower())


def _rank(role: Role, name: str, unit: str) -> int | None:
    base, *patterns = _USUAL[role]
    if (known := unit_named(unit)) and known.base != base:
        return None
    return next((rank for rank, each in enumerate(patterns) if re.fullmatch(each, _key(name))), None)


def _likeliest(role: Role, log: Log) -> Channel | None:
    ranked = [
        (rank, _coverage(channel), channel)
        for channel in log.channels
        if (rank := _rank(role, channel.name, channel.unit)) is not None
        and np.nan_to_num(channel.values).any()
    ]
    enough = _COVERED * max((coverage for _, coverage, _ in ranked), default=0)
    best = min((each for each in ranked if each[1] >= enough), key=lambda each: each[0], default=None)
    return best[2] if best else None


def _coverage(channel: Channel) -> int:
    rows = np.flatnonzero(np.isfinite(channel.values))
    return len(np.unique(rows * _BINS // len(channel.values)))


def _named(role: Role, text: str, log: Log) -> Channel:
    for name, unit in ((text, ""), name_and_unit(text)):
        exact = [each for each in log.channels if each.name.lower() == name.lower()]
        if found := exact or [each for each in log.channels if _key(each.name) == _key(name)]:
            channel = replace(found[0], unit=unit or found[0].unit)
            break
    else:
        names = [each.name for each in log.channels]
        close = difflib.get_close_matches(text, names, n=3, cutoff=0.5)
        hint = f"did you mean {' or '.join(close)}?" if close else f"it has {', '.join(names[:40])}"
        raise InputError(log.source, f"has no channel {text!r}; {hint}", f"{OPTION} {role}")
    known = unit_named(channel.unit)
    if (known and known.base != _USUAL[role][0]) or (unit and not known):
        cause = f"{channel.name} is in {channel.unit!r}, which is not a unit of {role.replace('_', ' ')}"
        raise InputError(log.source, cause, f"{OPTION} {role}")
    if not np.isfinite(channel.values).any():
        raise InputError(log.source, f"{channel.name} has no values", f"{OPTION} {role}")
    return channel
