"""Consumption from every mini-sector that was raced, with the model's allowance for the traffic in it.

A car can run in a tow for a whole stint, and never give a sample in clear air. The allowance is rough, so
this is only the prior that such samples then refine.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from controller.arrays import between
from controller.config.tuning import TUNING
from controller.estimation.clear_air import Sample
from controller.model.maps.curves import EASED_SHARE, TimeEnergyCurves


class TrafficCondition(NamedTuple):
    """How a mini-sector is to be driven among the other cars."""

    is_clear: bool  # no car is near enough to change our time or energy
    added_s: float  # to the planned time, by the command
    wake: float
    eases: bool  # if it is held up; an attempt spends its energy whatever comes of it


@dataclass(frozen=True)
class TrafficSums:
    """Fading sums over the mini-sectors."""

    laps: float = 0.0
    lost_j: float = 0.0
    modelled_j: float = 0.0
    allowed_j: float = 0.0  # the part of `modelled_j` that is not the planned drive in clear air
    # Of what the estimate at the time did not explain. An error in one observation adds to one mini-sector
    # what it takes from the next, so they are squared in pairs.
    squares_j2: float = 0.0
    unexplained_j: float = 0.0  # in the last

    def add(self, laps: float, sample: Sample, allowed_j: float, consumption: float) -> "TrafficSums":
        kept, modelled_j = 1 - laps / TUNING.remembered_laps, sample.modelled_j + allowed_j
        unexplained_j = sample.lost_j - consumption * modelled_j
        return TrafficSums(
            kept * self.laps + laps,
            kept * self.lost_j + sample.lost_j,
            kept * self.modelled_j + modelled_j,
            kept * self.allowed_j + allowed_j,
            kept**2 * self.squares_j2 + (self.unexplained_j + unexplained_j) ** 2 / 2,
            unexplained_j,
        )

    @property
    def estimate(self) -> tuple[float, float]:
        """The consumption factor and its standard deviation."""
        prior_sd = TUNING.consumption_sd
        if self.laps < 1 / 2 or self.modelled_j <= 0:
            return 1.0, prior_sd
        allowance_j2 = self.allowed_j**2 * (TUNING.tow_sd**2 + TUNING.tow_lap_sd**2 / self.laps)
        variance = (allowance_j2 + self.squares_j2) / self.modelled_j**2 + TUNING.steady**2
        gain = prior_sd**2 / (prior_sd**2 + variance)
        excess, sd = gain * (self.lost_j / self.modelled_j - 1), math.sqrt(gain * variance)
        # A car that is held up beyond the tables' slowest drive saves more than they allow for.
        return (1 + excess, sd) if excess > 0 else (1.0, min(math.hypot(sd, excess), prior_sd))


def allowance_j(
    curves: TimeEnergyCurves, sector: int, pace: float, traffic: TrafficCondition, added_s: float
) -> float:
    """What the model adds to the planned drive's energy, for a mini-sector that took `added_s` longer."""
    time_s, energy_j = curves.in_wake(pace, sector, traffic.wake)
    # A time under the commanded one is no push. It gives back a delay that was put down to the last.
    held_s = traffic.eases * (added_s - traffic.added_s)
    commanded_j = between(traffic.added_s, time_s, energy_j)
    saved_j = commanded_j - between(traffic.added_s + abs(held_s), time_s, energy_j)
    return commanded_j - math.copysign(EASED_SHARE * saved_j, held_s)
