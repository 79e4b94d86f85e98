"""Decides what to do about the cars nearby: on track, and at the pit exit."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from controller.errors import BoxlapError
from controller.interactions.contact import Contact, correct, restore
from controller.interactions.decision import Action, Choice, Decision, Interaction, Option, Source, Terms
from controller.interactions.encounters import Schedule, meeting_point, neighbours
from controller.interactions.horizon import REACH_S, Car
from controller.interactions.lookahead import CRAWLING_S, Ahead, Lookahead, Weighed
from controller.interactions.options import LOOK_AHEAD, Encounter
from controller.interactions.pit_exit import exit_traffic, short_stop
from controller.interactions.policy import Policy
from controller.interactions.rivals import Rival, Rivals
from controller.interactions.tactician import Situation, Tactician
from controller.messages import Observation
from controller.planner.plan import Plan
from controller.setup import Setup
from controller.solvers.driving import Follower, Run
from controller.solvers.lookahead import MOST_LEGS
from controller.track.grid import STAGES, LapKind

_NEAR_S = (12.0, 8.0)  # ahead and behind: a car further off cannot meet us in one mini-sector
_WAKE_FADES = 3
_PAST_THE_LAP = 3  # mini-sectors that the horizon runs on, so that its end does not shape the coming lap
_BOX_WORTH_S = 0.5  # traffic that costs less than this is no reason to stop early
_CUTS_S = (1.0, 2.0, 3.5, 5.0, 7.5, 10.0, 14.0)
_LEAVING_DOUBT_S = 0.5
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


@dataclass(frozen=True)
class Intent:
    """What the plan asks of this lap."""

    plan: Plan
    kind: LapKind
    pace: float
    spare_j: Callable[[], float]  # the most extra energy that this mini-sector may take
    box_cost_s: Callable[[], Terms | None]  # of stopping at the end of this lap; None if that is not open


class Racer:
    def __init__(self, setup: Setup, policy: Policy, source: Source) -> None:
        self._setup, self._policy, self._source = setup, policy, source
        self._reference = setup.maps.reference
        self.tactician = Tactician(setup, source)
        self._follower = Follower(setup.library, setup.vehicle)
        solver = self.tactician.solver if source is Source.SOLVER else None
        self._lookahead = Lookahead(setup, source, solver) if policy.looks_ahead else None

    @property
    def looks_ahead(self) -> bool:
        return self._lookahead is not None

    def on_track(
        self, seen: Observation, rivals: Rivals, intent: Intent, before: Following | None, started: float
    ) -> tuple[Decision | None, Following | None]:
        """`started` is the performance counter when work on this mini-sector began."""
        setup, checkpoint, now_s = self._setup, self._checkpoint(seen), seen.known_s
        restore(rivals, before.contact if before else None)
        known_ahead: set[str] = set()
        if before and before.contact.checkpoint == checkpoint:
            known_ahead = correct(rivals, seen, before.contact, setup.racecraft.min_gap_s)
        nodes, lap = setup.grid.nodes(seen.sector), self._reference.profile(intent.kind, intent.pace)
        free = self._follower.follow(setup.grid.road[nodes], lap.speed_mps[nodes], seen.speed_mps)
        schedule = self._schedule(checkpoint, seen.time_s, free.time_s, intent)
        near = rivals.near(seen.sector, seen.time_s - _NEAR_S[0], seen.time_s + _NEAR_S[1], now_s)
        ahead, behind = neighbours(near, schedule, now_s)
        buffer_s = 0.0
        if ahead and before and before.rival == ahead.rival:
            buffer_s = before.lost_s + max(seen.time_s - before.due_s, 0.0)

        if self._lookahead is None:
            weighed = self._by_the_paper(seen, intent, free, ahead, behind, buffer_s)
        elif behind or (ahead and min(ahead.gap_s, -ahead.lead_s) < REACH_S):
            weighed = self._lookahead.weigh(
                rivals, Ahead(schedule, intent.pace, free, intent.spare_j, known_ahead), now_s
            )
        else:
            weighed = None
        decision = None
        if weighed:
            if seen.sector == setup.grid.sectors - 1:
                weighed.options.extend(self._box(seen, rivals, intent, weighed, schedule.times_s[1]))
            decision = self._decide(seen, weighed, started, free.time_s)

        contact = self._contact(rivals, near, schedule, now_s, decision)
        wake_s = _WAKE_FADES * setup.vehicle.wake_fade_s
        close = bool(decision or (ahead and min(ahead.gap_s, -ahead.lead_s) < wake_s))
        if not ahead or (decision and decision.action in (Action.OVERTAKE, Action.BOX)):
            return decision, Following(contact, close)
        return decision, Following(contact, close, ahead.rival, buffer_s, schedule.times_s[1])

    def rejoin_cost_s(self, rivals: Rivals, known_s: float, leave_s: float, lap: int, pace: float) -> float:
        """What traffic is expected to cost on `lap`, if it starts from the box at `leave_s`."""
        if self._lookahead is None:
            return 0.0
        doubt_s = _STOP_DOUBT_S + _DRIFT * (leave_s - known_s)
        return self._lookahead.traffic_s(rivals, self._out_lap(lap, leave_s, pace), pace, known_s, doubt_s)[0]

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
        stay_s = leaving.time_s - seen.time_s
        weigh = self._exit_looking_ahead if self._lookahead else self._exit_by_the_paper
        weighed = weigh(seen, leaving, rivals, intent, most_cut_s)
        if weighed is None:
            return None, 0.0
        decision = self._decide(seen, weighed, started, stay_s)
        return decision, decision.chosen.facts.get("cut_s", 0.0)

    def _by_the_paper(
        self,
        seen: Observation,
        intent: Intent,
        free: Run,
        ahead: Encounter | None,
        behind: Encounter | None,
        buffer_s: float,
    ) -> Weighed | None:
        attack = ahead if ahead and ahead.lead_s > 0 else None  # a virtual overtake
        encounter = min((each for each in (attack, behind) if each), key=meeting_point, default=None)
        if encounter is None:
            return None
        situation = Situation(seen.sector, intent.pace, free.speed_mps, intent.spare_j())
        if encounter is attack:
            interaction, priced = Interaction.ATTACK, self.tactician.attack(situation, encounter, buffer_s)
        else:
            interaction, priced = Interaction.DEFEND, self.tactician.defend(situation, encounter)
        return Weighed(interaction, encounter.rival, encounter.lead_s, *priced)

    def _box(
        self, seen: Observation, rivals: Rivals, intent: Intent, weighed: Weighed, line_s: float
    ) -> list[Option]:
        staying_s = min(option.penalty_s for option in weighed.options if not option.ruled_out)
        terms_s = None if self._lookahead and staying_s < _BOX_WORTH_S else intent.box_cost_s()
        return [] if terms_s is None else [Option(Action.BOX, terms_s)]

    def _exit_by_the_paper(
        self, seen: Observation, leaving: Observation, rivals: Rivals, intent: Intent, most_cut_s: float
    ) -> Weighed | None:
        setup, lap = self._setup, self._reference.profile(LapKind.OUT, intent.pace)
        exit_s = leaving.time_s + lap.elapsed_s.item(setup.grid.pit_exit_node)
        rejoin = exit_traffic(
            setup, rivals, seen.known_s, exit_s, self._out_lap(seen.lap, leaving.time_s, intent.pace)
        )
        if rejoin is None or rejoin.cut_s > most_cut_s:
            return None
        situation = Situation(
            rejoin.sector, intent.pace, lap.speed_mps[setup.grid.nodes(rejoin.sector)], np.inf
        )
        [overtake], source = self.tactician.overtake(situation, rejoin.encounter)
        options = [
            self._short_stop(seen, leaving, intent, rejoin.cut_s),
            replace(overtake, action=Action.OUT_LAP_OVERTAKE, target_mps=None),
        ]
        return Weighed(Interaction.PIT_EXIT, rejoin.encounter.rival, rejoin.encounter.lead_s, options, source)

    def _exit_looking_ahead(
        self, seen: Observation, leaving: Observation, rivals: Rivals, intent: Intent, most_cut_s: float
    ) -> Weighed | None:
        def traffic_s(cut_s: float) -> tuple[float, Car | None]:
            assert self._lookahead
            out_lap = self._out_lap(seen.lap, leaving.time_s - cut_s, intent.pace)
            return self._lookahead.traffic_s(rivals, out_lap, intent.pace, seen.known_s, _LEAVING_DOUBT_S)

        def sooner(cut_s: float) -> Option:
            short = self._short_stop(seen, leaving, intent, cut_s)
            # The plan has already weighed a second on the charger against a second on track.
            net_s = max(short.penalty_s - cut_s, 0.0)
            return replace(short, terms_s={"less_charge": net_s, "coming_lap": traffic_s(cut_s)[0]})

        planned_s, car = traffic_s(0.0)
        cuts = [sooner(cut_s) for cut_s in _CUTS_S if car and cut_s <= most_cut_s]
        if car is None or not cuts:
            return None
        options = [
            Option(Action.OUT_LAP_OVERTAKE, {"coming_lap": planned_s}),
            min(cuts, key=lambda option: (bool(option.ruled_out), option.penalty_s)),
        ]
        return Weighed(Interaction.PIT_EXIT, car.rival.name, car.leads_s[1], options, self._source)

    def _short_stop(self, seen: Observation, leaving: Observation, intent: Intent, cut_s: float) -> Option:
        pack, laps = self._setup.pack, max(intent.plan.stints[0].laps, 1)
        lost_j = leaving.energy_j - pack.after_charging_j(seen.energy_j, leaving.time_s - seen.time_s - cut_s)
        lap_j = self._reference.profile(LapKind.BASE, intent.pace).used_j.item(-1)
        return short_stop(self._setup.maps.base_lap, pack.peak_power_w, laps, lap_j, max(lost_j, 0.0), cut_s)

    def _out_lap(self, lap: int, leave_s: float, pace: float) -> Schedule:
        """From the end of the mini-sector with the pit exit, to the line."""
        grid = self._setup.grid
        first = -(-grid.pit_exit_node // STAGES)
        times_s = leave_s + self._reference.profile(LapKind.OUT, pace).elapsed_s[first * STAGES :: STAGES]
        return Schedule((lap - 1) * grid.sectors + first, grid.sectors, tuple(times_s.tolist()))

    def _schedule(self, checkpoint: int, start_s: float, first_s: float, intent: Intent) -> Schedule:
        """Past the coming lap, or to the pit lane or the flag if they come sooner."""
        sectors, plan = self._setup.grid.sectors, intent.plan
        sector, legs = checkpoint % sectors, LOOK_AHEAD + 1
        if self._lookahead:
            laps = 1 if intent.kind.to_box else math.ceil(plan.stints[0].laps)
            left = laps * sectors - sector - bool(intent.kind.to_box or plan.stops)
            legs = max(min(sectors + _PAST_THE_LAP, left, MOST_LEGS), 1)
        starts_s = self._reference.profile(LapKind.BASE, intent.pace).elapsed_s[::STAGES].tolist()
        later = ((sector + k) % sectors for k in range(1, legs))
        return Schedule.of(
            checkpoint, sectors, start_s, [first_s, *(starts_s[k + 1] - starts_s[k] for k in later)]
        )

    def _contact(
        self, rivals: Rivals, near: list[Rival], schedule: Schedule, now_s: float, decision: Decision | None
    ) -> Contact:
        start_s, commanded_s = schedule.times_s[:2]
        ahead, contested = {}, None
        attempt = decision.rival if decision and decision.action in (Action.OVERTAKE, Action.BLOCK) else None
        for rival in near:
            passage = rival.last_passage(schedule.sector, start_s + rival.lap_s / 2, now_s)
            in_front = rival.time_s(passage, now_s) <= start_s
            if (
                in_front
                and not rival.is_unplaced
                and rival.time_s(passage + 1, now_s) < commanded_s + CRAWLING_S
            ):
                ahead[rival.name] = passage + 1
            if rival.name == attempt:
                contested = rival.name, passage + 1
        if decision:
            commanded_s += self._setup.racecraft.off_line_loss_s * bool(attempt) - decision.chosen.facts.get(
                "gain_s", 0.0
            )
        return Contact(schedule.checkpoint + 1, commanded_s, ahead, contested, rivals.shifts_s())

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
        if action not in choice.penalties_s:
            raise BoxlapError(
                f"the policy chose {action!r}, but only {', '.join(choice.penalties_s)} are open"
            )
        solve_ms = 1e3 * (time.perf_counter() - started)
        return Decision(
            **vars(choice),
            action=Action(action),
            source=weighed.source,
            solve_ms=solve_ms,
            budget_ms=1e3 * budget_s,
        )

    def _checkpoint(self, seen: Observation) -> int:
        return (seen.lap - 1) * self._setup.grid.sectors + seen.sector
