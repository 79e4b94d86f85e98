"""The race as it really goes: our car among the rivals, one mini-sector at a time."""

import math
from bisect import bisect_left
from dataclasses import replace

import numpy as np

from controller.arrays import Floats
from controller.config.cautions import Caution
from controller.config.rules import Charging, Finish
from controller.model.driving import Run
from controller.model.ledger import NO_WORK, Work
from controller.model.messages import Observation, Report, SlowZone
from controller.model.track.grid import LapKind, Road
from controller.model.vehicle.parameters import CLEAN_AIR_S
from hil.world.audit import breaches
from hil.world.box import Box
from hil.world.classification import classify
from hil.world.crew import Crew, times_at_the_wheel_s
from hil.world.delays import delays
from hil.world.field import Field
from hil.world.handling import Handling
from hil.world.heat import Charged, Temperatures
from hil.world.neutralised import RESTART_S, Neutralised
from hil.world.passes import PassLog
from hil.world.plant import Plant
from hil.world.race_control import RaceControl
from hil.world.racing import Racing
from hil.world.result import Result, Standing, Stop
from hil.world.scenario import Driving, Scenario
from hil.world.starting_grid import starts
from hil.world.stretch import Stretch
from hil.world.timetable import Timetable
from hil.world.trace import Trace
from hil.world.zones import Zones

_AFTER_FLAG_S = 0.01


class World:
    """Without a seed each attempt takes its likeliest outcome; with one, outcomes are drawn."""

    def __init__(self, scenario: Scenario, seed: int | None = None, rivals: Timetable | None = None) -> None:
        """`rivals` stands in for the scenario's timetable."""
        self.scenario, rivals = scenario, rivals or scenario.timetable
        self._setup = setup = scenario.setup
        self._grid, self._limit_s = setup.grid, setup.duration_s
        self._events, periods = scenario.events, rivals.periods + scenario.periods
        self._shares = setup.circuit.time_share(setup.grid.places)
        self._limits_mps = {kind: setup.grid.speed_limit_mps(kind, math.inf) for kind in LapKind}
        self.plant = Plant(
            setup.library,
            scenario.vehicle,
            scenario.pack,
            scenario.start_j,
            setup.start_mps,
            scenario.energy_factor,
            scenario.thermal,
        )
        self.crew, self.zones = Crew(setup), Zones(setup, scenario.events)
        self._handling = Handling(setup, self.plant, self.crew)
        delayed = delays(
            scenario.events, periods, rivals, self._handling.places_m, self._handling.usual_lap_s
        )
        self.field = Field(rivals, setup.grid, (*scenario.periods, *delayed), setup.cautions)
        self.control = RaceControl(setup, self.field, periods)
        self._racing = Racing(setup, self.plant, self.field, seed)
        self._trace = Trace(self.plant, self._racing)
        self._box = Box(setup, self.plant, self.crew, self.control, self._trace.standing)
        self._neutralised = Neutralised(setup, self.plant, self.field, self._shares)
        self.time_s, self.lap, self.sector = starts(scenario.timing.entries, scenario.slot).ours_s, 1, 0
        self.from_box = self.in_box = self.over = self._finished = False
        self._flag_s, self._pit_entry_s = math.inf, 0.0
        self._lines_s = [self.time_s]
        self._last_entry: Stop | None = None  # if the car took the flag in the pit lane
        self._log = PassLog(self.field)
        self._trace.now(self.time_s, 0.0)

    @property
    def line_s(self) -> float:
        """When we last crossed it."""
        return self._lines_s[-1]

    def caution(self, time_s: float) -> Caution | None:
        period = self.control.period(time_s, time_s)
        return period.caution if period else None

    def pit_closed(self, time_s: float) -> bool:
        return self.control.pit_closed(time_s)

    def penalty_s(self, time_s: float) -> float:
        """All that has been given. One that comes while the car is in its box is shown once it has left."""
        stops = self._box.stops
        standing = stops and stops[-1].time_s <= time_s < (stops[-1].left_s or math.inf)
        return self._box.served_s if standing else self._events.penalty_s(time_s)

    def slow_zones(self, time_s: float) -> tuple[SlowZone, ...]:
        return tuple(each.zone for each in self._events.zones(time_s))

    def within_zones(self, target_mps: Floats) -> Floats:
        """Targets for the next mini-sector, cut to the limit of each slow zone that is out."""
        return self.zones.limited(self.time_s, self.sector, target_mps)

    def truth(self, reports: tuple[Report, ...] = ()) -> Observation:
        """Our own car as it is now."""
        energy_j = self.as_reported_j(self.plant.energy_j)
        return self.observation(self.time_s, self.plant.speed_mps, energy_j, self.time_s, reports)

    def observation(
        self,
        time_s: float,
        speed_mps: float,
        energy_j: float,
        flags_s: float,
        reports: tuple[Report, ...],
        reported_until_s: float | None = None,
        temperatures: Temperatures | None = None,
    ) -> Observation:
        """For the mini-sector to come, with the flags as they were at `flags_s`."""
        battery_c, motor_c = temperatures or self.plant.temperatures
        period, setup = self.control.period(flags_s, flags_s), self._setup
        return Observation(
            *(time_s, self.lap, self.sector, speed_mps, energy_j, self.from_box),
            full=self.plant.is_full,
            caution=period.caution if period else None,
            caution_since_s=period.start_s if period else None,
            pit_closed=period is not None and self.pit_closed(flags_s),
            reports=reports,
            reported_until_s=reported_until_s,
            battery_c=battery_c,
            motor_c=motor_c,
            driver=self.crew.driver if setup.drivers else None,
            tyre_set=self.crew.tyre_set if setup.tyres else None,
            pack=self.crew.pack if setup.rules.charge is Charging.SWAP else None,
            penalty_s=self.penalty_s(self.time_s if self.from_box and self.sector == 0 else flags_s),
            slow_zones=self.slow_zones(flags_s),
        )

    def as_reported_j(self, energy_j: float) -> float:
        """A battery reports its state of charge, and the controller takes it to have the stated capacity."""
        return energy_j / self.plant.pack.capacity_j * self._setup.pack.capacity_j

    def observe(self) -> Observation:
        """With all that an ideal feed has shown: every mini-sector's start, and the pit lane."""
        return self.truth(tuple(self.field.reports(self.time_s)))

    def drive(self, driving: Driving) -> Run:
        """Drives the next mini-sector, and returns it as driven."""
        grid, kind = self._grid, LapKind.of(self.from_box, driving.box)
        nodes = grid.nodes(self.sector)
        on_track = nodes if kind is LapKind.BASE else grid.on_track(self.sector, kind)
        road, target_mps = grid.roads[self.sector], driving.target_mps
        if on_track != nodes:
            target_mps = np.minimum(target_mps, self._limits_mps[kind][nodes])
        for spell in self.scenario.history.slow_spells:
            if spell.start_s <= self.time_s < spell.end_s:  # the track allows us no more than the others
                flat_out_mps = self._setup.maps.reference.profile(LapKind.BASE, 0).speed_mps[nodes]
                target_mps = np.minimum(target_mps, flat_out_mps / spell.slowdown)
        in_zone, grip_share = self.zones.meet(self.time_s, on_track), self._events.grip_share(self.time_s)
        target_mps = self._handling.targets(self.lap, self.sector, target_mps, grip_share, in_zone)
        run = self.plant.try_out(road, target_mps, CLEAN_AIR_S)
        local = slice(on_track.start - nodes.start, on_track.stop - nodes.start)
        if local.start < 0 or local.stop - local.start < 2:
            self._log.in_pit_lane(nodes.start, self.time_s, nodes.stop - 1, self.time_s + run.time_s)
            return self._advance(road, run, driving.box)

        ends = on_track.start, on_track.stop - 1
        stretch = Stretch(road, local, *ends, self.time_s, self.lap, self.sector, in_zone)
        period = self.control.period(stretch.entry_s(run) - RESTART_S, stretch.exit_s(run))
        if period:
            # Orders from before the flag stand, since they may be all that the battery allows.
            obeys = driving.must_save or period.start_s > self.time_s
            allowed_mps = self.within_zones(self._limits_mps[kind][nodes])
            run = self._neutralised.fastest(self.sector, kind, allowed_mps, target_mps, obeys)
        entry_s = stretch.entry_s(run)
        self._log.in_pit_lane(nodes.start, self.time_s, stretch.start, entry_s)
        at_line = driving.wait_for_flag and stretch.end == len(grid.places) - 1
        not_before_s = self.control.finish_opens_s(self.lap) + _AFTER_FLAG_S if at_line else 0.0
        if not (period or self.scenario.traffic):
            return self._advance(
                road, self._racing.delayed(stretch, run, not_before_s, eases=True), driving.box
            )

        laps = self.field.laps_started(stretch.start, entry_s)
        if period:
            run, outcome = self._neutralised.drive(period, stretch, run, laps, not_before_s)
        else:
            run, outcome = self._racing.drive(driving, stretch, target_mps, run, laps, not_before_s)
        for rival, until_s in outcome.held:
            self.field.hold(rival, stretch.end, until_s)
        self._log.on_track(stretch.start, stretch.end, laps, outcome)
        if driving.box:
            self._log.in_pit_lane(stretch.end, stretch.exit_s(run), nodes.stop - 1, self.time_s + run.time_s)
        return self._advance(road, run, driving.box)

    @property
    def release_s(self) -> float:
        return self._box.release_s

    @property
    def plugged_in_s(self) -> float:
        """In the last stop: when the penalty was served and the work could start."""
        return self._box.plugged_in_s

    def ready_s(self, work: Work) -> float:
        """The earliest time at which the car can leave its box with this work done, if it charges no more."""
        return self._box.ready_s(work)

    def charging(self, time_s: float, power_w: float | None = None) -> Charged:
        """What a charge from now would bring."""
        return self._box.charging(time_s, power_w)

    def charge(
        self,
        time_s: float,
        then_leave: bool,
        power_w: float | None = None,
        work: Work = NO_WORK,
        then_stand_s: float = 0.0,
    ) -> None:
        """As a `Charge` asks. The car leaves only when it may, and when the work is done."""
        # A controller that wants to be asked again is asked as soon as the battery fills.
        self._box.charge(time_s, power_w, until_full=not then_leave, makes_up=then_leave)
        if then_leave:
            self._box.leave(work, then_stand_s, power_w)
        self._stood()
        self.in_box = not then_leave

    def stand(self, time_s: float) -> None:
        """In the box, unplugged."""
        self._box.stand(time_s)
        self._stood()

    def flag_s(self) -> float:
        """When the leader takes the flag, as things stand."""
        stopped = self.over and not self._finished
        our_laps = 0 if stopped else bisect_left(self._lines_s, self._limit_s) - 1
        return min(self._flag_s, self.control.rivals_flag_s(our_laps))

    def result(self) -> Result:
        self.field.slow_for_periods(math.inf)
        setup, capacity_j, stops = self._setup, self.plant.pack.capacity_j, tuple(self._box.stops)
        end_s = self.time_s if self._finished else self._limit_s
        flag_s = self.flag_s() if setup.rules.finish is Finish.FLAG else None
        last_s = min(self.time_s, self._limit_s) if flag_s is None else self.time_s
        unserved_s = self._events.penalty_s(last_s) - self._box.served_s if self._finished else 0.0
        if flag_s is None:  # a penalty then costs the distance that was driven in its time
            place = self._trace.laps_at(self._limit_s - unserved_s), self._limit_s
        else:
            place = self.lap - 1, self.line_s + unserved_s
        ours = Standing(None, self.scenario.car_class, *place, self._finished, tuple(self._lines_s))
        result = Result(
            laps=self._trace.laps_at(self._limit_s),
            finished=self._finished,
            classification=classify(self.field, ours, self._limit_s, flag_s),
            min_soc=self.plant.least_j / capacity_j,
            max_soc=self.plant.most_j / capacity_j,
            stops=stops,
            passes=tuple(self._log.passes),
            trace=tuple(self._trace.moments),
            energy_balance=self.plant.balance,
            held_s=self._racing.held_s,
            periods=tuple(each for each in self.control.periods if each.start_s < end_s),
            slow_spells=tuple(each for each in self.scenario.history.slow_spells if each.start_s < end_s),
            blocks=tuple(self._racing.blocks),
            peaks=self.plant.peaks,
            by_laps=bool(setup.rules.laps),
            unserved_s=unserved_s,
            drivers=times_at_the_wheel_s([each.name for each in setup.drivers], stops, last_s),
            events=self._events.before(last_s),
            zone_runs=tuple(self.zones.runs),
            attempts=tuple(self._racing.attempts),
        )
        return replace(result, breaches=tuple(breaches(self.scenario, result, self._last_entry)))

    def _stood(self) -> None:
        """Catches up with the box's clock."""
        self._log.in_pit_lane(0, self.time_s, 0, self._box.time_s)
        self.time_s = self._box.time_s
        self._trace.now(self.time_s, self.lap - 1)
        if self._box.race_is_over:
            self.over = self._finished = True

    def _advance(self, road: Road, run: Run, box: bool) -> Run:
        nodes, stages = self._grid.nodes(self.sector), self.plant.stages_within_battery(run)
        if self.time_s < self._limit_s <= self.time_s + run.elapsed_s.item(stages):
            times_s = self.time_s + run.elapsed_s
            self._trace.within(run, self.time_s, self.lap - 1 + self._shares[nodes], self._limit_s)
            if self._setup.rules.finish is Finish.TIME_LIMIT:
                stages, self._finished = int(np.searchsorted(times_s, self._limit_s)), True
        if stages < len(road.step_m) or self._finished:
            self.over = True
            if stages < 1:
                return run
            road, run = road[: stages + 1], self.plant.part_of(road, run, stages)
        self.plant.commit(road, run)
        self.zones.note(self.time_s, self.lap, self.sector, LapKind.of(self.from_box, box), run)
        if box and 0 <= (entry := self._grid.pit_entry_node - nodes.start) <= stages:
            self._pit_entry_s = self.time_s + run.elapsed_s.item(entry)
        self.time_s += run.time_s
        self._trace.now(self.time_s, self.lap - 1 + self._shares.item(nodes.start + stages))
        if not self.over:
            self.sector = self._log.sector = (self.sector + 1) % self._grid.sectors
            if self.sector == 0:
                self._cross_line(box)
        return run

    def _cross_line(self, box: bool) -> None:
        may_end = self._setup.rules.laps or self.time_s >= self._limit_s - 1e-9
        if may_end and self.time_s >= self.control.finish_opens_s(self.lap) - 1e-9:
            self._flag_s, self.over, self._finished = self.time_s, True, True
        self.lap = self._log.lap = self.lap + 1
        self.from_box = box
        self._lines_s.append(self.time_s)
        soc = self.plant.energy_j / self.plant.pack.capacity_j
        stop = Stop(self.lap - 1, self.time_s, 0.0, soc, soc, self._pit_entry_s) if box else None
        if stop and self.over:
            self._last_entry = stop
        elif stop:
            self._box.arrive(stop, self._events.penalty_s(self.time_s))
            self.in_box, self.time_s = True, self._box.time_s
            self._log.in_pit_lane(0, self.line_s, 0, self.time_s)
