"""What the car's sensors, its GPS receiver and the timekeepers put on the wires."""

import random

import numpy as np

from controller.links.events import Frame
from controller.links.inputs import Battery, InputEncoder, Motion, Status
from controller.links.nmea import Fix, encode_fix
from controller.links.rmonitor import LineCrossing, RaceClock, RMonitorEncoder
from controller.links.signals import Flag
from controller.messages import Crossing
from hil.bench.car import Truth
from hil.bench.faults import SOC_JUMP, Fault
from hil.world.world import World

TICK_S = 0.1  # motion and battery frames; the rest come at multiples of this
_STATUS_TICKS, _GPS_TICKS, _CLOCK_TICKS = 2, 2, 10
_VOLTAGE_V = 750.0
_START_UTC_S = 12 * 3600.0
# Small, steady errors, so that the estimator has work to do in every race.
_WHEEL_ERROR, _CURRENT_ERROR, _GPS_NOISE_M = 0.002, 0.01, 0.5


class Sensors:
    def __init__(self, world: World, our_car: str, seed: int) -> None:
        self._world, self._our_car, self._circuit = world, our_car, world.scenario.setup.circuit
        self._can, self._timing, self._draw = InputEncoder(), RMonitorEncoder(), random.Random(f"{seed}/gps")
        self._odometer_m, self._soc, self._laps = 1000.0, 0.0, 0
        self._last: Truth | None = None

    def can(self, tick: int, time_s: float | None, truth: Truth, faults: frozenset[Fault]) -> list[Frame]:
        """Without a time the car is on its formation lap."""
        last, self._last = self._last or truth, truth
        step_m = truth.speed_mps * TICK_S if time_s is None else truth.distance_m - last.distance_m
        self._odometer_m += (1 + _WHEEL_ERROR) * step_m
        if Fault.SOC_STUCK not in faults:
            self._soc = truth.energy_j / self._world.plant.pack.capacity_j
        soc = (self._soc + SOC_JUMP) % 1 if Fault.SOC_JUMP in faults else self._soc
        current_a = (1 + _CURRENT_ERROR) * (last.energy_j - truth.energy_j) / TICK_S / _VOLTAGE_V
        frames = self._can.encode(Battery(soc, _VOLTAGE_V, current_a), 0.0)
        if tick % _STATUS_TICKS == 0:
            frames += self._can.encode(Status(truth.in_pit, truth.charger, self._flag(time_s)), 0.0)
        return frames + self._can.encode(Motion(time_s, self._odometer_m, truth.speed_mps), 0.0)

    def gps(self, tick: int, time_s: float, truth: Truth) -> bytes:
        circuit = self._circuit
        if tick % _GPS_TICKS or circuit.anchor is None:
            return b""
        before, share = divmod(truth.distance_m / circuit.length_m * len(circuit.x_m), 1)
        ends = np.array([before, before + 1], dtype=int) % len(circuit.x_m)
        x_m, y_m = (
            float(along[ends] @ [1 - share, share]) + self._draw.gauss(0, _GPS_NOISE_M)
            for along in (circuit.x_m, circuit.y_m)
        )
        return encode_fix(
            Fix(time_s, (_START_UTC_S + time_s) % 86400, *circuit.anchor.degrees(x_m, y_m), truth.speed_mps)
        )

    def timing(self, tick: int, time_s: float, truth: Truth) -> bytes:
        """Line crossings only, as RMonitor has."""
        if tick % _CLOCK_TICKS:
            return b""
        sectors = self._circuit.sectors
        lines = [
            (each.time_s, each.car, each.checkpoint // sectors)
            for each in self._world.field.reports(time_s)
            if isinstance(each, Crossing) and each.checkpoint and each.checkpoint % sectors == 0
        ]
        laps = int(truth.distance_m / self._circuit.length_m + 1e-9)
        if laps > self._laps and self._our_car:
            self._laps = laps
            lines.append((self._world.line_s, self._our_car, laps))
        records = [
            LineCrossing(car, laps, at_s, self._position(laps, at_s)) for at_s, car, laps in sorted(lines)
        ]
        to_go_s = max(self._world.scenario.setup.duration_s - max(time_s, 0), 0)
        clock = RaceClock(max(time_s, 0), self._flag(time_s), _START_UTC_S + time_s, to_go_s)
        return b"".join(map(self._timing.encode, records)) + self._timing.encode(clock)

    def _position(self, laps: int, time_s: float) -> int:
        lines_s = self._world.field.times_s[:, laps : laps + 1, 0]
        return 1 + int(np.count_nonzero(lines_s < time_s))

    def _flag(self, time_s: float | None) -> Flag:
        if time_s is None or time_s < 0:
            return Flag.NONE
        after_limit = time_s >= self._world.scenario.setup.duration_s
        return Flag.CHEQUERED if after_limit and time_s >= self._world.flag_s() else Flag.GREEN
