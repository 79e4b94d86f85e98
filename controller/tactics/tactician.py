"""Gathers the options of an interaction from the solver, or from the tables if the solver fails."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

from controller.arrays import Floats
from controller.model.decision import Option, Source
from controller.model.driving import SectorSolver
from controller.model.library import SolverError
from controller.model.setup import Setup
from controller.model.track.grid import LapKind
from controller.tactics import options
from controller.tactics.front import Drive, Front, SolverFront, TableFront
from controller.tactics.options import Encounter, Outlook
from controller.tactics.push import PushLimits


@dataclass(frozen=True, eq=False)
class Situation:
    sector: int
    pace: float
    planned_mps: Floats  # from the speed that the car has
    spare_j: float


Priced = tuple[list[Option], Source]


class Tactician:
    def __init__(self, setup: Setup, source: Source = Source.SOLVER) -> None:
        self._setup, self._source = setup, source
        if source is Source.SOLVER:
            _ = self.solver  # so that the first decision does not wait for it

    @cached_property
    def solver(self) -> SectorSolver:
        return SectorSolver(self._setup.library, self._setup.vehicle)

    def attack(self, situation: Situation, encounter: Encounter, buffer_s: float) -> Priced:
        return self._price(
            situation,
            lambda outlook: [
                options.overtake(outlook, encounter),
                options.stay_behind(outlook, encounter, buffer_s),
            ],
        )

    def overtake(self, situation: Situation, encounter: Encounter) -> Priced:
        return self._price(situation, lambda outlook: [options.overtake(outlook, encounter)])

    def defend(self, situation: Situation, encounter: Encounter) -> Priced:
        def both(outlook: Outlook) -> list[Option]:
            block, let_through = options.block(outlook, encounter), options.let_through(outlook, encounter)
            if encounter.lapping and self._setup.rules.blue_flags:
                block = replace(block, ruled_out="blue flags: the rival is lapping us")
            elif not let_through.facts["mini_sectors_following"]:
                block = replace(block, ruled_out="once past, the rival will not hold us up")
            return [block, let_through]

        return self._price(situation, both)

    def _price(self, situation: Situation, price: Callable[[Outlook], Sequence[Option]]) -> Priced:
        try:
            return list(price(self.outlook(situation, self._source))), self._source
        except SolverError:
            # All options come from one source, or their penalties would not be comparable.
            return list(price(self.outlook(situation, Source.FALLBACK))), Source.FALLBACK

    def outlook(self, situation: Situation, source: Source) -> Outlook:
        setup, reference = self._setup, self._setup.maps.reference
        profile = reference.profile(LapKind.BASE, situation.pace)
        price, fade_s = reference.price(situation.pace), setup.vehicle.wake_fade_s

        @cache
        def fronts(ahead: int) -> Front:
            sector = (situation.sector + ahead) % setup.grid.sectors
            nodes = setup.grid.nodes(sector)
            if source is Source.SOLVER:
                planned_mps = profile.speed_mps[nodes] if ahead else situation.planned_mps
                return SolverFront(self.solver, setup.grid.roads[sector], planned_mps)
            planned = Drive(profile.time_s(nodes), profile.energy_j(nodes), profile.speed_mps[nodes])
            return TableFront(setup.maps.fronts, sector, situation.pace, price, planned, fade_s)

        nodes = setup.grid.nodes(situation.sector)
        most_gain_s = profile.time_s(nodes) - reference.profile(LapKind.BASE, 0).time_s(nodes)
        # The reference lap is optimal at its own price, so against that price no drive shows a false gain.
        limits = PushLimits(price, reference.price(0), most_gain_s, situation.spare_j)
        return Outlook(situation.sector, fronts, limits, setup.odds, setup.racecraft)
