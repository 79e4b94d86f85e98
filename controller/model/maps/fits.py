"""The fitted maps that the planner optimises over. Energy appears in them as equivalent charge time."""

import math
from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats

LAP_PIECES = 50  # matches BL_LAP_PIECES


@dataclass(frozen=True, eq=False)
class LapMap:
    """Convex lap time against budget. A piece starts at each knot; the last one, flat out, is level."""

    charge_s: Floats  # rising
    time_s: Floats  # falling

    def lap_s(self, charge_s: float) -> float:
        return float(np.interp(charge_s, self.charge_s, self.time_s))


@dataclass(frozen=True, eq=False)
class StintMap:
    """Driving time from box to box: |root (1, charge, laps)|^2 / charge.

    `charge` is the true time on the charger after the stint. The transpose of `root` times `root` is the
    positive semi-definite matrix of the map.
    """

    root: Floats
    least_laps: int
    most_laps: int
    full_charge_s: float

    def driving_s(self, laps: float, charge_s: float) -> float:
        return float(np.sum((self.root @ [1.0, charge_s, laps]) ** 2) / charge_s)

    def best_charge_s(self, laps: float) -> float:
        """The charge time that makes the stint and its stop the shortest."""
        fixed, per_charge = self.root @ [1.0, 0.0, laps], self.root[:, 1]
        return min(math.sqrt(fixed @ fixed / (per_charge @ per_charge + 1)), self.full_charge_s)


@dataclass(frozen=True)
class FinalMap:
    """Time from the last stop to the flag: linear while a full battery lasts flat out, then quadratic."""

    start_s: float
    lap_s: float
    knee_laps: float
    saving_s: float
    most_laps: int
    charge_s: float  # the stint's budget, less the out-lap's extra

    def driving_s(self, laps: float) -> float:
        return self.start_s + self.lap_s * laps + self.saving_s * max(laps - self.knee_laps, 0.0) ** 2
