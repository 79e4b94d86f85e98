"""Turns the plan into this lap's driving, and keeps the battery above its floor within the lap."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from controller.arrays import Floats
from controller.files.rules import Finish
from controller.interactions.decision import Source
from controller.messages import Observation
from controller.planner.fallback import fallback_plan
from controller.planner.plan import Plan, RaceState
from controller.planner.planner import Planner
from controller.setup import Setup
from controller.solvers.library import SolverError
from controller.track.grid import STAGES, LapKind

_ANOTHER_LAP = 1.05  # times the most sparing lap: what the battery must hold to be sure of one more


@dataclass(frozen=True)
class LapOrders:
    plan: Plan
    state: RaceState  # that the plan was made from
    kind: LapKind
    pace: float


class Pacer:
    def __init__(self, setup: Setup, source: Source = Source.SOLVER) -> None:
        self._setup, self._reference, self._source = setup, setup.maps.reference, source
        self._planner = Planner(setup)
        self._least_lap_j = float(self._reference.table(LapKind.BASE).used_j[-1, -1])

    def new_lap(self, seen: Observation, flag_delay_s: float, last: LapOrders | None) -> LapOrders:
        """Plans from the start of this lap, or from where the car would have been then."""
        kind = LapKind.of(seen.from_box, False)
        if last is None:
            # Where the car would have been depends a little on the pace, so a first plan finds that.
            state = self._at_the_line(seen, kind, self._setup.usual_pace, flag_delay_s)
            pace = self._orders(self._solve(state, None), state, seen.from_box).pace
        else:
            pace = last.pace
        state = self._at_the_line(seen, kind, pace, flag_delay_s)
        return self._orders(self._solve(state, last.plan if last else None), state, seen.from_box)

    def box_now(self, seen: Observation, orders: LapOrders) -> tuple[LapOrders, dict[str, float]] | None:
        """Orders to stop at the end of this lap, and the terms of what that costs; None if it cannot pay."""
        if orders.kind.to_box or self._source is Source.FALLBACK:
            return None
        state = self._at_the_line(seen, orders.kind, orders.pace, orders.state.flag_delay_s)
        try:
            free, forced = self._planner.solve(state), self._planner.alternative(state, 1, 1)
        except SolverError:
            return None
        if not free.stops or forced is None:
            return None
        best = self._orders(forced, state, seen.from_box)
        driven = replace(best, pace=orders.pace)
        if self._needed_j(seen, driven.kind)[-1] > self._usable_j(seen):
            return None
        lap = self._reference.profile(LapKind.BASE, orders.pace)
        marginal_lap_s = float(lap.elapsed_s[-1] + free.price_s_per_j * lap.used_j[-1])
        plan_s = forced.finish_s - free.finish_s + marginal_lap_s * (free.total_laps - forced.total_laps)
        # The forced plan would have driven this lap at its own pace, but most of the lap is over.
        so_far = slice(0, seen.sector * STAGES + 1)
        laps = (self._reference.profile(best.kind, each.pace) for each in (driven, best))
        driven_s, best_s = (
            each.time_s(so_far) + forced.price_s_per_j * each.energy_j(so_far) for each in laps
        )
        return driven, {"worse_plan": max(plan_s, 0.0), "lap_so_far": max(driven_s - best_s, 0.0)}

    def pace_now(self, seen: Observation, orders: LapOrders) -> float:
        """The planned pace, or a slower one if the battery or an early finish calls for it."""
        pace = max(
            orders.pace, self._reference.pace_within(self._needed_j(seen, orders.kind), self._usable_j(seen))
        )
        if self.waits_for_flag(seen, orders):
            elapsed_s = self._reference.table(orders.kind).elapsed_s
            rest_s = elapsed_s[:, -1] - elapsed_s[:, seen.sector * STAGES]
            pace = max(pace, self._reference.pace_taking(rest_s, self._setup.duration_s - seen.time_s))
        return pace

    def spare_j(self, seen: Observation, orders: LapOrders, pace: float) -> float:
        """The most extra energy that this mini-sector may take, if the rest of the stint is then slow."""
        nodes = self._setup.grid.nodes(seen.sector)
        used_j = self._reference.profile(orders.kind, pace).used_j[nodes]
        slowest_j = self._reference.table(orders.kind).used_j[-1, nodes.stop - 1 :]
        later_laps_j = max(orders.plan.stints[0].laps - 1, 0) * self._least_lap_j
        after_j = used_j[-1] + slowest_j.max() - slowest_j[0] + later_laps_j
        return self._usable_j(seen) - float(max(used_j.max(), after_j) - used_j[0])

    def waits_for_flag(self, seen: Observation, orders: LapOrders) -> bool:
        if self._setup.rules.finish is not Finish.FLAG or orders.plan.stops or orders.plan.total_laps > 1:
            return False
        used_j = self._reference.profile(orders.kind, orders.pace).used_j
        left_j = seen.energy_j - (used_j[-1] - used_j[seen.sector * STAGES])
        return bool(left_j < self._setup.maps.floor_j + _ANOTHER_LAP * self._least_lap_j)

    def _solve(self, state: RaceState, previous: Plan | None) -> Plan:
        if self._source is not Source.FALLBACK:
            with suppress(SolverError):
                return self._planner.solve(state, previous)
        return fallback_plan(self._setup, state, previous)

    def _usable_j(self, seen: Observation) -> float:
        return seen.energy_j - self._setup.pack.min_j - self._setup.pack.reserve_j

    def _needed_j(self, seen: Observation, kind: LapKind) -> Floats:
        """For each pace, the deepest that the rest of the lap draws the battery down."""
        table, node = self._reference.table(kind), seen.sector * STAGES
        used_j = table.used_j[:, node:] - table.used_j[:, node, None]
        if self._setup.rules.finish is Finish.TIME_LIMIT:
            elapsed_s = table.elapsed_s[:, node:] - table.elapsed_s[:, node, None]
            used_j = np.where(elapsed_s <= self._setup.duration_s - seen.time_s + 1, used_j, 0.0)
        return np.asarray(used_j.max(axis=1))

    def _at_the_line(self, seen: Observation, kind: LapKind, pace: float, flag_delay_s: float) -> RaceState:
        """The flying start of a base lap that ends when, and with the energy that, this lap will."""
        base, lap = (self._reference.profile(each, pace) for each in (LapKind.BASE, kind))
        rest = slice(seen.sector * STAGES, len(lap.elapsed_s))
        start_s = seen.time_s + lap.time_s(rest) - float(base.elapsed_s[-1])
        kinetic_j = self._setup.vehicle.kinetic_j
        energy_j = seen.energy_j + kinetic_j(seen.speed_mps) - kinetic_j(float(lap.speed_mps[rest.start]))
        # A battery that is nearly full cannot take all that the first braking zones give back.
        energy_j = min(
            energy_j, self._setup.pack.max_j - float(lap.used_j[rest.start] - lap.used_j[rest].min())
        )
        energy_j += float(base.used_j[-1]) - lap.energy_j(rest)
        return RaceState(
            self._setup.duration_s - start_s, energy_j, kinetic_j(float(base.speed_mps[0])), flag_delay_s
        )

    def _orders(self, plan: Plan, state: RaceState, from_box: bool) -> LapOrders:
        if plan.stops_this_lap:
            laps = self._reference.table(LapKind.IN)
            needs_j = laps.used_j[:, -1] + self._setup.vehicle.kinetic_j(laps.speed_mps[:, 0])
            pace = self._reference.pace_within(needs_j, plan.in_lap_j)
        else:
            pace = self._reference.pace_within(
                self._reference.table(LapKind.BASE).used_j[:, -1], plan.base_lap_j
            )
        return LapOrders(plan, state, LapKind.of(from_box, plan.stops_this_lap), pace)
