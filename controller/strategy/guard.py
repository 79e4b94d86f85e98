"""Keeps the battery above its floor within a lap, for the most that the car may really use."""

from functools import cache, lru_cache

import numpy as np

from controller.arrays import Floats
from controller.config.rules import Finish
from controller.estimation.learned import Learned
from controller.model.maps.reference import Profile
from controller.model.messages import Observation
from controller.model.setup import Setup
from controller.model.track.grid import STAGES, LapKind
from controller.strategy.orders import LapOrders

_ANOTHER_LAP = 1.05  # times the most sparing lap: what the battery must hold to be sure of one more


class Guard:
    """Needs are in the model's energy, and what the battery holds is scaled to that."""

    def __init__(self, setup: Setup) -> None:
        self._setup, self._reference, self._vehicle = setup, setup.maps.reference, setup.vehicle
        base, usual = (
            self._reference.table(LapKind.BASE),
            self._reference.profile(LapKind.BASE, setup.usual_pace),
        )
        self._bottom_j = setup.pack.min_j + setup.pack.reserve_j
        self._dip_j = setup.maps.floor_j - self._bottom_j
        self._least_lap_j = float(base.used_j[-1, -1])
        self._least_in_lap_j = float(setup.maps.in_lap.charge_s[0]) * setup.pack.peak_power_w
        self._slowest_lap_s = float(self._reference.table(LapKind.OUT_IN).elapsed_s[-1, -1])
        self._sector_j = float(
            np.diff((usual.used_j - self._vehicle.kinetic_j(usual.speed_mps))[::STAGES]).max()
        )
        self._needs_j = cache(self._work_out_needs_j)
        self._plenty_j = cache(self._work_out_plenty_j)

    def reserve_j(self, learned: Learned) -> float:
        """For the error of one mini-sector: any earlier error is seen in time, and driven off."""
        return self._setup.pack.reserve_sigmas * (learned.energy_doubt * self._sector_j + learned.scatter_j)

    def pace(self, seen: Observation, orders: LapOrders, wanted: float) -> float:
        """The wanted pace, or the fastest that the battery allows.

        The lap must be affordable at that pace if the car is as learned. If it is as thirsty as it may be,
        this mini-sector must be, with the rest of the lap at the slowest pace.
        """
        learned, surely_j = orders.footing.learned, self._surely_j(seen, orders)
        likely_j = (seen.energy_j - self._bottom_j - self.reserve_j(learned)) / learned.energy
        if min(surely_j, likely_j) >= self._plenty_j(orders.kind, seen.sector):
            return wanted
        steady_j, then_slowest_j = self._needed_j(seen, orders)
        within = self._reference.pace_within
        return max(wanted, within(steady_j, likely_j), within(then_slowest_j, surely_j))

    def is_short(self, seen: Observation, orders: LapOrders) -> bool:
        """Whether even the most sparing pace may not do."""
        surely_j = self._surely_j(seen, orders)
        if surely_j >= self._plenty_j(orders.kind, seen.sector):
            return False
        return bool(self._needed_j(seen, orders)[0, -1] > surely_j)

    def affords(self, seen: Observation, orders: LapOrders, lap: Profile) -> bool:
        """Whether the rest of this lap can be driven as in `lap`."""
        needed_j = self._draw_j(lap, seen.sector * STAGES, self._next_lap(orders))
        return bool(needed_j + self._speeding_up_j(seen, lap) <= self._surely_j(seen, orders))

    def spare_j(self, seen: Observation, orders: LapOrders, pace: float) -> float:
        """The most extra energy that this mini-sector may take, if the rest of the stint is then slow."""
        nodes = self._setup.grid.nodes(seen.sector)
        used_j = self._reference.profile(orders.kind, pace).used_j[nodes]
        rest_j = self._needs_j(orders.kind, seen.sector + 1, None).item(0, -1)
        later_laps_j = max(orders.plan.stints[0].laps - 1, 0) * self._least_lap_j
        after_j = used_j.item(-1) + rest_j + later_laps_j
        return self._surely_j(seen, orders) - float(max(used_j.max(), after_j) - used_j.item(0))

    def waits_for_flag(self, seen: Observation, orders: LapOrders) -> bool:
        """On the plan's last lap, if one more would be too much for the battery or for the stint."""
        rules, plan = self._setup.rules, orders.plan
        if rules.finish is not Finish.FLAG or plan.stops or plan.total_laps > 1 or seen.lap == rules.laps:
            return False
        lap, rest = (
            self._reference.profile(orders.kind, orders.pace),
            slice(seen.sector * STAGES, len(self._setup.grid.places)),
        )
        stint_s = seen.time_s - orders.footing.stint_began_s + lap.time_s(rest) + lap.elapsed_s.item(-1)
        if rules.max_stint_time and stint_s > rules.max_stint_time - rules.margin_s:
            return True
        rest_j = lap.energy_j(rest)
        return bool(self._surely_j(seen, orders) < rest_j + self._dip_j + _ANOTHER_LAP * self._least_lap_j)

    def _surely_j(self, seen: Observation, orders: LapOrders) -> float:
        learned, sigmas = orders.footing.learned, self._setup.pack.reserve_sigmas
        real_j = seen.energy_j - self._bottom_j - sigmas * learned.scatter_j
        return real_j / (learned.energy + sigmas * learned.energy_doubt)

    def _next_lap(self, orders: LapOrders) -> LapKind | None:
        """The lap that the battery must be able to follow this one with."""
        if orders.plan.stops:
            return None if orders.kind.to_box else LapKind.IN
        goes_on = self._setup.rules.finish is Finish.FLAG and orders.plan.total_laps > 1
        return LapKind.BASE if goes_on else None

    def _needed_j(self, seen: Observation, orders: LapOrders) -> Floats:
        """For each pace: if it is kept up, and if the slowest takes over after this mini-sector."""
        table, node = self._reference.table(orders.kind), seen.sector * STAGES
        needs_j = self._needs_j(orders.kind, seen.sector, self._next_lap(orders))
        left_s = self._setup.duration_s - seen.time_s
        if self._setup.rules.finish is Finish.TIME_LIMIT and left_s < self._slowest_lap_s:
            in_time = table.elapsed_s[:, node:] - table.elapsed_s[:, node, None] <= left_s + 1
            to_limit_j = np.where(in_time, table.used_j[:, node:] - table.used_j[:, node, None], 0.0)
            needs_j = np.minimum(needs_j, to_limit_j.max(axis=1))
        return np.asarray(needs_j + self._speeding_up_j(seen, table))

    def _speeding_up_j(self, seen: Observation, laps: Profile) -> Floats:
        kinetic_j = self._vehicle.kinetic_j
        lacking_j = kinetic_j(laps.speed_mps[..., seen.sector * STAGES]) - kinetic_j(seen.speed_mps)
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
        """The deepest that the rest of a lap, and the most sparing `next_lap`, draw the battery down."""
        used_j = laps.used_j[..., node:] - laps.used_j[..., node, None]
        if next_lap is None:
            return np.asarray(used_j.max(axis=-1))
        in_lap_j = self._least_in_lap_j - self._vehicle.kinetic_j(laps.speed_mps[..., -1])
        next_j = self._dip_j + (in_lap_j if next_lap is LapKind.IN else self._least_lap_j)
        return np.asarray(np.maximum(used_j.max(axis=-1), used_j[..., -1] + next_j))


@lru_cache(maxsize=4)
def guard_for(setup: Setup) -> Guard:
    """A guard holds only tables, so the races of a Monte Carlo can share one."""
    return Guard(setup)
