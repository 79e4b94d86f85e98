"""The simulated car in continuous time, with a driver who obeys the commands on the wire."""

import math
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from controller.arrays import Floats
from controller.config.rules import Charging
from controller.links.outputs import ChargeOrder, SectorCommand
from controller.model.driving import Run
from controller.model.ledger import Work
from controller.model.signals import ChargerState
from controller.model.track.grid import LapKind
from hil.world.heat import FULL_WITHIN_J, Temperatures
from hil.world.scenario import Driving
from hil.world.world import World

_LONGEST_WAIT_S = 10.0  # with a full battery, for a final charge order
_CHARGER_TRIES_S = 1.0  # before it finds that a battery is full
_CATCH_UP_S = 10.0  # a charge with heat is integrated from the world's time, which must not lag far
_ROLLS_ON_S = 1.0  # past the flag, so that the last crossing is timed like any other
_SPARING_PACES = 2  # how much slower than usual the driver goes without orders


class Radio(Protocol):
    def command(self, lap: int, sector: int, time_s: float) -> SectorCommand | None:
        """The command for a mini-sector that starts now."""

    def charge_order(self, lap: int) -> ChargeOrder | None: ...

    def work(self, lap: int) -> Work: ...


@dataclass(frozen=True)
class Truth:
    distance_m: float
    speed_mps: float
    energy_j: float
    in_pit: bool = False
    charger: ChargerState = ChargerState.UNPLUGGED
    temperatures: Temperatures = field(default_factory=Temperatures)


@dataclass(frozen=True, eq=False)
class _Leg:
    start_s: float
    start_j: float
    nodes_m: Floats
    run: Run
    lane_m: tuple[float, float]  # the car is in the pit lane before the first and after the second


class BenchCar:
    def __init__(self, world: World, radio: Radio) -> None:
        self._world, self._radio, self._setup = world, radio, world.scenario.setup
        self._length_m = self._setup.circuit.length_m
        self._leg: _Leg | None = None
        self._last: Driving | None = None
        self._power_w: float | None = None  # the most that the charger gives, since the world's time
        self._unplugged = False  # in this stop, which goes on
        self._seen_s = 0.0  # the time that was last asked for

    def is_done(self, time_s: float) -> bool:
        return self._world.over and time_s >= self._world.time_s

    def at(self, time_s: float) -> Truth:
        """Times must not fall."""
        world = self._world
        while time_s >= world.time_s and not world.over:
            if not world.in_box:
                self._drive()
            elif truth := self._in_box(time_s):
                self._seen_s = time_s
                return truth
        leg, plant = self._leg, world.plant
        if leg is None:  # rolling up to the start
            distance_m = plant.speed_mps * (time_s - world.time_s)
            return Truth(distance_m, plant.speed_mps, plant.energy_j, temperatures=plant.temperatures)
        elapsed_s, run = time_s - leg.start_s, leg.run
        temperatures = plant.temperatures_at(elapsed_s)
        if world.over and world.line_s == world.time_s and not world.from_box and elapsed_s >= run.time_s:
            rolled_s, end_mps = min(elapsed_s - run.time_s, _ROLLS_ON_S), float(run.speed_mps[-1])
            distance_m, speed_mps = leg.nodes_m[-1] + end_mps * rolled_s, end_mps * (rolled_s < _ROLLS_ON_S)
            return Truth(float(distance_m), speed_mps, plant.energy_j, temperatures=temperatures)
        if elapsed_s >= run.time_s:
            plugs_in = world.in_box and self._setup.rules.plugs_in
            standing = ChargerState.PLUGGED if plugs_in else ChargerState.UNPLUGGED
            return Truth(
                float(leg.nodes_m[-1]), 0.0, world.plant.energy_j, world.in_box, standing, temperatures
            )
        stage = int(np.searchsorted(run.elapsed_s, elapsed_s, side="right")) - 1
        (from_s, to_s), (from_m, to_m) = run.elapsed_s[stage : stage + 2], leg.nodes_m[stage : stage + 2]
        share = float((elapsed_s - from_s) / (to_s - from_s))
        distance_m = float(from_m + share * (to_m - from_m))
        used_j = float(run.used_j[stage] + share * (run.used_j[stage + 1] - run.used_j[stage]))
        in_pit = not leg.lane_m[0] <= distance_m <= leg.lane_m[1]
        speed_mps = float((to_m - from_m) / (to_s - from_s))
        return Truth(distance_m, speed_mps, leg.start_j - used_j, in_pit, temperatures=temperatures)

    def _in_box(self, time_s: float) -> Truth | None:
        """None if the world has moved on."""
        world, rules = self._world, self._setup.rules
        order, work = self._radio.charge_order(world.lap), self._radio.work(world.lap)
        ends_s = order.end_at_s if order and order.final else None
        unplugged = not rules.plugs_in or (ends_s is not None and ends_s <= time_s)
        if unplugged != self._unplugged:  # a later order can plug the car in again
            since_s = max(max(ends_s or 0.0, self._seen_s) - world.time_s, 0.0)
            world.charge(since_s, False, self._power_w if unplugged else 0.0)
            self._unplugged = unplugged
            return None
        leave_s = max(self._leave_s(), world.ready_s(work))
        if leave_s > time_s:
            return self._standing(time_s) if unplugged else self._charging(time_s)
        leave_s = max(leave_s, time_s - 0.2, world.time_s)
        if not (unplugged or rules.work_under_red):  # or the time under a red flag would be made up
            world.charge(leave_s - world.time_s, False, self._power_w)
        left_s = max(leave_s - world.time_s, 0.0)
        world.charge(0.0 if unplugged else left_s, True, self._power_w, work, left_s * unplugged)
        self._power_w, self._unplugged = None, False
        return None

    def _standing(self, time_s: float) -> Truth:
        world, plant = self._world, self._world.plant
        temperatures = Temperatures.of(
            plant.thermal, world.charging(time_s - world.time_s, 0.0).temperature_c
        )
        if time_s - world.time_s > _CATCH_UP_S:
            world.stand(time_s - world.time_s)
        return Truth((world.lap - 1) * self._length_m, 0.0, plant.energy_j, True, temperatures=temperatures)

    def _charging(self, time_s: float) -> Truth | None:
        """None if the world had to catch up first. Once the battery is full, it stays at that moment."""
        world, plant, order = self._world, self._world.plant, self._radio.charge_order(self._world.lap)
        power_w, since_s = order.power_w if order else None, time_s - world.time_s
        now = world.charging(since_s, self._power_w)
        is_full = now.energy_j >= plant.pack.max_j - FULL_WITHIN_J
        lags = any(plant.thermal) and since_s > _CATCH_UP_S
        if not plant.is_full and (is_full or lags or power_w != self._power_w):
            world.charge(since_s, False, self._power_w)
            self._power_w = power_w
            return None
        has_tried = time_s > world.plugged_in_s + _CHARGER_TRIES_S
        charger = ChargerState.PLUGGED if has_tried and (is_full or power_w == 0) else ChargerState.CHARGING
        temperatures = Temperatures.of(plant.thermal, now.temperature_c)
        return Truth((world.lap - 1) * self._length_m, 0.0, now.energy_j, True, charger, temperatures)

    def _leave_s(self) -> float:
        world = self._world
        full_s = world.time_s if world.plant.is_full else math.inf
        order = self._radio.charge_order(world.lap)
        if not self._setup.rules.plugs_in:
            return order.stop_at_s if order else world.plugged_in_s + _LONGEST_WAIT_S
        if order is None:
            return full_s
        return order.stop_at_s if order.final else min(order.stop_at_s, full_s + _LONGEST_WAIT_S)

    def _drive(self) -> None:
        world, grid, circuit = self._world, self._setup.grid, self._setup.circuit
        command = self._radio.command(world.lap, world.sector, world.time_s)
        if command is None:
            driving = self._on_its_own()
        else:
            driving = Driving(
                np.array(command.target_mps),
                command.box,
                command.wait_for_flag,
                command.action,
                command.rival,
                command.must_save,
            )
        lap_m, start_s, start_j = (world.lap - 1) * self._length_m, world.time_s, world.plant.energy_j
        lane_m = (
            lap_m + circuit.pit_exit * self._length_m if world.from_box else -np.inf,
            lap_m + circuit.pit_entry * self._length_m if driving.box else np.inf,
        )
        nodes_m = lap_m + grid.places[grid.nodes(world.sector)] * self._length_m
        self._last = driving if world.sector < grid.sectors - 1 else None
        run = world.drive(driving)
        self._leg = _Leg(start_s, start_j, nodes_m[: len(run.elapsed_s)], run, lane_m)

    def _on_its_own(self) -> Driving:
        """Without a command the driver saves energy, and boxes if told to earlier or if the dash says so."""
        world, setup, reference = self._world, self._setup, self._setup.maps.reference
        nodes, used_j = (
            setup.grid.nodes(world.sector),
            reference.table(LapKind.of(world.from_box, False)).used_j,
        )
        usable_j = world.plant.energy_j - setup.maps.floor_j
        needed_j = used_j[:, -1] - used_j[:, nodes.start]
        pace = max(
            min(setup.usual_pace + _SPARING_PACES, reference.slowest),
            reference.pace_within(needed_j, usable_j),
        )
        last_lap = usable_j < needed_j[int(pace)] + used_j[-1, -1] + setup.maps.arrival_j
        time_for_a_stop = world.time_s + setup.maps.stint.full_charge_s < setup.duration_s
        time_for_a_stop &= world.lap != setup.rules.laps and setup.rules.charge is not Charging.NONE
        box = (self._last is not None and self._last.box) or (last_lap and time_for_a_stop)
        if box:
            in_j = reference.table(LapKind.of(world.from_box, True)).used_j[:, nodes.start :]
            pace = max(pace, reference.pace_within(in_j.max(axis=1) - in_j[:, 0], usable_j))
        target_mps = reference.profile(LapKind.of(world.from_box, box), pace).speed_mps[nodes]
        return Driving(world.within_zones(target_mps), box, wait_for_flag=bool(last_lap and not box))
