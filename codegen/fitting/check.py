"""Holds a car against logs: the model at the logged speed, beside what was measured."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from codegen.fitting.follow import Follower
from codegen.fitting.outing import Outing
from codegen.fitting.thermal import Part, warming_of
from codegen.telemetry.laps import Lap
from codegen.telemetry.sampling import STEP_S
from controller.arrays import Floats
from controller.config.car import Car
from controller.model.heat import ThermalParts


@dataclass(frozen=True, eq=False)
class Overlay:
    outing: Outing
    power_w: Floats  # the model's
    temperatures_c: dict[Part, tuple[Floats, Floats]]  # measured, and the model's from the same start


@dataclass(frozen=True)
class CheckedLap:
    number: int  # counted through all the logs
    overlay: Overlay
    lap: Lap
    measured_j: float | None
    model_j: float

    @property
    def held_out(self) -> bool:
        return self.lap in self.overlay.outing.held_out

    @property
    def energy_error(self) -> float | None:
        return self.model_j / self.measured_j - 1 if self.measured_j else None


@dataclass(frozen=True)
class Check:
    overlays: list[Overlay]
    laps: list[CheckedLap]
    measured_j: float | None  # over all the logs, but for charging and gaps
    model_j: float | None

    @property
    def energy_error(self) -> float | None:
        return self.model_j / self.measured_j - 1 if self.measured_j and self.model_j is not None else None

    def temperature_error_k(self, part: Part) -> float | None:
        """At the end of a log; of several, the one that is furthest out."""
        pairs = (each.temperatures_c[part] for each in self.overlays if part in each.temperatures_c)
        return max((float(model[-1] - measured[-1]) for measured, model in pairs), key=abs, default=None)


def energy_error(laps: Sequence[CheckedLap]) -> float | None:
    """Of their total."""
    measured = [(each.model_j, each.measured_j) for each in laps if each.measured_j]
    return sum(model for model, _ in measured) / sum(real for _, real in measured) - 1 if measured else None


def check(car: Car, outings: Sequence[Outing]) -> Check:
    overlays = [_overlay(car, each) for each in outings]
    laps: list[CheckedLap] = []
    totals_j = []
    for overlay in overlays:
        outing = overlay.outing
        power_w = np.full_like(overlay.power_w, np.nan) if outing.run.power_w is None else outing.run.power_w
        counted = np.isfinite(power_w + outing.run.speed_mps) & ~outing.charging
        model_w = overlay.power_w * (counted if counted.any() else 1)
        measured_w = np.where(counted, power_w, 0.0)
        for lap in outing.laps:
            measured_j = outing.energy_j(measured_w, lap) or None
            laps.append(CheckedLap(len(laps) + 1, overlay, lap, measured_j, outing.energy_j(model_w, lap)))
        if counted.any():
            totals_j.append((STEP_S * measured_w.sum(), STEP_S * model_w.sum()))
    return Check(overlays, laps, *(np.sum(totals_j, axis=0).tolist() if totals_j else (None, None)))


def _overlay(car: Car, outing: Outing) -> Overlay:
    flows, temperatures_c = Follower([outing]).flows(car), {}
    for part, mass in zip(Part, ThermalParts.of(car), strict=True):
        if mass and (warming := warming_of(part, outing, flows, car)):
            temperatures_c[part] = warming.measured_c, warming.model_c(mass)
    return Overlay(outing, flows.terminals_w, temperatures_c)
