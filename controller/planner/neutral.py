"""Laps under a speed limit, from the vehicle model."""

from functools import cache

import numpy as np

from controller.maps.reference import Profile
from controller.setup import Setup
from controller.solvers.driving import Follower
from controller.track.grid import LapKind

_STEP_MPS = 0.1  # limits are rounded down to this, so that few laps need working out


class NeutralLaps:
    def __init__(self, setup: Setup) -> None:
        self._setup, self._follower = setup, Follower(setup.library, setup.vehicle)
        self._laps = cache(self._lap)

    def profile(self, kind: LapKind, limit_mps: float) -> Profile:
        """The usual lap, wherever that is slower than the limit."""
        return self._laps(kind, max(int(limit_mps / _STEP_MPS), 1))

    def _lap(self, kind: LapKind, steps: int) -> Profile:
        usual = self._setup.maps.reference.profile(kind, self._setup.usual_pace)
        target_mps = np.minimum(usual.speed_mps, steps * _STEP_MPS)
        run = self._follower.follow(self._setup.grid.road, target_mps, float(target_mps[0]))
        return Profile(run.speed_mps, run.elapsed_s, run.used_j)
