"""The race file's `[rules]`. docs/reference.md defines each of them."""

import math
from enum import StrEnum
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from controller.config.schema import Table
from controller.units import format_clock, parse_duration_s

MOST_CLOSURES = 30  # with the window's two, matches BL_CLOSURES
MOST_PACKS = 8  # matches BL_PACKS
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


def _lap_pair(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"a window is its first lap and its last, like [10, 12], not {value!r:.60}")
    return value


def _laps_in_order(laps: tuple[int, int]) -> tuple[int, int]:
    if not 1 <= laps[0] <= laps[1]:
        raise ValueError(f"laps count from 1, and the last may not come before the first, as in {list(laps)}")
    return laps


def _in_order(period: tuple[float, float]) -> tuple[float, float]:
    if period[0] >= period[1]:
        raise ValueError(f"ends at {format_clock(period[1])}, which is not after its start")
    return period


Seconds = Annotated[float, BeforeValidator(_seconds)]
Period = Annotated[tuple[Seconds, Seconds], BeforeValidator(_pair), AfterValidator(_in_order)]
LapWindow = Annotated[tuple[int, int], BeforeValidator(_lap_pair), AfterValidator(_laps_in_order)]


class Finish(StrEnum):
    FLAG = "flag"  # the car must reach the line after the leader takes the flag
    TIME_LIMIT = "time_limit"  # the race stops dead at the time limit, as in the paper


class Charging(StrEnum):
    NEEDED = "needed"  # each stop charges what is quickest for the race
    FULL = "full"  # each stop charges to max_soc, as in the paper
    NONE = "none"  # the energy at the start must last
    SWAP = "swap"  # a stop may exchange the battery for one from the garage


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
    margin_s: float = Field(default=5.0, ge=0, le=120)  # that a plan keeps from each limit in time, if it can
    max_stops: int | None = Field(default=None, ge=0, le=5000)
    max_charge_kwh: float | None = Field(default=None, gt=0, le=1000)  # that one stop may add
    max_charge_time: Seconds | None = None  # on the charger in one stop; the car may stand for longer
    max_stint_kwh: float | None = Field(default=None, gt=0, le=1000)  # net of regeneration
    max_race_kwh: float | None = Field(default=None, gt=0, le=100_000)
    work_under_red: bool = True  # if not, nothing is charged, swapped or changed while the race is stopped
    swap_time: Seconds | None = None
    packs: int | None = Field(default=None, ge=2, le=MOST_PACKS)  # with the car's; None for always a full one
    driver_change_time: Seconds = 0.0
    driver_change_while_charging: bool = True  # or while the battery is swapped
    # A compulsory change: in a stop at the end of one of these laps, or in one that enters in this time.
    driver_change_laps: LapWindow | None = None
    driver_change_window: Period | None = None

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

    @model_validator(mode="after")
    def _energy_rules_agree(self) -> Self:
        charge = f'charge = "{self.charge}"'
        for key in ("max_charge_kwh", "max_charge_time"):
            if getattr(self, key) is not None and self.charge is not Charging.NEEDED:
                raise ValueError(f'{key} and {charge} clash; a limit on a charge needs charge = "needed"')
        for key in ("swap_time", "packs"):
            if getattr(self, key) is not None and self.charge is not Charging.SWAP:
                raise ValueError(f'{key} and {charge} clash; it needs charge = "swap"')
        if self.charge is Charging.SWAP and self.swap_time is None:
            raise ValueError(f"{charge} needs swap_time, the time that the car stands for a swap")
        if self.max_charge_time == 0:
            raise ValueError('max_charge_time must be above zero; for no charging, write charge = "none"')
        return self

    @model_validator(mode="after")
    def _stop_rules_agree(self) -> Self:
        if self.max_stops is not None and self.max_stops < self.min_stops:
            raise ValueError(f"min_stops = {self.min_stops} and max_stops = {self.max_stops} clash")
        if self.driver_change_laps and self.driver_change_window:
            raise ValueError("driver_change_laps and driver_change_window clash; give the window in one way")
        if self.change_key and self.max_stops == 0:
            raise ValueError(f"{self.change_key} asks for a stop, which clashes with max_stops = 0")
        if self.laps and self.driver_change_laps and self.driver_change_laps[0] >= self.laps:
            raise ValueError(f"driver_change_laps and laps = {self.laps} clash: no stop follows the last lap")
        return self

    @property
    def plugs_in(self) -> bool:
        return self.charge in (Charging.NEEDED, Charging.FULL)

    @property
    def change_key(self) -> str | None:
        """The key that makes a change of driver compulsory, if one does."""
        return next(
            (key for key in ("driver_change_laps", "driver_change_window") if getattr(self, key)), None
        )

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
