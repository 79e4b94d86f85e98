"""The likely cause, where a TOML file or one of its values is refused."""

import re
from collections.abc import Mapping
from typing import Any

_BACKSLASH = "in double quotes a backslash starts an escape; write the path with / or in 'single quotes'"
_COMMA_NUMBER = re.compile(r"[-+]?[\d.]*\d,\d[\d,.]*")
_KEY_AND_VALUE = re.compile(r"([\w.-]+)\s*=\s*(\"[^\"]*\"|[^#]*)")
_WITH_UNIT = re.compile(r"([-+]?\d+(?:\.\d+)?)\s*([^\W\d_].*|%)")
_TIME = re.compile(
    r"\d[\d.]*\s*(?:h|m|s)(?:ours?|rs?|in(?:ute)?s?|ec(?:ond)?s?)?(?![a-z/])|\d:\d", re.IGNORECASE
)
_MISREAD_PATH = re.compile(r"[\b\t\n\f\r].*\.\w+$")

# By the end of a key: its unit, and the units that it is mistaken for, each with its size in that unit.
_UNITS: dict[str, tuple[str, dict[str, float]]] = {
    "_kw": ("kW", {"W": 1e-3, "MW": 1e3}),
    "_kwh": ("kWh", {"Wh": 1e-3}),
    "_kg": ("kg", {"tonnes": 1e3}),
    "_kmh": ("km/h", {"m/s": 3.6}),
    "_m": ("metres", {"mm": 1e-3, "km": 1e3}),
    "_ms": ("milliseconds", {}),
    "_s": ("seconds", {"ms": 1e-3}),
}
_SHARE = ("a share of 1", {"per cent": 0.01})


def syntax_cause(text: str, error: str) -> str | None:
    """The place and the cause, given the TOML parser's message, if the line shows a common mistake."""
    at = re.search(r"at line (\d+)", error)
    number = int(at[1]) if at else text.rstrip().count("\n") + 1
    found = _KEY_AND_VALUE.search(text.split("\n")[number - 1].partition("#")[0])
    if found is None or error.startswith("Cannot overwrite"):
        return None
    key, value = found[1], found[2].strip()
    cause = None
    if value.startswith('"'):
        cause = f"{value} has a backslash: {_BACKSLASH}" if "\\" in value else None
    elif _COMMA_NUMBER.match(value):
        cause = _comma(value)
    elif "\\" in value or re.fullmatch(r"[\w ./:~-]+\.[a-zA-Z]\w+", value):
        cause = f"a path needs quotes, as in '{value}'"
    elif _TIME.search(value) and not key.endswith(tuple(_UNITS)):
        cause = f'{value} is a time, which needs quotes, as in "20m" or "1:30:00"'
    elif _WITH_UNIT.fullmatch(value):
        cause = _unit_in_value(key, value)
    return cause and f"line {number}: {key}: {cause}"


def misread_path(value: str) -> str | None:
    r"""In "data\team.toml", TOML takes `\t` for a tab and finds no fault."""
    return (
        f"was read as {value!r}, with a control character: {_BACKSLASH}"
        if _MISREAD_PATH.search(value)
        else None
    )


def value_hint(key: str, problem: Mapping[str, Any]) -> str | None:
    """For one of pydantic's errors."""
    value, limits = problem["input"], problem.get("ctx", {})
    if isinstance(value, str) and problem["type"] in ("float_parsing", "int_parsing"):
        if _COMMA_NUMBER.fullmatch(value.strip()):
            return _comma(value)
        return _unit_in_value(key, value.strip()) if _WITH_UNIT.fullmatch(value.strip()) else None
    if (
        problem["type"] == "too_long"
        and isinstance(value, list)
        and all(isinstance(n, int | float) for n in value)
    ):
        return "a decimal comma splits a number in two, so write each with a point"
    most, least = limits.get("le", limits.get("lt")), limits.get("ge", limits.get("gt"))
    if not isinstance(value, int | float) or (most is None and least is None):
        return None
    unit, others = _unit_of(key) or (_SHARE if most is not None and most <= 1 else ("", {}))
    for other, size in others.items():
        if (most is not None and value * size <= most) or (least is not None and value * size >= least > 0):
            return f"it is read as {unit}, so for {value:g} {other} write {value * size:g}"
    return f"it is read as {unit}" if unit else None


def _unit_of(key: str) -> tuple[str, dict[str, float]] | None:
    return next((unit for ending, unit in _UNITS.items() if key.endswith(ending)), None)


def _comma(value: str) -> str:
    return f"{value} has a decimal comma or a thousands separator; write it like 1.5 or 1500"


def _unit_in_value(key: str, value: str) -> str:
    unit = _SHARE if value.endswith("%") else _unit_of(key)
    return f"write {value} as a number alone" + (f", which is read as {unit[0]}" if unit else "")
