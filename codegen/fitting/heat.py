"""Fits a part's heat capacity and cooling to its logged temperature."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.signal import lfilter

from codegen.fitting.regression import Prior, Problem, estimate
from codegen.fitting.values import Values
from controller.arrays import Floats
from controller.model.heat import ThermalMass

CAPACITY, COOLING, COOLANT = "heat_capacity_kj_k", "cooling_w_k", "coolant_c"
COOLANT_SD_K = 5.0
_LEAST_RISE_K = 0.5
_COARSE_K = 0.4
_BLOCKS = 30
_LEAST_NOISE_K = 0.15
_USUAL_TIME_CONSTANT_S = 5000.0
_WARMEST_AIR_C = 30.0  # a part that starts above this is still warm from running


@dataclass(frozen=True, eq=False)
class Warming:
    """A part's loss and its measured temperature, at even steps."""

    step_s: float
    loss_w: Floats
    measured_c: Floats

    def model_c(self, part: ThermalMass, start_c: float | None = None) -> Floats:
        """From the first measured temperature, unless another is given."""
        above_k = (self.measured_c[0] if start_c is None else start_c) - part.coolant_c
        left = part.after_c(part.coolant_c + 1, 0.0, self.step_s) - part.coolant_c
        k_per_w = (part.after_c(part.coolant_c, 1e6, self.step_s) - part.coolant_c) * self.step_s / 1e6
        return np.asarray(part.coolant_c + lfilter([0, k_per_w], [1, -left], self.loss_w, zi=[above_k])[0])

    def until(self, share: float) -> "Warming":
        steps = round(share * len(self.loss_w))
        return Warming(self.step_s, self.loss_w[:steps], self.measured_c[:steps])

    @cached_property
    def resolution_k(self) -> float:
        steps_k = np.abs(np.diff(self.measured_c))
        return float(steps_k[steps_k > 0].min()) if steps_k.any() else 1.0

    def errors_k(self, model_c: Floats) -> Floats:
        """A coarse sensor is exact just when its reading changes, and only those instants count."""
        steps, measured_c = np.arange(len(model_c)), self.measured_c
        if self.resolution_k > _COARSE_K:
            steps = np.flatnonzero(np.diff(measured_c))
            measured_c = (measured_c + np.roll(measured_c, -1)) / 2
        block = np.unique(steps * _BLOCKS // len(model_c), return_inverse=True)[1]
        return np.asarray(np.bincount(block, (model_c - measured_c)[steps]) / np.bincount(block))


def shows_heat(warmings: Sequence[Warming]) -> bool:
    return any(
        np.ptp(each.measured_c) >= max(_LEAST_RISE_K, 1.9 * each.resolution_k) and each.loss_w.any()
        for each in warmings
    )


def wide_priors(warmings: Sequence[Warming]) -> dict[str, tuple[float, float]]:
    """Values and standard deviations, scaled by the heat that went in up to the highest temperature."""
    most = max(warmings, key=lambda each: each.loss_w.sum())
    peak = len(most.loss_w) - int(np.argmax(most.measured_c[::-1]))
    heat_j = most.step_s * float(most.loss_w[: max(peak, len(most.loss_w) // 4)].sum())
    capacity_j_k = max(heat_j / max(float(np.ptp(most.measured_c)), _LEAST_RISE_K), 10.0)
    # A part that has settled sheds all of its loss.
    shed_w_k = capacity_j_k / (most.step_s * len(most.loss_w))
    coolest_c = min(float(each.measured_c[0]) for each in warmings)
    return {
        CAPACITY: (capacity_j_k / 1e3, capacity_j_k / 1e3),
        COOLING: (min(capacity_j_k / _USUAL_TIME_CONSTANT_S, shed_w_k), 2 * shed_w_k),
        COOLANT: (min(coolest_c, _WARMEST_AIR_C), COOLANT_SD_K * (1 if coolest_c <= _WARMEST_AIR_C else 3)),
    }


def thermal_mass(values: Mapping[str, float]) -> ThermalMass:
    return ThermalMass(1e3 * values[CAPACITY], values[COOLING], values[COOLANT], values[COOLANT], np.inf)


def fit_heat(warmings: Sequence[Warming], priors: Mapping[str, Prior]) -> Values:
    rounding_k = [max(each.resolution_k / 12**0.5, _LEAST_NOISE_K) for each in warmings]
    starts = {
        f"start {n}": Prior(float(each.measured_c[0]), sd_k)
        for n, (each, sd_k) in enumerate(zip(warmings, rounding_k, strict=True))
    }

    def errors(values: dict[str, float]) -> tuple[Floats, Floats]:
        part = thermal_mass(values)
        models = [(each, each.model_c(part, values[key])) for each, key in zip(warmings, starts, strict=True)]
        ends_k = np.array([model_c[-1] - each.measured_c[-1] for each, model_c in models])
        coarse = [each.resolution_k > _COARSE_K for each in warmings]
        return np.concatenate([each.errors_k(model_c) for each, model_c in models]), (ends_k / rounding_k)[
            coarse
        ]

    found = estimate(Problem(errors, _LEAST_NOISE_K), {**priors, **starts})
    return {key: found[key] for key in priors}
