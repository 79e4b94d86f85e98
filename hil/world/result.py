"""What happened in a race.

A part of a lap counts as its share of a typical lap's time, as it does in a plan.
"""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from controller.model.decision import Decision
from controller.model.orders import Reply
from controller.model.state import ParameterEstimate
from controller.strategy.plan import Plan
from hil.world.events import Events, ZoneSpell
from hil.world.heat import Peak
from hil.world.periods import Period, SlowSpell
from hil.world.plant import EnergyBalance
from hil.world.traffic import Cause


class Moment(NamedTuple):
    time_s: float
    laps: float
    soc: float
    held_s: float = 0.0  # lost to traffic so far
    battery_c: float | None = None  # None for a part that has no figures
    motor_c: float | None = None


class JobKind(StrEnum):
    CHARGE = "charge"  # while energy flows
    SWAP = "swap"
    DRIVER = "change of driver"
    TYRES = "change of tyres"


class Job(NamedTuple):
    """Work in the box. A red flag can split it into several."""

    kind: JobKind
    start_s: float
    end_s: float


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
    jobs: tuple[Job, ...] = ()


class ZoneRun(NamedTuple):
    """A mini-sector that held some of a slow zone."""

    time_s: float  # when it began
    lap: int
    spell: ZoneSpell
    top_mps: float  # within the zone


class Attempt(NamedTuple):
    """One of ours to overtake."""

    time_s: float
    lap: int
    sector: int  # from 0
    rival: str
    lead_s: float  # that we would have had at the end of the mini-sector, with a clear road
    odds: float
    won: bool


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


def is_in_class(car_class: str, ours: str) -> bool:
    return not ours or car_class.strip().casefold() == ours.strip().casefold()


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
    energy_balance: EnergyBalance
    held_s: float  # lost to traffic
    periods: tuple[Period, ...] = ()  # under a caution
    slow_spells: tuple[SlowSpell, ...] = ()
    blocks: tuple[Block, ...] = ()
    breaches: tuple[str, ...] = ()  # of the rules, by our car
    decisions: tuple[Decision, ...] = ()
    plans: tuple[Plan, ...] = ()  # one for each lap, made at its start
    estimates: tuple[ParameterEstimate, ...] = ()  # of the real car by then
    reserves_j: tuple[float, ...] = ()  # that each of those plans held back
    peaks: tuple[Peak, ...] = ()  # of each part that has figures for its heat
    by_laps: bool = False  # the race is over a number of laps, so its measure is the finish time
    unserved_s: float = 0.0  # of our time penalties; the classification allows for it
    drivers: dict[str, float] = field(default_factory=dict)  # each one's time at the wheel
    events: Events = field(default_factory=Events)
    zone_runs: tuple[ZoneRun, ...] = ()
    attempts: tuple[Attempt, ...] = ()
    replies: tuple[Reply, ...] = ()  # to the scenario's orders

    @property
    def max_battery_c(self) -> float | None:
        return next((each.temperature_c for each in self.peaks if each.part == "battery"), None)

    @property
    def max_motor_c(self) -> float | None:
        return next((each.temperature_c for each in self.peaks if each.part == "motor"), None)

    @property
    def overheated(self) -> tuple[str, ...]:
        return tuple(each.part for each in self.peaks if each.overheated)

    @property
    def position(self) -> int:
        return next(place for place, each in enumerate(self.classification, start=1) if each.car is None)

    @property
    def standing(self) -> Standing:
        return self.classification[self.position - 1]

    @property
    def class_position(self) -> int:
        """The same as `position` for a car with no class."""
        ours = self.standing.car_class
        return sum(is_in_class(each.car_class, ours) for each in self.classification[: self.position])

    @property
    def class_size(self) -> int:
        return sum(is_in_class(each.car_class, self.standing.car_class) for each in self.classification)

    @property
    def finish_s(self) -> float | None:
        """When we took the flag, plus any penalty that was not served."""
        return self.standing.time_s if self.finished else None

    def time_at_s(self, laps: float) -> float:
        return float(
            np.interp(laps, [each.laps for each in self.trace], [each.time_s for each in self.trace])
        )
