"""The battery's and the motor's temperature and cooling: a Kalman filter for each, on the heat model.

Without a sensor it runs on the model alone, and its standard deviation grows.
"""

import math
from dataclasses import dataclass
from operator import add
from typing import NamedTuple

from controller.arrays import between
from controller.config.tuning import TUNING
from controller.model.heat import NONE, PerPart, ThermalMass
from controller.model.maps.reference import Profile
from controller.model.messages import Observation
from controller.model.setup import Setup
from controller.model.track.grid import LapKind

_EVERY_NODES = 5  # of a mini-sector, that its heat is kept at


@dataclass(frozen=True)
class Heating:
    """What the model adds to each part over a commanded mini-sector, from its start."""

    checkpoint: int
    elapsed_s: tuple[float, ...]
    battery_j: tuple[float, ...]
    motor_j: tuple[float, ...]

    @classmethod
    def of(cls, checkpoint: int, run: Profile) -> "Heating":
        columns = run.elapsed_s, run.battery_heat_j, run.motor_heat_j
        return cls(checkpoint, *(tuple(each[::_EVERY_NODES].round(2).tolist()) for each in columns))

    def last_j(self, time_s: float) -> PerPart:
        """In so many of its last seconds."""
        from_s, parts = self.elapsed_s[-1] - time_s, (self.battery_j, self.motor_j)
        return PerPart(*(heat_j[-1] - between(from_s, self.elapsed_s, heat_j) for heat_j in parts))


class PartEstimate(NamedTuple):
    temperature_c: float
    cooling: float  # a factor on the car file's
    temperature_var: float
    covariance: float
    cooling_var: float

    def predicted(self, part: ThermalMass, heat_j: float, time_s: float) -> "PartEstimate":
        after_c = part.after_c(self.temperature_c, heat_j, time_s, self.cooling)
        decay = part.cooling_w_k * time_s / part.capacity_j_k
        kept = math.exp(-self.cooling * decay)
        by_cooling_k = -decay * ((self.temperature_c + after_c) / 2 - part.coolant_c)
        covariance = kept * self.covariance + by_cooling_k * self.cooling_var
        variance = (
            kept * (kept * self.temperature_var + by_cooling_k * self.covariance) + by_cooling_k * covariance
        )
        heat_sd_k = TUNING.sector_consumption_sd * heat_j / part.capacity_j_k
        drift = TUNING.cooling_sd**2 * time_s / TUNING.cooling_lasts_s
        cooling_var = min(self.cooling_var + drift, TUNING.cooling_sd**2)
        return PartEstimate(after_c, self.cooling, variance + heat_sd_k**2, covariance, cooling_var)

    def corrected(self, measured_c: float) -> "PartEstimate":
        error_k, sensor_var = measured_c - self.temperature_c, TUNING.thermometer_sd_k**2
        # An error far beyond the expected is something that the model has missed, and not the cooling's.
        variance = max(self.temperature_var, (error_k / TUNING.outlier_sds) ** 2 - sensor_var)
        gain, cooling_gain = variance / (variance + sensor_var), self.covariance / (variance + sensor_var)
        return PartEstimate(
            self.temperature_c + gain * error_k,
            max(self.cooling + cooling_gain * error_k, TUNING.cooling_sd),
            (1 - gain) * variance,
            (1 - gain) * self.covariance,
            self.cooling_var - cooling_gain * self.covariance,
        )


@dataclass(frozen=True)
class Temperatures:
    time_s: float
    energy_j: float  # in the battery then
    parts: tuple[PartEstimate, PartEstimate]

    @property
    def temperature_c(self) -> PerPart:
        return PerPart(*(part.temperature_c for part in self.parts))

    @property
    def cooling(self) -> PerPart:
        return PerPart(*(part.cooling for part in self.parts))

    def swapped(self, battery_c: float | None, energy_j: float) -> "Temperatures":
        """With another pack, whose temperature is a guess until it is read."""
        battery, motor = self.parts
        if battery_c is not None:
            variance = (TUNING.outlier_sds * TUNING.thermometer_sd_k) ** 2
            battery = battery._replace(temperature_c=battery_c, temperature_var=variance, covariance=0.0)
        return Temperatures(self.time_s, energy_j, (battery, motor))


class TemperatureEstimator:
    def __init__(self, setup: Setup) -> None:
        self._setup, lap = setup, setup.maps.reference.profile(LapKind.BASE, setup.usual_pace)
        whole = slice(0, len(lap.used_j))
        self._heat_per_j = PerPart(*(heat_j / lap.energy_j(whole) for heat_j in lap.heat_j(whole)))
        self._longest_s = max(lap.time_s(setup.grid.nodes(sector)) for sector in range(setup.grid.sectors))

    def update(
        self, observation: Observation, last: Temperatures | None, heating: Heating | None, consumption: float
    ) -> Temperatures | None:
        """`heating` is that of the mini-sector which was commanded last. None for a car without heat."""
        thermal, readings_c = self._setup.thermal, (observation.battery_c, observation.motor_c)
        if not any(thermal):
            return None
        last = last or self._first(observation, readings_c)
        time_s = max(observation.time_s - last.time_s, 0.0)
        # An observation looks ahead, so its readings are some seconds old.
        read_s = observation.time_s if observation.temperatures_s is None else observation.temperatures_s
        age_s = min(max(observation.time_s - read_s, 0.0), time_s)
        heat_j, since_j = self._heat_j(observation, last, heating, time_s, age_s, consumption)
        parts = list(last.parts)
        for index, (part, read_c) in enumerate(zip(thermal, readings_c, strict=True)):
            if part:
                estimate = parts[index].predicted(part, heat_j[index] - since_j[index], time_s - age_s)
                estimate = estimate if read_c is None else estimate.corrected(read_c)
                parts[index] = estimate.predicted(part, since_j[index], age_s)
        return Temperatures(last.time_s + time_s, observation.energy_j, (parts[0], parts[1]))

    def margin_k(self, now: Temperatures) -> PerPart:
        """For the error of each temperature by the end of the longest mini-sector."""
        each = zip(self._setup.thermal, now.parts, strict=True)
        later = (
            estimate.predicted(part, 0.0, self._longest_s) if part else estimate for part, estimate in each
        )
        return PerPart(*(TUNING.heat_margin_sds * math.sqrt(part.temperature_var) for part in later))

    def _first(self, observation: Observation, readings_c: tuple[float | None, ...]) -> Temperatures:
        """A part without a reading is as the car file says on lap 1, and taken to be at its limit later."""
        parts = []
        for part, read_c in zip(self._setup.thermal, readings_c, strict=True):
            if read_c is None and part:
                read_c = part.start_c if observation.lap == 1 else part.max_c
            parts.append(
                PartEstimate(read_c or 0.0, 1.0, TUNING.thermometer_sd_k**2, 0.0, TUNING.cooling_sd**2)
            )
        return Temperatures(observation.time_s, observation.energy_j, (parts[0], parts[1]))

    def _heat_j(
        self,
        observation: Observation,
        last: Temperatures,
        heating: Heating | None,
        time_s: float,
        age_s: float,
        consumption: float,
    ) -> tuple[PerPart, PerPart]:
        """What each part has taken in `time_s`, and in the last `age_s` of that."""
        gained_j, driven_j = observation.energy_j - last.energy_j, NONE
        if heating and heating.checkpoint + 1 == observation.checkpoint(self._setup.grid.sectors):
            driven_j, time_s = heating.last_j(math.inf).times(consumption), time_s - heating.elapsed_s[-1]
            if not observation.from_box or time_s < self._setup.pack.connect_s + TUNING.pit_exit_notice_s:
                return driven_j, heating.last_j(age_s).times(consumption)
        if time_s <= 0:
            return driven_j, NONE
        if gained_j > 0:
            heat_j = PerPart(battery=self._setup.vehicle.charging_heat_w(gained_j / time_s) * time_s)
        else:  # mini-sectors went by without a command
            heat_j = self._heat_per_j.times(-gained_j)
        return PerPart(*map(add, driven_j, heat_j)), heat_j.times(min(age_s / time_s, 1.0))
