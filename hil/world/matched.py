"""A synthetic field for our own series: made-up cars that lap about as we plan to, and stop as we do."""

import random
from collections.abc import Iterator
from typing import NamedTuple

from controller.config.race import FieldKind, FieldSettings
from controller.model.setup import Setup
from controller.strategy.plan import Plan
from hil.timing.model import Entry, Lap, Timing
from hil.world.pit_stop import lane_loss_s
from hil.world.starting_grid import launch_s
from hil.world.synthetic import RUNS_ON_S, SECTOR_NOISE, SOURCE, CarClass, combustion_entry

_OUR_CLASS = "Electric"  # if the race file names none
_OTHERS = (CarClass("Quicker", 0.93, 1), CarClass("Slower", 1.04, 1))
# All assumed.
_PACE = (0.988, 1.025)  # of a car's laps, over ours
_STANDING = (1.0, 1.05)  # of its time in the box, over ours
_EARLY_LAPS = 3  # the most by which it stops sooner than we do
_MEAN_LIFE_S = 100 * 3600.0


class _Stint(NamedTuple):
    laps: int
    lap_s: float
    standing_s: float  # after it


def matched_field(setup: Setup, plan: Plan, field: FieldSettings, kind: FieldKind, car_class: str) -> Timing:
    """`plan` is ours from the start."""
    usual_s = setup.usual_lap_s
    stints = [_Stint(round(each.laps), each.lap_time_s or usual_s, each.standing_s) for each in plan.stints]
    lost_s = launch_s(setup.circuit) if setup.standing_start else 0.0
    classes = (None, *_OTHERS) if kind is FieldKind.MULTI_CLASS else (None,)
    entries = []
    for index in range(field.cars):
        number = str(index + 1)
        if other := classes[index % len(classes)]:
            entries.append(
                combustion_entry(number, other, stints[0].lap_s, lost_s, setup.duration_s, field.seed)
            )
        else:
            laps = _laps(setup, stints, lost_s, random.Random(f"{field.seed}/{number}"))
            entries.append(Entry(number, car_class or _OUR_CLASS, tuple(laps)))
    return Timing(SOURCE, tuple(entries))


def _laps(setup: Setup, stints: list[_Stint], launch_s: float, draw: random.Random) -> Iterator[Lap]:
    pace, lane_s = draw.uniform(*_PACE), lane_loss_s(setup)
    ends_s = min(setup.duration_s + RUNS_ON_S, draw.expovariate(1 / _MEAN_LIFE_S))
    number, time_s, planned, standing_s = 0, 0.0, 0, None
    for place, stint in enumerate(stints, start=1):
        planned += stint.laps
        first, pit_in = max(planned - draw.randint(0, _EARLY_LAPS), number + 1), False
        while not pit_in:
            if number and time_s >= ends_s:
                return
            number += 1
            splits_s = [pace * stint.lap_s / 3 * (1 + draw.gauss(0, SECTOR_NOISE)) for _ in range(3)]
            if number == 1:
                splits_s[0] += launch_s
            if standing_s is not None:
                splits_s[0] += standing_s + lane_s / 2
            may_stop = number >= planned or _in_the_windows(setup, number, time_s + sum(splits_s))
            if pit_in := place < len(stints) and number >= first and may_stop:
                splits_s[2] += lane_s / 2
            time_s += sum(splits_s)
            yield Lap(number, sum(splits_s), time_s, tuple(splits_s), pit_in, standing_s is not None)
            standing_s = stint.standing_s * draw.uniform(*_STANDING) if pit_in else None


def _in_the_windows(setup: Setup, lap: int, time_s: float) -> bool:
    rules = setup.rules
    first_lap, opens_s = (
        (each or (0,))[0] for each in (rules.driver_change_laps, rules.driver_change_window)
    )
    return rules.pit_open(time_s) and lap >= first_lap and time_s >= opens_s
