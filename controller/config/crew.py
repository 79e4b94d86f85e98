"""The race file's `[[drivers]]` and `[tyres]`."""

import unicodedata
from typing import Self

from pydantic import Field, field_validator, model_validator

from controller.config.rules import Seconds
from controller.config.schema import Table
from controller.units import format_clock

MOST_DRIVERS = 8  # matches BL_DRIVERS


class RaceDriver(Table):
    """The first in the file starts. Time at the wheel leaves out the time that the car stands in its box."""

    name: str = Field(min_length=1, max_length=60)
    pace: float = Field(default=1.0, ge=0.8, le=1.5)  # on the lap time, for the same energy
    min_time: Seconds = 0.0  # in the whole race
    max_time: Seconds | None = None
    max_spell: Seconds | None = None  # without getting out; a spell may hold several stints
    min_rest: Seconds = (
        0.0  # from the start of the stop that ends one spell, to the end of that before the next
    )

    @field_validator("name")
    @classmethod
    def _can_be_read(cls, name: str) -> str:
        if not name.strip() or any(unicodedata.category(each) == "Cc" for each in name):
            raise ValueError(f"must be a name on one line, not {name!r}")
        return name.strip()

    @model_validator(mode="after")
    def _agree(self) -> Self:
        for key in ("max_time", "max_spell"):
            if getattr(self, key) == 0:
                raise ValueError(f"{key} must be above zero; leave it out for no limit")
        if self.max_time is not None and self.min_time > self.max_time:
            least, most = format_clock(self.min_time), format_clock(self.max_time)
            raise ValueError(f"min_time is {least}, which is more than max_time, {most}")
        return self


class Tyres(Table):
    wear_s: float = Field(default=0.0, ge=0, le=5)  # that a lap loses for each lap that the set has done
    cold_s: float = Field(default=0.0, ge=0, le=60)  # that the first lap after a change loses
    sets: int | None = Field(default=None, ge=1, le=500)  # with the first; a set is fitted only once
    change_time: Seconds = 0.0
    change_while_charging: bool = True  # or while the battery is swapped
    start_laps: int = Field(default=0, ge=0, le=5000)  # that the first set has done before the start
