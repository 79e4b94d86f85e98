"""A mini-sector's trade between time and energy: from the solver, now or as tabulated."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from controller.arrays import Floats
from controller.model.maps.curves import PLANNED, PRICE_SHARES, TimeEnergyCurves, wake_at
from controller.model.track.grid import Road
from controller.tactics.drive_solver import DriveSolver

_DRIVES = np.arange(len(PRICE_SHARES), dtype=float)
_LOG_SHARES = np.log(PRICE_SHARES)
_PUSHES = np.linspace(PLANNED, 0, 2 * PLANNED + 1)
_PUSH_SHARES = np.exp(np.interp(_PUSHES, _DRIVES, _LOG_SHARES)).tolist()


@dataclass(frozen=True, eq=False)
class Drive:
    time_s: float
    energy_j: float
    speed_mps: Floats


class TimeEnergyCurve(Protocol):
    def at_price(self, price_s_per_j: float) -> Drive:
        """The least time plus priced energy, in clean air."""

    def behind(self, price_s_per_j: float, gap_s: float, not_before_s: float) -> Drive:
        """The same in a slipstream, taking no less than `not_before_s`."""

    def pushes(self) -> Iterator[tuple[float, float, float]]:
        """Points from the planned drive to flat out, if they are known: price, gain and extra energy."""


@dataclass(frozen=True, eq=False)
class SolvedCurve:
    """Every drive starts and ends at the planned speeds, so none borrows from the next mini-sector."""

    solver: DriveSolver
    road: Road
    planned_mps: Floats

    def at_price(self, price_s_per_j: float) -> Drive:
        run = self.solver.solve(self.road, self.planned_mps, price_s_per_j)
        return Drive(run.time_s, run.energy_j, run.speed_mps)

    def behind(self, price_s_per_j: float, gap_s: float, not_before_s: float) -> Drive:
        run = self.solver.solve(self.road, self.planned_mps, price_s_per_j, gap_s, not_before_s)
        return Drive(max(run.time_s, not_before_s), run.energy_j, run.speed_mps)

    def pushes(self) -> Iterator[tuple[float, float, float]]:
        return iter(())


@dataclass(frozen=True, eq=False)
class TabulatedCurve:
    """From the solver's answers for this mini-sector at the reference paces."""

    curves: TimeEnergyCurves
    sector: int
    pace: float
    price_s_per_j: float  # the plan's
    planned: Drive
    wake_fade_s: float

    def at_price(self, price_s_per_j: float) -> Drive:
        return self._drive(0.0, self._drive_at(price_s_per_j))

    def behind(self, price_s_per_j: float, gap_s: float, not_before_s: float) -> Drive:
        wake = wake_at(gap_s, self.wake_fade_s)
        added_s = self.curves.in_wake(self.pace, self.sector, wake)[0]
        held = np.interp(not_before_s - self.planned.time_s, added_s, _DRIVES)
        drive = self._drive(wake, max(float(held), self._drive_at(price_s_per_j)))
        return replace(drive, time_s=max(drive.time_s, not_before_s))

    def pushes(self) -> Iterator[tuple[float, float, float]]:
        time_s, energy_j = (table[self.sector, 0] for table in self.curves.at(self.pace))
        added_s, extra_j = (np.interp(_PUSHES, _DRIVES, each).tolist() for each in (time_s, energy_j))
        for share, each_s, each_j in zip(_PUSH_SHARES, added_s, extra_j, strict=True):
            yield share * self.price_s_per_j, -each_s, each_j

    def _drive_at(self, price_s_per_j: float) -> float:
        return float(np.interp(math.log(price_s_per_j / self.price_s_per_j), _LOG_SHARES, _DRIVES))

    def _drive(self, wake: float, drive: float) -> Drive:
        added, planned = self.curves.drive(self.pace, self.sector, wake, drive), self.planned
        return Drive(
            planned.time_s + added.time_s,
            planned.energy_j + added.energy_j,
            added.speed_mps,
        )
