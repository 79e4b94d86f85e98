"""Short races on the injected clock, each with its own mix of faults. A seed fixes the whole race."""

import random
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from boxlap.race import Overrides, Race
from controller.config.cautions import Caution
from hil.bench.faults import OF_THE_RADIO, Fault
from hil.bench.sensors import Sensors
from hil.world.periods import Period
from tests.hil.bench import rig

# Two need real time. A failed temperature sensor needs a longer race, which test_heat.py gives it.
FAULTS = sorted(set(Fault) - {Fault.BUSY_CPU, Fault.KILL_MONITOR, Fault.TEMPERATURE_SENSOR} - OF_THE_RADIO)
CAUTIONS = (Caution.YELLOW, Caution.SAFETY_CAR, Caution.RED)  # another would change every seed's race
RIVALS = 4
NEARLY_EMPTY = 0.075  # enough for a lap or two


class CarWithoutGps(Sensors):
    def gps(self, *arguments):
        return b""


class CarWithoutClock(Sensors):
    """The timing feed is its only word on the time and the flag."""

    def _shown_s(self, time_s):
        return None

    def _status(self, time_s, truth):
        return replace(super()._status(time_s, truth), flag=None, pit_closed=None)


@dataclass(frozen=True)
class Draw:
    seed: int
    faults: tuple
    sensors: type
    duration_s: float
    needs_a_stop: bool
    caution: Period | None


def draw(seed):
    rng = random.Random(f"campaign/{seed}")
    faults = tuple(sorted(rng.sample(FAULTS, rng.randint(1, 6))))
    sensors = rng.choice([Sensors, Sensors, CarWithoutGps, CarWithoutClock])
    needs_a_stop = rng.random() < 0.15
    duration_s = float(rng.randint(90, 110) if needs_a_stop else rng.randint(40, 75))
    start_s = rng.uniform(0.1, 0.7) * duration_s
    caution = Period(rng.choice(CAUTIONS), start_s, start_s + rng.uniform(5, 20))
    return Draw(seed, faults, sensors, duration_s, needs_a_stop, caution if rng.random() < 0.2 else None)


@cache
def oval():
    return Race(overrides=Overrides(track=Path(__file__).with_name("oval.toml"), duration_s=600.0)).scenario


def race(drawn):
    scenario = oval()
    short = rig.lasting(scenario, drawn.duration_s)
    short = replace(
        short,
        timing=replace(short.timing, entries=short.timing.entries[20 : 20 + RIVALS]),
        grid_position=3,
        start_j=NEARLY_EMPTY * scenario.pack.capacity_j if drawn.needs_a_stop else short.start_j,
        periods=(drawn.caution,) if drawn.caution else (),
    )
    return rig.race(short, drawn.faults, sensors=drawn.sensors, seed=drawn.seed, exact=False)


def failures(raced):
    """By the bench's own monitor and world, which see only what is on the wire."""
    observed = raced.monitor.observed
    found = {
        "no command and no warning": observed.missed,
        "valid command for the wrong place": observed.misplaced,
        "did not take the flag": not raced.world.result().finished,
    }
    return {name: each for name, each in found.items() if each}
