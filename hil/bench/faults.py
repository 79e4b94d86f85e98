"""The faults that the bench injects, and when."""

import math
import random
from collections.abc import Iterable
from dataclasses import replace
from enum import StrEnum

from controller.errors import InputError
from controller.links.events import Frame
from controller.model.setup import Setup

SHARE_OF_FRAMES, SHARE_OF_CROSSINGS = 0.1, 0.2
SOC_JUMP = 0.25
TEMPERATURE_JUMP_K = -15.0
WHEEL_ERROR, CURRENT_ERROR, GPS_NOISE_M = 0.01, 0.02, 1.5
_TIMES = 3
_LONGEST_S = 120.0
_UNPLUGGED_S = 20.0
_LATE_S = 0.5


class Fault(StrEnum):
    DROP = "drop"
    CORRUPT = "corrupt"
    REPEAT = "repeat"
    LATE = "late"
    SENSOR_ERROR = "sensor-error"
    SOC_STUCK = "soc-stuck"
    SOC_JUMP = "soc-jump"
    TEMPERATURE_SENSOR = "temperature-sensor"
    GPS_LOSS = "gps-loss"
    TIMING_LOSS = "timing-loss"
    MISSED_CROSSING = "missed-crossing"
    DOUBLED_CROSSING = "doubled-crossing"
    FEED_RESET = "feed-reset"
    STOPPED_CLOCK = "stopped-clock"
    UNPLUG = "unplug"
    BUS_OFF = "bus-off"
    SOLVER_HANG = "solver-hang"
    SOLVER_CRASH = "solver-crash"
    SOLVER_NAN = "solver-nan"
    KILL = "kill"
    KILL_MONITOR = "kill-keeper"
    BUSY_CPU = "busy-cpu"
    RADIO_CUT = "radio-cut"
    BROKER_KILL = "broker-kill"


OFF_THE_BUS = frozenset({Fault.UNPLUG, Fault.BUS_OFF})
OF_THE_RADIO = frozenset({Fault.RADIO_CUT, Fault.BROKER_KILL})


def faults_named(names: Iterable[str]) -> frozenset[Fault]:
    """From `--fault` options, each of which may list several with commas."""
    wanted = {name.strip().replace("_", "-") for each in names for name in each.split(",")}
    if unknown := sorted(wanted - {*Fault, "all"}):
        raise InputError("--fault", f"{unknown[0]!r} is not a fault; choose from {', '.join(Fault)}, all")
    return frozenset(fault for fault in Fault if fault in wanted or "all" in wanted)


def expected_s(setup: Setup) -> float:
    """How long the race will last. One by laps may end long before its time limit."""
    return min(setup.duration_s, (setup.rules.laps or math.inf) * setup.circuit.typical_lap_s)


class Faults:
    """Each fault strikes once in each third of the race, at a seeded time."""

    def __init__(self, faults: Iterable[Fault], duration_s: float, seed: int) -> None:
        self.windows_s: dict[Fault, list[tuple[float, float]]] = {}
        part_s = duration_s / _TIMES
        for fault in faults:
            draw = random.Random(f"{seed}/{fault}")
            length_s = min(_UNPLUGGED_S if fault in OFF_THE_BUS else _LONGEST_S, part_s / 2)
            starts_s = [part_s * (part + draw.uniform(0.1, 0.5)) for part in range(_TIMES)]
            self.windows_s[fault] = [(start_s, start_s + length_s) for start_s in starts_s]

    def active(self, time_s: float) -> frozenset[Fault]:
        return frozenset(
            fault
            for fault, windows in self.windows_s.items()
            if any(start <= time_s < end for start, end in windows)
        )


class NoisyBus:
    """One direction of the bus."""

    def __init__(self, seed: str) -> None:
        self._draw = random.Random(seed)
        self._held: list[tuple[float, Frame]] = []

    def carry(self, frames: list[Frame], time_s: float, faults: frozenset[Fault]) -> list[Frame]:
        if not faults and not self._held:
            return frames

        def strikes(fault: Fault) -> bool:
            return fault in faults and self._draw.random() < SHARE_OF_FRAMES

        carried = [frame for due_s, frame in self._held if due_s <= time_s]
        self._held = [each for each in self._held if each[0] > time_s]
        for frame in frames:
            if strikes(Fault.CORRUPT) and frame.data:
                flipped = int.from_bytes(frame.data) ^ 1 << self._draw.randrange(8 * len(frame.data))
                frame = replace(frame, data=flipped.to_bytes(len(frame.data)))
            if strikes(Fault.LATE):
                self._held.append((time_s + _LATE_S, frame))
            elif not strikes(Fault.DROP):
                carried += [frame, frame] if strikes(Fault.REPEAT) else [frame]
        return carried
