"""The race file's `[rules]`. docs/planning.md defines each of them."""

import math
from enum import StrEnum
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from controller.config.schema import Table
from controller.units import format_clock, parse_duration_s

MOST_CLOSURES = 30  # with the window's two, matches BL_CLOSURES
LONGEST_RACE_S = 48 * 3600.0


def _seconds(value: object) -> float:
    seconds = parse_duration_s(str(value))
    if seconds > LONGEST_RACE_S:
        raise ValueError(f"{value!r} is longer than the longest race, 48h")
    return seconds


def _pair(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f'a period is its start and its end, like ["20m", "40m"], not {value!r:.60}')
    return value


def _in_order(period: tuple[float, float]) -> tuple[float, float]:
    if period[0] >= period[1]:
        raise ValueError(f"ends at {format_clock(period[1])}, which is not after its start")
    return period


Seconds = Annotated[float, BeforeValidator(_seconds)]
Period = Annotated[tuple[Seconds, Seconds], BeforeValidator(_pair), AfterValidator(_in_order)]


class Finish(StrEnum):
    FLAG = "flag"  # the car must reach the line after the leader takes the flag
    TIME_LIMIT = "time_limit"  # the race stops dead at the time limit, as in the paper


class Charging(StrEnum):
    NEEDED = "needed"  # each stop charges what is quickest for the race
    FULL = "full"  # each stop charges to max_soc, as in the paper


class Rules(Table):
    """Times are in seconds, and periods in race time."""

    finish: Finish = Finish.FLAG
    laps: int | None = Field(default=None, ge=1, le=5000)  # the flag falls then, if before the time limit
    blue_flags: bool = True
    charge: Charging = Charging.NEEDED
    charger_kw: float | None = Field(default=None, ge=1, le=5000)
    min_stops: int = Field(default=0, ge=0, le=100)
    min_stop_time: Seconds = 0.0  # standing in the box, plugging in and charging included
    max_stint_time: Seconds | None = None  # from the start or the box, to the box or the finish
    pit_window: Period | None = None  # every stop enters the pit lane within it
    pit_closed: tuple[Period, ...] = Field(default=(), max_length=MOST_CLOSURES)  # and none within these
    margin_s: float = Field(default=5.0, ge=0, le=120)  # that a plan keeps from the last three, if it can

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.laps and self.finish is Finish.TIME_LIMIT:
            raise ValueError('a race over a number of laps ends at the flag, so finish must be "flag"')
        if self.laps and self.min_stops >= self.laps:
            raise ValueError(f"{self.laps} laps have no room for min_stops = {self.min_stops}")
        if self.max_stint_time == 0:
            raise ValueError("max_stint_time must be above zero; leave it out for no limit")
        if self.min_stops and self.closures() == ((-math.inf, math.inf),):
            raise ValueError("min_stops asks for a stop, but pit_closed covers the whole pit_window")
        return self

    def closures(self) -> tuple[tuple[float, float], ...]:
        """When the pit lane may not be entered: in order, and apart from each other."""
        periods = list(self.pit_closed)
        if self.pit_window:
            periods += [(-math.inf, self.pit_window[0]), (self.pit_window[1], math.inf)]
        merged: list[tuple[float, float]] = []
        for start_s, end_s in sorted(periods):
            if merged and start_s <= merged[-1][1]:
                merged[-1] = (merged[-1][0], max(merged[-1][1], end_s))
            else:
                merged.append((start_s, end_s))
        return tuple(merged)

    def pit_open(self, time_s: float) -> bool:
        return not any(start_s < time_s < end_s for start_s, end_s in self.closures())
