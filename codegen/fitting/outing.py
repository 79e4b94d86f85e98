"""A run with its laps: which of them the fit uses, and when the car stood or charged."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, minimum_filter1d

from codegen.telemetry.channels import Role
from codegen.telemetry.laps import CRAWL_MPS, Lap
from codegen.telemetry.repeats import laps_of, steps_of
from codegen.telemetry.run import Run
from codegen.telemetry.sampling import STEP_S, blurred, correlation, filled
from controller.arrays import Floats

Mask = NDArray[np.bool_]

PLACE_M = 2.0
HELD_OUT_EVERY = 3
_SETTLED_STEPS = 31  # the car has stood, and will stand, for half of these
_CHARGING_W = 300.0
_NO_SAG = 0.002  # of the voltage, at full power
_HILL_M = 5.0  # a receiver's height wanders by this much
_HILL_BLUR_M = 25.0
_REPEATS = 0.8  # the correlation of the height on some laps with that on the others


def quick_part(values: Floats) -> Floats:
    """Without the noise, and without the drift over a stint."""
    return blurred(values, 0.5) - blurred(values, 15.0)


@dataclass(frozen=True, eq=False)
class Outing:
    run: Run
    laps: list[Lap]

    @classmethod
    def of(cls, run: Run) -> Self:
        return cls(run, laps_of(run))

    @cached_property
    def clean(self) -> list[Lap]:
        return [lap for lap in self.laps if not lap.flaw]

    @cached_property
    def held_out(self) -> list[Lap]:
        """Every third clean lap, from the second: the fit of the car's energy never sees them."""
        return self.clean[1::HELD_OUT_EVERY] if len(self.clean) > 1 else []

    def during(self, laps: list[Lap]) -> Mask:
        mask = np.zeros(len(self.run.speed_mps), bool)
        for lap in laps:
            mask[steps_of(lap)] = True
        return mask

    @cached_property
    def racing(self) -> Mask:
        """The clean laps; without any, all the time in motion."""
        return self.during(self.clean) if self.clean else self.run.speed_mps > CRAWL_MPS

    @cached_property
    def standing(self) -> Mask:
        return np.asarray(minimum_filter1d(self.run.speed_mps < CRAWL_MPS / 3, _SETTLED_STEPS))

    @cached_property
    def charging(self) -> Mask:
        if self.run.power_w is None:
            return np.zeros_like(self.standing)
        plugged = self.standing & (blurred(self.run.power_w, 1.0) < -_CHARGING_W)
        return np.asarray(maximum_filter1d(plugged, 2 * _SETTLED_STEPS) & (self.run.speed_mps < CRAWL_MPS))

    @cached_property
    def meters_loss(self) -> bool:
        """Whether the power includes the battery's own loss, as where a simulator's voltage never sags."""
        volts = self.run.sensors.get(Role.VOLTAGE)
        if volts is None or self.run.power_w is None:
            return False
        surge_w, sag_v = (quick_part(each)[self.racing] for each in (self.run.power_w, volts))
        sag = abs(np.nansum(sag_v * surge_w)) / max(np.nansum(surge_w**2), 1.0)
        return bool(sag * np.nanmax(self.run.power_w) < _NO_SAG * np.nanmean(volts))

    @cached_property
    def place(self) -> Floats:
        """The share of its lap that the car has covered; NaN outside the laps of the usual length."""
        place = np.full_like(self.run.speed_mps, np.nan)
        for lap in self.laps:
            if abs(lap.length_m / self.lap_m - 1) < 0.05:
                place[steps_of(lap)] = (self.run.along_m[steps_of(lap)] - lap.start_m) / lap.length_m
        return np.asarray(place.clip(0, 1 - 1e-9))

    @cached_property
    def lap_m(self) -> float:
        return float(np.median([lap.length_m for lap in self.clean or self.laps]))

    def by_place(self, values: Floats) -> Floats:
        """A row for each clean lap, at even steps from the line."""
        shares = np.linspace(0, 1, round(self.lap_m / PLACE_M), endpoint=False)
        at_m = np.array([lap.start_m + shares * lap.length_m for lap in self.clean])
        return np.asarray(np.interp(at_m, self.run.along_m, values))

    @cached_property
    def height_m(self) -> Floats | None:
        """Round the lap, if the log shows hills and shows the same ones each time."""
        if Role.HEIGHT not in self.run.sensors or not self.clean:
            return None
        laps = self.by_place(filled(self.run.sensors[Role.HEIGHT]))
        drift_m = laps[:, -1:] - laps[:, :1]
        laps = laps - drift_m * np.linspace(0, 1, laps.shape[1])
        laps = gaussian_filter1d(laps, _HILL_BLUR_M / PLACE_M, axis=1, mode="wrap")
        shapes = laps - laps.mean(axis=1, keepdims=True)
        height_m: Floats = np.median(shapes, axis=0) + np.median(laps)
        if len(laps) > 1:
            halves = (np.gradient(np.median(shapes[first::2], axis=0)) for first in (0, 1))
            sound = correlation(*halves) > _REPEATS
        else:
            sound = abs(drift_m.item()) < float(np.ptp(height_m)) / 4
        return height_m if sound and np.ptp(height_m) > _HILL_M else None

    @cached_property
    def gradient(self) -> Floats:
        if self.height_m is None:
            return np.zeros_like(self.run.speed_mps)
        count = len(self.height_m)
        slope = (np.roll(self.height_m, -1) - np.roll(self.height_m, 1)) * count / (2 * self.lap_m)
        return np.asarray(
            np.nan_to_num(np.interp(count * self.place, np.arange(count), slope.clip(-0.3, 0.3)))
        )

    def energy_j(self, power_w: Floats, lap: Lap) -> float:
        return float(STEP_S * power_w[steps_of(lap)].sum())
