"""The simulated car: the vehicle model on the commanded driving, with its own battery. It knows no map."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from controller.arrays import Floats
from controller.solvers.driving import Follower, Run
from controller.track.grid import Road
from controller.units import GRAVITY_MPS2
from controller.vehicle.battery import Pack
from controller.vehicle.parameters import CRAWL_MPS, Vehicle

_EASING_G = 0.3  # how hard the driver slows to a lower pace
_HALVINGS = 12


@dataclass
class Books:
    """Where the energy came from and where it went, in joules."""

    from_battery_j: float = 0.0  # its level at the start less its level now
    charged_j: float = 0.0
    road_j: float = 0.0
    brakes_j: float = 0.0
    powertrain_j: float = 0.0
    aux_j: float = 0.0
    kinetic_j: float = 0.0

    @property
    def imbalance_j(self) -> float:
        spent_j = self.road_j + self.brakes_j + self.powertrain_j + self.aux_j + self.kinetic_j
        return self.from_battery_j + self.charged_j - spent_j


class Plant:
    def __init__(
        self, library: Path, vehicle: Vehicle, pack: Pack, energy_j: float, speed_mps: float
    ) -> None:
        self.vehicle, self.pack, self.energy_j, self.speed_mps = vehicle, pack, energy_j, speed_mps
        self._follower = Follower(library, vehicle)
        self.books = Books()
        self.least_j = self.most_j = energy_j

    def try_out(self, road: Road, target_mps: Floats, gap_s: float) -> Run:
        """What the car would do; `commit` makes it happen."""
        return self._follower.follow(road, target_mps, self.speed_mps, gap_s, self.pack.max_j - self.energy_j)

    def eased(self, road: Road, target_mps: Floats, gap_s: float, nodes: slice, time_s: float) -> Run:
        """The run with its top speed cut, so that it takes nearly `time_s` between two nodes."""
        distance_m = np.append(0.0, np.cumsum(road.step_m))
        easing_mps = np.sqrt(np.maximum(self.speed_mps**2 - 2 * _EASING_G * GRAVITY_MPS2 * distance_m, 0))
        best, slow_mps, fast_mps = self.try_out(road, target_mps, gap_s), CRAWL_MPS, float(target_mps.max())
        for _ in range(_HALVINGS):
            cap_mps = (slow_mps + fast_mps) / 2
            run = self.try_out(road, np.minimum(target_mps, np.maximum(easing_mps, cap_mps)), gap_s)
            if run.elapsed_s[nodes.stop - 1] - run.elapsed_s[nodes.start] <= time_s:
                best, fast_mps = run, cap_mps
            else:
                slow_mps = cap_mps
        return best

    def stretched(self, run: Run, nodes: slice, time_s: float) -> Run:
        """The run with time lost evenly between two nodes. That takes only the auxiliary load."""
        first_s, last_s = run.elapsed_s[nodes.start], run.elapsed_s[nodes.stop - 1]
        lost_s = np.interp(run.elapsed_s, [first_s, last_s], [0.0, time_s - (last_s - first_s)])
        aux_j = self.vehicle.aux_power_w * lost_s
        return replace(
            run, elapsed_s=run.elapsed_s + lost_s, used_j=run.used_j + aux_j, aux_j=run.aux_j + aux_j[-1]
        )

    def part_of(self, road: Road, run: Run, stages: int) -> Run:
        """The first stages of a run, which ends there."""
        nodes = slice(0, stages + 1)
        part = self.try_out(road[nodes], run.speed_mps[nodes], run.gap_s)
        return self.stretched(part, nodes, float(run.elapsed_s[stages]))

    def stages_within_battery(self, run: Run) -> int:
        short = np.flatnonzero(self.energy_j - run.used_j < self.pack.min_j)
        return int(short[0]) - 1 if short.size else len(run.used_j) - 1

    def commit(self, run: Run) -> None:
        books = self.books
        books.from_battery_j += run.energy_j
        books.road_j += run.road_j
        books.brakes_j += run.brake_j
        books.powertrain_j += run.powertrain_j
        books.aux_j += run.aux_j
        books.kinetic_j += self.vehicle.kinetic_j(float(run.speed_mps[-1])) - self.vehicle.kinetic_j(
            self.speed_mps
        )
        self.least_j = min(self.least_j, self.energy_j - float(run.used_j.max()))
        self.most_j = max(self.most_j, self.energy_j - float(run.used_j.min()))
        self.energy_j -= run.energy_j
        self.speed_mps = float(run.speed_mps[-1])

    def charge(self, time_s: float) -> None:
        """The charger also carries the auxiliary load."""
        gained_j = self.pack.after_charging_j(self.energy_j, time_s) - self.energy_j
        self.books.charged_j += gained_j
        self.books.from_battery_j -= gained_j
        self.energy_j += gained_j
        self.most_j = max(self.most_j, self.energy_j)
