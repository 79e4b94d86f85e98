"""What the battery affords within a lap, for the car as estimated and for the most that it may use."""

import math
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from controller.arrays import Floats
from controller.model import rules
from controller.model.maps.reference import Profile
from controller.model.messages import Observation
from controller.model.neutralised import neutralised_laps
from controller.model.setup import Setup
from controller.model.state import ParameterEstimate, PlanningContext
from controller.model.track.grid import STAGES, LapKind

_LIMP_TIMES = (1.0, 1.25, 1.5, 2.0, 3.0)  # times the slowest pace's lap, that a limping car chooses from


class Journey(NamedTuple):
    """What the battery must last for: the rest of this lap, and then another at the slowest pace."""

    lap: LapKind
    next_lap: LapKind | None


class EnergyBudget:
    """Needs are in the model's energy, and what the battery holds is scaled to that."""

    def __init__(self, setup: Setup) -> None:
        self._setup, self._reference, self._vehicle = setup, setup.maps.reference, setup.vehicle
        self._bottom_j = setup.pack.min_j + setup.pack.reserve_j
        self._dip_j = setup.maps.floor_j - self._bottom_j
        self._least_lap_j = self._reference.table(LapKind.BASE).used_j.item(-1, -1)
        self._least_in_lap_j = float(setup.maps.in_lap.charge_s[0]) * setup.pack.peak_power_w
        self._slowest_lap_s = self._reference.table(LapKind.OUT_IN).elapsed_s.item(-1, -1)
        # An error in consumption scales what is drawn for a climb too.
        self._largest_sector_j = float((setup.usual_losses_j + np.maximum(setup.climbs_j, 0.0)).max())
        self._needs_j = cache(self._work_out_needs_j)
        self._plenty_j = cache(self._work_out_plenty_j)

    def reserve_j(self, estimate: ParameterEstimate) -> float:
        """For the error of one mini-sector: any earlier error is seen in time, and driven off."""
        error_j = estimate.consumption_sd * self._largest_sector_j + estimate.scatter_j
        return self._setup.pack.reserve_sigmas * error_j

    def steady_pace(self, observation: Observation, context: PlanningContext, journey: Journey) -> float:
        """The fastest that the car as estimated can keep up to the end of the lap."""
        estimate = context.parameters
        likely_j = (self._held_j(observation, context) - self.reserve_j(estimate)) / estimate.drain
        if likely_j >= self._plenty_j(journey.lap, observation.sector):
            return 0.0
        return self._reference.pace_within(self._needed_j(observation, context, journey)[0], likely_j)

    def safe_pace(self, observation: Observation, context: PlanningContext, journey: Journey) -> float:
        """The fastest for this mini-sector that leaves even the worst car enough to go on at the slowest."""
        surely_j = self._surely_j(observation, context)
        if surely_j >= self._plenty_j(journey.lap, observation.sector):
            return 0.0
        return self._reference.pace_within(self._needed_j(observation, context, journey)[1], surely_j)

    def is_short(self, observation: Observation, context: PlanningContext, journey: Journey) -> bool:
        """Whether even the slowest pace may not do."""
        return self.safe_pace(observation, context, journey) >= self._reference.slowest

    def limp_mps(self, observation: Observation, context: PlanningContext, kind: LapKind) -> float:
        """A speed limit, for a car that the slowest pace would not bring to the line even on its reserve."""
        if (
            context.least_j > observation.energy_j
        ):  # that limit is broken already, and crawling would not mend it
            context = replace(context, least_j=-math.inf)
        last_j = self._surely_j(observation, context) + self._setup.pack.reserve_j / context.parameters.drain
        if last_j >= self._plenty_j(kind, observation.sector):
            return math.inf
        if last_j >= self._needed_j(observation, context, Journey(kind, None))[0, -1]:
            return math.inf
        laps = [
            neutralised_laps(self._setup).profile(kind, each * self._slowest_lap_s) for each in _LIMP_TIMES
        ]
        needs_j = [max(float(self._draw_j(lap, observation.sector * STAGES, None)), last_j) for lap in laps]
        return float(laps[needs_j.index(min(needs_j))].speed_mps.max())

    def affords(
        self, observation: Observation, context: PlanningContext, lap: Profile, next_lap: LapKind | None
    ) -> bool:
        """Whether the worst car can drive the rest of this lap as in `lap`, and then `next_lap`."""
        needed_j = self._draw_j(lap, observation.sector * STAGES, next_lap)
        return bool(needed_j + self._speeding_up_j(observation, lap) <= self._surely_j(observation, context))

    def spare_j(
        self,
        observation: Observation,
        context: PlanningContext,
        kind: LapKind,
        pace: float,
        laps_after: float,
    ) -> float:
        """The most extra energy that this mini-sector may take, if the rest of the stint is then slow."""
        used_j = self._reference.profile(kind, pace).used_j[self._setup.grid.nodes(observation.sector)]
        rest_j = (
            self._needs_j(kind, observation.sector + 1, None).item(0, -1) + laps_after * self._least_lap_j
        )
        deepest_j = max(used_j.item(used_j.argmax()), used_j.item(-1) + rest_j)
        return self._surely_j(observation, context) - (deepest_j - used_j.item(0))

    def _held_j(self, observation: Observation, context: PlanningContext) -> float:
        """A rule's limit on energy is kept as an empty battery is."""
        return observation.energy_j - max(self._bottom_j, context.least_j + self._setup.pack.reserve_j)

    def _surely_j(self, observation: Observation, context: PlanningContext) -> float:
        estimate, sigmas = context.parameters, self._setup.pack.reserve_sigmas
        real_j = self._held_j(observation, context) - sigmas * estimate.scatter_j
        return real_j / (estimate.drain + sigmas * estimate.consumption_sd)

    def _needed_j(self, observation: Observation, context: PlanningContext, journey: Journey) -> Floats:
        """For each pace: if it is kept up, and if the slowest takes over after this mini-sector."""
        table, node = self._reference.table(journey.lap), observation.sector * STAGES
        needs_j = self._needs_j(journey.lap, observation.sector, journey.next_lap)
        left_s = context.end.limit_s - observation.time_s
        if not rules.takes_the_flag(self._setup.rules) and left_s < self._slowest_lap_s:
            in_time = table.elapsed_s[:, node:] - table.elapsed_s[:, node, None] <= left_s + 1
            to_limit_j = np.where(in_time, table.used_j[:, node:] - table.used_j[:, node, None], 0.0)
            needs_j = np.minimum(needs_j, to_limit_j.max(axis=1))
        return np.asarray(needs_j + self._speeding_up_j(observation, table))

    def _speeding_up_j(self, observation: Observation, laps: Profile) -> Floats:
        kinetic_j = self._vehicle.kinetic_j
        lacking_j = kinetic_j(laps.speed_mps[..., observation.sector * STAGES]) - kinetic_j(
            observation.speed_mps
        )
        return np.maximum(lacking_j, 0.0) / self._vehicle.efficiency

    def _work_out_plenty_j(self, kind: LapKind, sector: int) -> float:
        """What covers any pace, from any speed."""
        needs_j = max(self._needs_j(kind, sector, each).max() for each in (LapKind.IN, LapKind.BASE))
        fastest_mps = float(self._reference.table(kind).speed_mps[:, sector * STAGES].max())
        return float(needs_j) + self._vehicle.kinetic_j(fastest_mps) / self._vehicle.efficiency

    def _work_out_needs_j(self, kind: LapKind, sector: int, next_lap: LapKind | None) -> Floats:
        table, start = self._reference.table(kind), sector * STAGES
        end = min(start + STAGES, table.used_j.shape[1] - 1)
        steady_j, sector_j = self._draw_j(table, start, next_lap), table.used_j[:, start : end + 1]
        after_j = sector_j[:, -1] + self._draw_j(table, end, next_lap)[-1]
        then_slowest_j = np.maximum(sector_j.max(axis=1), after_j) - sector_j[:, 0]
        return np.array([steady_j, np.minimum(then_slowest_j, steady_j)])

    def _draw_j(self, laps: Profile, node: int, next_lap: LapKind | None) -> Floats:
        """The deepest that the rest of a lap, and `next_lap` at the slowest pace, draw the battery down."""
        used_j = laps.used_j[..., node:] - laps.used_j[..., node, None]
        if next_lap is None:
            return np.asarray(used_j.max(axis=-1))
        in_lap_j = self._least_in_lap_j - self._vehicle.kinetic_j(laps.speed_mps[..., -1])
        next_j = self._dip_j + (in_lap_j if next_lap is LapKind.IN else self._least_lap_j)
        return np.asarray(np.maximum(used_j.max(axis=-1), used_j[..., -1] + next_j))


@lru_cache(maxsize=4)
def energy_budget(setup: Setup) -> EnergyBudget:
    """It holds only tables, so the stages of a controller and the races of a study share one."""
    return EnergyBudget(setup)
