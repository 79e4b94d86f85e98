"""The paper's penalty model: one mini-sector at a time, against the one car that we meet first.

It attacks only a car on which we gain more than the minimum gap in one mini-sector, as the paper does. It
departs from the printed text in three ways. Stay Behind's buffer is the time lost so far, and does not double
in each mini-sector. The odds that a cost is divided by have a floor, or a long shot could look best. No car
is blocked under blue flags.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from controller.arrays import Floats
from controller.config.tuning import TUNING
from controller.model import rules
from controller.model.decision import Interaction, Option, Source
from controller.model.library import SolverError
from controller.model.setup import Setup
from controller.model.track.grid import LapKind
from controller.tactics import options
from controller.tactics.curves import Drive, SolvedCurve, TabulatedCurve, TimeEnergyCurve
from controller.tactics.drive_solver import DriveSolver
from controller.tactics.encounters import meeting_point, neighbours
from controller.tactics.options import BLUE_FLAGS, Encounter, RoadAhead
from controller.tactics.push import PushLimits
from controller.tactics.situation import Priced, Situation


class PaperPenalties:
    def __init__(self, setup: Setup, source: Source) -> None:
        self._setup, self._source = setup, source

    def price(self, situation: Situation) -> Priced | None:
        front, back = neighbours(situation.cars, situation.schedule)
        attack = front if front and front.lead_s > 0 else None  # a virtual overtake
        encounter = min((each for each in (attack, back) if each), key=meeting_point, default=None)
        if encounter is None:
            return None
        interaction, target = (
            Interaction.ATTACK if encounter is attack else Interaction.DEFEND,
            situation.target,
        )
        roads = self.roads(
            situation.solver,
            situation.schedule.sector,
            target.pace,
            situation.planned.speed_mps,
            target.spare_j,
        )
        return self.price_on(roads, interaction, encounter, situation.lost_s)

    def price_on(
        self, roads: Sequence[RoadAhead], interaction: Interaction, encounter: Encounter, lost_s: float = 0.0
    ) -> Priced:
        """All options come from one source, or their penalties would not be comparable."""
        *solved, tabulated = roads
        for road in solved:
            with suppress(SolverError):
                priced = self._options(road, interaction, encounter, lost_s)
                return Priced(interaction, encounter.rival, encounter.lead_s, priced, Source.SOLVER)
        priced = self._options(tabulated, interaction, encounter, lost_s)
        source = Source.FALLBACK if solved else self._source
        return Priced(interaction, encounter.rival, encounter.lead_s, priced, source)

    def roads(
        self, solver: DriveSolver | None, sector: int, pace: float, planned_mps: Floats, spare_j: float
    ) -> list[RoadAhead]:
        """As the solver finds it, if there is one, and as tabulated."""
        setup, reference = self._setup, self._setup.maps.reference
        lap, price, nodes = reference.profile(LapKind.BASE, pace), reference.price(pace), setup.grid.nodes
        solved: list[TimeEnergyCurve] = []
        tabulated: list[TimeEnergyCurve] = []
        for ahead in range(1 + TUNING.look_ahead):
            each = (sector + ahead) % setup.grid.sectors
            planned = Drive(lap.time_s(nodes(each)), lap.energy_j(nodes(each)), lap.speed_mps[nodes(each)])
            tabulated.append(
                TabulatedCurve(setup.maps.curves, each, pace, price, planned, setup.vehicle.wake_fade_s)
            )
            if solver:
                speed_mps = planned.speed_mps if ahead else planned_mps
                solved.append(SolvedCurve(solver, setup.grid.roads[each], speed_mps))
        most_gain_s = lap.time_s(nodes(sector)) - reference.profile(LapKind.BASE, 0).time_s(nodes(sector))
        # The reference lap is optimal at its own price, so against that price no drive shows a false gain.
        limits = PushLimits(price, reference.price(0), most_gain_s, spare_j)
        return [
            RoadAhead(sector, each, limits, setup.odds, setup.racecraft)
            for each in (solved, tabulated)
            if each
        ]

    def _options(
        self, road: RoadAhead, interaction: Interaction, encounter: Encounter, lost_s: float
    ) -> tuple[Option, ...]:
        if interaction is Interaction.PIT_EXIT:
            return (options.overtake(road, encounter),)
        if interaction is Interaction.ATTACK:
            return options.overtake(road, encounter), options.stay_behind(road, encounter, lost_s)
        block, let_through = options.block(road, encounter), options.let_through(road, encounter)
        if not rules.may_block(self._setup.rules, encounter.lapping):
            block = replace(block, ruled_out=BLUE_FLAGS)
        elif not let_through.sectors_following:
            block = replace(block, ruled_out="once past, the rival will not hold us up")
        return block, let_through
