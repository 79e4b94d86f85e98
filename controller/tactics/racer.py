"""Decides what to do about the cars nearby: on track, and at the pit exit."""

import math
import time
from bisect import bisect_left
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from controller.config.rules import Finish
from controller.errors import BoxlapError
from controller.estimation.rivals import Rivals
from controller.model.decision import (
    Action,
    Choice,
    Decision,
    Interaction,
    Option,
    Source,
    Terms,
    Weighed,
)
from controller.model.driving import Follower, Run
from controller.model.library import SolverError
from controller.model.messages import Observation
from controller.model.setup import Setup
from controller.model.track.grid import STAGES, LapKind
from controller.model.track.sectors import MIN_BRAKING_MPS
from controller.model.vehicle.parameters import CLEAN_AIR_S, CRAWL_MPS
from controller.strategy.plan import Plan
from controller.tactics.contact import Contact, correct, expect, restore
from controller.tactics.encounters import Car, Schedule, cars_around, meeting_point, neighbours
from controller.tactics.lookahead import Ahead, Lookahead
from controller.tactics.options import LOOK_AHEAD, Encounter
from controller.tactics.pit_exit import (
    Departure,
    exit_by_the_paper,
    exit_looking_ahead,
    out_lap_schedule,
)
from controller.tactics.policy import Policy
from controller.tactics.programme import MOST_LEGS
from controller.tactics.tactician import Situation, Tactician

_WAKE_FADES = 3  # beyond this many, a car's wake makes no difference
_PAST_THE_LAP = 3  # mini-sectors that the horizon runs on, so that its end does not shape the coming lap
_BOX_WORTH_S = 0.5  # traffic that is expected to cost less than this is no reason to stop early
_STOP_DOUBT_S = 1.0  # of when a stop that is still to come will end,
_DRIFT = 0.005  # and the share of the time until then that adds to it


@dataclass(frozen=True)
class Following:
    """What is carried from one mini-sector to the next about the cars nearby."""

    contact: Contact
    close: bool  # a car is near enough ahead to change our time or energy
    rival: str = ""  # the car ahead, unless we tried to pass it
    lost_s: float = 0.0  # behind it, before this mini-sector
    due_s: float = 0.0  # when this mini-sector would end with a clear road
    gap_s: float = CLEAN_AIR_S  # to the nearest car ahead, on average over the mini-sector as commanded


@dataclass(frozen=True)
class Intent:
    """What the plan asks of this lap."""

    plan: Plan
    kind: LapKind
    pace: float
    spare_j: Callable[[], float]  # the most extra energy that this mini-sector may take
    box_cost_s: Callable[[], Terms | None]  # of stopping at the end of this lap; None if that is not open
    slowness: float = 1.0  # the car's times over its model's


class Racer:
    def __init__(self, setup: Setup, policy: Policy, source: Source) -> None:
        self._setup, self._policy, self._source = setup, policy, source
        self._follower, self.tactician = Follower(setup.library, setup.vehicle), Tactician(setup, source)
        self.lookahead = Lookahead(setup, source, self.tactician) if policy.looks_ahead else None

    @property
    def looks_ahead(self) -> bool:
        return self.lookahead is not None

    def on_track(
        self, seen: Observation, rivals: Rivals, intent: Intent, before: Following | None, started: float
    ) -> tuple[Decision | None, Following | None]:
        """`started` is the performance counter when work on this mini-sector began."""
        setup, checkpoint = self._setup, (seen.lap - 1) * self._setup.grid.sectors + seen.sector
        restore(rivals, before.contact.shifts_s if before else {})
        known_ahead: set[str] = set()
        if before and before.contact.checkpoint == checkpoint:
            known_ahead = correct(rivals, seen, before.contact, setup.racecraft.min_gap_s)
        nodes, lap = setup.grid.nodes(seen.sector), setup.maps.reference.profile(intent.kind, intent.pace)
        base_mps = setup.maps.reference.profile(LapKind.BASE, intent.pace).speed_mps.item(nodes.stop - 1)
        if intent.kind.to_box and lap.speed_mps.item(nodes.stop - 1) < base_mps - MIN_BRAKING_MPS:
            return None, None  # the car is already slowing for the pit lane
        free = self._follower.follow(
            setup.grid.roads[seen.sector], lap.speed_mps[nodes], max(seen.speed_mps, CRAWL_MPS)
        )
        schedule = self._schedule(checkpoint, seen.time_s, free.time_s, intent)
        cars = cars_around(rivals, schedule, seen.known_s)

        behind, lost_s = "", 0.0
        if self.lookahead:
            ahead = Ahead(schedule, cars, intent.pace, free, intent.spare_j, known_ahead)
            weighed = self._looking_ahead(self.lookahead, seen, rivals, intent, ahead)
        else:
            front, back = neighbours(cars, schedule)
            if front and before and before.rival == front.rival:
                lost_s = before.lost_s + max(seen.time_s - before.due_s, 0.0)
            behind, weighed = (
                front.rival if front else "",
                self._by_the_paper(seen, intent, free, front, back, lost_s),
            )
        if weighed and seen.sector == setup.grid.sectors - 1:
            weighed.options.extend(self._box(intent, weighed))
        decision = self._decide(seen, weighed, started, free.time_s) if weighed else None

        if decision and decision.action in (Action.OVERTAKE, Action.BOX):
            behind = ""
        contact = expect(
            rivals, cars, schedule, decision, before.contact if before else None, setup.racecraft
        )
        close = decision is not None or any(self._in_wake(car) for car in cars)
        gap_s = self._gap_s(cars, contact.commanded_s - schedule.times_s[1])
        return decision, Following(contact, close, behind, lost_s, schedule.times_s[1], gap_s)

    def at_pit_exit(
        self,
        seen: Observation,
        leaving: Observation,
        rivals: Rivals,
        intent: Intent,
        most_cut_s: float,
        started: float,
    ) -> tuple[Decision | None, float]:
        """`leaving` is the car as the plan has it leave the box. Also gives how much sooner to leave."""
        planned = Departure(seen, leaving, intent.pace, intent.plan.stints[0].laps, most_cut_s)
        try:
            if self.lookahead:
                weighed = exit_looking_ahead(self._setup, self.lookahead, rivals, planned, self._source)
            else:
                weighed = exit_by_the_paper(self._setup, self.tactician, rivals, planned)
        except SolverError:
            weighed = _as_fallback(exit_by_the_paper(self._setup, self.tactician, rivals, planned))
        if weighed is None:
            return None, 0.0
        decision = self._decide(seen, weighed, started, leaving.time_s - seen.time_s)
        return decision, decision.chosen.facts.get("cut_s", 0.0)

    def rejoin_cost_s(self, rivals: Rivals, known_s: float, leave_s: float, lap: int, pace: float) -> float:
        """What traffic is expected to cost on `lap`, if it starts from the box at `leave_s`."""
        if self.lookahead:
            out_lap, doubt_s = out_lap_schedule(self._setup, lap, leave_s, pace), _DRIFT * (leave_s - known_s)
            with suppress(SolverError):
                return self.lookahead.traffic_s(rivals, out_lap, pace, known_s, _STOP_DOUBT_S + doubt_s)[0]
        return 0.0

    def _looking_ahead(
        self, lookahead: Lookahead, seen: Observation, rivals: Rivals, intent: Intent, ahead: Ahead
    ) -> Weighed | None:
        try:
            return lookahead.weigh(rivals, ahead)
        except SolverError:  # the paper's penalties need no programme, and the record says that they stood in
            front, back = neighbours(ahead.cars, ahead.schedule)
            return _as_fallback(self._by_the_paper(seen, intent, ahead.planned, front, back, 0.0))

    def _by_the_paper(
        self,
        seen: Observation,
        intent: Intent,
        free: Run,
        front: Encounter | None,
        back: Encounter | None,
        buffer_s: float,
    ) -> Weighed | None:
        attack = front if front and front.lead_s > 0 else None  # a virtual overtake
        encounter = min((each for each in (attack, back) if each), key=meeting_point, default=None)
        if encounter is None:
            return None
        situation = Situation(seen.sector, intent.pace, free.speed_mps, intent.spare_j())
        if encounter is attack:
            interaction, priced = Interaction.ATTACK, self.tactician.attack(situation, encounter, buffer_s)
        else:
            interaction, priced = Interaction.DEFEND, self.tactician.defend(situation, encounter)
        return Weighed(interaction, encounter.rival, encounter.lead_s, *priced)

    def _box(self, intent: Intent, weighed: Weighed) -> list[Option]:
        staying_s = min(option.penalty_s for option in weighed.options if not option.ruled_out)
        terms_s = None if self.lookahead and staying_s < _BOX_WORTH_S else intent.box_cost_s()
        return [] if terms_s is None else [Option(Action.BOX, terms_s)]

    def _in_wake(self, car: Car) -> bool:
        return car.is_ahead and max(car.leads_s[:2]) > -_WAKE_FADES * self._setup.vehicle.wake_fade_s

    def _gap_s(self, cars: Sequence[Car], added_s: float) -> float:
        ahead_s = [car.leads_s[:2] for car in cars if car.is_ahead]
        if not ahead_s:
            return CLEAN_AIR_S
        (first_s, last_s), least_s = max(ahead_s), self._setup.racecraft.min_gap_s
        return (max(-first_s, least_s) + max(added_s - last_s, least_s)) / 2

    def _schedule(self, checkpoint: int, start_s: float, first_s: float, intent: Intent) -> Schedule:
        """Past the coming lap, or to the pit lane or the flag if they come sooner."""
        sectors, plan = self._setup.grid.sectors, intent.plan
        sector, legs = checkpoint % sectors, LOOK_AHEAD + 1
        if self.lookahead:
            laps = 1 if intent.kind.to_box else math.ceil(plan.stints[0].laps)
            left = laps * sectors - sector - bool(intent.kind.to_box or plan.stops)
            legs = max(min(sectors + _PAST_THE_LAP, left, MOST_LEGS), 1)
        starts_s = self._setup.maps.reference.profile(LapKind.BASE, intent.pace).elapsed_s[::STAGES].tolist()
        later_s = [
            starts_s[k % sectors + 1] - starts_s[k % sectors] for k in range(sector + 1, sector + legs)
        ]
        schedule = Schedule.of(
            checkpoint, sectors, start_s, [intent.slowness * s for s in (first_s, *later_s)]
        )
        if self.lookahead and self._setup.rules.finish is Finish.TIME_LIMIT:
            ends = max(bisect_left(schedule.times_s, self._setup.duration_s), 1)
            return replace(schedule, times_s=schedule.times_s[: ends + 1])
        return schedule

    def _decide(self, seen: Observation, weighed: Weighed, started: float, budget_s: float) -> Decision:
        choice = Choice(
            seen.time_s,
            seen.lap,
            seen.sector,
            weighed.interaction,
            weighed.rival,
            weighed.lead_s,
            tuple(weighed.options),
        )
        action = self._policy.choose(choice)
        if not any(action == option.action and not option.ruled_out for option in choice.options):
            raise BoxlapError(
                f"the policy chose {action!r}, and the open actions are {', '.join(choice.penalties_s)}"
            )
        return Decision(
            **vars(choice),
            action=Action(action),
            source=weighed.source,
            solve_ms=1e3 * (time.perf_counter() - started),
            budget_ms=1e3 * budget_s,
        )


def _as_fallback(weighed: Weighed | None) -> Weighed | None:
    return replace(weighed, source=Source.FALLBACK) if weighed else None
