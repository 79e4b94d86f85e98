"""The controller: estimate, plan, decide, protect, command. It does no I/O and acts on no clock."""

import time
from dataclasses import dataclass, field, replace

from controller.estimation.belief import Belief, BeliefEstimator, Expectation, History
from controller.estimation.parameters import CommandedDrive
from controller.estimation.rivals import Rivals
from controller.estimation.temperature import Heating
from controller.model.decision import Source
from controller.model.ledger import Work
from controller.model.messages import Charge, Command, Observation
from controller.model.orders import Reply, StandingOrders
from controller.model.series import work_of_a_stop
from controller.model.setup import Setup
from controller.safety.check import SafeDrive, SafetyCheck
from controller.strategy.orders import OrderDesk
from controller.strategy.plan import PlanStatus
from controller.strategy.strategist import Strategist
from controller.strategy.targets import LapTarget
from controller.tactics.policy import Policy
from controller.tactics.situation import HeldBehind
from controller.tactics.tactical_planner import Tactic, TacticalPlanner


@dataclass(frozen=True)
class Memory:
    """All that the controller carries from one step to the next, beside the rivals' times."""

    history: History = field(default_factory=History)
    expected: Expectation | None = None
    target: LapTarget | None = None
    held: HeldBehind | None = None
    orders: StandingOrders = field(default_factory=StandingOrders)

    @property
    def lap(self) -> int:
        """That the target is for."""
        return self.expected.lap if self.expected else 0


class Controller:
    def __init__(
        self, setup: Setup, policy: Policy, source: Source = Source.SOLVER, clear_road: bool = False
    ) -> None:
        """With the fallback as its source it calls no generated solver; with the tables, only the planner's.

        On a `clear_road` the rivals tell it of the flag and of a queue, and are never in the way.
        """
        self._setup, self.rivals, self.memory = setup, Rivals.on(setup.circuit), Memory()
        self._estimator = BeliefEstimator(setup, clear_road)
        self._strategist = Strategist(setup, source, policy.looks_ahead, policy.splits_evenly)
        self._orders = OrderDesk(setup, self._strategist)
        self.tactics = TacticalPlanner(setup, policy, source)
        self._safety = SafetyCheck(setup)

    def step(self, observation: Observation) -> Command:
        """The driving for the mini-sector that starts now."""
        started, memory = time.perf_counter(), self.memory
        belief = self._estimator.on_track(observation, memory.history, memory.expected, self.rivals)
        belief, orders, replies = self._orders.take(belief, memory.orders, memory.target)
        strategy = self._strategist.on_track(belief, memory.target)
        tactic = self.tactics.on_track(belief, strategy, memory.held, started)
        drive = self._safety.on_track(belief, strategy, tactic)
        expected = self._expectation(belief, tactic, drive)
        self.memory = Memory(belief.history, expected, drive.lap, tactic.held, orders)
        return _command(belief, tactic, drive, expected.work, replies)

    def in_box(self, observation: Observation) -> Charge:
        """How long to go on charging. The car is plugged in."""
        started, memory = time.perf_counter(), self.memory
        belief = self._estimator.in_box(
            observation, memory.history, memory.expected, self.rivals, memory.orders.charger_out_until_s
        )
        belief, orders, replies = self._orders.take(belief, memory.orders, memory.target)
        stay = self._strategist.in_box(belief)
        decision = self.tactics.at_pit_exit(belief, stay, started)
        safe = self._safety.in_box(belief, stay, decision)
        expected = memory.expected and replace(memory.expected, heating=None, charging_w=safe.power_w)
        self.memory = replace(memory, history=belief.history, expected=expected, orders=orders)
        return Charge(
            safe.charge_s, safe.then_leave, decision, safe.power_w, safe.work, safe.then_stand_s, replies
        )

    def _expectation(self, belief: Belief, tactic: Tactic, drive: SafeDrive) -> Expectation:
        now, lap, commanded = belief.observation, drive.lap, None
        checkpoint = now.checkpoint(self._setup.grid.sectors)
        if tactic.traffic and not (drive.overruled or drive.wait_for_flag):
            start = checkpoint, now.time_s, now.speed_mps, now.energy_j
            commanded = CommandedDrive(
                *start,
                lap.kind,
                drive.pace,
                tactic.traffic,
                *tactic.added_by_heat,
                now.gauge_j,
                crew=belief.context.crew,
            )
        contact = tactic.contact if lap is tactic.target.lap else None
        if contact and drive.lost_s:  # which is no sign of a car ahead
            contact = replace(contact, commanded_s=contact.commanded_s + drive.lost_s)
        times_s, heating = (
            (lap.state.elapsed_s, lap.ends_s),
            Heating.of(checkpoint, drive.run) if drive.run else None,
        )
        work = lap.plan.stints[0].work if lap.plan.stops else work_of_a_stop(self._setup)
        if (driver := belief.context.orders.next_driver) is not None:  # the plan may be older than the order
            work = replace(work, driver=None if driver == belief.context.ledger.driver else driver)
        return Expectation(
            *(now.lap, *times_s, now.lap - 1 + lap.plan.laps, commanded, contact, heating),
            work=work,
            penalty_s=belief.context.penalty_s,
        )


def _command(
    belief: Belief, tactic: Tactic, drive: SafeDrive, work: Work, replies: tuple[Reply, ...]
) -> Command:
    estimate = belief.context.parameters
    unsolved = tactic.unsolved or drive.lap.plan.status is PlanStatus.FALLBACK
    return Command(
        target_mps=drive.target_mps,
        box=drive.lap.kind.to_box,
        wait_for_flag=drive.wait_for_flag,
        lap_time_s=(1.0 if belief.forecast else estimate.lap_time) * drive.profile.elapsed_s.item(-1),
        lap_energy_j=estimate.consumption * drive.profile.used_j.item(-1),
        decision=drive.decision,
        source=Source.FALLBACK if unsolved else Source.SOLVER,
        must_save=drive.must_save,
        work=work,
        replies=replies,
    )
