"""Values that are valid alone, but look like another unit or cannot fit the race.

These checks need no solver, so they come before any build. What cannot be raced is refused, and what is
only unlikely gets a warning.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from controller.config.car import Car
from controller.config.race import RaceFile
from controller.units import format_clock, is_bare_number

_QUICKEST_LAP = 0.6  # times a typical lap: no car laps faster
_FEW_LAPS = 4  # a time that has no unit and is shorter than so many laps was probably meant in minutes
_SHORTEST_STOP_S = 5.0  # the same for a stop
_SHORTEST_CAUTION_S = 20.0  # and for a caution


@dataclass(frozen=True)
class Finding:
    key: str
    cause: str
    refused: bool = False


@dataclass(frozen=True)
class _Time:
    """A time in the race file."""

    key: str
    seconds: float
    written: object

    @property
    def is_bare(self) -> bool:
        return is_bare_number(str(self.written))

    @property
    def reading(self) -> str:
        if not self.is_bare:
            return f'"{self.written}" is read as {format_clock(self.seconds)}'
        number = f"{self.seconds:g}"
        return f'{number} has no unit, so it is read as {number} seconds (write "{number}m" for minutes)'


def race_findings(
    file: RaceFile, written: Mapping[str, Any], lap_s: float, duration_s: float | None
) -> list[Finding]:
    """`written` is the file's content as TOML gives it. The duration is None where it is not known yet."""
    findings = [
        *_short_times(file, written, lap_s),
        *(_beyond_the_race(file, lap_s, duration_s) if duration_s else ()),
    ]
    for key in ("yellow_s", "safety_car_s", "red_s", "code_60_s"):
        if (length_s := getattr(file.cautions, key)) < _SHORTEST_CAUTION_S:
            findings.append(
                Finding(f"cautions.{key}", f"is read as {length_s:g} seconds, which is very short")
            )
    return findings


def car_findings(car: Car) -> Iterator[Finding]:
    loads_kw = {
        "aux_power_kw": car.aux_power_kw,
        "losses.motor_kw": car.losses.motor_kw,
        "losses.battery_kw": car.losses.battery_kw,
    }
    for key, load_kw in loads_kw.items():
        if load_kw > car.max_power_kw / 2:
            yield Finding(key, f"is read as {load_kw:g} kW, which is over half of max_power_kw")
    if battery := car.battery:
        usable_kwh = battery.capacity_kwh * (battery.max_soc - battery.min_soc)
        if battery.reserve_kwh > usable_kwh / 3:
            cause = (
                f"is read as {battery.reserve_kwh:g} kWh, not Wh or per cent, "
                f"and the battery has only {usable_kwh:.3g} kWh from min_soc to max_soc"
            )
            yield Finding("battery.reserve_kwh", cause, refused=battery.reserve_kwh >= usable_kwh)


def _short_times(file: RaceFile, written: Mapping[str, Any], lap_s: float) -> Iterator[Finding]:
    lap = f"a lap takes about {lap_s:.0f} s"
    for time in _times(file, written):
        within_a_lap = time.seconds < _QUICKEST_LAP * lap_s
        if time.key == "rules.max_stint_time" and within_a_lap:
            yield Finding(time.key, f"{time.reading}, but {lap}", refused=True)
        elif not (time.is_bare and time.seconds):
            continue
        elif time.key == "rules.pit_window[2]" and within_a_lap:
            cause = f"{time.reading}; {lap}, so the window would close before any stop"
            yield Finding("rules.pit_window", cause, refused=True)
        elif time.key == "rules.min_stop_time":
            if time.seconds <= _SHORTEST_STOP_S:
                yield Finding(time.key, time.reading)
        elif time.seconds < _FEW_LAPS * lap_s:
            yield Finding(time.key, f"{time.reading}; {lap}")


def _times(file: RaceFile, written: Mapping[str, Any]) -> Iterator[_Time]:
    rules, as_written = file.rules, written.get("rules", {})
    if file.duration:
        yield _Time("duration", file.duration, written["duration"])
    for key in ("max_stint_time", "min_stop_time"):
        if key in as_written:
            yield _Time(f"rules.{key}", getattr(rules, key), as_written[key])
    periods = {
        f"rules.pit_closed[{n + 1}]": (each, as_written["pit_closed"][n])
        for n, each in enumerate(rules.pit_closed)
    }
    if rules.pit_window:
        periods["rules.pit_window"] = rules.pit_window, as_written["pit_window"]
    for key, (period_s, texts) in periods.items():
        # A period may well start early, so a start is doubtful only beside an end that has a unit.
        if not is_bare_number(str(texts[1])):
            yield _Time(f"{key}[1]", period_s[0], texts[0])
        yield _Time(f"{key}[2]", period_s[1], texts[1])
    for n, period in enumerate(file.field.periods):
        yield _Time(f"field.periods[{n + 1}].end", period.end, written["field"]["periods"][n]["end"])
    for n, driver in enumerate(file.drivers):
        for key in ("min_time", "max_time", "max_spell", "min_rest"):
            if key in written["drivers"][n]:
                yield _Time(f"drivers[{n + 1}].{key}", getattr(driver, key), written["drivers"][n][key])
    for kind, spells in (("grip", file.world.grip), ("slow_zones", file.world.slow_zones)):
        for n, spell in enumerate(spells):
            if "end" in written["world"][kind][n]:
                yield _Time(f"world.{kind}[{n + 1}].end", spell.end, written["world"][kind][n]["end"])


def _beyond_the_race(file: RaceFile, lap_s: float, duration_s: float) -> Iterator[Finding]:
    rules, ends = file.rules, f"the race ends at {format_clock(duration_s)}"
    if rules.pit_window and rules.pit_window[0] >= duration_s:
        yield Finding(
            "[rules]", f"pit_window opens at {format_clock(rules.pit_window[0])}, but {ends}", refused=True
        )
    starts_s = {f"rules.pit_closed[{n}]": each[0] for n, each in enumerate(rules.pit_closed, start=1)}
    starts_s |= {f"field.periods[{n}]": each.start for n, each in enumerate(file.field.periods, start=1)}
    for kind, spells in (("grip", file.world.grip), ("slow_zones", file.world.slow_zones)):
        starts_s |= {f"world.{kind}[{n}]": each.start for n, each in enumerate(spells, start=1)}
    starts_s |= {f"world.penalties[{n}]": each.at for n, each in enumerate(file.world.penalties, start=1)}
    for key, start_s in starts_s.items():
        if start_s >= duration_s:
            yield Finding(key, f"starts at {format_clock(start_s)} of race time, but {ends}")
    if rules.min_stops * (_QUICKEST_LAP * lap_s + rules.min_stop_time) > duration_s + lap_s:
        each = f" and min_stop_time = {format_clock(rules.min_stop_time)}" if rules.min_stop_time else ""
        cause = f"min_stops = {rules.min_stops} cannot fit: each stop takes a lap{each}, and {ends}"
        yield Finding("[rules]", cause, refused=True)
    elif rules.min_stop_time >= duration_s:
        yield Finding("rules.min_stop_time", f"is read as {format_clock(rules.min_stop_time)}, but {ends}")
