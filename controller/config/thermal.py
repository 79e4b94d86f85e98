"""The car file's `[battery.thermal]` and `[motor.thermal]`."""

from itertools import pairwise
from typing import Self

from pydantic import Field, field_validator, model_validator

from controller.config.schema import Table

MOST_DERATE_POINTS = 16
COLDEST_C, HOTTEST_C = -40.0, 250.0


class Thermal(Table):
    heat_capacity_kj_k: float = Field(ge=0.01, le=10_000)
    cooling_w_k: float = Field(ge=0, le=100_000)  # for each kelvin above the coolant
    coolant_c: float = Field(default=25.0, ge=COLDEST_C, le=HOTTEST_C)
    start_c: float | None = Field(default=None, ge=COLDEST_C, le=HOTTEST_C)  # the coolant's if not given
    max_c: float = Field(ge=COLDEST_C, le=HOTTEST_C)
    derate: tuple[tuple[float, float], ...] = Field(default=(), max_length=MOST_DERATE_POINTS)

    @field_validator("derate")
    @classmethod
    def _falling_share(cls, points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        for celsius, share in points:
            if not (COLDEST_C <= celsius <= HOTTEST_C and 0 <= share <= 1):
                raise ValueError(
                    f"each point is [°C, share of full power from 0 to 1], not [{celsius:g}, {share:g}]"
                )
        if any(low[0] >= high[0] or low[1] < high[1] for low, high in pairwise(points)):
            raise ValueError("from point to point the temperature must rise, and the share must not")
        return points

    @model_validator(mode="after")
    def _room_to_warm(self) -> Self:
        if self.max_c <= self.coolant_c:
            raise ValueError(f"max_c is {self.max_c:g}, which is not above coolant_c, {self.coolant_c:g}")
        if self.start_c is not None and self.start_c > self.max_c:
            raise ValueError(f"start_c is {self.start_c:g}, which is above max_c, {self.max_c:g}")
        return self


class Motor(Table):
    thermal: Thermal | None = None
