"""Each mini-sector's trade between time and energy, as the solver finds it, in clean air and in a wake."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from controller.arrays import Floats
from controller.model.heat import PerPart

# A *drive* is the best way through a mini-sector at one of these multiples of the plan's price of energy,
# between the planned end speeds. Fractions lie in between. Their number matches BL_DRIVES.
PRICE_SHARES = (0.02, 0.15, 0.4, 0.7, 1.0, 1.5, 2.5, 8.0)
PLANNED = PRICE_SHARES.index(1.0)
ADDED = 4  # time, energy, the battery's heat and the motor's: the first columns of a drive
WAKE_GAP_S = 0.6
MOST_WAKE = 2.0  # further out than this, the tables give only their noise
EASED_SHARE = 0.6  # of a slower drive's saving, for a driver who lifts only on reaching the car ahead


def wake_at(gap_s: float, fade_s: float) -> float:
    """The strength of a wake: 0 in clean air, and 1 at the gap of the tables."""
    return math.exp(min((WAKE_GAP_S - gap_s) / fade_s, math.log(MOST_WAKE)))


@dataclass(frozen=True, eq=False)
class Tabulated:
    """A drive. Its time, energy and heat are what it adds to the planned one."""

    time_s: float
    energy_j: float
    speed_mps: Floats
    heat_j: PerPart


@dataclass(frozen=True, eq=False)
class TimeEnergyCurves:
    paces: Floats  # rising
    # Indexed [pace, mini-sector, clean air or wake, drive]. Each holds the `ADDED` columns, then the
    # speeds squared: the motion is linear in those, so a mix of drives is one that the car can follow.
    table: Floats
    unsolved: int  # drives for which the solver failed, and the next one towards the planned stands in

    def at(self, pace: float) -> tuple[Floats, Floats]:
        """Time and energy, indexed [mini-sector, air, drive]."""
        table = _at_pace(self, pace)
        return table[..., 0], table[..., 1]

    def heat_at(self, pace: float) -> Floats:
        """Indexed [mini-sector, air, drive, battery or motor]."""
        return _at_pace(self, pace)[..., 2:ADDED]

    def in_wake(self, pace: float, sector: int, wake: float) -> tuple[list[float], list[float]]:
        """Time and energy of each drive."""
        clean, towed = _at_pace(self, pace)[sector, :, :, :2].tolist()
        times_s = [one[0] + wake * (other[0] - one[0]) for one, other in zip(clean, towed, strict=True)]
        return times_s, [one[1] + wake * (other[1] - one[1]) for one, other in zip(clean, towed, strict=True)]

    def drive(self, pace: float, sector: int, wake: float, drive: float) -> Tabulated:
        drives, first = _at_pace(self, pace)[sector], int(drive)
        air = drives[:, first]
        if share := drive - first:
            air = air + share * (drives[:, first + 1] - air)
        mixed = air[0] + wake * (air[1] - air[0]) if wake else air[0]
        return Tabulated(
            mixed.item(0), mixed.item(1), np.sqrt(mixed[ADDED:]), PerPart(mixed.item(2), mixed.item(3))
        )


@lru_cache(maxsize=8)
def _at_pace(curves: TimeEnergyCurves, pace: float) -> Floats:
    low = min(int(curves.paces.searchsorted(pace, "right")), len(curves.paces) - 1) - 1
    first, second = curves.paces[low : low + 2].tolist()
    share = (pace - first) / (second - first)
    return np.asarray((1 - share) * curves.table[low] + share * curves.table[low + 1])
