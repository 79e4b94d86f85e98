"""From longitude and latitude to metres on a plane."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from codegen.track.line import Points
from controller.arrays import Floats
from controller.errors import InputError

_EQUATOR_RADIUS_M = 6_378_137.0  # WGS 84
_ECCENTRICITY_SQUARED = 6.694_379_990e-3

# South, north, west and east bounds of regions with no circuit. Exchanging latitude and longitude
# puts most real circuits in one of them.
_NO_CIRCUITS = (
    (-math.inf, -57, -math.inf, math.inf),  # the Southern Ocean and beyond, from the Americas
    (72, math.inf, -math.inf, math.inf),  # the high Arctic and beyond, from Asia and Oceania
    (-11, 16, 41, 71),  # the Horn of Africa and the sea off it, from western Europe
    (-57, -5, -34, 8),  # the South Atlantic, from Brazil
)


@dataclass(frozen=True)
class Plane:
    """The plane that touches the earth at the middle of a track."""

    longitude_deg: float
    latitude_deg: float
    swapped: bool  # the file gives latitude where longitude belongs

    @classmethod
    def under(cls, degrees: Floats, source: Path, warnings: list[str]) -> Self:
        """`degrees` has a row for each point: longitude, latitude."""
        # A median that is one of the values is proof against stray fixes and the date line.
        longitude, latitude = (float(each) for each in np.quantile(degrees, 0.5, axis=0, method="lower"))
        swapped = not _may_hold_circuit(longitude, latitude)
        if swapped and not _may_hold_circuit(latitude, longitude):
            if abs(latitude) < 85 and abs(longitude) <= 360:
                return cls(longitude, latitude, swapped=False)
            raise InputError(
                source,
                f"{longitude:.8g}, {latitude:.8g} is not the longitude and latitude of a circuit; "
                "give WGS 84 degrees, or metres in a CSV file with x_m and y_m",
            )
        if swapped:
            warnings.append(
                f"latitude and longitude were swapped back: no circuit lies at latitude {latitude:.2f}, "
                f"longitude {longitude:.2f}"
            )
            longitude, latitude = latitude, longitude
        return cls(longitude, latitude, swapped)

    def points(self, degrees: Floats) -> Points:
        longitude, latitude = np.radians(degrees[:, ::-1] if self.swapped else degrees).T
        longitude = longitude - math.radians(self.longitude_deg)
        middle = math.radians(self.latitude_deg)
        from_axis_m, height_m = _meridian_m(latitude)
        middle_from_axis_m, middle_height_m = _meridian_m(np.array([middle]))
        outward_m = from_axis_m * np.cos(longitude) - middle_from_axis_m
        north_m = (height_m - middle_height_m) * math.cos(middle) - outward_m * math.sin(middle)
        return np.asarray(from_axis_m * np.sin(longitude) + 1j * north_m)


def _meridian_m(latitude_rad: Floats) -> tuple[Floats, Floats]:
    """The distance from the earth's axis, and the height above the plane of the equator."""
    radius_m = _EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude_rad) ** 2)
    return radius_m * np.cos(latitude_rad), radius_m * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude_rad)


def _may_hold_circuit(longitude: float, latitude: float) -> bool:
    return abs(longitude) <= 360 and not any(
        south <= latitude <= north and west <= longitude <= east for south, north, west, east in _NO_CIRCUITS
    )
