"""A circuit: the driven line, its mini-sectors and its pit lane."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from controller.arrays import Floats
from controller.model.track.anchor import Anchor


class Direction(StrEnum):
    CLOCKWISE = "clockwise"
    ANTICLOCKWISE = "anticlockwise"


@dataclass(frozen=True)
class Corner:
    name: str
    apex: float  # a place on the lap


@dataclass(frozen=True, eq=False)
class Circuit:
    """Places on the lap are fractions from 0 to 1, counted from the finish line.

    The arrays sample the closed line at even steps, from the finish line to one step short of it.
    """

    name: str
    length_m: float
    x_m: Floats
    y_m: Floats
    curvature_1pm: Floats  # positive to the left
    typical_speed_mps: Floats  # of a generic GT car: the shape of a rival's lap
    sector_ends: tuple[float, ...]  # rising; the last is 1
    pit_entry: float  # inside the last mini-sector; the box is at the finish line
    pit_exit: float
    pit_speed_mps: float
    timing_loops: tuple[float, ...] = ()  # where the timing sectors end, if known; the last is 1
    warnings: tuple[str, ...] = ()  # what was repaired or assumed on loading
    anchor: Anchor | None = None  # turns latitude and longitude into x_m and y_m; without it GPS is of no use
    height_m: Floats | None = None  # above the finish line; None if level
    banking_rad: Floats | None = None  # positive where the road leans to the left; None if there is none
    corners: tuple[Corner, ...] = ()  # in driving order; only for people to read

    @property
    def sectors(self) -> int:
        return len(self.sector_ends)

    @property
    def sector_starts(self) -> tuple[float, ...]:
        return (0.0, *self.sector_ends[:-1])

    @property
    def direction(self) -> Direction:
        """Seen from above. A figure of eight runs the way of the loop that encloses more."""
        x_m, y_m = self.x_m - self.x_m[0], self.y_m - self.y_m[0]
        twice_area_m2 = np.sum(x_m * np.roll(y_m, -1) - y_m * np.roll(x_m, -1))
        return Direction.ANTICLOCKWISE if twice_area_m2 > 0 else Direction.CLOCKWISE

    @property
    def is_figure_of_eight(self) -> bool:
        """Its left and right turns cancel."""
        return bool(abs(np.mean(self.curvature_1pm) * self.length_m) < np.pi)

    @cached_property
    def places(self) -> Floats:
        """Where the arrays sample the lap."""
        return np.linspace(0.0, 1.0, len(self.curvature_1pm), endpoint=False)

    @property
    def typical_lap_s(self) -> float:
        return float(self._typical_elapsed_s[-1])

    def time_share(self, place: ArrayLike) -> Floats:
        """The share of a typical lap's time that has passed at a place."""
        shares = self._typical_elapsed_s / self.typical_lap_s
        return np.asarray(np.interp(np.asarray(place, float), np.append(self.places, 1.0), shares))

    def place_at_share(self, share: ArrayLike) -> Floats:
        """The inverse of `time_share`."""
        shares = self._typical_elapsed_s / self.typical_lap_s
        return np.asarray(np.interp(np.asarray(share, float), shares, np.append(self.places, 1.0)))

    @cached_property
    def braking_mps(self) -> Floats:
        """For each mini-sector, the largest fall in typical speed inside it."""
        drops = []
        for start, end in zip(self.sector_starts, self.sector_ends, strict=True):
            places = np.linspace(start, end, 200)
            speed = np.interp(places, self.places, self.typical_speed_mps, period=1.0)
            drops.append(np.max(np.maximum.accumulate(speed) - speed))
        return np.array(drops)

    @cached_property
    def _typical_elapsed_s(self) -> Floats:
        speed = self.typical_speed_mps
        step_s = 2 * self.length_m / len(speed) / (speed + np.roll(speed, -1))
        return np.concatenate([[0.0], np.cumsum(step_s)])
