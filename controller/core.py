"""The controller. Observations go in and commands come out; it does no I/O and acts on no clock."""

import math
import time
from dataclasses import dataclass, field, replace
from functools import partial

from controller.config.cautions import Caution
from controller.estimation.flags import Flags, Outlook
from controller.estimation.learned import Learned
from controller.estimation.learner import Charger, Evidence, Learner
from controller.estimation.rivals import Rivals
from controller.estimation.traffic import Company
from controller.model.decision import Action, Decision, Source, Terms
from controller.model.maps.fronts import wake_at
from controller.model.messages import Charge, Command, Observation
from controller.model.setup import Setup
from controller.strategy.neutral import NeutralLaps
from controller.strategy.orders import Footing, LapOrders
from controller.strategy.pacing import Pacer
from controller.strategy.plan import PlanStatus
from controller.strategy.stops import Stops
from controller.tactics.policy import Policy
from controller.tactics.racer import Following, Intent, Racer

# The pit exit is judged this long before the stop ends: late, so that the rivals' times are fresh.
# It is also the most that a stop is cut short by.
PIT_EXIT_NOTICE_S = 15.0
_READING_S = 20.0  # the least time between two readings of the charger, before the last
_STOOD = 0.5  # of a lap: a car that has lost more has stood still, which is no sign of traffic to come


@dataclass
class Memory:
    """All that the controller carries from one step to the next, beside what it has seen of the rivals.

    Every field is immutable, so a shallow copy is a snapshot.
    """

    lap: int = 0  # that the orders are for
    orders: LapOrders | None = None
    following: Following | None = None
    learned: Learned = field(default_factory=Learned)
    evidence: Evidence = field(default_factory=Evidence)
    charger: Charger = field(default_factory=Charger)
    flags: Flags = field(default_factory=Flags)
    stops_made: int = 0
    stint_lap: int = 1  # the first of this stint
    stint_began_s: float = 0.0


class Controller:
    def __init__(
        self, setup: Setup, policy: Policy, source: Source = Source.SOLVER, clear_road: bool = False
    ) -> None:
        """With the fallback as its source it calls neither solver; with the tables, only the planner.

        On a `clear_road` the rivals tell it of the flag and of a queue, and are never in the way.
        """
        self._nobody = Rivals.on(setup.circuit) if clear_road else None
        self._setup, self._reference, self._source = setup, setup.maps.reference, source
        self._pacer, self._neutral, self._learner = Pacer(setup, source), NeutralLaps(setup), Learner(setup)
        self._stops = Stops(setup, self._pacer, self._neutral, source)
        self.racer = Racer(setup, policy, source)
        self.rivals, self.memory = Rivals.on(setup.circuit), Memory()

    def step(self, seen: Observation) -> Command:
        """The driving for the mini-sector that starts now. A new lap or a new flag re-plans the race."""
        started, memory, grid = time.perf_counter(), self.memory, self._setup.grid
        new_flag = memory.flags.differ(seen)
        outlook = self._take_in(seen)
        self._look_back(seen)
        memory.orders = orders = self._orders(seen, outlook, new_flag)
        memory.lap, pace, decision = seen.lap, self._pacer.pace_now(seen, orders), None
        racing = outlook is None and grid.on_track(seen.sector, orders.kind) == grid.nodes(seen.sector)
        if racing:
            decision = self._race(seen, orders, pace, started)
        else:
            memory.following = None
        if memory.orders is not orders:
            orders, pace = memory.orders, self._pacer.pace_now(seen, memory.orders)

        lap = self._reference.profile(orders.kind, pace)
        waits = self._pacer.guard.waits_for_flag(seen, orders)
        undisturbed = racing and not (decision or waits or (memory.following and memory.following.close))
        company = self._company(pace, decision) if racing and not waits else None
        memory.evidence = self._learner.depart(seen, memory.evidence, lap, undisturbed, company)
        target_mps = decision.chosen.target_mps if decision else None
        unsolved = orders.plan.status is PlanStatus.FALLBACK or (
            decision and decision.source is Source.FALLBACK
        )
        command = Command(
            target_mps=self._pacer.target_mps(seen, orders.kind, pace) if target_mps is None else target_mps,
            box=orders.kind.to_box,
            wait_for_flag=waits,
            lap_time_s=memory.learned.lap_time * lap.elapsed_s.item(-1),
            lap_energy_j=memory.learned.energy * lap.used_j.item(-1),
            decision=decision,
            source=Source.FALLBACK if unsolved else Source.SOLVER,
        )
        return self._neutralised(command, seen, orders, pace, outlook) if outlook else command

    def in_box(self, seen: Observation) -> Charge:
        """How long to go on charging. The car is plugged in."""
        started, memory, pack = time.perf_counter(), self.memory, self._setup.pack
        outlook = self._take_in(seen)
        memory.charger = self._learner.in_box(seen, memory.charger)
        memory.learned = replace(memory.learned, charging=memory.charger.rate)
        footing, rate = self._footing(seen), memory.learned.charging
        stood_s = pack.connect_s + seen.time_s - memory.charger.plugged_in_s
        stay_s, green_s = self._stops.stay_s(seen, footing, outlook, stood_s)
        to_full_s = 0.0 if seen.full else float(pack.time_to_full_s(seen.energy_j)) / rate
        if min(stay_s, to_full_s) > PIT_EXIT_NOTICE_S + 1:
            # Halfway is soon enough for a charger twice as fast, and for a caution that ends early.
            charge_s = max(min(stay_s, green_s, to_full_s) / 2, _READING_S)
            return Charge(min(charge_s, min(stay_s, to_full_s) - PIT_EXIT_NOTICE_S), then_leave=False)
        if outlook or stay_s > PIT_EXIT_NOTICE_S + 1:  # no racing, or a wait too long to foresee the traffic
            return Charge(stay_s, then_leave=True)

        leaving_j = seen.energy_j if seen.full else pack.after_charging_j(seen.energy_j, rate * stay_s)
        leaving = replace(seen, time_s=seen.time_s + stay_s, energy_j=leaving_j, from_box=True)
        footing = replace(footing, stops_made=footing.stops_made + 1, stint_began_s=leaving.time_s)
        orders = self._pacer.new_lap(leaving, footing, memory.orders)
        intent = Intent(orders.plan, orders.kind, orders.pace, lambda: math.inf, lambda: None)
        most_cut_s = min(stay_s - self._stops.least_stay_s(stood_s), to_full_s)
        decision, cut_s = self.racer.at_pit_exit(seen, leaving, self._traffic, intent, most_cut_s, started)
        return Charge(stay_s - cut_s, True, decision)

    @property
    def _traffic(self) -> Rivals:
        return self.rivals if self._nobody is None else self._nobody

    def _take_in(self, seen: Observation) -> Outlook | None:
        if seen.caution:
            self.rivals.neutralised(seen.known_s)
        self.rivals.observe(seen.reports)
        self.memory.flags = flags = self.memory.flags.after(self._setup, seen)
        outlook = flags.outlook(self._setup, seen.time_s)
        if outlook and (outlook := flags.with_queue(self._setup, outlook, self.rivals, seen.known_s)).queue:
            self.memory.flags = flags.having_queued(outlook.caution)
        return outlook

    def _look_back(self, seen: Observation) -> None:
        """On the mini-sector, the lap or the stop that has just ended."""
        memory = self.memory
        memory.evidence, memory.learned = self._learner.arrive(seen, memory.evidence, memory.learned)
        if memory.orders and (seen.lap, seen.sector, seen.from_box) == (memory.lap + 1, 0, False):
            green = not seen.caution and memory.flags.since_s <= max(memory.orders.state.elapsed_s, 0.0)
            late_s = self._pacer.late_s(seen, memory.orders)
            stood = late_s > _STOOD * self._setup.circuit.typical_lap_s
            memory.learned = memory.learned.after_lap(late_s if green and not stood else 0.0)
        if seen.from_box and memory.charger.lap == seen.lap != memory.stint_lap:
            memory.stops_made += 1
            memory.stint_lap, memory.stint_began_s = seen.lap, seen.time_s

    def _orders(self, seen: Observation, outlook: Outlook | None, new_flag: bool) -> LapOrders:
        memory, orders, stops = self.memory, self.memory.orders, self._stops
        last_call, new_lap = seen.sector == self._pacer.last_call, False
        if orders is None or seen.lap != memory.lap or seen.from_box != orders.kind.from_box:
            orders, new_lap = self._pacer.new_lap(seen, self._footing(seen), orders), True
            if self.racer.looks_ahead and outlook is None:
                rejoin_cost_s = partial(
                    self.racer.rejoin_cost_s, self._traffic, seen.known_s, pace=orders.pace
                )
                orders = stops.clear_of_traffic(seen, orders, rejoin_cost_s)
        elif new_flag or (outlook and last_call):
            orders = replace(orders, footing=self._footing(seen))
        elif orders.footing.learned is not memory.learned:
            orders = replace(orders, footing=replace(orders.footing, learned=memory.learned))
        if seen.sector > self._pacer.last_call:
            return orders

        # The solver may be back before the lap is over.
        retry = orders.plan.status is PlanStatus.FALLBACK and self._source is not Source.FALLBACK
        if outlook and stops.reacts:
            due = new_lap or new_flag or last_call or retry
            return stops.under_caution(seen, orders, outlook) if due else orders
        if not new_lap and (retry or (new_flag and stops.reacts)):
            orders = self._pacer.same_lap(seen, orders)
        return stops.last_call(seen, orders, outlook) if last_call else orders

    def _footing(self, seen: Observation) -> Footing:
        setup, memory, learned = self._setup, self.memory, self.memory.learned
        our_laps = memory.lap - 1 + memory.orders.plan.laps if memory.orders else 1e6
        end_s, delay_s = setup.duration_s, self.rivals.flag_delay_s(setup.duration_s, our_laps, seen.known_s)
        if setup.rules.laps:
            line = setup.rules.laps * setup.grid.sectors
            finishes_s = (rival.time_s(line, seen.known_s) for rival in self.rivals.racing(seen.known_s))
            if (leader_s := min(finishes_s, default=end_s)) < end_s:
                end_s, delay_s = leader_s, 0.0
        return Footing(
            end_s=end_s,
            flag_delay_s=delay_s,
            learned=learned,
            # The first lap's doubt will be gone before the battery is low, or else the guard has it.
            reserve_j=self._pacer.guard.reserve_j(learned) if seen.lap > 1 else 0.0,
            stops_made=memory.stops_made,
            stint_began_s=memory.stint_began_s,
            opens_s=memory.flags.opens_s(setup, seen.time_s),
        )

    def _race(self, seen: Observation, orders: LapOrders, pace: float, started: float) -> Decision | None:
        boxing: list[LapOrders] = []

        def box_cost_s() -> Terms | None:
            early = self._pacer.box_now(seen, orders)
            boxing[:] = early[:1] if early else ()
            return early[1] if early else None

        intent = Intent(
            orders.plan,
            orders.kind,
            pace,
            lambda: self._pacer.guard.spare_j(seen, orders, pace),
            box_cost_s,
            self.memory.learned.lap_time,
        )
        decision, self.memory.following = self.racer.on_track(
            seen, self._traffic, intent, self.memory.following, started
        )
        if decision and decision.action is Action.BOX:
            [self.memory.orders] = boxing
        return decision

    def _company(self, pace: float, decision: Decision | None) -> Company | None:
        if (following := self.memory.following) is None:
            return None
        added_s = -decision.chosen.facts.get("gain_s", 0.0) if decision else 0.0
        if following.contact.tried:
            return Company(pace, added_s, wake=0.0, eases=False)
        return Company(pace, added_s, wake_at(following.gap_s, self._setup.vehicle.wake_fade_s), eases=True)

    def _neutralised(
        self, command: Command, seen: Observation, orders: LapOrders, pace: float, outlook: Outlook
    ) -> Command:
        setup, kind = self._setup, orders.kind
        lap = self._neutral.profile(kind, outlook.lap_s)
        limit_mps = setup.cautions.speed_mps(
            Caution.SAFETY_CAR if outlook.behind_safety_car else outlook.caution
        )
        return replace(
            command,
            target_mps=self._pacer.target_mps(seen, kind, max(pace, setup.usual_pace), limit_mps),
            lap_time_s=lap.elapsed_s.item(-1),
            lap_energy_j=self.memory.learned.energy * lap.used_j.item(-1),
            must_save=self._stops.must_save(seen, orders, outlook),
        )
