"""The text of the car, track and race files that a fit writes."""

import math
from collections.abc import Mapping
from typing import Any

import tomlkit

from codegen.fitting.fit import Fit, Physics

CAR, TRACK, LINE, RACE = NAMES = ("car.toml", "track.toml", "track.csv", "race.toml")
CURVE = "battery.charge_curve"
_SHORTEST_RACE_MIN = 10
_PIT_KMH = (20, 60)


def files(fit: Fit, name: str, driven_s: float) -> dict[str, str]:
    texts = {CAR: _car(fit.physics, name)}
    if fit.track:
        texts |= {TRACK: _track(fit, name), LINE: fit.track.course.csv()}
    return texts | {RACE: _race(fit, name, driven_s)}


def origin(physics: Physics, key: str) -> str:
    """Where a value is from: `fitted`, or how it was kept."""
    fitted = physics.curve.seen if key == CURVE else key in physics.values and physics.values[key].fitted
    if fitted:
        return "fitted"
    return "kept from the starting car" if physics.start.states(key) else "kept as assumed"


def _comment(physics: Physics, key: str) -> str:
    text = origin(physics, key)
    if key == CURVE and (seen := physics.curve.seen):
        return f"{text} from {seen[0]:.0%} to {seen[1]:.0%} of charge, +/- {physics.curve.sd_kw:.2g} kW"
    if key == CURVE:
        return f"{text}; the logs hold no charge"
    if value := physics.values.get(key):
        text += f", +/- {value.sd:g}" if value.sd else ""
        text += f"; {value.note}" if value.note else ""
    return text


def _car(physics: Physics, name: str) -> str:
    content = physics.car.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    content.pop("format", None)
    lines = [
        "# Written by boxlap fit. +/- is one standard deviation.",
        "# The logs could not tell a value that is marked kept: check it, and put in what you know.",
        "format = 1",
        _line("name", content.pop("name", name)),
    ]
    return "\n".join([*lines, *_table(physics, content, ""), ""])


def _table(physics: Physics, content: Mapping[str, Any], prefix: str) -> list[str]:
    tables = {key: value for key, value in content.items() if isinstance(value, dict)}
    plain = [(key, value) for key, value in content.items() if key not in tables]
    lines = [f"{_line(key, value):<30} # {_comment(physics, prefix + key)}" for key, value in plain]
    if lines:
        lines = ["", f"[{prefix[:-1]}]", *lines] if prefix else ["", *lines]
    return lines + [
        line for key, table in tables.items() for line in _table(physics, table, f"{prefix}{key}.")
    ]


def _line(key: str, value: object) -> str:
    return tomlkit.dumps({key: value}).strip()


def _track(fit: Fit, name: str) -> str:
    pit_kmh = min(max(10 * round(fit.physics.car.top_speed_kmh / 20), _PIT_KMH[0]), _PIT_KMH[1])
    lines = [
        "# Written by boxlap fit: the mean line of the clean laps, from the place where they were cut.",
        "format = 1",
        _line("name", name),
        _line("line", LINE),
        'line_kind = "racing"',
        "bridges = true      # a loop that the car drove is real",
        f"pit_speed_kmh = {pit_kmh}  # kept as assumed, as is the pit lane's place",
        "# finish_line_m = 0 # how far along the line the finish is",
    ]
    return "\n".join([*lines, ""])


def _race(fit: Fit, name: str, driven_s: float) -> str:
    minutes = min(max(math.ceil(driven_s / 60), _SHORTEST_RACE_MIN), 48 * 60)
    lines = [
        "# Written by boxlap fit. A log tells no rules and no rivals: add your own.",
        "format = 1",
        _line("name", name),
        f'duration = "{minutes}m" # kept as assumed, from the time driven in the logs',
        _line("car", CAR),
        _line("track", TRACK)
        if fit.track
        else '# track = "circuit.gpx" # the logs gave none, so the built-in one stands in',
        "",
        "[field]",
        "cars = 0",
    ]
    return "\n".join([*lines, ""])
