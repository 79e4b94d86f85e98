"""The cars that matter over the coming lap, set out for the dynamic programme."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats
from controller.interactions.encounters import Schedule
from controller.interactions.rivals import Rival, Rivals
from controller.setup import Setup
from controller.solvers.lookahead import MOST_CARS, Horizon, Start
from controller.track.grid import STAGES

REACH_S = 4.0  # a car that never comes this near makes no difference
_PACE_RANGE = 0.3  # of our own pace, within which other cars are looked for
_LEAST_ODDS = 0.1
_MOST_LEAVING = 2
_LEAST_DOUBT_S = 0.1
_SPREAD = (-1.22, 0.0, 1.22)  # three equally likely values with a standard deviation of one


@dataclass(frozen=True)
class Car:
    """A rival on its lap nearest to ours."""

    rival: Rival
    checkpoint: int  # its own, at the start of our schedule
    leads_s: list[float]  # how far ahead of it our plan puts us, at each checkpoint

    @property
    def is_ahead(self) -> bool:
        return self.leads_s[0] <= 0


def cars_around(rivals: Rivals, schedule: Schedule, now_s: float) -> list[Car]:
    """Those that come within reach, the soonest first."""
    start_s, legs = schedule.times_s[0], len(schedule.times_s) - 1
    sector, window_s = schedule.sector, _PACE_RANGE * (schedule.times_s[-1] - start_s) + REACH_S
    found = []
    for rival in rivals.near(sector, start_s - window_s, start_s + window_s, now_s):
        if rival.is_unplaced:
            continue
        passage = rival.last_passage(sector, start_s + rival.lap_s / 2, now_s)
        first_s = rival.time_s(passage, now_s) - start_s
        last_s = rival.time_s(passage + legs, now_s) - schedule.times_s[-1]
        if math.isfinite(first_s) and min(first_s, last_s) < REACH_S and max(first_s, last_s) > -REACH_S:
            legs_to_meet = legs * min(abs(first_s) / (abs(last_s - first_s) + REACH_S), 1.0)
            found.append((legs_to_meet + abs(first_s), rival.name, rival, passage))
    return [
        Car(rival, passage, schedule.leads_s(rival, passage, now_s, legs + 1))
        for *_, rival, passage in sorted(found)[:MOST_CARS]
    ]


def horizon_of(
    setup: Setup,
    rivals: Rivals,
    cars: Sequence[Car],
    legs: Floats,
    schedule: Schedule,
    known_ahead: Collection[str] = (),
    doubt_s: float = 0.0,
) -> Horizon:
    """`known_ahead` names cars that we are sure to be behind. `doubt_s` is that of our own schedule."""
    sectors, leaves = schedule.sectors, np.zeros((len(cars), len(legs)))
    for leg in range(
        (setup.grid.pit_entry_node // STAGES - schedule.checkpoint) % sectors, len(legs), sectors
    ):
        for row, car in enumerate(cars):
            leaves[row, leg] = rivals.odds_of_stopping(car.rival, (car.checkpoint + leg) // sectors + 1)
    # Each car that may leave doubles the states, so only the likeliest are taken to.
    leaves[leaves < max(_LEAST_ODDS, *np.sort(leaves, axis=None)[-_MOST_LEAVING:][:1])] = 0.0
    blockable = (not setup.rules.blue_flags or car.checkpoint <= schedule.checkpoint for car in cars)

    # The rivals' times are in doubt, and the nearest car's matters most. Shifting ours has the same effect.
    doubt_s = math.hypot(doubt_s, cars[0].rival.doubt_s(cars[0].checkpoint + 1))
    delays_s = [doubt_s * each for each in _SPREAD] if doubt_s > _LEAST_DOUBT_S else [0.0]
    behind_s = [car.leads_s[0] + setup.racecraft.min_gap_s for car in cars if car.rival.name in known_ahead]
    delays_s = [max(delay_s, *behind_s, -math.inf) for delay_s in delays_s]
    starts = tuple(
        Start(1 / len(delays_s), delay_s, _bits(car.leads_s[0] <= delay_s for car in cars))
        for delay_s in delays_s
    )
    return Horizon(legs, np.array([car.leads_s for car in cars]), leaves, starts, _bits(blockable))


def _bits(truths: Iterable[bool]) -> int:
    return sum(truth << place for place, truth in enumerate(truths))
