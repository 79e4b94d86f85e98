"""The whole fit: the car's physics first, then its battery and heat, and lastly the track and the driver."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from codegen.fitting import battery, driver, energy, limits
from codegen.fitting.battery import ChargeCurve
from codegen.fitting.course import Course, course_of
from codegen.fitting.driver import FittedDriver, UsualLap
from codegen.fitting.follow import Follower
from codegen.fitting.outing import Outing
from codegen.fitting.start import Start
from codegen.fitting.thermal import Part, fit_part, warming_of
from codegen.fitting.values import Value, Values, changed, numbers, within_limits
from codegen.telemetry.laps import SAME_LENGTH
from codegen.telemetry.sampling import STEP_S
from codegen.track.load import load_circuit
from codegen.vehicle.lap import LapError
from controller.config.car import Car
from controller.config.schema import validate
from controller.errors import InputError
from controller.model.track.circuit import Circuit
from controller.model.track.grid import Grid

_DIGITS = 4
_ASSUMED_CHARGE_C = 1.0  # kW for each kWh
_RESERVE = 0.005  # of the capacity


@dataclass(frozen=True, eq=False)
class Physics:
    """The car, with the starting car's driver."""

    start: Start
    values: Values
    curve: ChargeCurve
    forecast_errors_k: dict[Part, float]

    @property
    def car(self) -> Car:
        content: dict[str, Any] = self.start.car.model_dump(mode="json", exclude_unset=True)
        capacity_kwh = self.values[battery.CAPACITY].value
        content.setdefault("battery", {"reserve_kwh": float(f"{_RESERVE * capacity_kwh:.1g}")})
        content["battery"]["charge_curve"] = [
            (soc, float(f"{kw:.{_DIGITS}g}")) for soc, kw in self.curve.points
        ]
        for key, each in self.values.items():
            *tables, name = key.split(".")
            table = content
            for inner in tables:
                table = table.setdefault(inner, {})
            table[name] = each.value
        return validate(content, Car, "the fitted car")


@dataclass(frozen=True, eq=False)
class Track:
    outing: Outing  # that it was made from
    course: Course
    circuit: Circuit
    usual: UsualLap


@dataclass(frozen=True, eq=False)
class Fit:
    physics: Physics  # with the fitted driver
    track: Track | None
    driver: FittedDriver | None


def fit(outings: Sequence[Outing], given: Car | None, warnings: list[str]) -> Fit:
    physics = fit_physics(outings, given, warnings)
    track, fitted = _track(outings, warnings), None
    if track:
        try:
            fitted = driver.fit_driver(physics.car, Grid.of(track.circuit), track.usual, physics.values)
        except LapError as error:
            warnings.append(f"the driver is not fitted: {error}")
        else:
            physics = replace(physics, values=physics.values | _as_written(fitted.values))
    return Fit(physics, track, fitted)


def fit_physics(outings: Sequence[Outing], given: Car | None, warnings: list[str]) -> Physics:
    driven = [each for each in outings if STEP_S * each.racing.sum() >= energy.LEAST_DRIVEN_S]
    if not driven:
        cause = f"the car moves for less than {energy.LEAST_DRIVEN_S:g} s, which is too little to fit"
        raise InputError(outings[0].run.source, cause)
    powered = [each for each in driven if energy.has_power(each)]
    start = Start.of(given, powered)
    values = {key: start.kept(key) for key in energy.KEYS}

    def car() -> Car:
        return changed(
            start.car, {key: value for key, value in numbers(values).items() if key != battery.CAPACITY}
        )

    values[battery.LOSS] = battery.fit_loss(powered, start, car())
    if powered:
        values |= energy.fit_energy(powered, start, car())
    else:
        warnings.append("the logs have no power, or voltage and current, so only grip and pace are fitted")
    values |= limits.fit_grip(_best(driven), start, car(), values["mass_kg"])
    if powered and values["downforce_area_m2"].fitted:  # it presses on the rolling tyres
        values |= energy.fit_energy(powered, start, car())
    values |= _as_written(limits.fit_power(powered or driven, start, car(), values))
    values[battery.LOSS] = battery.fit_loss(powered, start, car())  # at the power that was just fitted
    values[battery.CAPACITY] = capacity = battery.fit_capacity(
        outings, start, car(), values[battery.LOSS], warnings
    )
    assumed = ((0.0, max(_ASSUMED_CHARGE_C * capacity.value, 1.0)),)
    kept = given.battery.charge_curve if given and given.battery else assumed
    curve = battery.fit_charge_curve(outings, car(), capacity.value, kept)
    heat, forecasts_k = _heat(outings if powered else [], start, car(), values)
    return Physics(start, _as_written(values | heat), curve, forecasts_k)


def _heat(
    outings: Sequence[Outing], start: Start, car: Car, known: Values
) -> tuple[Values, dict[Part, float]]:
    flows = [Follower([each]).flows(car) for each in outings]
    efficiency = known["efficiency"]
    loss_sds = {
        Part.BATTERY: known[battery.LOSS].share_sd,
        Part.MOTOR: min(efficiency.sd / max(1 - efficiency.value, 1e-3), 1.0),
    }
    values: Values = {}
    forecasts_k = {}
    for part in Part:
        warmings = [warming_of(part, *each, car) for each in zip(outings, flows, strict=True)]
        found = fit_part(part, [each for each in warmings if each], start, loss_sds[part])
        values |= found.values
        if found.forecast_error_k is not None:
            forecasts_k[part] = found.forecast_error_k
    return values, forecasts_k


def _as_written(values: Values) -> Values:
    """Rounded, so that every figure that follows is that of the car in the file."""

    def written(key: str, each: Value) -> Value:
        is_stated = not each.fitted and round(each.value, 6) == each.value
        value = each.value if is_stated else float(f"{each.value:.{_DIGITS}g}")
        return replace(each, value=within_limits(key, round(value, 6)), sd=float(f"{each.sd:.2g}"))

    return {key: written(key, each) for key, each in values.items()}


def _best(outings: Sequence[Outing]) -> Outing:
    """The one that tells most about the track."""
    return max(outings, key=lambda each: len(each.clean) * (each.run.yaw_rate_rps is not None))


def _track(outings: Sequence[Outing], warnings: list[str]) -> Track | None:
    best, lost = _best(outings), "so neither a track nor the driver is fitted"
    if not any(each.clean for each in outings):
        warnings.append(f"the logs hold no clean whole lap, {lost}")
        return None
    if (course := course_of(best)) is None:
        warnings.append(f"the laps have no good positions, yaw rate or lateral acceleration, {lost}")
        return None
    with TemporaryDirectory(prefix="boxlap-") as folder:
        path = Path(folder) / "track.csv"
        path.write_text(course.csv(), encoding="utf-8")
        try:
            circuit = load_circuit(path)
        except InputError as error:
            warnings.append(f"the driven line is no track ({str(error).removeprefix(f'{path}: ')}), {lost}")
            return None
    if course.anchor is None:
        warnings.append("without good positions the track may be mirrored, which changes no time or energy")
    here = [each for each in outings if each.clean and abs(each.lap_m / best.lap_m - 1) < SAME_LENGTH / 2]
    times_s = [lap.time_s for each in here for lap in each.clean]
    energies_j = [
        energy_j
        for each in here
        for lap in each.clean
        if each.run.power_w is not None and math.isfinite(energy_j := each.energy_j(each.run.power_w, lap))
    ]
    mean_j = float(np.mean(energies_j)) if energies_j else None
    usual = UsualLap(
        float(np.mean(times_s)), mean_j, best.by_place(best.run.speed_mps).mean(axis=0), best.meters_loss
    )
    return Track(best, course, circuit, usual)
