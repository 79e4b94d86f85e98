"""A synthetic field: made-up combustion cars in several classes, with their own stops."""

import random
from dataclasses import dataclass

from controller.model.track.circuit import Circuit
from hil.timing.model import Entry, Lap, Timing
from hil.world.starting_grid import launch_s

SOURCE = "synthetic field"


@dataclass(frozen=True)
class CarClass:
    name: str
    pace: float  # of its best car, times a typical GT3 lap
    cars: int  # in a field of 31


_CLASSES = (
    CarClass("Prototype", 0.98, 4),
    CarClass("GT", 1.0, 7),
    CarClass("Cup", 1.05, 8),
    CarClass("Touring", 1.12, 7),
    CarClass("Club", 1.19, 5),
)
_SPREAD = 0.035  # of pace within a class
SECTOR_NOISE = 0.005
_FIRST_STOP_S = (1500.0, 2100.0)  # the usual window of a one-hour race
_STINT_S = (3000.0, 3600.0)
_STOP_LOSS_S = (75.0, 95.0)
_MEAN_LIFE_S = 30 * 3600.0
RUNS_ON_S = 900.0


def synthetic_field(
    circuit: Circuit, duration_s: float, cars: int, seed: int, standing: bool = False
) -> Timing:
    """A longer race with the same seed starts the same way."""
    classes = [each for each in _CLASSES for _ in range(each.cars)]
    typical_s, lost_s = circuit.typical_lap_s, launch_s(circuit) if standing else 0.0
    entries = (
        combustion_entry(
            str(index + 1), classes[index * len(classes) // cars], typical_s, lost_s, duration_s, seed
        )
        for index in range(cars)
    )
    return Timing(SOURCE, tuple(entries))


def combustion_entry(
    number: str, car_class: CarClass, typical_s: float, launch_s: float, duration_s: float, seed: int
) -> Entry:
    draw = random.Random(f"{seed}/{number}")
    lap_s = typical_s * car_class.pace * (1 + _SPREAD * draw.random())
    ends_s = min(duration_s + RUNS_ON_S, draw.expovariate(1 / _MEAN_LIFE_S))
    next_stop_s, time_s, pit_out = draw.uniform(*_FIRST_STOP_S), 0.0, False
    laps: list[Lap] = []
    while time_s < ends_s or not laps:
        splits_s = [lap_s / 3 * (1 + abs(draw.gauss(0, SECTOR_NOISE))) for _ in range(3)]
        pit_in = time_s > next_stop_s
        if not laps:
            splits_s[0] += 0.1 * (lap_s - 0.98 * typical_s) + 2 + launch_s  # slower cars start further back
        if pit_out:
            splits_s[0] += 0.9 * draw.uniform(*_STOP_LOSS_S)
        if pit_in:
            splits_s[2] += 0.1 * _STOP_LOSS_S[0]
            next_stop_s = time_s + draw.uniform(*_STINT_S)
        time_s += sum(splits_s)
        laps.append(Lap(len(laps) + 1, sum(splits_s), time_s, tuple(splits_s), pit_in, pit_out))
        pit_out = pit_in
    return Entry(number, car_class.name, tuple(laps))
