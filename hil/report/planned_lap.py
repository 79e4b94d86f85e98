"""The lap that a plan asks for: its speed, its power and where the driver lifts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from controller.arrays import Floats
from controller.model.setup import Setup
from controller.model.track.grid import LapKind
from hil.report.story import Drive

_IDLE = 0.01  # of the car's power: less than this, either way, is neither driving nor braking
_SHORTEST_LIFT_M = 20.0


@dataclass(frozen=True, eq=False)
class PlannedLap:
    """The arrays belong to the middle of each stage."""

    time_s: float
    energy_j: float
    distance_m: Floats
    speed_mps: Floats
    power_w: Floats  # from the battery
    lifted: NDArray[np.bool_]  # off the throttle sooner than a flat-out lap, and until braking as it does

    @classmethod
    def at(cls, setup: Setup, pace: float) -> "PlannedLap":
        lap, flat_out = (setup.maps.reference.profile(LapKind.BASE, each) for each in (pace, 0.0))
        power_w, full_w = (np.diff(each.used_j) / np.diff(each.elapsed_s) for each in (lap, flat_out))
        idle_w, slack_w = setup.vehicle.aux_power_w, _IDLE * setup.vehicle.max_power_w
        idle, early = abs(power_w - idle_w) < slack_w, full_w > idle_w + 10 * slack_w
        lifted = (power_w < idle_w + slack_w) & (idle | early)
        for stages in runs_of(lifted):
            lifted[stages] = setup.grid.road.step_m[stages[early[stages]]].sum() >= _SHORTEST_LIFT_M
        distance_m, speed_mps = (
            (each[1:] + each[:-1]) / 2 for each in (setup.grid.places * setup.circuit.length_m, lap.speed_mps)
        )
        return cls(float(lap.elapsed_s[-1]), float(lap.used_j[-1]), distance_m, speed_mps, power_w, lifted)

    @property
    def lifts(self) -> list[int]:
        """The stages at which the driver lifts."""
        return [int(stages[0]) for stages in runs_of(self.lifted)]


def runs_of(flags: NDArray[np.bool_]) -> list[NDArray[np.int_]]:
    """The indices of each unbroken run. One may go on across the finish line."""
    order = np.roll(np.arange(len(flags)), -int(np.argmin(flags)))
    runs = np.split(order, np.flatnonzero(np.diff(flags[order])) + 1)
    return [run for run in runs if flags[run[0]]]


def typical_pace(setup: Setup, drive: Drive | None) -> float:
    """That of the middle budget among the plans for a full lap; without any, the car's usual one."""
    plans = drive.plans.values() if drive else ()
    budgets_j = [each.base_lap_j for each in plans if not each.stops_this_lap and each.base_lap_j > 0]
    return pace_for(setup, float(np.median(budgets_j))) if budgets_j else setup.usual_pace


def pace_for(setup: Setup, lap_j: float) -> float:
    reference = setup.maps.reference
    return reference.pace_within(reference.table(LapKind.BASE).used_j[:, -1], lap_j)
