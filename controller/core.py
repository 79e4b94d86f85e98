"""The controller. Observations go in and commands come out; it does no I/O and acts on no clock."""

import time
from dataclasses import dataclass, replace

import numpy as np

from controller.interactions.decision import Action, Decision, Interaction, Option, Source
from controller.interactions.encounters import Schedule, meeting_point, neighbours
from controller.interactions.options import LOOK_AHEAD, Encounter
from controller.interactions.pit_exit import exit_traffic, short_stop
from controller.interactions.policy import Policy
from controller.interactions.rivals import Rivals
from controller.interactions.tactician import Priced, Situation, Tactician
from controller.messages import Charge, Command, Observation
from controller.planner.pacing import LapOrders, Pacer
from controller.planner.plan import PlanStatus
from controller.setup import Setup
from controller.solvers.driving import Follower
from controller.track.grid import STAGES, LapKind

# The pit exit is judged this long before the battery is full: late, so that the rivals' times are fresh.
# It is also the most that a stop is cut short by.
PIT_EXIT_NOTICE_S = 15.0


@dataclass(frozen=True)
class Following:
    """The car ahead, and the time lost behind it."""

    rival: str
    lost_s: float  # before this mini-sector
    due_s: float  # when this mini-sector would end with a clear road


@dataclass
class Memory:
    """All that the controller carries from one step to the next, beside what it has seen of the rivals."""

    lap: int = 0  # that the orders are for
    orders: LapOrders | None = None
    following: Following | None = None


class Controller:
    def __init__(self, setup: Setup, policy: Policy, source: Source = Source.SOLVER) -> None:
        """With the fallback as its source it calls neither solver."""
        self._setup, self._policy, self._reference = setup, policy, setup.maps.reference
        self._pacer, self.tactician = Pacer(setup, source), Tactician(setup, source)
        self._follower = Follower(setup.library, setup.vehicle)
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
        setup, pack = self._setup, self._setup.pack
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
        lap = self._reference.profile(LapKind.OUT, orders.pace)
        first = -(-setup.grid.pit_exit_node // STAGES)
        times_s = leaving.time_s + lap.elapsed_s
        out_lap = Schedule(
            self._checkpoint(seen) + first, setup.grid.sectors, tuple(times_s[first * STAGES :: STAGES])
        )
        rejoin = exit_traffic(
            setup, self.rivals, seen.known_s, float(times_s[setup.grid.pit_exit_node]), out_lap
        )
        if rejoin is None or rejoin.cut_s > to_full_s:
            return Charge(to_full_s, then_leave=True)

        planned_mps = lap.speed_mps[setup.grid.nodes(rejoin.sector)]
        situation = Situation(rejoin.sector, orders.pace, planned_mps, np.inf)
        [overtake], source = self.tactician.overtake(situation, rejoin.encounter)
        lost_j = pack.max_j - pack.after_charging_j(seen.energy_j, to_full_s - rejoin.cut_s)
        lap_j = float(self._reference.profile(LapKind.BASE, orders.pace).used_j[-1])
        laps = max(orders.plan.stints[0].laps, 1)
        options = [
            short_stop(setup.maps.base_lap, pack.peak_power_w, laps, lap_j, lost_j, rejoin.cut_s),
            replace(overtake, action=Action.OUT_LAP_OVERTAKE, target_mps=None),
        ]
        decision = self._decide(
            seen, Interaction.PIT_EXIT, rejoin.encounter, (options, source), started, to_full_s
        )
        return Charge(to_full_s - rejoin.cut_s * (decision.action is Action.SHORT_STOP), True, decision)

    def _plan(self, seen: Observation) -> LapOrders:
        our_laps = self.memory.lap - 1 + self.memory.orders.plan.laps if self.memory.orders else np.inf
        delay_s = self.rivals.flag_delay_s(self._setup.duration_s, min(our_laps, 1e6), seen.known_s)
        return self._pacer.new_lap(seen, delay_s, self.memory.orders)

    def _race(self, seen: Observation, orders: LapOrders, pace: float, started: float) -> Decision | None:
        grid = self._setup.grid
        nodes, lap = grid.nodes(seen.sector), self._reference.profile(orders.kind, pace)
        free = self._follower.follow(grid.road[nodes], lap.speed_mps[nodes], seen.speed_mps)
        later_s = [lap.time_s(grid.nodes((seen.sector + k) % grid.sectors)) for k in range(1, LOOK_AHEAD + 1)]
        schedule = Schedule.of(self._checkpoint(seen), grid.sectors, seen.time_s, [free.time_s, *later_s])
        ahead, behind = neighbours(self.rivals, schedule, seen.known_s)

        before, buffer_s = self.memory.following, 0.0
        if ahead and before and before.rival == ahead.rival:
            buffer_s = before.lost_s + max(seen.time_s - before.due_s, 0.0)
        self.memory.following = Following(ahead.rival, buffer_s, schedule.times_s[1]) if ahead else None
        attack = ahead if ahead and ahead.lead_s > 0 else None  # a virtual overtake
        encounter = min((each for each in (attack, behind) if each), key=meeting_point, default=None)
        if encounter is None:
            return None

        situation = Situation(seen.sector, pace, free.speed_mps, self._pacer.spare_j(seen, orders, pace))
        if encounter is attack:
            interaction, (options, source) = (
                Interaction.ATTACK,
                self.tactician.attack(situation, encounter, buffer_s),
            )
        else:
            interaction, (options, source) = Interaction.DEFEND, self.tactician.defend(situation, encounter)
        box = self._pacer.box_now(seen, orders) if seen.sector == grid.sectors - 1 else None
        if box:
            options.append(Option(Action.BOX, box[1]))
        decision = self._decide(seen, interaction, encounter, (options, source), started, free.time_s)
        if box and decision.action is Action.BOX:
            self.memory.orders = box[0]
        if decision.action in (Action.OVERTAKE, Action.BOX):
            self.memory.following = None
        return decision

    def _decide(
        self,
        seen: Observation,
        interaction: Interaction,
        encounter: Encounter,
        priced: Priced,
        started: float,
        budget_s: float,
    ) -> Decision:
        options, source = priced
        return Decision(
            time_s=seen.time_s,
            lap=seen.lap,
            sector=seen.sector,
            interaction=interaction,
            rival=encounter.rival,
            lead_s=encounter.lead_s,
            action=self._policy(
                {option.action: option.penalty_s for option in options if not option.ruled_out}
            ),
            options=tuple(options),
            source=source,
            solve_ms=1e3 * (time.perf_counter() - started),
            budget_ms=1e3 * budget_s,
        )

    def _checkpoint(self, seen: Observation) -> int:
        return (seen.lap - 1) * self._setup.grid.sectors + seen.sector
