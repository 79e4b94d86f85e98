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
class Added:
    """What a drive adds to the planned one."""

    time_s: float
    energy_j: float
    speed_squared: Floats  # in m²/s², at the nodes

    def speed_mps(self, planned_mps: Floats) -> Floats:
        squared = planned_mps * planned_mps
        return np.sqrt(np.maximum(squared + self.speed_squared, 0.25 * squared))


@dataclass(frozen=True, eq=False)
class Fronts:
    paces: Floats  # rising
    # Indexed [pace, mini-sector, clean air or wake, drive]; each holds the numbers of an `Added`, in order.
    table: Floats

    def at(self, pace: float) -> tuple[Floats, Floats]:
        """Time and energy, indexed [mini-sector, air, drive]."""
        table = _at_pace(self, pace)
        return table[..., 0], table[..., 1]

    def added(self, pace: float, sector: int, wake: float, drive: float) -> Added:
        first = min(int(drive), len(PRICE_SHARES) - 2)
        corners, share = _at_pace(self, pace)[sector, :, first : first + 2], drive - first
        mixed = np.dot((1 - wake, wake), np.dot((1 - share, share), corners))
        return Added(mixed.item(0), mixed.item(1), mixed[2:])


@lru_cache(maxsize=8)
def _at_pace(fronts: Fronts, pace: float) -> Floats:
    low = min(int(fronts.paces.searchsorted(pace, "right")), len(fronts.paces) - 1) - 1
    first, second = fronts.paces[low : low + 2].tolist()
    share = (pace - first) / (second - first)
    return np.asarray((1 - share) * fronts.table[low] + share * fronts.table[low + 1])
