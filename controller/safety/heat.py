"""Keeps the battery and the motor within their limits over one mini-sector."""

import math
from collections.abc import Iterator

import numpy as np

from controller.arrays import Floats
from controller.estimation.belief import Belief
from controller.model.driving import Follower
from controller.model.maps.reference import Profile
from controller.model.setup import Setup
from controller.model.track.grid import LapKind
from controller.model.vehicle.parameters import CRAWL_MPS

_PACE_STEP = 0.5
_SPEED_SHARES = (0.85, 0.7, 0.55, 0.4)  # of the slowest pace's top speed, for a car that is too hot at that


class HeatCheck:
    def __init__(self, setup: Setup) -> None:
        self._setup, self._follower = setup, Follower(setup.library, setup.vehicle)

    def cool_enough(
        self, belief: Belief, kind: LapKind, pace: float, wanted_mps: Floats
    ) -> tuple[Floats, Profile]:
        """The wanted speeds, or the fastest below them that are cool enough, and the model's run on them."""
        observation, context = belief.observation, belief.context
        road, entry_mps = self._setup.grid.roads[observation.sector], max(observation.speed_mps, CRAWL_MPS)
        tried = []
        for target_mps in self._ever_slower(observation.sector, kind, pace, wanted_mps):
            run = self._follower.profile(
                road, target_mps, entry_mps, context.power_share(self._setup.thermal)
            )
            if (excess_k := self._excess_k(belief, run)) <= 0:
                return target_mps, run
            tried.append((round(excess_k, 1), target_mps, run))
        # Slowing heats a motor too, so the slowest is not always the coolest.
        return min(tried, key=lambda each: each[0])[1:]

    def _ever_slower(self, sector: int, kind: LapKind, pace: float, wanted_mps: Floats) -> Iterator[Floats]:
        reference, nodes = self._setup.maps.reference, self._setup.grid.nodes(sector)
        yield wanted_mps
        for slower in (*np.arange(pace, reference.slowest, _PACE_STEP), reference.slowest):
            yield (target_mps := np.minimum(wanted_mps, reference.profile(kind, slower).speed_mps[nodes]))
        for share in _SPEED_SHARES:
            yield np.minimum(target_mps, max(share * target_mps.max(), CRAWL_MPS))

    def _excess_k(self, belief: Belief, run: Profile) -> float:
        """Over the safe limit. A part that starts above it may use half of its cooling, until it is back."""
        context, thermal = belief.context, self._setup.thermal
        assert context.temperature_c
        heats_j, estimate = (run.battery_heat_j, run.motor_heat_j), context.parameters
        each = zip(
            thermal, context.temperature_c, context.safe_c(thermal), heats_j, estimate.cooling, strict=True
        )
        excess_k = -math.inf
        for part, now_c, safe_c, heat_j, cooling in each:
            if part:
                path_c = part.along_c(now_c, estimate.consumption * heat_j, run.elapsed_s, cooling)
                cooled_c = (now_c + part.after_c(now_c, 0.0, run.elapsed_s.item(-1), cooling)) / 2
                peak_k, end_k = path_c[1:].max() - max(now_c, safe_c), path_c[-1] - max(cooled_c, safe_c)
                excess_k = max(excess_k, float(peak_k), float(end_k))
        return excess_k
