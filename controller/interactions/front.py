"""A mini-sector's trade between time and energy: from the solver, or from the maps if that fails."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from controller.arrays import Floats
from controller.maps.reference import Reference
from controller.solvers.driving import SectorSolver
from controller.track.grid import LapKind, Road
from controller.vehicle.parameters import Vehicle


@dataclass(frozen=True, eq=False)
class Drive:
    time_s: float
    energy_j: float
    speed_mps: Floats


class Front(Protocol):
    def at_price(self, price_s_per_j: float) -> Drive:
        """The least time plus priced energy, in clean air."""

    def behind(self, price_s_per_j: float, gap_s: float, not_before_s: float) -> Drive:
        """The same in a slipstream, taking no less than `not_before_s`."""


@dataclass(frozen=True, eq=False)
class SolverFront:
    """Every drive starts and ends at the planned speeds, so none borrows from the next mini-sector."""

    solver: SectorSolver
    road: Road
    planned_mps: Floats

    def at_price(self, price_s_per_j: float) -> Drive:
        run = self.solver.solve(self.road, self.planned_mps, price_s_per_j)
        return Drive(run.time_s, run.energy_j, run.speed_mps)

    def behind(self, price_s_per_j: float, gap_s: float, not_before_s: float) -> Drive:
        run = self.solver.solve(self.road, self.planned_mps, price_s_per_j, gap_s, not_before_s)
        return Drive(max(run.time_s, not_before_s), run.energy_j, run.speed_mps)


@dataclass(frozen=True, eq=False)
class TableFront:
    """This mini-sector of the reference laps. It knows no slipstream, and its end speeds vary with pace."""

    reference: Reference
    nodes: slice
    vehicle: Vehicle

    def at_price(self, price_s_per_j: float) -> Drive:
        return self._drive(self.reference.pace_at_price(price_s_per_j))

    def behind(self, price_s_per_j: float, gap_s: float, not_before_s: float) -> Drive:
        elapsed_s = self.reference.table(LapKind.BASE).elapsed_s[:, self.nodes]
        pace = self.reference.pace_taking(elapsed_s[:, -1] - elapsed_s[:, 0], not_before_s)
        drive = self._drive(max(pace, self.reference.pace_at_price(price_s_per_j)))
        return Drive(max(drive.time_s, not_before_s), drive.energy_j, drive.speed_mps)

    def _drive(self, pace: float) -> Drive:
        profile = self.reference.profile(LapKind.BASE, pace)
        speed_mps = profile.speed_mps[self.nodes]
        # Energy that went into speed is not spent yet, so drives with other end speeds stay comparable.
        into_speed_j = float(np.diff(self.vehicle.kinetic_j(speed_mps[[0, -1]]))[0])
        return Drive(profile.time_s(self.nodes), profile.energy_j(self.nodes) - into_speed_j, speed_mps)
