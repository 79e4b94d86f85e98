"""The race file's `[world]`: what happens in a simulated race. The controller is not told in advance."""

from itertools import pairwise
from typing import Self

from pydantic import Field, field_validator, model_validator

from controller.config.rules import LONGEST_RACE_S, Seconds
from controller.config.schema import Table
from controller.units import format_clock

MOST_EVENTS = 200
LEAST_GRIP = 0.4  # of the dry track's


class Spell(Table):
    """In race time."""

    start: Seconds
    end: Seconds

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start >= self.end:
            raise ValueError(f"ends at {format_clock(self.end)}, which is not after its start")
        return self


def refuse_overlaps(spells: tuple[Spell, ...], plural: str) -> None:
    for one, later in pairwise(sorted(spells, key=lambda each: each.start)):
        if later.start < one.end:
            raise ValueError(f"two {plural} overlap at {format_clock(later.start)}")


class StatedGrip(Spell):
    """One of `[[world.grip]]`, such as rain. It holds for every car."""

    end: Seconds = LONGEST_RACE_S
    share: float = Field(ge=LEAST_GRIP, le=1)  # of the usual grip


class StatedPenalty(Table):
    """One of `[[world.penalties]]`. Our car serves it at its next stop."""

    at: Seconds
    time: Seconds

    @field_validator("time")
    @classmethod
    def _costs_time(cls, time_s: float) -> float:
        if time_s <= 0:
            raise ValueError("must be above zero")
        return time_s


class StatedSlowZone(Spell):
    """One of `[[world.slow_zones]]`. A zone whose `to_m` is below its `from_m` holds the finish line."""

    from_m: float = Field(ge=0)  # from the finish line
    to_m: float = Field(ge=0)
    speed_kmh: float = Field(default=60.0, ge=20, le=200)

    @model_validator(mode="after")
    def _has_a_length(self) -> Self:
        if self.from_m == self.to_m:
            raise ValueError("from_m and to_m are the same, so the zone has no length")
        return self


class WorldSettings(Table):
    grip: tuple[StatedGrip, ...] = Field(default=(), max_length=MOST_EVENTS)
    penalties: tuple[StatedPenalty, ...] = Field(default=(), max_length=MOST_EVENTS)
    slow_zones: tuple[StatedSlowZone, ...] = Field(default=(), max_length=MOST_EVENTS)

    @field_validator("grip")
    @classmethod
    def _one_grip_at_a_time(cls, spells: tuple[StatedGrip, ...]) -> tuple[StatedGrip, ...]:
        refuse_overlaps(spells, "changes of grip")
        return spells
