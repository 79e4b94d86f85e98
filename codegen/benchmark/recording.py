"""The problems that a controller met in a race."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from controller.arrays import Floats
from controller.model.decision import Decision
from controller.model.driving import Run, SectorSolver
from controller.model.setup import Setup
from controller.model.track.grid import Road
from controller.model.vehicle.parameters import CLEAN_AIR_S
from controller.strategy.plan import RaceState

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class SectorCase:
    """The arguments of `SectorSolver.solve`."""

    road: Road
    guess_mps: Floats
    price_s_per_j: float
    gap_s: float
    not_before_s: float

    def solved_by(self, solver: SectorSolver) -> Run:
        return solver.solve(self.road, self.guess_mps, self.price_s_per_j, self.gap_s, self.not_before_s)

    def cost_s(self, run: Run) -> float:
        return max(run.time_s, self.not_before_s) + self.price_s_per_j * run.energy_j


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
    ) -> Run:
        self.cases.append(SectorCase(road, guess_mps, price_s_per_j, gap_s, not_before_s))
        return super().solve(road, guess_mps, price_s_per_j, gap_s, not_before_s)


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
