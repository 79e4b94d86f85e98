"""All that a report tells, whether a simulator, a bench or a log was its source."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from controller.arrays import Floats
from controller.model.rules import takes_the_flag
from controller.model.setup import Setup
from controller.model.state import ParameterEstimate
from controller.runtime.log.reader import Record
from controller.strategy.plan import Plan
from hil.montecarlo.compare import Comparison
from hil.report.blocks import Section
from hil.report.flag_gap import FlagGap, flag_gap
from hil.report.lap_chart import CarLaps, lap_chart
from hil.world.gain import gain_s
from hil.world.heat import Peak
from hil.world.periods import Period
from hil.world.result import Result, Stop

MOST_STINTS_IN_VIEW = 10


@dataclass(frozen=True)
class LapStart:
    """What the controller knew, and meant to do, as a lap began."""

    plan: Plan
    estimate: ParameterEstimate
    reserve_j: float  # on top of the car file's


@dataclass(frozen=True, eq=False)
class Drive:
    """Our car through one race. The arrays belong together, and none of them is empty."""

    policy: str
    time_s: Floats
    laps: Floats
    soc: Floats
    stops: Sequence[Stop]
    starts: Mapping[int, LapStart]  # by lap
    decisions: Sequence[Record]
    result: Result | None = None  # the simulated world's account; a log has none
    peaks: Sequence[Peak] = ()
    temperatures_c: Mapping[str, Floats] = field(default_factory=dict)  # of those parts; NaN where unknown

    @classmethod
    def of(cls, policy: str, result: Result) -> "Drive":
        time_s, laps, soc = np.array([(each.time_s, each.laps, each.soc) for each in result.trace]).T
        starts = dict(enumerate(map(LapStart, result.plans, result.estimates, result.reserves_j), start=1))
        decisions = [each.record() for each in result.decisions]
        temperatures_c = {
            peak.part: np.array([getattr(each, f"{peak.part}_c") for each in result.trace])
            for peak in result.peaks
        }
        return cls(
            policy, time_s, laps, soc, result.stops, starts, decisions, result, result.peaks, temperatures_c
        )

    @property
    def is_long(self) -> bool:
        """With more stints than a chart can show one by one."""
        return len(self.stops) >= MOST_STINTS_IN_VIEW

    @cached_property
    def held_s(self) -> Floats:
        """Lost to traffic so far. A log cannot say, and gives none."""
        return np.array([each.held_s for each in self.result.trace] if self.result else [])

    @cached_property
    def plans(self) -> dict[int, Plan]:
        return {lap: each.plan for lap, each in self.starts.items()}

    @property
    def first_plan(self) -> tuple[int, Plan] | None:
        return next(iter(self.plans.items()), None)

    def reaching(self, laps: Floats, values: Floats) -> Floats:
        """One of the arrays as the car first reached each distance: at a stop, before it charged."""
        after = np.clip(np.searchsorted(self.laps, laps - 1e-9), 0, len(self.laps) - 1)
        before = np.maximum(after - 1, 0)
        share = (laps - self.laps[before]) / np.maximum(self.laps[after] - self.laps[before], 1e-12)
        return np.asarray(values[before] + np.clip(share, 0, 1) * (values[after] - values[before]))

    def laps_at(self, time_s: float) -> float:
        return float(np.interp(time_s, self.time_s, self.laps))


@dataclass(frozen=True, eq=False)
class Story:
    command: str
    title: str
    facts: Sequence[str]  # what was raced, in a few words each
    caveats: Sequence[str]  # what is assumed or synthetic
    setup: Setup
    ours: Drive | None  # None where a log never placed the car on the track
    cars: Sequence[CarLaps] = ()  # those that have crossed the line, ours among them
    cautions: Sequence[Period] = ()
    baseline: Drive | None = None  # the same race, always overtaking
    comparison: Comparison | None = None  # whose first race this is
    speed: float = 1.0  # times real time
    likeliest: bool = False  # each attempt took its likeliest outcome, and none was drawn
    alerts: Sequence[str] = ()  # what went wrong, beside what the race itself shows
    warnings: Sequence[str] = ()  # of the files, and of the run
    appendix: Sequence[Section] = ()  # what only this command knows

    @property
    def result(self) -> Result | None:
        return self.ours.result if self.ours else None

    @property
    def gain_s(self) -> float | None:
        baseline = self.baseline.result if self.baseline else None
        return gain_s(self.result, baseline) if self.result and baseline else None

    @property
    def flag_gap(self) -> FlagGap | None:
        baseline = self.baseline.result if self.baseline else None
        ends_at_the_flag = takes_the_flag(self.setup.rules)
        return flag_gap(self.result, baseline) if self.result and baseline and ends_at_the_flag else None

    @property
    def has_classes(self) -> bool:
        """Our car has a class, and some rivals are in another."""
        return self.result is not None and self.result.class_size < len(self.result.classification)

    @cached_property
    def rivals(self) -> list[CarLaps]:
        return [each for each in self.cars if each.car is not None]

    @cached_property
    def positions(self) -> dict[str | None, dict[int, int]]:
        return lap_chart(self.cars)


def cars_in(result: Result) -> list[CarLaps]:
    return [
        CarLaps(each.car, each.car_class, dict(enumerate(each.lines_s))) for each in result.classification
    ]
