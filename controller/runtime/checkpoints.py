"""Where on the lap each request is asked, and what the car will look like when its answer is needed."""

import math
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats, between
from controller.config.race import Deadlines
from controller.model.driving import Follower, Run
from controller.model.setup import Setup
from controller.model.track.grid import STAGES, LapKind

_LATEST_SHARE = 0.85  # of a mini-sector's time: the most notice that it can give for the next
_SLOWEST = 2.0  # times the commanded time, when carrying a delay forward


@dataclass(frozen=True)
class Arrival:
    """From here to the start of a mini-sector."""

    time_s: float
    energy_j: float
    speed_mps: float


class Checkpoints:
    """A checkpoint counts mini-sectors from the start of the race."""

    def __init__(self, setup: Setup, deadlines: Deadlines) -> None:
        self._setup, self._follower = setup, Follower(setup.library, setup.vehicle)
        self.length_m, self.sectors = setup.circuit.length_m, setup.grid.sectors
        self._nodes_m: Floats = setup.grid.places * self.length_m
        self._starts_m: list[float] = self._nodes_m[::STAGES].tolist()
        self._sector_nodes_m = [self._nodes_m[setup.grid.nodes(k)].tolist() for k in range(self.sectors)]
        self._asked_m = []
        elapsed_s = setup.maps.reference.profile(LapKind.BASE, 0).elapsed_s  # flat out gives the least time
        for sector in range(self.sectors):
            start_s, end_s = elapsed_s[[sector * STAGES, (sector + 1) * STAGES]]
            notice_s = min(deadlines.notice_s((sector + 1) % self.sectors), _LATEST_SHARE * (end_s - start_s))
            self._asked_m.append(float(np.interp(end_s - notice_s, elapsed_s, self._nodes_m)))

    def checkpoint(self, distance_m: float) -> int:
        """Of the mini-sector that the car is in."""
        lap = math.floor(distance_m / self.length_m)
        return (
            lap * self.sectors
            + min(bisect_right(self._starts_m, distance_m - lap * self.length_m), self.sectors)
            - 1
        )

    def start_m(self, checkpoint: int) -> float:
        lap, sector = divmod(checkpoint, self.sectors)
        return lap * self.length_m + self._starts_m[sector]

    def asked_m(self, checkpoint: int) -> float:
        """Where the solve for a mini-sector starts."""
        lap, before = divmod(checkpoint - 1, self.sectors)
        return lap * self.length_m + self._asked_m[before]

    def run(self, checkpoint: int, target_mps: Floats) -> Run:
        road = self._setup.grid.roads[checkpoint % self.sectors]
        return self._follower.follow(road, target_mps, float(target_mps[0]))

    def along(self, checkpoint: int, values: Floats, distance_m: float) -> float:
        """A value at the car's place, from those at the nodes of its mini-sector."""
        lap, sector = divmod(checkpoint, self.sectors)
        return between(distance_m - lap * self.length_m, self._sector_nodes_m[sector], values)

    def nodes_m(self, checkpoint: int) -> Floats:
        lap, sector = divmod(checkpoint, self.sectors)
        return lap * self.length_m + self._nodes_m[self._setup.grid.nodes(sector)]

    def arrival(self, checkpoint: int, run: Run, distance_m: float, taken_s: float | None) -> Arrival:
        """At the end of a mini-sector that is being driven as `run`, and has taken `taken_s` so far."""
        planned_s = self.along(checkpoint, run.elapsed_s, distance_m)
        pace = 1.0 if taken_s is None or planned_s < 1 else min(max(taken_s / planned_s, 1.0), _SLOWEST)
        energy_j = run.energy_j - self.along(checkpoint, run.used_j, distance_m)
        return Arrival(pace * (run.time_s - planned_s), energy_j, float(run.speed_mps[-1]))
