"""What happened in a race.

A part of a lap counts as its share of a typical lap's time, as it does in a plan.
"""

from dataclasses import dataclass

import numpy as np

from controller.interactions.decision import Decision
from controller.planner.plan import Plan
from hil.world.plant import Books
from hil.world.traffic import Cause


@dataclass(frozen=True, slots=True)
class Moment:
    time_s: float
    laps: float
    soc: float


@dataclass(frozen=True)
class Stop:
    lap: int  # at the end of which the car stopped
    time_s: float
    charge_s: float
    soc_in: float
    soc_out: float


@dataclass(frozen=True, slots=True)
class Pass:
    time_s: float  # by when it had happened
    lap: int
    sector: int  # from 0
    rival: str
    by_us: bool
    cause: Cause


@dataclass(frozen=True)
class Standing:
    car: str | None  # None is our car
    car_class: str
    laps: float  # whole laps to the flag, or the distance if the race ends at the time limit
    time_s: float
    finished: bool


@dataclass(frozen=True, eq=False)
class Result:
    laps: float  # the distance at the time limit
    finished: bool
    classification: tuple[Standing, ...]
    min_soc: float
    max_soc: float
    stops: tuple[Stop, ...]
    passes: tuple[Pass, ...]
    trace: tuple[Moment, ...]  # at each mini-sector's end, around each stop, and at the time limit
    books: Books
    held_s: float  # lost to traffic
    decisions: tuple[Decision, ...] = ()
    plans: tuple[Plan, ...] = ()  # one for each lap

    @property
    def position(self) -> int:
        return next(place for place, each in enumerate(self.classification, start=1) if each.car is None)

    @property
    def standing(self) -> Standing:
        return self.classification[self.position - 1]

    def time_at_s(self, laps: float) -> float:
        return float(
            np.interp(laps, [each.laps for each in self.trace], [each.time_s for each in self.trace])
        )
