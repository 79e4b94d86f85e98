"""Numbers and names as the page spells them."""

import re

from controller.model.track.grid import LapKind
from controller.units import J_PER_KWH, format_clock
from hil.world.heat import Peak

LAP_KINDS = {LapKind.IN: "in-lap", LapKind.OUT: "out-lap", LapKind.OUT_IN: "out-lap and in-lap"}
_BEFORE_A_UNIT = re.compile(r"(?<=\d) (?=(?:m?s|kWh|K)\b|%|°C)")
_UNITS = {"_s_per_kwh": "s/kWh", "_kwh": "kWh", "_ms": "ms", "_s": "s", "_laps": "laps"}


def count(number: float, noun: str) -> str:
    return f"{number:,g} {noun}" + ("" if number == 1 else "s")


def unbroken(text: str) -> str:
    """So that no line ends between a number and its unit."""
    return _BEFORE_A_UNIT.sub("\N{NO-BREAK SPACE}", text)


def spoken(name: str) -> str:
    return name.replace("mini_sector", "mini-sector").replace("out_lap", "out-lap").replace("_", " ")


def signed(number: float, digits: int = 1) -> str:
    """With a true minus, and no sign on zero."""
    text = f"{number:+,.{digits}f}".replace("-", "\N{MINUS SIGN}")
    return text if round(number, digits) else text[1:]


def plain(number: float, digits: int) -> str:
    return signed(number, digits).removeprefix("+")


def kwh(energy_j: float) -> str:
    """A kart's lap needs a digit more."""
    return plain(energy_j / J_PER_KWH, 3 if abs(energy_j) < 0.9995 * J_PER_KWH else 2)


def lap_clock(time_s: float) -> str:
    minutes, tenths = divmod(round(10 * time_s), 600)
    return f"{minutes}:{tenths / 10:04.1f}"


def finish_clock(time_s: float) -> str:
    seconds, tenths = divmod(round(10 * time_s), 10)
    return f"{format_clock(seconds)}.{tenths}"


def reading(value: float | None) -> str:
    return "" if value is None else f"{value:.6g}"


def percent(share: float, digits: int = 0) -> str:
    return f"{100 * share:.{digits}f} %"


def overheating(peak: Peak) -> str:
    return (
        f"Overheated: the {peak.part} reached {peak.temperature_c:.1f} °C, "
        f"{peak.over_k:.1f} K over its limit of {peak.limit_c:g} °C"
    )


def ordinal(number: int) -> str:
    ending = "th" if 11 <= number % 100 <= 13 else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{ending}"


def fact(name: str, value: object) -> str:
    """Any of an option's facts. Its name ends in its unit."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return f"{spoken(name)} {value}"
    if name.endswith("odds"):
        return f"{spoken(name)} {percent(value)}"
    for ending, unit in _UNITS.items():
        if name.endswith(ending):
            return f"{spoken(name.removesuffix(ending))} {plain(value, 2)} {unit}"
    return f"{spoken(name)} {round(value, 2):g}"
