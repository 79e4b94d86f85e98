"""What happened in a race. A part of a lap counts as its share of a typical lap's time."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from boxlap.public.decisions import Decision
from boxlap.public.memory import Learned
from boxlap.public.messages import Caution
from boxlap.public.plans import Plan


class Cause(StrEnum):
    OVERTAKE = "overtake"
    CRAWLING = "crawling"  # the other car was far off the pace
    FAILED_BLOCK = "failed_block"
    UNOPPOSED = "unopposed"
    PIT = "pit"  # one of the two was in the pit lane
    RETIRED = "retired"
    WAVED_BY = "waved_by"  # under a caution, where the recorded cars around us changed places


@dataclass
class Books:
    """Where the energy came from and where it went, in joules."""

    from_battery_j: float = 0.0  # its level at the start less its level now
    charged_j: float = 0.0
    road_j: float = 0.0
    brakes_j: float = 0.0
    powertrain_j: float = 0.0
    aux_j: float = 0.0
    kinetic_j: float = 0.0
    potential_j: float = 0.0


@dataclass(frozen=True)
class RecordedPace:
    """As lap times: that of the middle car under a caution, and that of the cars that are closing up."""

    queue_s: float
    closing_s: float


@dataclass(frozen=True)
class Period:
    caution: Caution
    start_s: float
    end_s: float
    recorded: RecordedPace | None = None  # without it, the speeds of `[cautions]` apply


class Moment(NamedTuple):
    time_s: float
    laps: float
    soc: float
    held_s: float = 0.0  # lost to traffic so far


@dataclass(frozen=True)
class Stop:
    lap: int  # at the end of which the car stopped
    time_s: float
    charge_s: float
    soc_in: float
    soc_out: float
    pit_entry_s: float = 0.0
    left_s: float | None = None  # None if the race ended first
    standing_s: float = 0.0  # in the box, any penalty included
    lost_s: float = 0.0  # that and the pit lane, against green laps that pass it
    penalty_s: float = 0.0  # that it served
    driver: str | None = None  # who drove out; None if the race file names no drivers
    driver_change: bool = False
    tyres: bool = False
    swap: bool = False


@dataclass(frozen=True, slots=True)
class Block:
    """We kept the racing line from a car behind, or tried to."""

    lap: int
    rival: str
    rival_lap: int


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
    lines_s: tuple[float, ...] = ()  # when it crossed the line, from its start to its last counted lap


@dataclass(frozen=True, eq=False)
class Result:
    laps: float  # the distance at the time limit, or at the flag if a race by laps ends before it
    finished: bool
    classification: tuple[Standing, ...]
    min_soc: float
    max_soc: float
    stops: tuple[Stop, ...]
    passes: tuple[Pass, ...]
    trace: tuple[Moment, ...]  # at each mini-sector's end, around each stop, and at the time limit
    books: Books
    held_s: float  # lost to traffic
    periods: tuple[Period, ...] = ()  # under a caution
    blocks: tuple[Block, ...] = ()
    breaches: tuple[str, ...] = ()  # of the rules, by our car
    decisions: tuple[Decision, ...] = ()
    plans: tuple[Plan, ...] = ()  # one for each lap, made at its start
    learned: tuple[Learned, ...] = ()  # of the real car by then
    reserves_j: tuple[float, ...] = ()  # that each of those plans held back
    max_battery_c: float | None = None  # None for a part that has no figures
    max_motor_c: float | None = None
    overheated: tuple[str, ...] = ()  # the parts that went more than 0.3 K over their limit
    # At each moment of the trace, and empty for a part that has no figures. A Moment unpacks into four.
    battery_c: tuple[float, ...] = ()
    motor_c: tuple[float, ...] = ()
    finish_s: float | None = None  # when we took the flag, plus `unserved_s`; None if we did not
    unserved_s: float = 0.0  # of our time penalties
    class_position: int | None = None  # the same as `position` for a car with no class
    drivers: dict[str, float] = field(default_factory=dict)  # each one's seconds at the wheel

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
