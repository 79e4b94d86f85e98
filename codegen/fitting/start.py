"""What is believed before the fit: the user's starting car, or a guess at any electric car of that size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from codegen.fitting.outing import Outing
from codegen.fitting.regression import Prior
from codegen.fitting.values import Value, limits_of, value_of, within_limits
from codegen.telemetry.sampling import STEP_S, blurred
from controller.config.car import Car

_EFFICIENCY = 0.88
_UNWEIGHED_KG = 1000.0
_UNMEASURED_W_KG = 100.0
# How far off a team's own figure usually is, as a share of it.
_STATED_SD = {
    "mass_kg": 0.02,
    "efficiency": 0.05,
    "drag_area_m2": 0.2,
    "downforce_area_m2": 0.2,
    "rolling_resistance": 0.35,
    "cornering_loss": 0.5,
    "aux_power_kw": 0.5,
    "max_regen_kw": 0.3,
    "max_power_kw": 0.1,
    "max_battery_kw": 0.05,
    "top_speed_kmh": 0.05,
    "grip": 0.15,
    "longitudinal_grip": 0.15,
    "losses.motor_kw": 0.5,
    "losses.battery_kw": 0.5,
    "battery.capacity_kwh": 0.1,
    "heat_capacity_kj_k": 0.3,
    "cooling_w_k": 0.5,
}
_LEAST_SD = 0.05  # of the wide prior's, for a stated value of zero


@dataclass(frozen=True)
class Start:
    given: Car | None
    wide: dict[str, tuple[float, float]]  # a value and its standard deviation

    @classmethod
    def of(cls, given: Car | None, outings: Sequence[Outing]) -> Self:
        mass_kg, high_kw, low_kw = _size(outings) or _unmeasured(given)
        tonnes = mass_kg / 1000
        wide = {
            "mass_kg": (mass_kg, mass_kg),
            "efficiency": (_EFFICIENCY, 0.07),
            "drag_area_m2": (0.9 * min(2.5 * tonnes, 1) ** 0.5, 0.8),
            "downforce_area_m2": (0.0, 2.5),
            "rolling_resistance": (0.015, 0.01),
            "cornering_loss": (0.02, 0.04),
            "aux_power_kw": (0.005 * high_kw, 0.02 * high_kw),
            "max_regen_kw": (low_kw, 0.5 * low_kw + 0.02 * high_kw),
            "max_power_kw": (high_kw, 0.3 * high_kw),
            "grip": (1.2, 0.4),
            "longitudinal_grip": (1.2, 0.4),
            "losses.battery_kw": (0.05 * high_kw, 0.04 * high_kw),
        }
        return cls(given, {key: (within_limits(key, value), sd) for key, (value, sd) in wide.items()})

    @property
    def car(self) -> Car:
        plain = {key: value for key, (value, _) in self.wide.items() if "." not in key}
        return self.given or Car.model_validate(plain)

    def states(self, key: str) -> bool:
        """Whether the starting car's file has the key."""
        table, _, name = key.rpartition(".")
        holder = value_of(self.given, table) if self.given and table else self.given
        return holder is not None and name in holder.model_fields_set

    def prior(self, key: str, wide: tuple[float, float] | None = None) -> Prior:
        limits, wide = limits_of(key), wide or self.wide.get(key)
        guess = Prior(within_limits(key, wide[0]), wide[1], limits) if wide else None
        if self.given and self.states(key):
            value, share = value_of(self.given, key), _STATED_SD.get(key) or _STATED_SD[key.split(".")[-1]]
            sd = max(share * abs(value), _LEAST_SD * guess.sd if guess else 1e-6)
            return Prior(value, sd, limits, guess)
        assert guess is not None
        # A key that the starting car leaves out keeps its default.
        default = value_of(self.given, key) if self.given and not key.startswith("losses") else None
        return guess if default is None else Prior(default, math.hypot(guess.sd, guess.value), limits)

    def kept(self, key: str, note: str = "") -> Value:
        prior = self.prior(key)
        return Value(prior.value, prior.sd, False, note)


def _unmeasured(given: Car | None) -> tuple[float, float, float]:
    if given:
        return given.mass_kg, given.max_power_kw, given.max_regen_kw
    power_kw = _UNWEIGHED_KG * _UNMEASURED_W_KG / 1e3
    return _UNWEIGHED_KG, power_kw, power_kw / 2


def _size(outings: Sequence[Outing]) -> tuple[float, float, float] | None:
    """Rough figures for the mass, and for the power driving and regenerating, that scale the wide priors."""
    rows = [
        np.array([blurred(each, 0.5) for each in (power_w, np.gradient(speed**2 / 2, STEP_S), speed**3)])
        [:, outing.racing]
        for outing in outings
        for power_w, speed in [(outing.run.power_w, outing.run.speed_mps)]
        if power_w is not None
    ]  # fmt: skip
    if not rows:
        return None
    table = np.hstack(rows)
    power_w, gain_w_kg, cubed = table[:, np.isfinite(table.sum(axis=0))]
    if not (driving := power_w > 0).any():
        return None
    terms = np.column_stack([gain_w_kg, cubed, np.ones_like(cubed)])
    mass_kg = _EFFICIENCY * np.linalg.lstsq(terms[driving], power_w[driving])[0][0]
    low_w, high_w = np.quantile(power_w, [0.005, 0.995])
    return (
        within_limits("mass_kg", mass_kg),
        max(_EFFICIENCY * high_w / 1e3, 1.0),
        max(-low_w / _EFFICIENCY / 1e3, 0.0),
    )
