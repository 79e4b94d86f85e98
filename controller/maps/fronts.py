"""Each mini-sector's trade between time and energy, as the solver finds it, in clean air and in a wake."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from controller.arrays import Floats

# A *drive* is the best way through a mini-sector at one of these multiples of the plan's price of energy,
# between the planned end speeds. Fractions lie in between. Their number matches BL_DRIVES.
PRICE_SHARES = (0.02, 0.15, 0.4, 0.7, 1.0, 1.5, 2.5, 8.0)
PLANNED = PRICE_SHARES.index(1.0)
WAKE_GAP_S = 0.6


def wake_at(gap_s: float, fade_s: float) -> float:
    """The strength of a wake: 0 in clean air, and 1 at the gap of the tables."""
    return math.exp((WAKE_GAP_S - gap_s) / fade_s)


@dataclass(frozen=True, eq=False)
class Fronts:
    """What each drive adds to the reference lap, indexed [pace, mini-sector, clean air or wake, drive]."""

    paces: Floats  # rising
    time_s: Floats
    energy_j: Floats
    speed_squared: Floats  # in m²/s², with one more index for the nodes

    def at(self, pace: float) -> tuple[Floats, Floats]:
        """Time and energy, indexed [mini-sector, air, drive]."""
        return _blended(self, pace)

    def speed_mps(self, planned_mps: Floats, pace: float, sector: int, wake: float, drive: float) -> Floats:
        low, by_pace = self._around(pace)
        first = min(int(drive), len(PRICE_SHARES) - 2)
        corners = self.speed_squared[low : low + 2, sector, :, first : first + 2]
        weights = [p * a * d for p in by_pace for a in (1 - wake, wake) for d in _shares(drive - first)]
        squared = planned_mps**2 + np.dot(weights, corners.reshape(len(weights), -1))
        return np.asarray(np.sqrt(np.maximum(squared, 0.25 * planned_mps**2)))

    def _around(self, pace: float) -> tuple[int, tuple[float, float]]:
        low = min(int(self.paces.searchsorted(pace, "right")), len(self.paces) - 1) - 1
        return low, _shares((pace - self.paces.item(low)) / (self.paces.item(low + 1) - self.paces.item(low)))


def _shares(second: float) -> tuple[float, float]:
    return 1 - second, second


@lru_cache(maxsize=8)
def _blended(fronts: Fronts, pace: float) -> tuple[Floats, Floats]:
    low, (first, second) = fronts._around(pace)
    time_s, energy_j = (
        first * each[low] + second * each[low + 1] for each in (fronts.time_s, fronts.energy_j)
    )
    return time_s, energy_j
