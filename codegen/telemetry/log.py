"""What a logger recorded, whatever the format of its file."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from codegen.telemetry.units import unit_named
from controller.arrays import Floats
from controller.errors import InputError

LIMIT_MB = 100
MAX_ROWS = 1_000_000  # eleven hours at 25 Hz
MAX_CHANNELS = 1000
MAX_VALUES = 25_000_000  # 200 MB in memory

_FILLER = {"gps", "gnss", "pos", "position"}


class Quantity(Enum):
    """What a channel may measure: its base unit, and its usual names with the likeliest first."""

    TIME = (
        "s",
        "time timestamp elapsedtime sessiontime timeelapsed elapsed utctime utc unixtime datetime t zeit "
        "interval",
    )
    LATITUDE = "deg", "latitude lat"
    LONGITUDE = "deg", "longitude lon long lng"
    SPEED = "m/s", "speed velocity groundspeed vehiclespeed"
    DISTANCE = "m", "distance distancetraveled distanceonspeed"
    HEIGHT = "m", "altitude height elevation alt ele ellipsoidheight"
    LAP = "", "lap lapnumber lapno lapnr lapcount lapindex"

    def __init__(self, base: str, names: str) -> None:
        self.base, self.names = base, names.split()

    def rank(self, name: str, unit: str) -> int | None:
        """0 for the likeliest name; None for a channel that measures something else."""
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=GPS)", " ", name.partition("*")[0])
        key = "".join(word for word in re.findall(r"[a-z]+|\d+", spaced.lower()) if word not in _FILLER)
        known = unit_named(unit)
        # `Lat` in g is an acceleration, and `Lap` in seconds a time.
        return self.names.index(key) if key in self.names and (not known or known.base == self.base) else None


@dataclass(frozen=True, eq=False)
class Channel:
    name: str
    unit: str  # as the file spells it; empty if it gives none
    values: Floats  # one for each row of the log; NaN where the row has none
    device: str = ""  # tells apart channels of one name

    @property
    def in_base_unit(self) -> Floats:
        """The values in the base of their `Unit`, or as they are if the unit is not known."""
        unit = unit_named(self.unit)
        return self.values * unit.scale + unit.offset if unit else self.values


@dataclass(frozen=True, eq=False)
class Log:
    source: Path
    channels: tuple[Channel, ...]
    times_s: Floats | None  # from the first row, never falling; None if the file has no clock
    lines: NDArray[np.int64]  # where each row stands in the file
    beacons_s: tuple[float, ...] = ()  # when the logger says that the car crossed the finish line
    finish_line_deg: Floats | None = None  # two rows of longitude and latitude
    warnings: tuple[str, ...] = ()
    rate_hz: float | None = None  # of the rows, if a title states it

    def find(self, quantity: Quantity) -> Channel | None:
        return next(iter(measuring(quantity, self.channels)), None)

    def positions_deg(self) -> Floats:
        """Longitude and latitude for each row; NaN where it has no fix."""
        longitude, latitude = self.find(Quantity.LONGITUDE), self.find(Quantity.LATITUDE)
        if longitude is None or latitude is None:
            raise InputError(self.source, "has no GPS track: it needs latitude and longitude with values")
        degrees = np.column_stack([longitude.in_base_unit, latitude.in_base_unit])
        # Receivers write zeros until they have a fix.
        degrees[~degrees.any(axis=1) | ~(np.abs(degrees) < 1e11).all(axis=1)] = np.nan
        return degrees


def measuring(quantity: Quantity, channels: Iterable[Channel]) -> list[Channel]:
    """The channels that have values of a quantity, with the likeliest first."""
    ranked = [
        (rank, channel)
        for channel in channels
        if (rank := quantity.rank(channel.name, channel.unit)) is not None
        and np.nan_to_num(channel.values).any()
    ]
    return [channel for _, channel in sorted(ranked, key=lambda each: each[0])]


def check_size(rows: int, channels: int, source: Path) -> None:
    sizes = (
        (rows, MAX_ROWS, "rows"),
        (channels, MAX_CHANNELS, "channels"),
        (rows * channels, MAX_VALUES, "values"),
    )
    for count, limit, what in sizes:
        if count > limit:
            raise InputError(source, f"has {count:,} {what}; the limit is {limit:,}, so export less")
