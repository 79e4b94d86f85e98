"""The units that loggers write, and their values in SI."""

import math
import re
import unicodedata
from dataclasses import dataclass

from controller.units import GRAVITY_MPS2, J_PER_KWH, MPS_PER_KMH


@dataclass(frozen=True)
class Unit:
    """A value times `scale`, plus `offset`, is in the unit `base`."""

    base: str  # SI, but for angles in degrees and temperatures in Celsius
    scale: float = 1.0
    offset: float = 0.0


_SPELLINGS = {
    "s sec secs seconds unixtime": Unit("s"),
    "ms msec millis milliseconds": Unit("s", 1e-3),
    "us µs μs microseconds": Unit("s", 1e-6),
    "ns nanoseconds": Unit("s", 1e-9),
    "min minutes": Unit("s", 60),
    "m meters metres": Unit("m"),
    "mm": Unit("m", 1e-3),
    "km": Unit("m", 1e3),
    "ft feet": Unit("m", 0.3048),
    "mi miles": Unit("m", 1609.344),
    "m/s mps": Unit("m/s"),
    "km/h kmh kph kmph": Unit("m/s", MPS_PER_KMH),
    "mph": Unit("m/s", 0.44704),
    "knots kts kn": Unit("m/s", 1852 / 3600),
    "m/s2 m/s/s mps2": Unit("m/s2"),
    "g": Unit("m/s2", GRAVITY_MPS2),
    "deg degree degrees decimal dd degn dege": Unit("deg"),
    "rad radians": Unit("deg", math.degrees(1)),
    "deg/s dps": Unit("deg/s"),
    "rad/s": Unit("deg/s", math.degrees(1)),
    "rpm": Unit("deg/s", 6),
    "w": Unit("W"),
    "kw": Unit("W", 1e3),
    "wh": Unit("J", 3600),
    "kwh": Unit("J", J_PER_KWH),
    "v": Unit("V"),
    "mv": Unit("V", 1e-3),
    "a": Unit("A"),
    "ma": Unit("A", 1e-3),
    "nm": Unit("Nm"),
    "bar": Unit("Pa", 1e5),
    "kpa": Unit("Pa", 1e3),
    "psi": Unit("Pa", 6894.757),
    "c degc": Unit("C"),
    "f degf": Unit("C", 5 / 9, -160 / 9),
    "k": Unit("C", 1, -273.15),
    "% pct percent": Unit("share", 0.01),
}
_UNITS = {spelling: unit for spellings, unit in _SPELLINGS.items() for spelling in spellings.split()}
_BRACKETED = re.compile(r"(.*?)[(\[]([^()\[\]]{0,30})[)\]]([^()\[\]]*)")


def unit_named(text: str) -> Unit | None:
    return _UNITS.get(re.sub(r"[\s^.()\[\]]", "", text.lower()).replace("°", "deg").replace("²", "2"))


def name_and_unit(heading: str) -> tuple[str, str]:
    """The parts of `Speed (km/h)`, `Speed [km/h]` or `speed_kmh`. The unit is empty if there is none."""
    heading = unicodedata.normalize("NFKC", heading)  # East Asian keyboards give full-width brackets
    if match := _BRACKETED.fullmatch(heading):
        return f"{match[1].strip()} {match[3].strip()}".strip(), match[2].strip()
    name, _, last = heading.replace("_", " ").rpartition(" ")
    # A lone letter is as often an axle or a phase, and RPM a channel's own name.
    if name and unit_named(last) and last.lower() not in ("a", "c", "f", "k", "v", "w", "rpm", "min"):
        return heading[: len(name)], last
    return heading, ""
