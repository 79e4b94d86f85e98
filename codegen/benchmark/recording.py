"""The problems that a controller met in a race."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from controller.arrays import Floats
from controller.model.decision import Decision
from controller.model.driving import Run, SectorSolver
from controller.model.heat import PerPart
from controller.model.setup import Setup
from controller.model.track.grid import Road
from controller.model.vehicle.parameters import CLEAN_AIR_S
from controller.strategy.plan import RaceState

T = TypeVar("T")
_FREE_HEAT = PerPart()


@dataclass(frozen=True, eq=False)
class SectorCase:
    """The arguments of `SectorSolver.solve`."""

    road: Road
    guess_mps: Floats
    price_s_per_j: float
    gap_s: float
    not_before_s: float
    heat_price: PerPart = _FREE_HEAT
    power_share: float = 1.0

    def solved_by(self, solver: SectorSolver) -> Run:
        problem = self.road, self.guess_mps, self.price_s_per_j, self.gap_s, self.not_before_s
        return solver.solve(*problem, self.heat_price, self.power_share)

    def cost_s(self, run: Run) -> float:
        heat_s = self.heat_price.battery * run.battery_heat_j + self.heat_price.motor * run.motor_heat_j
        return max(run.time_s, self.not_before_s) + self.price_s_per_j * run.energy_j + heat_s


class RecordingSolver(SectorSolver):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup.library, setup.vehicle)
        self.cases: list[SectorCase] = []

    def solve(
        self,
        road: Road,
        guess_mps: Floats,
        price_s_per_j: float,
        gap_s: float = CLEAN_AIR_S,
        not_before_s: float = 0.0,
        heat_price: PerPart = _FREE_HEAT,
        power_share: float = 1.0,
    ) -> Run:
        problem = road, guess_mps, price_s_per_j, gap_s, not_before_s, heat_price, power_share
        self.cases.append(SectorCase(*problem))
        return super().solve(*problem)


@dataclass(frozen=True, eq=False)
class Recording:
    setup: Setup
    laps: tuple[RaceState, ...]  # that each lap was planned from
    sectors: tuple[SectorCase, ...]
    decisions: tuple[Decision, ...]


def spread(cases: Sequence[T], count: int) -> list[T]:
    """At most `count` cases: the middle one of each equal part of the race."""
    count = min(count, len(cases))
    return [cases[int(place)] for place in (np.arange(count) + 0.5) * len(cases) / max(count, 1)]
