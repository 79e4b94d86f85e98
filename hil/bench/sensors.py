"""What the car's sensors, its GPS receiver and the timekeepers put on the wires."""

import random
from collections.abc import Iterable, Iterator

import numpy as np

from controller.config.rules import Charging
from controller.links.events import Frame
from controller.links.inputs import (
    BatteryMessage,
    CrewMessage,
    InputEncoder,
    InputMessage,
    MotionMessage,
    PenaltiesMessage,
    StatusMessage,
    TemperaturesMessage,
    ZoneMessage,
)
from controller.links.nmea import encode_fix
from controller.model.signals import CAUTIONS, Fix, Flag
from hil.bench.buttons import Buttons
from hil.bench.car import Truth
from hil.bench.faults import CURRENT_ERROR, GPS_NOISE_M, SOC_JUMP, TEMPERATURE_JUMP_K, WHEEL_ERROR, Fault
from hil.bench.timing_feed import START_OF_DAY_S, TimingFeed
from hil.world.sensor_model import MOTION_PERIOD_S
from hil.world.world import World

TICK_S = MOTION_PERIOD_S  # the battery reports as often; the rest come at multiples of this
_STATUS_TICKS, _GPS_TICKS, _CLOCK_TICKS = 2, 2, 10
_TEMPERATURE_TICKS = 5
_VOLTAGE_V = 750.0
_ZONES = 8  # that the frame can tell apart
_FLAGS = {caution: flag for flag, caution in CAUTIONS.items()}


class TemperatureSensors:
    """Each time that they fail, it is in the next of four ways."""

    def __init__(self, seed: int) -> None:
        self._failures, self._has_failed = seed, False
        self._last_c: tuple[float | None, ...] = (None, None)

    def read(self, true_c: tuple[float | None, ...], failed: bool) -> TemperaturesMessage:
        self._failures += failed and not self._has_failed
        self._has_failed = failed
        if not failed:
            self._last_c = true_c
            return TemperaturesMessage(*true_c)
        silent, stuck_at_zero, frozen = (None, None), (0.0, 0.0), self._last_c
        jumped = (each and each + TEMPERATURE_JUMP_K for each in true_c)
        read_c = (silent, stuck_at_zero, frozen, jumped)[self._failures % 4]
        return TemperaturesMessage(
            *(None if true is None else read for true, read in zip(true_c, read_c, strict=True))
        )


class Sensors:
    def __init__(self, world: World, our_car: str, seed: int) -> None:
        self._world, self._circuit = world, world.scenario.setup.circuit
        self._can, self._draw = InputEncoder(), random.Random(f"{seed}/gps")
        self._feed = TimingFeed(world, our_car, seed)
        self._temperatures = TemperatureSensors(seed)
        self._odometer_m, self._soc = 1000.0, 0.0
        self.stopped_s = 0.0  # how long the race clock has stood
        self.answered: Iterable[int] = ()  # the numbers of the orders that have had a reply
        self._buttons, self._pack, self._most_zones = Buttons(world.scenario.orders), world.crew.pack, 0
        self._last: Truth | None = None
        self._last_s: float | None = None

    def can(self, tick: int, time_s: float | None, truth: Truth, faults: frozenset[Fault]) -> list[Frame]:
        """Without a time the car is on its formation lap."""
        last, self._last = self._last or truth, truth
        step_s = TICK_S if time_s is None or self._last_s is None else time_s - self._last_s
        self._last_s = time_s
        self.stopped_s += step_s * (Fault.STOPPED_CLOCK in faults)
        erring = Fault.SENSOR_ERROR in faults
        step_m = truth.speed_mps * step_s if time_s is None else truth.distance_m - last.distance_m
        self._odometer_m += (1 + erring * WHEEL_ERROR) * step_m
        if Fault.SOC_STUCK not in faults:
            self._soc = truth.energy_j / self._world.plant.pack.capacity_j
        soc = (self._soc + SOC_JUMP) % 1 if Fault.SOC_JUMP in faults else self._soc
        current_a = (1 + erring * CURRENT_ERROR) * (last.energy_j - truth.energy_j) / step_s / _VOLTAGE_V
        if self._pack != self._world.crew.pack:  # no current carries a swap
            self._pack, current_a = self._world.crew.pack, 0.0
        # The race time goes first and the distance last, so that a request is asked with all of this tick.
        motion, odometer = self._can.encode(
            MotionMessage(self._shown_s(time_s), self._odometer_m, truth.speed_mps), 0.0
        )
        frames = [motion, *self._can.encode(BatteryMessage(soc, _VOLTAGE_V, current_a), 0.0)]
        if tick % _STATUS_TICKS == 0:
            frames += self._can.encode(self._status(time_s, truth), 0.0)
        if tick % _TEMPERATURE_TICKS == 0 and any(self._world.plant.thermal):
            read = self._temperatures.read(truth.temperatures, Fault.TEMPERATURE_SENSOR in faults)
            frames += self._can.encode(read, 0.0)
        if time_s is not None and tick % _TEMPERATURE_TICKS == 0:
            frames += [frame for each in self._of_the_series(time_s) for frame in self._can.encode(each, 0.0)]
        if time_s is not None and (order := self._buttons.pressed(time_s, self.answered)):
            frames += self._can.encode(order, 0.0)
        return [*frames, odometer]

    def gps(self, tick: int, time_s: float, truth: Truth, faults: frozenset[Fault]) -> bytes:
        circuit = self._circuit
        if tick % _GPS_TICKS or Fault.GPS_LOSS in faults or circuit.anchor is None:
            return b""
        noise_m = GPS_NOISE_M if Fault.SENSOR_ERROR in faults else 0.0
        before, share = divmod(truth.distance_m / circuit.length_m * len(circuit.x_m), 1)
        ends = np.array([before, before + 1], dtype=int) % len(circuit.x_m)
        x_m, y_m = (
            float(along[ends] @ [1 - share, share]) + self._draw.gauss(0, noise_m)
            for along in (circuit.x_m, circuit.y_m)
        )
        return encode_fix(
            Fix(time_s, (START_OF_DAY_S + time_s) % 86400, *circuit.anchor.degrees(x_m, y_m), truth.speed_mps)
        )

    def timing(self, tick: int, time_s: float, truth: Truth, faults: frozenset[Fault]) -> bytes:
        data = self._feed.crossings(time_s, truth.distance_m, self.stopped_s, faults)
        if tick % _CLOCK_TICKS == 0:
            data += self._feed.status(time_s, self.stopped_s, self._flag(time_s))
        return b"" if Fault.TIMING_LOSS in faults else data

    def _of_the_series(self, time_s: float) -> Iterator[InputMessage]:
        """Only what this race has."""
        world, setup, crew = self._world, self._world.scenario.setup, self._world.crew
        has = setup.drivers, setup.tyres, setup.rules.charge is Charging.SWAP
        if any(has):
            numbers = zip((crew.driver, crew.tyre_set, crew.pack), has, strict=True)
            yield CrewMessage(*(number if is_had else None for number, is_had in numbers))
        if penalty_s := world.penalty_s(time_s):
            yield PenaltiesMessage(penalty_s)
        zones = world.slow_zones(time_s)[:_ZONES]
        self._most_zones = max(self._most_zones, len(zones))
        for number in range(self._most_zones):
            yield ZoneMessage(number, zones[number] if number < len(zones) else None)

    def _shown_s(self, time_s: float | None) -> float | None:
        """The car's clock follows the timekeeper's."""
        return None if time_s is None else time_s - self.stopped_s

    def _status(self, time_s: float | None, truth: Truth) -> StatusMessage:
        closed = time_s is not None and self._world.pit_closed(time_s)
        return StatusMessage(truth.in_pit, truth.charger, self._flag(time_s), closed)

    def _flag(self, time_s: float | None) -> Flag:
        if time_s is None or time_s < 0:
            return Flag.NONE
        setup, caution = self._world.scenario.setup, self._world.caution(time_s)
        if (setup.rules.laps or time_s >= setup.duration_s) and time_s >= self._world.flag_s():
            return Flag.CHEQUERED
        return _FLAGS[caution] if caution else Flag.GREEN
