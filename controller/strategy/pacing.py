"""Turns the plan into this lap's driving."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from controller.arrays import Floats
from controller.model.decision import Source
from controller.model.library import SolverError
from controller.model.messages import Observation
from controller.model.setup import Setup
from controller.model.track.grid import STAGES, LapKind
from controller.strategy.fallback import fallback_plan
from controller.strategy.guard import guard_for
from controller.strategy.orders import Footing, LapOrders
from controller.strategy.plan import Plan, PlanStatus, RaceState
from controller.strategy.planner import Planner
from controller.units import GRAVITY_MPS2

_BRAKING_MPS = 1.0  # a difference of speed that takes braking
_SLOWING_G = 0.4


class Pacer:
    def __init__(self, setup: Setup, source: Source = Source.SOLVER) -> None:
        self._setup, self._reference, self._source = setup, setup.maps.reference, source
        self._planner, self.guard = Planner(setup), guard_for(setup)
        base, in_lap = (self._reference.table(kind) for kind in (LapKind.BASE, LapKind.IN))
        self._in_lap_needs_j = in_lap.used_j[:, -1] + setup.vehicle.kinetic_j(in_lap.speed_mps[:, 0])
        entry = setup.grid.pit_entry_node
        alike = np.flatnonzero(in_lap.speed_mps[0, :entry] > base.speed_mps[0, :entry] - _BRAKING_MPS)
        # The last mini-sector at whose start the car can still be called in, or left out.
        self.last_call = int(alike.max(initial=0)) // STAGES

    def new_lap(
        self, seen: Observation, footing: Footing | None = None, last: LapOrders | None = None
    ) -> LapOrders:
        """Plans from the start of this lap, or from where the car would have been then."""
        kind, footing = LapKind.of(seen.from_box, False), footing or Footing(self._setup.duration_s)
        if last is None:
            # Where the car would have been depends a little on the pace, so a first plan finds that.
            state = self._at_the_line(seen, kind, self._setup.usual_pace, footing)
            pace = self._orders(self.solve(state, footing), state, seen, footing).pace
        else:
            pace = last.pace
        state = self._at_the_line(seen, kind, pace, footing)
        return self._orders(self.solve(state, footing, last.plan if last else None), state, seen, footing)

    def same_lap(self, seen: Observation, orders: LapOrders) -> LapOrders:
        """Plans again in the middle of a lap. Without the solver the orders stand."""
        again = self.new_lap(seen, orders.footing, orders)
        return orders if again.plan.status is PlanStatus.FALLBACK else again

    def solve(self, state: RaceState, footing: Footing, previous: Plan | None = None) -> Plan:
        if self._source is not Source.FALLBACK:
            with suppress(SolverError):
                return self._planner.solve(state, previous, footing.corrections)
        return fallback_plan(self._setup, state, footing.corrections)

    def box_now(self, seen: Observation, orders: LapOrders) -> tuple[LapOrders, dict[str, float]] | None:
        """Orders to stop at the end of this lap, and the terms of what that costs; None if it cannot pay."""
        if orders.kind.to_box or seen.pit_closed or seen.sector > self.last_call:
            return None
        state = self._at_the_line(seen, orders.kind, orders.pace, orders.footing)
        if (forced := self._stopping_after(1, state, orders.footing)) is None:
            return None
        free = self.solve(state, orders.footing)
        if not free.stops or free.status is PlanStatus.FALLBACK:
            return None
        best = self._orders(forced, state, seen, orders.footing)
        driven = replace(best, pace=orders.pace)
        if self.guard.is_short(seen, driven) or not self.lane_will_be_open(seen, driven):
            return None
        # The forced plan would have driven this lap at its own pace, but most of the lap is over.
        so_far = slice(0, seen.sector * STAGES + 1)
        laps = (self._reference.profile(best.kind, each.pace) for each in (driven, best))
        driven_s, best_s = (
            each.time_s(so_far) + forced.price_s_per_j * each.energy_j(so_far) for each in laps
        )
        plan_s = self._loss_s(forced, free, orders.pace)
        return driven, {"worse_plan": plan_s, "lap_so_far": max(driven_s - best_s, 0.0)}

    def other_stop_laps(self, seen: Observation, orders: LapOrders) -> Iterator[tuple[LapOrders, float]]:
        """Orders that stop a lap sooner or later, each with the seconds that its plan loses."""
        planned = int(orders.plan.stints[0].laps)
        for laps in (planned - 1, planned + 1):
            if laps and (plan := self._stopping_after(laps, orders.state, orders.footing)):
                other = self._orders(plan, orders.state, seen, orders.footing)
                yield other, self._loss_s(plan, orders.plan, orders.pace)

    def leaves_box_s(self, orders: LapOrders) -> float:
        """The race time at which the plan's next stop ends."""
        plan, stint = orders.plan, orders.plan.stints[0]
        base_s, in_s = (
            float(self._reference.profile(kind, self._pace(plan, kind.to_box)).elapsed_s[-1])
            for kind in (LapKind.BASE, LapKind.IN)
        )
        driving_s = orders.footing.learned.lap_time * ((stint.laps - 1) * base_s + in_s)
        return orders.state.elapsed_s + driving_s + self._setup.pack.connect_s + stint.charge_s

    def late_s(self, seen: Observation, orders: LapOrders) -> float:
        """How far the car is behind its orders. At the start of a lap they may be the last lap's."""
        base, lap = (
            self._reference.profile(each, orders.pace).elapsed_s for each in (LapKind.BASE, orders.kind)
        )
        node = seen.sector * STAGES if seen.lap == orders.state.laps_done + 1 else -1
        since_s = base.item(-1) - lap.item(-1) + lap.item(node)
        return seen.time_s - orders.state.elapsed_s - orders.footing.learned.lap_time * since_s

    def pace_now(self, seen: Observation, orders: LapOrders) -> float:
        """The planned pace: faster if a rule's time is running out, slower for the battery or the flag."""
        pace, rules = orders.pace, self._setup.rules
        if rules.max_stint_time and orders.plan.stints[0].laps == 1:
            due_s = orders.footing.stint_began_s + rules.max_stint_time - rules.margin_s / 2
            pace = min(pace, self._pace_to(seen, orders, -1, due_s))
        if orders.kind.to_box and seen.sector <= self.last_call and (closures := rules.closures()):
            closes_s = next((start_s for start_s, _ in closures if start_s > seen.time_s), math.inf)
            entry = self._setup.grid.pit_entry_node
            # A closure that even flat out cannot beat is one that the plan means to follow.
            if hurried := self._pace_to(seen, orders, entry, closes_s - rules.margin_s / 2):
                pace = min(pace, hurried)
        pace = self.guard.pace(seen, orders, pace)
        if self.guard.waits_for_flag(seen, orders):
            pace = max(pace, self._pace_to(seen, orders, -1, orders.footing.end_s))
        return pace

    def target_mps(
        self, seen: Observation, kind: LapKind, pace: float, limit_mps: float = math.inf
    ) -> Floats:
        """This mini-sector's speeds. A car that is too fast for them slows on its motors, not its brakes."""
        nodes = self._setup.grid.nodes(seen.sector)
        target_mps = self._reference.profile(kind, pace).speed_mps[nodes]
        if limit_mps == math.inf and seen.speed_mps < target_mps.item(0) + _BRAKING_MPS:
            return target_mps
        distance_m = np.append(0.0, np.cumsum(self._setup.grid.roads[seen.sector].step_m))
        slowing_mps = np.sqrt(np.maximum(seen.speed_mps**2 - 2 * _SLOWING_G * GRAVITY_MPS2 * distance_m, 0))
        possible_mps = np.minimum(slowing_mps, self._reference.table(kind).speed_mps[0, nodes])
        return np.asarray(np.maximum(np.minimum(target_mps, limit_mps), possible_mps))

    def lane_will_be_open(self, seen: Observation, orders: LapOrders) -> bool:
        """By the rules and by race control, when the car reaches it on this lap under green."""
        elapsed_s = self._reference.profile(LapKind.of(seen.from_box, True), orders.pace).elapsed_s
        to_entry_s = float(elapsed_s[self._setup.grid.pit_entry_node] - elapsed_s[seen.sector * STAGES])
        entry_s = seen.time_s + orders.footing.learned.lap_time * to_entry_s
        return not seen.pit_closed and self._setup.rules.pit_open(entry_s)

    def _pace_to(self, seen: Observation, orders: LapOrders, node: int, time_s: float) -> float:
        """The pace that reaches a node of this lap at a race time."""
        elapsed_s = self._reference.table(orders.kind).elapsed_s
        rest_s = orders.footing.learned.lap_time * (elapsed_s[:, node] - elapsed_s[:, seen.sector * STAGES])
        return self._reference.pace_taking(rest_s, time_s - seen.time_s)

    def _stopping_after(self, laps: int, state: RaceState, footing: Footing) -> Plan | None:
        if self._source is not Source.FALLBACK:
            with suppress(SolverError):
                return self._planner.alternative(state, laps, laps, footing.corrections)
        return None

    def _loss_s(self, plan: Plan, best: Plan, pace: float) -> float:
        lap = self._reference.profile(LapKind.BASE, pace)
        marginal_lap_s = float(lap.elapsed_s[-1] + best.price_s_per_j * lap.used_j[-1])
        return max(plan.finish_s - best.finish_s + marginal_lap_s * (best.total_laps - plan.total_laps), 0.0)

    def _at_the_line(self, seen: Observation, kind: LapKind, pace: float, footing: Footing) -> RaceState:
        """The flying start of a base lap that ends when, and with the energy that, this lap will."""
        base, lap = (self._reference.profile(each, pace) for each in (LapKind.BASE, kind))
        rest, learned = slice(seen.sector * STAGES, len(lap.elapsed_s)), footing.learned
        start_s = seen.time_s + learned.lap_time * (lap.time_s(rest) - float(base.elapsed_s[-1]))
        kinetic_j = self._setup.vehicle.kinetic_j
        energy_j = seen.energy_j + kinetic_j(seen.speed_mps) - kinetic_j(float(lap.speed_mps[rest.start]))
        # A battery that is nearly full cannot take all that the first braking zones give back.
        energy_j = min(
            energy_j, self._setup.pack.max_j - float(lap.used_j[rest.start] - lap.used_j[rest].min())
        )
        energy_j += learned.energy * (float(base.used_j[-1]) - lap.energy_j(rest))
        if footing.opens_s is not None:  # a lane that is closed now is not counted on for this lap
            footing = replace(footing, opens_s=max(footing.opens_s, start_s + float(base.elapsed_s[-1])))
        return footing.state(start_s, seen.lap - 1, energy_j, kinetic_j(float(base.speed_mps[0])))

    def _orders(self, plan: Plan, state: RaceState, seen: Observation, footing: Footing) -> LapOrders:
        to_box = plan.stops_this_lap
        return LapOrders(plan, state, LapKind.of(seen.from_box, to_box), self._pace(plan, to_box), footing)

    def _pace(self, plan: Plan, in_lap: bool) -> float:
        if in_lap:
            return self._reference.pace_within(self._in_lap_needs_j, plan.in_lap_j)
        return self._reference.pace_within(self._reference.table(LapKind.BASE).used_j[:, -1], plan.base_lap_j)
