"""Decides what to do about the cars nearby: on track, and at the pit exit."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from controller.interactions.decision import Action, Decision, Interaction, Option, Source, Terms
from controller.interactions.encounters import Schedule, meeting_point, neighbours
from controller.interactions.options import LOOK_AHEAD, Encounter
from controller.interactions.pit_exit import exit_traffic, short_stop
from controller.interactions.policy import Policy
from controller.interactions.rivals import Rivals
from controller.interactions.tactician import Priced, Situation, Tactician
from controller.messages import Observation
from controller.planner.plan import Plan
from controller.setup import Setup
from controller.solvers.driving import Follower
from controller.track.grid import STAGES, LapKind


@dataclass(frozen=True)
class Following:
    """The car ahead, and the time lost behind it."""

    rival: str
    lost_s: float  # before this mini-sector
    due_s: float  # when this mini-sector would end with a clear road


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
        self._setup, self._policy, self._reference = setup, policy, setup.maps.reference
        self.tactician = Tactician(setup, source)
        self._follower = Follower(setup.library, setup.vehicle)

    def on_track(
        self, seen: Observation, rivals: Rivals, intent: Intent, before: Following | None, started: float
    ) -> tuple[Decision | None, Following | None]:
        """`started` is the performance counter when work on this mini-sector began."""
        grid = self._setup.grid
        nodes, lap = grid.nodes(seen.sector), self._reference.profile(intent.kind, intent.pace)
        free = self._follower.follow(grid.road[nodes], lap.speed_mps[nodes], seen.speed_mps)
        later_s = [lap.time_s(grid.nodes((seen.sector + k) % grid.sectors)) for k in range(1, LOOK_AHEAD + 1)]
        schedule = Schedule.of(self._checkpoint(seen), grid.sectors, seen.time_s, [free.time_s, *later_s])
        ahead, behind = neighbours(rivals, schedule, seen.known_s)

        buffer_s = 0.0
        if ahead and before and before.rival == ahead.rival:
            buffer_s = before.lost_s + max(seen.time_s - before.due_s, 0.0)
        following = Following(ahead.rival, buffer_s, schedule.times_s[1]) if ahead else None
        attack = ahead if ahead and ahead.lead_s > 0 else None  # a virtual overtake
        encounter = min((each for each in (attack, behind) if each), key=meeting_point, default=None)
        if encounter is None:
            return None, following

        situation = Situation(seen.sector, intent.pace, free.speed_mps, intent.spare_j())
        if encounter is attack:
            interaction, priced = Interaction.ATTACK, self.tactician.attack(situation, encounter, buffer_s)
        else:
            interaction, priced = Interaction.DEFEND, self.tactician.defend(situation, encounter)
        box_s = intent.box_cost_s() if seen.sector == grid.sectors - 1 else None
        if box_s is not None:
            priced[0].append(Option(Action.BOX, box_s))
        decision = self._decide(seen, interaction, encounter, priced, started, free.time_s)
        return decision, None if decision.action in (Action.OVERTAKE, Action.BOX) else following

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
        setup, stay_s = self._setup, leaving.time_s - seen.time_s
        lap = self._reference.profile(LapKind.OUT, intent.pace)
        first = -(-setup.grid.pit_exit_node // STAGES)
        times_s = leaving.time_s + lap.elapsed_s
        out_lap = Schedule(
            self._checkpoint(seen) + first, setup.grid.sectors, tuple(times_s[first * STAGES :: STAGES])
        )
        rejoin = exit_traffic(setup, rivals, seen.known_s, float(times_s[setup.grid.pit_exit_node]), out_lap)
        if rejoin is None or rejoin.cut_s > most_cut_s:
            return None, 0.0

        planned_mps = lap.speed_mps[setup.grid.nodes(rejoin.sector)]
        situation = Situation(rejoin.sector, intent.pace, planned_mps, np.inf)
        [overtake], source = self.tactician.overtake(situation, rejoin.encounter)
        lost_j = max(
            leaving.energy_j - setup.pack.after_charging_j(seen.energy_j, stay_s - rejoin.cut_s), 0.0
        )
        lap_j = float(self._reference.profile(LapKind.BASE, intent.pace).used_j[-1])
        laps = max(intent.plan.stints[0].laps, 1)
        options = [
            short_stop(setup.maps.base_lap, setup.pack.peak_power_w, laps, lap_j, lost_j, rejoin.cut_s),
            replace(overtake, action=Action.OUT_LAP_OVERTAKE, target_mps=None),
        ]
        decision = self._decide(
            seen, Interaction.PIT_EXIT, rejoin.encounter, (options, source), started, stay_s
        )
        return decision, rejoin.cut_s * (decision.action is Action.SHORT_STOP)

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
