"""The race as it really goes: our car among the rivals, one mini-sector at a time."""

import math
import random
from dataclasses import dataclass, replace

import numpy as np

from controller.arrays import Floats
from controller.files.race import Deadlines
from controller.files.rules import Finish
from controller.interactions.decision import Action
from controller.messages import Observation
from controller.setup import Setup
from controller.solvers.driving import Run
from controller.track.grid import LapKind, Road
from controller.vehicle.battery import Pack
from controller.vehicle.parameters import CLEAN_AIR_S, Vehicle
from hil.timing.model import Timing
from hil.world.classification import classify
from hil.world.field import Field
from hil.world.plant import Plant
from hil.world.result import Moment, Pass, Result, Standing, Stop
from hil.world.timetable import GRID_GAP_S
from hil.world.traffic import Cause, Contest, resolve

_WAKE_FADES = 4  # beyond this many fade times a slipstream counts as gone
_AFTER_FLAG_S = 0.01


@dataclass(frozen=True, eq=False)
class Scenario:
    """A race to run. The simulated car may differ from the one that the controller was set up for."""

    setup: Setup
    timing: Timing
    vehicle: Vehicle
    pack: Pack
    start_j: float
    grid_position: int = 1
    live: Deadlines | None = None  # those of a supervisor on a live feed; None for an ideal feed


@dataclass(frozen=True, eq=False)
class Driving:
    """What the driver is told for one mini-sector."""

    target_mps: Floats
    box: bool = False
    wait_for_flag: bool = False
    action: Action | None = None
    rival: str = ""


class World:
    """Without a seed each attempt takes its likeliest outcome; with one, outcomes are drawn."""

    def __init__(self, scenario: Scenario, seed: int | None = None) -> None:
        self.scenario = scenario
        self._setup = setup = scenario.setup
        self._grid, self._seed, self._limit_s = setup.grid, seed, setup.duration_s
        slot = min(scenario.grid_position - 1, len(scenario.timing.entries))
        self.field = Field(scenario.timing, setup.circuit, setup.grid, setup.duration_s, slot)
        self._shares = setup.circuit.time_share(setup.grid.places)
        self._cars = {entry.number: car for car, entry in enumerate(self.field.entries)}
        self.plant = Plant(
            setup.library, scenario.vehicle, scenario.pack, scenario.start_j, setup.rolling_start_mps
        )
        self.time_s, self.lap, self.sector = slot * GRID_GAP_S, 1, 0
        self.from_box = self.in_box = self.over = self._finished = False
        self._flag_s, self._held_s = math.inf, 0.0
        self.line_s = self.time_s  # when we last crossed it
        self._stops: list[Stop] = []
        self._passes: list[Pass] = []
        self._cleared: set[int] = set()  # retired cars that we have passed, and so will not meet again
        self._trace = [Moment(self.time_s, 0.0, self._soc)]

    def truth(self) -> Observation:
        """Our own car, with no word of the rivals."""
        plant = self.plant
        energy_j, full = self.as_reported_j(plant.energy_j), plant.energy_j >= plant.pack.max_j - 1
        return Observation(self.time_s, self.lap, self.sector, plant.speed_mps, energy_j, self.from_box, full)

    def as_reported_j(self, energy_j: float) -> float:
        """A battery reports its state of charge, and the controller takes it to have the stated capacity."""
        return energy_j / self.plant.pack.capacity_j * self._setup.pack.capacity_j

    def observe(self) -> Observation:
        """With all that an ideal feed has shown: every mini-sector's start, and the pit lane."""
        return replace(self.truth(), reports=tuple(self.field.reports(self.time_s)))

    def drive(self, driving: Driving) -> Run:
        """Drives the next mini-sector, and returns it as driven."""
        grid, kind = self._grid, LapKind.of(self.from_box, driving.box)
        nodes, on_track = grid.nodes(self.sector), grid.on_track(self.sector, kind)
        road = grid.road[nodes]
        target_mps = np.minimum(driving.target_mps, grid.speed_limit_mps(kind, math.inf)[nodes])
        run = self.plant.try_out(road, target_mps, CLEAN_AIR_S)
        local = slice(on_track.start - nodes.start, on_track.stop - nodes.start)
        if local.start < 0 or local.stop - local.start < 2:
            self._note_pit_passes(nodes.start, self.time_s, nodes.stop - 1, self.time_s + run.time_s)
        else:
            entry_s = self.time_s + run.elapsed_s[local.start]
            self._note_pit_passes(nodes.start, self.time_s, on_track.start, entry_s)
            run = self._in_traffic(driving, road, target_mps, run, local)
            exit_s = self.time_s + run.elapsed_s[local.stop - 1]
            self._note_pit_passes(on_track.stop - 1, exit_s, nodes.stop - 1, self.time_s + run.time_s)
        return self._advance(road, run, driving.box)

    def charge(self, time_s: float, then_leave: bool) -> None:
        before_s, stop = self.time_s, self._stops[-1]
        if not then_leave:  # the controller is asked again as soon as the battery is full
            time_s = min(time_s, float(self.plant.pack.time_to_full_s(self.plant.energy_j)))
        if self._setup.rules.finish is Finish.TIME_LIMIT and self.time_s + time_s >= self._limit_s:
            time_s, self.over, self._finished = max(self._limit_s - self.time_s, 0.0), True, True
        self.plant.charge(time_s)
        self.time_s += time_s
        self._stops[-1] = Stop(stop.lap, stop.time_s, stop.charge_s + time_s, stop.soc_in, self._soc)
        self._note_pit_passes(0, before_s, 0, self.time_s)
        self._trace.append(Moment(self.time_s, self.lap - 1, self._soc))
        self.in_box = not then_leave

    def flag_s(self) -> float:
        """When the leader takes the flag, as things stand."""
        return min(self._flag_s, self.field.flag(self._limit_s)[1])

    def result(self) -> Result:
        times_s, distances = np.array([(each.time_s, each.laps) for each in self._trace]).T
        laps, capacity_j = float(np.interp(self._limit_s, times_s, distances)), self.plant.pack.capacity_j
        if self._setup.rules.finish is Finish.FLAG:
            ours, flag_s = Standing(None, "", self.lap - 1, self.line_s, self._finished), self.flag_s()
        else:
            ours, flag_s = Standing(None, "", laps, self._limit_s, self._finished), None
        return Result(
            laps=laps,
            finished=self._finished,
            classification=classify(self.field, ours, self._limit_s, flag_s),
            min_soc=self.plant.least_j / capacity_j,
            max_soc=self.plant.most_j / capacity_j,
            stops=tuple(self._stops),
            passes=tuple(self._passes),
            trace=tuple(self._trace),
            books=self.plant.books,
            held_s=self._held_s,
        )

    @property
    def _soc(self) -> float:
        return self.plant.energy_j / self.plant.pack.capacity_j

    def _in_traffic(self, driving: Driving, road: Road, target_mps: Floats, run: Run, local: slice) -> Run:
        rules, offset = self._setup.racecraft, self._grid.nodes(self.sector).start
        start, end = offset + local.start, offset + local.stop - 1
        entry_s = self.time_s + float(run.elapsed_s[local.start])

        def exit_s(run: Run) -> float:
            return entry_s + float(run.elapsed_s[local.stop - 1] - run.elapsed_s[local.start])

        ahead, behind, elsewhere = self.field.neighbours(start, end, entry_s)
        contest, gap_s = self._contest(driving), CLEAN_AIR_S
        if ahead and not contest and local.start == 0:
            nearest = max(ahead, key=lambda rival: rival.entry_s)
            mean_gap_s = (entry_s - nearest.entry_s + max(exit_s(run) - nearest.exit_s, rules.min_gap_s)) / 2
            if mean_gap_s < _WAKE_FADES * self.plant.vehicle.wake_fade_s:
                gap_s, run = mean_gap_s, self.plant.try_out(road, target_mps, mean_gap_s)
        clear_s = exit_s(run)
        if driving.wait_for_flag and end == len(self._grid.places) - 1 and self._flag_wait_s() > clear_s:
            clear_s, contest = self._flag_wait_s(), None

        before = self.field.laps_started(start, entry_s)
        outcome = resolve(
            clear_s, rules.off_line_loss_s if contest else 0.0, ahead, behind, contest, rules.min_gap_s
        )
        for rival, until_s in outcome.held:
            self.field.hold(rival, end, until_s)
        gained = before - self.field.laps_started(end, outcome.exit_s)
        for by_us, passes in ((True, outcome.passed), (False, outcome.passed_by)):
            for rival, cause in passes:
                self._note_pass(outcome.exit_s, rival.car, by_us, cause)
                gained[rival.car] -= 1 if by_us else -1
        for car in np.flatnonzero(gained).tolist():
            if car in elsewhere:
                self._note_places(outcome.exit_s, car, int(gained[car]))
            else:  # it came round again while we waited for the flag
                for _ in range(-int(gained[car])):
                    self._note_pass(outcome.exit_s, car, False, Cause.UNOPPOSED)

        self._held_s += outcome.exit_s - clear_s
        # An attempt spends its energy whatever comes of it. Otherwise the driver eases off, which saves some.
        if not contest and local.start == 0 and outcome.exit_s > exit_s(run) + 0.02:
            run = self.plant.eased(road, target_mps, gap_s, local, outcome.exit_s - entry_s)
        return self.plant.stretched(run, local, outcome.exit_s - entry_s)

    def _contest(self, driving: Driving) -> Contest | None:
        if driving.action not in (Action.OVERTAKE, Action.BLOCK) or driving.rival not in self._cars:
            return None
        attack = driving.action is Action.OVERTAKE
        odds, sector = self._setup.odds.overtake if attack else self._setup.odds.defend, self.sector
        # The draw belongs to the lap and the mini-sector, so that all policies meet the same luck.
        luck = 0.5 if self._seed is None else random.Random(f"{self._seed}/{self.lap}/{sector}").random()
        return Contest(self._cars[driving.rival], attack, lambda lead_s: odds(sector, lead_s) > luck)

    def _flag_wait_s(self) -> float:
        """The earliest time at which crossing the line ends our race."""
        laps, rivals_flag_s = self.field.flag(self._limit_s)
        return (self._limit_s if self.lap > laps else rivals_flag_s) + _AFTER_FLAG_S

    def _advance(self, road: Road, run: Run, box: bool) -> Run:
        places = self.lap - 1 + self._shares[self._grid.nodes(self.sector)]
        times_s, stages = self.time_s + run.elapsed_s, self.plant.stages_within_battery(run)
        if self.time_s < self._limit_s <= times_s[stages]:
            soc = (
                self._soc - float(np.interp(self._limit_s, times_s, run.used_j)) / self.plant.pack.capacity_j
            )
            self._trace.append(Moment(self._limit_s, float(np.interp(self._limit_s, times_s, places)), soc))
            if self._setup.rules.finish is Finish.TIME_LIMIT:
                stages, self._finished = int(np.searchsorted(times_s, self._limit_s)), True
        if stages < len(road.step_m) or self._finished:
            self.over = True
            if stages < 1:
                return run
            run = self.plant.part_of(road, run, stages)
        self.plant.commit(run)
        self.time_s += run.time_s
        self._trace.append(Moment(self.time_s, float(places[stages]), self._soc))
        if not self.over:
            self.sector = (self.sector + 1) % self._grid.sectors
            if self.sector == 0:
                self._cross_line(box)
        return run

    def _cross_line(self, box: bool) -> None:
        if self.time_s >= self._flag_wait_s() - _AFTER_FLAG_S - 1e-9:
            self._flag_s, self.over, self._finished = self.time_s, True, True
        self.lap, self.from_box, self.line_s = self.lap + 1, box, self.time_s
        if box and not self.over:
            self._stops.append(Stop(self.lap - 1, self.time_s, 0.0, self._soc, self._soc))
            self.in_box, self.time_s = True, self.time_s + self.plant.pack.connect_s
            self._note_pit_passes(0, self.line_s, 0, self.time_s)

    def _note_pit_passes(self, start: int, entry_s: float, end: int, exit_s: float) -> None:
        """Changes of order while we are in the pit lane."""
        if exit_s > entry_s:
            gained = self.field.laps_started(start, entry_s) - self.field.laps_started(end, exit_s)
            for car in np.flatnonzero(gained).tolist():
                self._note_places(exit_s, car, int(gained[car]))

    def _note_places(self, time_s: float, car: int, gained: int) -> None:
        if not gained or car in self._cleared:
            return
        cause = Cause.PIT
        if gained > 0 and self.field.has_retired(car, time_s):
            cause = Cause.RETIRED
            self._cleared.add(car)
        for _ in range(abs(gained)):
            self._note_pass(time_s, car, gained > 0, cause)

    def _note_pass(self, time_s: float, car: int, by_us: bool, cause: Cause) -> None:
        self._passes.append(Pass(time_s, self.lap, self.sector, self.field.entries[car].number, by_us, cause))
