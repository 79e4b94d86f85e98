"""Laps under a speed limit, from the vehicle model."""

from functools import cache

import numpy as np

from controller.arrays import Floats
from controller.maps.reference import Profile
from controller.messages import Observation
from controller.setup import Setup
from controller.solvers.driving import Follower
from controller.track.grid import LapKind
from controller.units import GRAVITY_MPS2

_STEP_MPS = 0.1  # limits are rounded down to this, so that few laps need working out
_SLOWING_G = 0.5


class NeutralLaps:
    def __init__(self, setup: Setup) -> None:
        self._setup, self._follower = setup, Follower(setup.library, setup.vehicle)
        self._laps = cache(self._lap)

    def profile(self, kind: LapKind, limit_mps: float) -> Profile:
        """The usual lap, wherever that is slower than the limit."""
        return self._laps(kind, max(int(limit_mps / _STEP_MPS), 1))

    def target_mps(self, seen: Observation, green: Profile, limit_mps: float) -> Floats:
        """This mini-sector of a lap, slowing to the limit from the car's speed."""
        nodes = self._setup.grid.nodes(seen.sector)
        distance_m = np.append(0.0, np.cumsum(self._setup.grid.road[nodes].step_m))
        slowing_mps = np.sqrt(np.maximum(seen.speed_mps**2 - 2 * _SLOWING_G * GRAVITY_MPS2 * distance_m, 0))
        return np.asarray(np.minimum(green.speed_mps[nodes], np.maximum(slowing_mps, limit_mps)))

    def _lap(self, kind: LapKind, steps: int) -> Profile:
        usual = self._setup.maps.reference.profile(kind, self._setup.usual_pace)
        target_mps = np.minimum(usual.speed_mps, steps * _STEP_MPS)
        run = self._follower.follow(self._setup.grid.road, target_mps, float(target_mps[0]))
        return Profile(run.speed_mps, run.elapsed_s, run.used_j)
