"""Laps under a speed limit, from the vehicle model."""

from functools import cache, cached_property, lru_cache

import numpy as np

from controller.arrays import Floats
from controller.model.driving import Follower
from controller.model.maps.reference import Profile
from controller.model.setup import Setup
from controller.model.track.grid import LapKind

_STEP_MPS = 0.1  # limits are rounded to this, so that few laps need working out
_LEAST_MPS = 4.0
_RUNGS = 60


class NeutralisedLaps:
    def __init__(self, setup: Setup) -> None:
        self._setup, self._follower = setup, Follower(setup.library, setup.vehicle)
        self._laps = cache(self._lap)

    def profile(self, kind: LapKind, base_lap_s: float) -> Profile:
        """The usual lap, under the limit at which a lap without the pit lane takes `base_lap_s`."""
        limit_mps = float(np.interp(-base_lap_s, *self._limit_by_time))
        return self._laps(kind, round(limit_mps / _STEP_MPS))

    def _lap(self, kind: LapKind, steps: int) -> Profile:
        target_mps = np.minimum(self._usual_mps(kind), steps * _STEP_MPS)
        return self._follower.profile(self._setup.grid.road, target_mps)

    @cached_property
    def _limit_by_time(self) -> tuple[Floats, Floats]:
        """Lap times are negated, so that they rise."""
        usual_mps = self._usual_mps(LapKind.BASE)
        limits_mps = np.geomspace(_LEAST_MPS, usual_mps.max(), _RUNGS)
        speed_mps = np.minimum(usual_mps, limits_mps[:, None])
        return -(2 / (speed_mps[:, 1:] + speed_mps[:, :-1])) @ self._setup.grid.road.step_m, limits_mps

    def _usual_mps(self, kind: LapKind) -> Floats:
        return self._setup.maps.reference.profile(kind, self._setup.usual_pace).speed_mps


@lru_cache(maxsize=4)
def neutralised_laps(setup: Setup) -> NeutralisedLaps:
    """Shared, so that each lap is worked out once."""
    return NeutralisedLaps(setup)
