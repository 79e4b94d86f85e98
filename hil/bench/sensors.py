"""What the car's sensors, its GPS receiver and the timekeepers put on the wires."""

import random

import numpy as np

from controller.links.events import Frame
from controller.links.inputs import Battery, InputEncoder, Motion, Status
from controller.links.nmea import encode_fix
from controller.links.rmonitor import RMonitorEncoder
from controller.model.signals import CAUTIONS, FeedRecord, Fix, Flag, LineCrossing, SessionStatus
from hil.bench.car import Truth
from hil.bench.faults import CURRENT_ERROR, GPS_NOISE_M, SOC_JUMP, WHEEL_ERROR, Fault
from hil.world.sensor_model import MOTION_PERIOD_S
from hil.world.world import World

TICK_S = MOTION_PERIOD_S  # the battery reports as often; the rest come at multiples of this
_STATUS_TICKS, _GPS_TICKS, _CLOCK_TICKS = 2, 2, 10
_VOLTAGE_V = 750.0
_START_UTC_S = 12 * 3600.0
_FLAGS = {caution: flag for flag, caution in CAUTIONS.items()}


class Sensors:
    def __init__(self, world: World, our_car: str, seed: int) -> None:
        self._world, self._our_car, self._circuit = world, our_car, world.scenario.setup.circuit
        self._can, self._timing, self._draw = InputEncoder(), RMonitorEncoder(), random.Random(f"{seed}/gps")
        self._odometer_m, self._soc, self._laps = 1000.0, 0.0, 0
        self._last: Truth | None = None
        self._last_s: float | None = None

    def can(self, tick: int, time_s: float | None, truth: Truth, faults: frozenset[Fault]) -> list[Frame]:
        """Without a time the car is on its formation lap."""
        last, self._last = self._last or truth, truth
        step_s = TICK_S if time_s is None or self._last_s is None else time_s - self._last_s
        self._last_s = time_s
        erring = Fault.SENSOR_ERROR in faults
        step_m = truth.speed_mps * step_s if time_s is None else truth.distance_m - last.distance_m
        self._odometer_m += (1 + erring * WHEEL_ERROR) * step_m
        if Fault.SOC_STUCK not in faults:
            self._soc = truth.energy_j / self._world.plant.pack.capacity_j
        soc = (self._soc + SOC_JUMP) % 1 if Fault.SOC_JUMP in faults else self._soc
        current_a = (1 + erring * CURRENT_ERROR) * (last.energy_j - truth.energy_j) / step_s / _VOLTAGE_V
        # The race time goes first and the distance last, so that a request is asked with all of this tick.
        motion, odometer = self._can.encode(Motion(time_s, self._odometer_m, truth.speed_mps), 0.0)
        frames = [motion, *self._can.encode(Battery(soc, _VOLTAGE_V, current_a), 0.0)]
        if tick % _STATUS_TICKS == 0:
            frames += self._can.encode(self._status(time_s, truth), 0.0)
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
            Fix(time_s, (_START_UTC_S + time_s) % 86400, *circuit.anchor.degrees(x_m, y_m), truth.speed_mps)
        )

    def timing(self, tick: int, time_s: float, truth: Truth, faults: frozenset[Fault]) -> bytes:
        """Line crossings only, as RMonitor has."""
        lines = self._world.field.line_crossings(time_s)
        laps = int(truth.distance_m / self._circuit.length_m + 1e-9)
        if laps > self._laps and self._our_car:
            self._laps = laps
            lines.append((self._world.line_s, self._our_car, laps))
        records: list[FeedRecord] = [
            LineCrossing(car, laps, at_s, self._position(laps, at_s)) for at_s, car, laps in lines
        ]
        if tick % _CLOCK_TICKS == 0:
            to_go_s = max(self._world.scenario.setup.duration_s - max(time_s, 0), 0)
            records.append(SessionStatus(max(time_s, 0), self._flag(time_s), _START_UTC_S + time_s, to_go_s))
        data = b"".join(map(self._timing.encode, records))
        return b"" if Fault.TIMING_LOSS in faults else data

    def _status(self, time_s: float | None, truth: Truth) -> Status:
        closed = time_s is not None and self._world.pit_closed(time_s)
        return Status(truth.in_pit, truth.charger, self._flag(time_s), closed)

    def _position(self, laps: int, time_s: float) -> int:
        lines_s = self._world.field.times_s[:, laps : laps + 1, 0]
        return 1 + int(np.count_nonzero(lines_s < time_s))

    def _flag(self, time_s: float | None) -> Flag:
        if time_s is None or time_s < 0:
            return Flag.NONE
        setup, caution = self._world.scenario.setup, self._world.caution(time_s)
        if (setup.rules.laps or time_s >= setup.duration_s) and time_s >= self._world.flag_s():
            return Flag.CHEQUERED
        return _FLAGS[caution] if caution else Flag.GREEN
