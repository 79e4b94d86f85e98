"""The third stage of a step: what to do about the cars nearby, on track and at the pit exit."""

import math
import time
from bisect import bisect_left
from contextlib import suppress
from dataclasses import dataclass, replace

from controller.arrays import Floats
from controller.config.tuning import TUNING
from controller.errors import BoxlapError
from controller.estimation.belief import Belief
from controller.estimation.contact import Contact, Contest
from controller.estimation.traffic import TrafficCondition
from controller.model import rules
from controller.model.decision import Action, Choice, Decision, Option, Source
from controller.model.driving import Follower, Run, SectorSolver
from controller.model.heat import NONE, PerPart
from controller.model.library import SolverError
from controller.model.maps.curves import wake_at
from controller.model.messages import Observation
from controller.model.setup import Setup
from controller.model.track.grid import STAGES, LapKind
from controller.model.track.sectors import MIN_BRAKING_MPS
from controller.model.vehicle.parameters import CLEAN_AIR_S, CRAWL_MPS
from controller.model.zones import meets_a_zone
from controller.strategy.targets import LastCall, SectorTarget, Stay, StopLap, Strategy
from controller.tactics.drive_solver import DriveSolver
from controller.tactics.encounters import Schedule, car_ahead, cars_around
from controller.tactics.lookahead import LookaheadPenalties
from controller.tactics.paper import PaperPenalties
from controller.tactics.pit_exit import exit_by_the_paper, exit_looking_ahead, rejoin_cost_s
from controller.tactics.policy import Policy
from controller.tactics.programme import MOST_LEGS
from controller.tactics.situation import HeldBehind, Priced, Situation


@dataclass(frozen=True, eq=False)
class Tactic:
    target: SectorTarget  # one of those that the strategy offered
    decision: Decision | None = None
    # How the mini-sector should go among the other cars, if it is raced.
    contact: Contact | None = None
    traffic: TrafficCondition | None = None
    held: HeldBehind | None = None
    target_mps: Floats | None = None  # where they are not the reference speeds
    added_by_heat: tuple[float, float] = (0.0, 0.0)  # to the reference drive: time and energy
    unsolved: bool = False  # a table stood in for a solve


class TacticalPlanner:
    def __init__(
        self, setup: Setup, policy: Policy, source: Source, solver: SectorSolver | None = None
    ) -> None:
        """`solver` stands in for the usual one."""
        self._setup, self._policy, self._follower = setup, policy, Follower(setup.library, setup.vehicle)
        if source is Source.SOLVER:
            solver = solver or SectorSolver(setup.library, setup.vehicle)
        self._solver, self._paper = solver, PaperPenalties(setup, source)
        self._lookahead = LookaheadPenalties(setup, source) if policy.looks_ahead else None

    def on_track(self, belief: Belief, strategy: Strategy, held: HeldBehind | None, started: float) -> Tactic:
        """`started` is the performance counter when work on this mini-sector began."""
        observation = belief.observation
        target = self._clear_of_traffic(belief, strategy.stop_laps) or strategy.target
        if not self._is_raced(belief, target):
            return Tactic(target)
        solver = self._drive_solver(belief, target.pace, target.lap.plan.heat_price)
        planned, added, unsolved = self._planned(belief, target, solver)
        situation, decision = self._situation(belief, target, planned, held, solver), None
        if priced := self._priced(situation):
            priced = _without_passing(priced) if belief.context.orders.no_overtaking else priced
            if not strategy.is_ordered:
                priced = replace(
                    priced, options=priced.options + self._box(target, strategy.last_call, priced)
                )
            decision = self._decide(observation, priced, started, planned.time_s)
            unsolved |= decision.source is Source.FALLBACK
        if decision and decision.action is Action.BOX and strategy.last_call:
            return Tactic(strategy.last_call.stop.target, decision, unsolved=unsolved)

        contact, ahead, held = self._contact(situation, decision), car_ahead(situation.cars), None
        if ahead and not (decision and decision.action is Action.OVERTAKE):
            held = HeldBehind(ahead.rival.name, situation.lost_s, situation.schedule.times_s[1])
        target_mps = decision.chosen.target_mps if decision else None
        if target_mps is None and any(added):
            target_mps = planned.speed_mps
        traffic = self._traffic(situation, decision, contact)
        return Tactic(target, decision, contact, traffic, held, target_mps, added, unsolved)

    def at_pit_exit(self, belief: Belief, stay: Stay, started: float) -> Decision | None:
        if (departure := stay.departure) is None:
            return None
        solver = self._drive_solver(belief, departure.pace, NONE)
        try:
            if self._lookahead:
                priced = exit_looking_ahead(self._setup, self._lookahead, belief, departure)
            else:
                priced = exit_by_the_paper(self._setup, self._paper, solver, belief, departure)
        except SolverError:
            priced = _standing_in(exit_by_the_paper(self._setup, self._paper, solver, belief, departure))
        return self._decide(belief.observation, priced, started, stay.charge_s) if priced else None

    def _clear_of_traffic(self, belief: Belief, stop_laps: tuple[StopLap, ...]) -> SectorTarget | None:
        """Another lap for the stop, if the traffic that the planned one rejoins in costs more than it."""
        best = None
        if stop_laps and self._lookahead:
            with suppress(SolverError):
                to_beat_s = rejoin_cost_s(self._setup, self._lookahead, belief, stop_laps[0])
                to_beat_s -= TUNING.worth_changing_s
                for other in (each for each in stop_laps[1:] if each.cost_s < to_beat_s):
                    cost_s = other.cost_s + rejoin_cost_s(self._setup, self._lookahead, belief, other)
                    if cost_s < to_beat_s:
                        best, to_beat_s = other.target, cost_s
        return best

    def _is_raced(self, belief: Belief, target: SectorTarget) -> bool:
        """Not under a caution, in a slow zone, in the pit lane, or while slowing for it."""
        grid, sector, kind = self._setup.grid, belief.observation.sector, target.lap.kind
        if belief.forecast or grid.on_track(sector, kind) != grid.nodes(sector):
            return False
        if meets_a_zone(self._setup, belief.observation):
            return False
        if not kind.to_box:
            return True
        laps = (self._setup.maps.reference.profile(each, target.pace) for each in (kind, LapKind.BASE))
        in_mps, base_mps = (lap.speed_mps.item((sector + 1) * STAGES) for lap in laps)
        return in_mps >= base_mps - MIN_BRAKING_MPS

    def _drive_solver(self, belief: Belief, pace: float, heat_price: PerPart) -> DriveSolver | None:
        if self._solver is None:
            return None
        share = belief.context.power_share(self._setup.thermal)
        return DriveSolver.at(self._solver, self._setup.maps.reference, pace, heat_price, share)

    def _planned(
        self, belief: Belief, target: SectorTarget, solver: DriveSolver | None
    ) -> tuple[Run, tuple[float, float], bool]:
        """The drive with a clear road, the time and energy that heat adds to it, and if a solve failed."""
        setup, sector, share = (
            self._setup,
            belief.observation.sector,
            belief.context.power_share(self._setup.thermal),
        )
        road, entry_mps = setup.grid.roads[sector], max(belief.observation.speed_mps, CRAWL_MPS)
        speed_mps = setup.maps.reference.profile(target.lap.kind, target.pace).speed_mps[
            setup.grid.nodes(sector)
        ]
        planned = reference = self._follower.follow(road, speed_mps, entry_mps)
        if share < 1:
            planned = self._follower.follow(road, speed_mps, entry_mps, power_share=share)
        unsolved = False
        if solver and solver.departs_from_the_maps:
            try:
                planned = solver.solve(road, reference.speed_mps, setup.maps.reference.price(target.pace))
            except SolverError:
                unsolved = True
        return planned, planned.added_to(reference, setup.vehicle), unsolved

    def _situation(
        self,
        belief: Belief,
        target: SectorTarget,
        planned: Run,
        held: HeldBehind | None,
        solver: DriveSolver | None,
    ) -> Situation:
        observation = belief.observation
        schedule = self._schedule(belief, target, planned.time_s)
        cars, lost_s = cars_around(belief.rivals, schedule, observation.known_s), 0.0
        if held and (ahead := car_ahead(cars)) and ahead.rival.name == held.rival:
            lost_s = held.lost_s + max(observation.time_s - held.due_s, 0.0)
        return Situation(belief, target, planned, schedule, cars, lost_s, solver)

    def _schedule(self, belief: Belief, target: SectorTarget, first_s: float) -> Schedule:
        """For `lookahead`, past the coming lap, or to the pit lane or the flag if they come sooner."""
        observation, lap, sectors = belief.observation, target.lap, self._setup.grid.sectors
        sector, legs = observation.sector, 1 + TUNING.look_ahead
        if self._lookahead:
            laps = 1 if lap.kind.to_box else math.ceil(lap.plan.stints[0].laps)
            left = laps * sectors - sector - bool(lap.kind.to_box or lap.plan.stops)
            legs = max(min(sectors + TUNING.look_ahead, left, MOST_LEGS), 1)
        starts_s = self._setup.maps.reference.profile(LapKind.BASE, target.pace).elapsed_s[::STAGES].tolist()
        later_s = [
            starts_s[k % sectors + 1] - starts_s[k % sectors] for k in range(sector + 1, sector + legs)
        ]
        times_s = [belief.context.parameters.lap_time * each_s for each_s in (first_s, *later_s)]
        schedule = Schedule.of(observation.checkpoint(sectors), sectors, observation.time_s, times_s)
        if self._lookahead and not rules.takes_the_flag(self._setup.rules):
            last = max(bisect_left(schedule.times_s, belief.context.end.limit_s), 1)
            return replace(schedule, times_s=schedule.times_s[: last + 1])
        return schedule

    def _priced(self, situation: Situation) -> Priced | None:
        if not situation.cars:
            return None
        try:
            return (self._lookahead or self._paper).price(situation)
        except SolverError:  # the paper's penalties need no dynamic programme
            return _standing_in(self._paper.price(situation))

    def _box(self, target: SectorTarget, call: LastCall | None, priced: Priced) -> tuple[Option, ...]:
        """Stopping early, if the plan stops at all and nothing is risked by it."""
        if (
            call is None
            or target.lap.kind.to_box
            or any(call.stop.harm)
            or not (target.lap.plan.prices_a_stop and call.stay_out.target.lap.plan.stops)
        ):
            return ()
        staying_s = min(option.penalty_s for option in priced.options if not option.ruled_out)
        if self._lookahead and staying_s < TUNING.worth_changing_s:
            return ()
        return (Option(Action.BOX, {"worse_plan": max(call.stop.cost_s - call.stay_out.cost_s, 0.0)}),)

    def _decide(self, observation: Observation, priced: Priced, started: float, budget_s: float) -> Decision:
        place = observation.time_s, observation.lap, observation.sector
        choice = Choice(*place, priced.interaction, priced.rival, priced.lead_s, priced.options)
        action = self._policy.choose(choice)
        if not any(action == option.action and not option.ruled_out for option in choice.options):
            open_actions = ", ".join(choice.penalties_s)
            raise BoxlapError(f"the policy chose {action!r}, and the open actions are {open_actions}")
        return Decision(
            **vars(choice),
            action=Action(action),
            source=priced.source,
            solve_ms=1e3 * (time.perf_counter() - started),
            budget_ms=1e3 * budget_s,
        )

    def _contact(self, situation: Situation, decision: Decision | None) -> Contact:
        schedule, belief, contest = situation.schedule, situation.belief, None
        started_s, commanded_s = schedule.times_s[:2]
        if decision:
            commanded_s -= decision.chosen.gain_s or 0.0
        if decision and decision.action in (Action.OVERTAKE, Action.BLOCK):
            commanded_s += self._setup.racecraft.off_line_loss_s
            car = next(each for each in situation.cars if each.rival.name == decision.rival)
            contest, earlier = Contest(decision.rival, car.checkpoint + 1), belief.last_contest
            if decision.action is Action.OVERTAKE:
                failed = earlier.all_failed if earlier and earlier.rival == contest.rival else 1.0
                contest = replace(contest, all_failed=failed * (1 - (decision.chosen.success or 0.0)))
        ahead = {
            car.rival.name: car.checkpoint + 1
            for car in situation.cars
            if car.is_ahead and -TUNING.reach_s < car.lead_s < TUNING.crawling_s
        }
        return Contact(
            schedule.checkpoint + 1, started_s, commanded_s, ahead, contest, belief.rivals.shifts_s()
        )

    def _traffic(self, situation: Situation, decision: Decision | None, contact: Contact) -> TrafficCondition:
        added_s = -(decision.chosen.gain_s or 0.0) if decision else 0.0
        if contact.contest:
            return TrafficCondition(False, added_s, wake=0.0, eases=False)
        leads_s = [car.leads_s[:2] for car in situation.cars if car.is_ahead]
        fade_s, least_s = self._setup.vehicle.wake_fade_s, self._setup.racecraft.min_gap_s
        nearest_s = mean_gap_s = CLEAN_AIR_S
        if leads_s:
            (first_s, last_s), nearest_s = max(leads_s), -max(map(max, leads_s))
            mean_gap_s = (max(-first_s, least_s) + max(added_s - last_s, least_s)) / 2
        is_clear = decision is None and wake_at(nearest_s, fade_s) < TUNING.faint_wake
        return TrafficCondition(is_clear, added_s, wake_at(mean_gap_s, fade_s), eases=True)


def _without_passing(priced: Priced) -> Priced:
    options = (
        replace(each, ruled_out="the crew has ordered no overtaking")
        if each.action is Action.OVERTAKE
        else each
        for each in priced.options
    )
    return replace(priced, options=tuple(options))


def _standing_in(priced: Priced | None) -> Priced | None:
    return replace(priced, source=Source.FALLBACK) if priced else None
