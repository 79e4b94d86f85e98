"""Where a circuit's map lies on the earth."""

import math
from dataclasses import dataclass
from typing import TypeVar, cast

import numpy as np

from controller.arrays import Floats

_EQUATOR_RADIUS_M = 6_378_137.0  # WGS 84
_ECCENTRICITY_SQUARED = 6.694_379_990e-3

Value = TypeVar("Value", float, Floats)


@dataclass(frozen=True)
class Anchor:
    """The map is the plane that touches the earth here, with x to the east and y to the north."""

    latitude_deg: float
    longitude_deg: float
    x_m: float = 0.0  # of this place on the map
    y_m: float = 0.0

    def metres(self, latitude_deg: Value, longitude_deg: Value) -> tuple[Value, Value]:
        """x and y."""
        longitude, middle = np.radians(longitude_deg - self.longitude_deg), math.radians(self.latitude_deg)
        from_axis_m, height_m = _meridian_m(latitude_deg)
        middle_from_axis_m, middle_height_m = _meridian_m(self.latitude_deg)
        outward_m = from_axis_m * np.cos(longitude) - middle_from_axis_m
        north_m = (height_m - middle_height_m) * math.cos(middle) - outward_m * math.sin(middle)
        return self.x_m + from_axis_m * np.sin(longitude), self.y_m + north_m

    def degrees(self, x_m: Value, y_m: Value) -> tuple[Value, Value]:
        """Latitude and longitude, good to a millimetre within 10 km."""
        north_m_per_deg = math.radians(_EQUATOR_RADIUS_M)
        east_m_per_deg = north_m_per_deg * math.cos(math.radians(self.latitude_deg))
        latitude = self.latitude_deg + (y_m - self.y_m) / north_m_per_deg
        longitude = self.longitude_deg + (x_m - self.x_m) / east_m_per_deg
        for _ in range(3):  # a sphere is within 1 %, so each round leaves a hundredth of the error
            east_m, north_m = self.metres(latitude, longitude)
            latitude = latitude + (y_m - north_m) / north_m_per_deg
            longitude = longitude + (x_m - east_m) / east_m_per_deg
        return latitude, (longitude + 180) % 360 - 180


def _meridian_m(latitude_deg: Value) -> tuple[Value, Value]:
    """The distance from the earth's axis, and the height above the plane of the equator."""
    sine, cosine = np.sin(np.radians(latitude_deg)), np.cos(np.radians(latitude_deg))
    radius_m = _EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * sine**2)
    return cast(Value, radius_m * cosine), cast(Value, radius_m * (1 - _ECCENTRICITY_SQUARED) * sine)
