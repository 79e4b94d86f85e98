"""Checks of what a caller in Python passes in. In the car, the estimator checks each observation."""

import math
from numbers import Integral, Real

from boxlap.public.messages import Caution, Crossing, Observation
from controller.config.rules import LONGEST_RACE_S
from controller.config.thermal import COLDEST_C, HOTTEST_C
from controller.errors import InputError


def check_observation(seen: Observation, sectors: int) -> None:
    check_whole("lap", seen.lap, 1)
    check_whole("sector", seen.sector, 0, sectors - 1)
    for name in ("time_s", "speed_mps", "energy_j"):
        _check_finite(name, getattr(seen, name))
    for name in ("plugged_in_s", "caution_since_s", "reported_until_s"):
        _check_finite(name, getattr(seen, name) or 0.0)
    for name in ("battery_c", "motor_c"):
        _check_optional(name, getattr(seen, name), COLDEST_C, HOTTEST_C)
    _check_optional("race_end_s", seen.race_end_s, 1.0, LONGEST_RACE_S)
    if seen.race_laps is not None:
        check_whole("race_laps", seen.race_laps, 1)
    for name in ("driver", "tyre_set", "pack"):
        if (number := getattr(seen, name)) is not None:
            check_whole(name, number, 0)
    _check_finite("penalty_s", seen.penalty_s)
    for index, zone in enumerate(seen.slow_zones):
        for name in ("start_m", "end_m", "speed_mps"):
            _check_finite(f"slow_zones[{index}].{name}", getattr(zone, name))
        if zone.speed_mps <= 0:
            raise InputError(f"slow_zones[{index}].speed_mps", f"must be above zero, not {zone.speed_mps:g}")
    if seen.speed_mps < 0:
        raise InputError("speed_mps", f"must be zero or more, not {seen.speed_mps:g}")
    if seen.caution and seen.caution not in list(Caution):
        raise InputError("caution", f"must be None or one of {', '.join(Caution)}, not {seen.caution!r}")
    for index, report in enumerate(seen.reports):
        _check_finite(f"reports[{index}].time_s", report.time_s)
        if isinstance(report, Crossing):
            check_whole(f"reports[{index}].checkpoint", report.checkpoint, 0)


def check_whole(name: str, value: object, least: int, most: float = math.inf) -> None:
    if not isinstance(value, Integral):
        raise InputError(name, f"must be an integer, not {value!r}")
    if not least <= int(value) <= most:
        limits = f"at least {least}" if most == math.inf else f"from {least} to {most}"
        raise InputError(name, f"must be {limits}, not {value}")


def _check_optional(name: str, value: float | None, least: float, most: float) -> None:
    if value is not None:
        _check_finite(name, value)
        if not least <= value <= most:
            raise InputError(name, f"must be None or from {least:g} to {most:g}, not {value:g}")


def _check_finite(name: str, value: object) -> None:
    if not (isinstance(value, Real) and math.isfinite(value)):
        raise InputError(name, f"must be a finite number, not {value!r}")
