"""Heat. The battery and the motor are each one heat capacity: C dT/dt = loss - cooling (T - coolant)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.arrays import Floats
from controller.config.car import Car
from controller.config.thermal import Thermal

TOLERATED_K = 0.3  # over `max_c`, before a part counts as overheated


class PerPart(NamedTuple):
    """A value for each part that heats up."""

    battery: float = 0.0
    motor: float = 0.0

    def times(self, factor: float) -> "PerPart":
        return PerPart(factor * self.battery, factor * self.motor)


NONE, UNITY = PerPart(0.0, 0.0), PerPart(1.0, 1.0)


@dataclass(frozen=True)
class ThermalMass:
    capacity_j_k: float
    cooling_w_k: float
    coolant_c: float
    start_c: float
    max_c: float
    derate_c: tuple[float, ...] = ()  # rising
    derate_share: tuple[float, ...] = ()  # of full power, at each

    @classmethod
    def of(cls, given: Thermal) -> "ThermalMass":
        start_c = given.coolant_c if given.start_c is None else given.start_c
        derate = (tuple(point[column] for point in given.derate) for column in (0, 1))
        return cls(
            1e3 * given.heat_capacity_kj_k, given.cooling_w_k, given.coolant_c, start_c, given.max_c, *derate
        )

    def after_c(self, start_c: float, heat_j: float, time_s: float, cooling: float = 1.0) -> float:
        """For heat that comes in evenly over the time. `cooling` is a factor on the file's.

        With the heat and the time both negative, it gives the temperature before.
        """
        decay = cooling * self.cooling_w_k * time_s / self.capacity_j_k
        kept = -math.expm1(-decay) / decay if decay else 1.0  # of the heat that came in
        return (
            self.coolant_c + (start_c - self.coolant_c) * math.exp(-decay) + kept * heat_j / self.capacity_j_k
        )

    def along_c(self, start_c: float, heat_j: Floats, elapsed_s: Floats, cooling: float = 1.0) -> Floats:
        """At each node of a short run, from the heat that has come in by then."""
        kept = np.exp(-cooling * self.cooling_w_k * elapsed_s / self.capacity_j_k)
        added_k = np.cumsum(np.diff(heat_j, prepend=0.0) / kept) / self.capacity_j_k
        return np.asarray(self.coolant_c + kept * (start_c - self.coolant_c + added_k))

    def power_share(self, temperature_c: float) -> float:
        return float(np.interp(temperature_c, self.derate_c, self.derate_share)) if self.derate_c else 1.0


class ThermalParts(NamedTuple):
    """A part that the car file gives no figures for is None, and sets no limit."""

    battery: ThermalMass | None = None
    motor: ThermalMass | None = None

    @classmethod
    def of(cls, car: Car) -> "ThermalParts":
        given = car.battery.thermal if car.battery else None, car.motor.thermal
        return cls(*(ThermalMass.of(each) if each else None for each in given))

    @property
    def start_c(self) -> PerPart:
        return PerPart(*(part.start_c if part else 0.0 for part in self))

    def after_c(self, start_c: PerPart, heat_j: PerPart, time_s: float, cooling: PerPart = UNITY) -> PerPart:
        each = zip(self, start_c, heat_j, cooling, strict=True)
        return PerPart(*(part.after_c(c, j, time_s, factor) if part else 0.0 for part, c, j, factor in each))

    def power_share(self, temperature_c: PerPart) -> float:
        """Of the full power for driving. Charging is derated by the battery alone."""
        return min(
            (part.power_share(c) for part, c in zip(self, temperature_c, strict=True) if part), default=1.0
        )
