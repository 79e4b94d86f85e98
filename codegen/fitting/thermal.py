"""The car's `[battery.thermal]` and `[motor.thermal]`, from the outings that log those temperatures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from codegen.fitting import heat
from codegen.fitting.follow import Flows
from codegen.fitting.heat import CAPACITY, COOLANT, COOLING, Warming
from codegen.fitting.outing import Outing
from codegen.fitting.regression import Prior
from codegen.fitting.start import Start
from codegen.fitting.values import Value, Values, limits_of, numbers, value_of
from codegen.telemetry.channels import Role
from codegen.telemetry.sampling import STEP_S
from controller.config.car import Car
from controller.model.vehicle.parameters import Vehicle

FORECAST_FROM = 2 / 3  # of the log: a fit on that much must predict its end
_HEADROOM_K = 5.0


class Part(StrEnum):
    BATTERY = "battery"
    MOTOR = "motor"

    @property
    def table(self) -> str:
        return f"{self}.thermal"


_USUAL_LIMIT_C = {Part.BATTERY: 60.0, Part.MOTOR: 120.0}


@dataclass(frozen=True)
class FittedPart:
    values: Values
    forecast_error_k: float | None = None


def warming_of(part: Part, outing: Outing, flows: Flows, car: Car) -> Warming | None:
    """The loss is the model's at the logged speed, as in a race. Charging is at the logged power."""
    measured_c = outing.run.sensors.get(Role(f"{part}_temp"))
    if measured_c is None:
        return None
    loss_w = flows.motor_heat_w if part is Part.MOTOR else flows.battery_heat_w
    if part is Part.BATTERY and outing.run.power_w is not None:
        charging_w = Vehicle.of(car).charging_heat_w(1.0) * np.nan_to_num(outing.run.power_w) ** 2
        loss_w = np.where(outing.charging, charging_w, loss_w)
    return Warming(STEP_S, loss_w, measured_c)


def fit_part(part: Part, warmings: Sequence[Warming], start: Start, loss_sd: float) -> FittedPart:
    """`loss_sd` is the loss's uncertainty as a share: a temperature tells only loss over heat capacity."""
    given = value_of(start.given, part.table) if start.given else None
    if not heat.shows_heat(warmings):
        if given is None:
            return FittedPart({})
        values = {name: start.kept(f"{part.table}.{name}") for name in (CAPACITY, COOLING)}
        values[COOLANT] = Value(given.coolant_c, heat.COOLANT_SD_K, False)
        forecast_k = None
    else:
        values = heat.fit_heat(warmings, _priors(part, warmings, start))
        for name in (CAPACITY, COOLING):
            values[name] = replace(values[name], sd=math.hypot(values[name].sd, loss_sd * values[name].value))
        forecast_k = _forecast_error_k(part, warmings, start)
    hottest_c = max([values[COOLANT].value, *(float(each.measured_c.max()) for each in warmings)])
    max_c = given.max_c if given else max(_USUAL_LIMIT_C[part], math.ceil(hottest_c + _HEADROOM_K))
    values["max_c"] = Value(max_c, 0.0 if given else 10.0, False, "a log cannot tell it")
    values[COOLANT] = replace(values[COOLANT], value=min(values[COOLANT].value, max_c - 1))
    if warmings:
        first = warmings[0]
        sd_k = max(first.resolution_k / 2, 0.3)
        values["start_c"] = Value(min(float(first.measured_c[0]), max_c), sd_k, True, "as the log starts")
    return FittedPart({f"{part.table}.{name}": each for name, each in values.items()}, forecast_k)


def _priors(part: Part, warmings: Sequence[Warming], start: Start) -> dict[str, Prior]:
    wide = heat.wide_priors(warmings)
    priors = {name: start.prior(f"{part.table}.{name}", wide[name]) for name in (CAPACITY, COOLING)}
    coolant = Prior(*wide[COOLANT], limits_of(f"{part.table}.{COOLANT}"))
    if start.given and (given := value_of(start.given, part.table)):
        coolant = Prior(
            given.coolant_c, heat.COOLANT_SD_K, coolant.limits, replace(coolant, sd=4 * coolant.sd)
        )
    return priors | {COOLANT: coolant}


def _forecast_error_k(part: Part, warmings: Sequence[Warming], start: Start) -> float | None:
    *whole, last = warmings
    seen = [*whole, last.until(FORECAST_FROM)]
    if not heat.shows_heat(seen):
        return None
    found = heat.thermal_mass(numbers(heat.fit_heat(seen, _priors(part, seen, start))))
    return float(last.model_c(found)[-1] - last.measured_c[-1])
