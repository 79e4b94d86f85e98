"""Consumption from every mini-sector that was raced, with the model's allowance for the traffic in it.

A car can run in a tow for a whole stint, and never give a sample in clear air. The allowance is rough, so
this is only the belief that such samples then correct.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from controller.arrays import between
from controller.estimation.learned import PRIOR_DOUBT
from controller.model.maps.fronts import EASED_SHARE, Fronts

_KEPT_LAPS = 8  # a mini-sector's weight falls by a factor e in this many
_LEAST_LAPS = 0.5
_ALLOWANCE_DOUBT = 0.1  # of what the model says that the traffic saved,
_LAP_DOUBT = 0.4  # and of that in any one lap, since the car ahead may not be where it is thought to be
_LEAST_DOUBT = 0.01


class Company(NamedTuple):
    """How a mini-sector is to be driven among the other cars."""

    pace: float
    added_s: float  # to the planned time, by the command
    wake: float
    eases: bool  # if it is held up; an attempt spends its energy whatever comes of it


@dataclass(frozen=True)
class Tally:
    """Sums over the mini-sectors. Energy is what the battery and the car's speed lost together."""

    laps: float = 0.0
    lost_j: float = 0.0
    modelled_j: float = 0.0
    allowed_j: float = 0.0  # the part of `modelled_j` that is not the planned drive in clear air
    # Of what the belief at the time did not explain. An error in one observation adds to one mini-sector
    # what it takes from the next, so they are squared in pairs.
    squares_j2: float = 0.0
    unexplained_j: float = 0.0  # in the last

    def add(self, laps: float, lost_j: float, planned_j: float, allowed_j: float, believed: float) -> "Tally":
        kept, modelled_j = 1 - laps / _KEPT_LAPS, planned_j + allowed_j
        unexplained_j = lost_j - believed * modelled_j
        return Tally(
            kept * self.laps + laps,
            kept * self.lost_j + lost_j,
            kept * self.modelled_j + modelled_j,
            kept * self.allowed_j + allowed_j,
            kept**2 * self.squares_j2 + (self.unexplained_j + unexplained_j) ** 2 / 2,
            unexplained_j,
        )

    @property
    def belief(self) -> tuple[float, float]:
        """Measured over modelled consumption, and its standard deviation. Only a thirst is believed."""
        if self.laps < _LEAST_LAPS or self.modelled_j <= 0:
            return 1.0, PRIOR_DOUBT
        allowance_j2 = self.allowed_j**2 * (_ALLOWANCE_DOUBT**2 + _LAP_DOUBT**2 / self.laps)
        variance = (allowance_j2 + self.squares_j2) / self.modelled_j**2 + _LEAST_DOUBT**2
        trust = PRIOR_DOUBT**2 / (PRIOR_DOUBT**2 + variance)
        excess, doubt = trust * (self.lost_j / self.modelled_j - 1), math.sqrt(trust * variance)
        # A car that is held up beyond the tables' slowest drive saves more than they allow for.
        return (1 + excess, doubt) if excess > 0 else (1.0, min(math.hypot(doubt, excess), PRIOR_DOUBT))


def allowance_j(fronts: Fronts, sector: int, company: Company, added_s: float) -> float:
    """What the model adds to the planned drive's energy, for a mini-sector that took `added_s` longer."""
    time_s, energy_j = fronts.in_wake(company.pace, sector, company.wake)
    # A time under the commanded one is no push. It gives back a delay that was put down to the last.
    held_s = company.eases * (added_s - company.added_s)
    commanded_j = between(company.added_s, time_s, energy_j)
    saved_j = commanded_j - between(company.added_s + abs(held_s), time_s, energy_j)
    return commanded_j - math.copysign(EASED_SHARE * saved_j, held_s)
