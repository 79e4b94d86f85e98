"""The simulated car's temperatures: through a mini-sector, through a stop, and at their highest."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from controller.model.heat import TOLERATED_K, PerPart, ThermalParts
from controller.model.vehicle.battery import Pack

FULL_WITHIN_J = 1.0
_CHARGE_STEP_S = 2.0  # a pack warms by a few tenths of a kelvin in it


class Temperatures(NamedTuple):
    """None for a part that the car file gives no figures for."""

    battery_c: float | None = None
    motor_c: float | None = None

    @classmethod
    def of(cls, parts: ThermalParts, temperature_c: PerPart) -> "Temperatures":
        return cls(
            temperature_c.battery if parts.battery else None, temperature_c.motor if parts.motor else None
        )


@dataclass(frozen=True)
class Peak:
    part: str
    temperature_c: float
    limit_c: float

    @property
    def over_k(self) -> float:
        return self.temperature_c - self.limit_c

    @property
    def overheated(self) -> bool:
        return self.over_k > TOLERATED_K


class Warming(NamedTuple):
    """A mini-sector's heat comes in evenly while the car rolls. For any wait after that, the parts cool."""

    parts: ThermalParts
    start_c: PerPart
    heat_j: PerPart
    rolling_s: float

    def at_c(self, elapsed_s: float) -> PerPart:
        rolled_s = min(max(elapsed_s, 0.0), self.rolling_s)
        heat_j = PerPart(*(each_j * rolled_s / self.rolling_s for each_j in self.heat_j))
        rolled_c = self.parts.after_c(self.start_c, heat_j, rolled_s)
        return self.parts.after_c(rolled_c, PerPart(), max(elapsed_s - rolled_s, 0.0))


class Charged(NamedTuple):
    """The car in its box, some time after a charge began."""

    elapsed_s: float
    energy_j: float
    temperature_c: PerPart


def charge_steps(
    pack: Pack,
    parts: ThermalParts,
    heat_w: Callable[[float], float],
    start: Charged,
    end_s: float,
    most_w: float = math.inf,
) -> Iterator[Charged]:
    """Up to `end_s`. One of the steps ends just as the battery fills. `heat_w` takes the charging power."""
    elapsed_s, energy_j, temperature_c = start
    while elapsed_s < end_s:
        share = parts.battery.power_share(temperature_c.battery) if parts.battery else 1.0
        until_s, gained_j, room_j = min(elapsed_s + _CHARGE_STEP_S, end_s), 0.0, pack.max_j - energy_j
        if share > 0 and most_w > 0 and room_j > FULL_WITHIN_J:
            fills_s = max(float(pack.time_to_full_s(energy_j)) / share, room_j / most_w)
            until_s = min(until_s, elapsed_s + fills_s)
            taken_j = pack.after_charging_j(energy_j, share * (until_s - elapsed_s)) - energy_j
            gained_j = min(taken_j, most_w * (until_s - elapsed_s))
        step_s = until_s - elapsed_s
        temperature_c = parts.after_c(temperature_c, PerPart(heat_w(gained_j / step_s) * step_s), step_s)
        elapsed_s, energy_j = until_s, energy_j + gained_j
        yield Charged(elapsed_s, energy_j, temperature_c)
