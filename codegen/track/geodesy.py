"""From longitude and latitude to metres on a plane."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from codegen.track.line import Points
from controller.arrays import Floats
from controller.errors import InputError
from controller.model.track.anchor import Anchor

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
    def at_middle(cls, degrees: Floats) -> Self:
        """`degrees` has a row for each point: longitude, latitude."""
        # A median that is one of the values is proof against stray fixes and the date line.
        longitude, latitude = (float(each) for each in np.quantile(degrees, 0.5, axis=0, method="lower"))
        return cls(longitude, latitude, swapped=False)

    @classmethod
    def under(cls, degrees: Floats, source: Path, warnings: list[str]) -> Self:
        """As `at_middle`, for a file that may have latitude and longitude the wrong way round."""
        middle = cls.at_middle(degrees)
        longitude, latitude = middle.longitude_deg, middle.latitude_deg
        swapped = not _may_hold_circuit(longitude, latitude)
        if swapped and not _may_hold_circuit(latitude, longitude):
            if abs(latitude) < 85 and abs(longitude) <= 360:
                return middle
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

    @property
    def anchor(self) -> Anchor:
        return Anchor(self.latitude_deg, self.longitude_deg)

    def points(self, degrees: Floats) -> Points:
        longitude, latitude = (degrees[:, ::-1] if self.swapped else degrees).T
        east_m, north_m = self.anchor.metres(latitude, longitude)
        return np.asarray(east_m + 1j * north_m)


def _may_hold_circuit(longitude: float, latitude: float) -> bool:
    return abs(longitude) <= 360 and not any(
        south <= latitude <= north and west <= longitude <= east for south, north, west, east in _NO_CIRCUITS
    )
