"""The acados solver, as one step uses it: with the plan's price of heat and the present power limit."""

from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats
from controller.model.driving import Run, SectorSolver
from controller.model.heat import NONE, PerPart
from controller.model.maps.reference import Reference
from controller.model.track.grid import LapKind, Road
from controller.model.vehicle.parameters import CLEAN_AIR_S


@dataclass(frozen=True, eq=False)
class DriveSolver:
    """The price of a pace pays for a joule of energy and for the heat that usually comes with it.

    Charging each its own part keeps the pace, and moves the power to where it makes less heat.
    """

    solver: SectorSolver
    least_s_per_j: float  # the price of flat out
    power_share: float = 1.0
    energy_part: float = 1.0  # of a price
    heat_parts: PerPart = NONE

    @classmethod
    def at(
        cls, solver: SectorSolver, reference: Reference, pace: float, heat_price: PerPart, power_share: float
    ) -> "DriveSolver":
        if not any(heat_price):
            return cls(solver, reference.price(0), power_share)
        laps, low, price = (
            reference.table(LapKind.BASE),
            min(int(pace), reference.slowest - 1),
            reference.price(pace),
        )
        used_j, *heats_j = (each[low, -1] - each[low + 1, -1] for each in laps.totals[1:])
        heat_s_per_j = float(np.dot(heat_price, heats_j)) / used_j if used_j > 0 else 0.0
        whole = max(price, heat_s_per_j)
        return cls(
            solver, reference.price(0), power_share, 1 - heat_s_per_j / whole, heat_price.times(1 / whole)
        )

    @property
    def departs_from_the_maps(self) -> bool:
        """The reference laps are the best only at full power and with no price on heat."""
        return self.power_share < 1 or any(self.heat_parts)

    def solve(
        self,
        road: Road,
        guess_mps: Floats,
        price_s_per_j: float,
        gap_s: float = CLEAN_AIR_S,
        not_before_s: float = 0.0,
    ) -> Run:
        energy_price = max(self.energy_part * price_s_per_j, self.least_s_per_j)
        heat_price = self.heat_parts.times(price_s_per_j)
        return self.solver.solve(
            road, guess_mps, energy_price, gap_s, not_before_s, heat_price, self.power_share
        )
