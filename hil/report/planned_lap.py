"""The lap that a plan asks for: its speed, its power and where the driver lifts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from controller.arrays import Floats
from controller.model.lifts import lifted_stages, runs_of
from controller.model.setup import Setup
from controller.model.track.grid import LapKind
from hil.report.story import Drive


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
        lap, lifted = (
            setup.maps.reference.profile(LapKind.BASE, pace),
            lifted_stages(setup, LapKind.BASE, pace),
        )
        power_w = np.diff(lap.used_j) / np.diff(lap.elapsed_s)
        distance_m, speed_mps = (
            (each[1:] + each[:-1]) / 2 for each in (setup.grid.places * setup.circuit.length_m, lap.speed_mps)
        )
        return cls(float(lap.elapsed_s[-1]), float(lap.used_j[-1]), distance_m, speed_mps, power_w, lifted)

    @property
    def lifts(self) -> list[int]:
        """The stages at which the driver lifts."""
        return [int(stages[0]) for stages in runs_of(self.lifted)]


def typical_pace(setup: Setup, drive: Drive | None) -> float:
    """That of the middle budget among the plans for a full lap; without any, the car's usual one."""
    plans = drive.plans.values() if drive else ()
    budgets_j = [each.base_lap_j for each in plans if not each.stops_this_lap and each.base_lap_j > 0]
    return pace_for(setup, float(np.median(budgets_j))) if budgets_j else setup.usual_pace


def pace_for(setup: Setup, lap_j: float) -> float:
    reference = setup.maps.reference
    return reference.pace_within(reference.table(LapKind.BASE).used_j[:, -1], lap_j)
