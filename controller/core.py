"""The controller. Observations go in and commands come out; it does no I/O and acts on no clock."""

import time
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from controller.interactions.decision import Action, Decision, Source
from controller.interactions.policy import Policy
from controller.interactions.racer import Following, Intent, Racer
from controller.interactions.rivals import Rivals
from controller.messages import Charge, Command, Observation
from controller.planner.pacing import LapOrders, Pacer
from controller.planner.plan import PlanStatus
from controller.setup import Setup

# The pit exit is judged this long before the battery is full: late, so that the rivals' times are fresh.
# It is also the most that a stop is cut short by.
PIT_EXIT_NOTICE_S = 15.0


@dataclass
class Memory:
    """All that the controller carries from one step to the next, beside what it has seen of the rivals."""

    lap: int = 0  # that the orders are for
    orders: LapOrders | None = None
    following: Following | None = None


class Controller:
    def __init__(self, setup: Setup, policy: Policy, source: Source = Source.SOLVER) -> None:
        """With the fallback as its source it calls neither solver; with the tables, only the planner."""
        self._setup, self._reference = setup, setup.maps.reference
        self._pacer, self.racer = Pacer(setup, source), Racer(setup, policy, source)
        self.rivals, self.memory = Rivals.on(setup.circuit), Memory()

    def step(self, seen: Observation) -> Command:
        """The driving for the mini-sector that starts now. The first step of a lap re-plans the race."""
        started = time.perf_counter()
        self.rivals.observe(seen.reports)
        if self.memory.orders is None or seen.lap != self.memory.lap:
            self.memory.orders, self.memory.lap = self._plan(seen), seen.lap
        elif self.memory.orders.plan.status is PlanStatus.FALLBACK:
            again = self._plan(seen)  # the solver may be back before the lap is over
            if again.plan.status is not PlanStatus.FALLBACK:
                self.memory.orders = again
        orders, nodes = self.memory.orders, self._setup.grid.nodes(seen.sector)
        pace = self._pacer.pace_now(seen, orders)
        decision = None
        if self._setup.grid.on_track(seen.sector, orders.kind) == nodes:
            decision = self._race(seen, orders, pace, started)
        else:
            self.memory.following = None
        if self.memory.orders is not orders:
            orders, pace = self.memory.orders, self._pacer.pace_now(seen, self.memory.orders)

        lap = self._reference.profile(orders.kind, pace)
        chosen = (
            [option for option in decision.options if option.action is decision.action] if decision else []
        )
        target_mps = chosen[0].target_mps if chosen else None
        from_tables = orders.plan.status is PlanStatus.FALLBACK or (
            decision and decision.source is Source.FALLBACK
        )
        return Command(
            target_mps=lap.speed_mps[nodes] if target_mps is None else target_mps,
            box=orders.kind.to_box,
            wait_for_flag=self._pacer.waits_for_flag(seen, orders),
            lap_time_s=float(lap.elapsed_s[-1]),
            lap_energy_j=float(lap.used_j[-1]),
            decision=decision,
            source=Source.FALLBACK if from_tables else Source.SOLVER,
        )

    def in_box(self, seen: Observation) -> Charge:
        """How long to go on charging. The car is plugged in."""
        started = time.perf_counter()
        self.rivals.observe(seen.reports)
        pack = self._setup.pack
        to_full_s = 0.0 if seen.full else float(pack.time_to_full_s(seen.energy_j))
        if to_full_s > PIT_EXIT_NOTICE_S + 1:
            return Charge(to_full_s - PIT_EXIT_NOTICE_S, then_leave=False)

        leaving = replace(
            seen,
            time_s=seen.time_s + to_full_s,
            energy_j=seen.energy_j if seen.full else pack.max_j,
            from_box=True,
        )
        orders = self._plan(leaving)
        intent = Intent(orders.plan, orders.kind, orders.pace, lambda: np.inf, lambda: None)
        decision, cut_s = self.racer.at_pit_exit(seen, leaving, self.rivals, intent, to_full_s, started)
        return Charge(to_full_s - cut_s, True, decision)

    def _plan(self, seen: Observation) -> LapOrders:
        our_laps = self.memory.lap - 1 + self.memory.orders.plan.laps if self.memory.orders else np.inf
        delay_s = self.rivals.flag_delay_s(self._setup.duration_s, min(our_laps, 1e6), seen.known_s)
        return self._pacer.new_lap(seen, delay_s, self.memory.orders)

    def _race(self, seen: Observation, orders: LapOrders, pace: float, started: float) -> Decision | None:
        box = cache(lambda: self._pacer.box_now(seen, orders))
        intent = Intent(
            orders.plan,
            orders.kind,
            pace,
            lambda: self._pacer.spare_j(seen, orders, pace),
            lambda: early[1] if (early := box()) else None,
        )
        decision, self.memory.following = self.racer.on_track(
            seen, self.rivals, intent, self.memory.following, started
        )
        if decision and decision.action is Action.BOX and (early := box()):
            self.memory.orders = early[0]
        return decision
