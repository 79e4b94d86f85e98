"""The reference generator: the pace that meets a lap's target from where the car is now."""

from controller.estimation.belief import Belief
from controller.model import rules, series
from controller.model.energy import energy_budget
from controller.model.setup import Setup
from controller.model.track.grid import STAGES
from controller.strategy.targets import LapTarget, SectorTarget


class ReferenceGenerator:
    def __init__(self, setup: Setup) -> None:
        self._setup, self._reference, self._energy = setup, setup.maps.reference, energy_budget(setup)
        self._has_deadlines, self._takes_the_flag = (
            series.has_deadlines(setup),
            rules.takes_the_flag(setup.rules),
        )

    def sector_target(self, belief: Belief, lap: LapTarget) -> SectorTarget:
        """The planned pace: faster if a rule's time is running out, and slower if the energy is."""
        observation, context = belief.observation, belief.context
        pace = min(lap.pace, self._in_time(belief, lap)) if self._has_deadlines else lap.pace
        pace = max(pace, self._energy.steady_pace(observation, context, lap.journey(self._takes_the_flag)))
        laps_after = max(lap.plan.stints[0].laps - 1, 0)
        return SectorTarget(lap, pace, self._energy.spare_j(observation, context, lap.kind, pace, laps_after))

    def reaches_s(self, belief: Belief, lap: LapTarget, node: int) -> float:
        """When the car will be at a node of this lap, at the planned pace."""
        elapsed_s, observation = self._reference.profile(lap.kind, lap.pace).elapsed_s, belief.observation
        to_go_s = elapsed_s.item(node) - elapsed_s.item(observation.sector * STAGES)
        return observation.time_s + belief.context.parameters.lap_time * to_go_s

    def _in_time(self, belief: Belief, lap: LapTarget) -> float:
        """The slowest pace that ends the stint, and reaches an open pit lane, with half the margin left."""
        setup, observation, pace = self._setup, belief.observation, float(self._reference.slowest)
        slower, margin_s = belief.context.parameters.lap_time, setup.rules.margin_s / 2

        def pace_to(node: int, time_s: float) -> float:
            to_go_s = (time_s - margin_s - observation.time_s) / slower
            return self._reference.pace_between(lap.kind, observation.sector * STAGES, node, to_go_s)

        if lap.plan.stints[0].laps == 1:
            pace = pace_to(-1, rules.stint_ends_by_s(setup.rules, belief.context))
        if lap.kind.to_box and observation.sector <= setup.last_call:
            # A closure that even flat out cannot beat is one that the plan means to follow.
            closes_s = rules.lane_closes_s(setup.rules, observation.time_s)
            closes_s = min(closes_s, series.change_closes_s(setup, belief.context.ledger))
            hurried = pace_to(setup.grid.pit_entry_node, closes_s)
            pace = min(pace, hurried or pace)
        return pace
