"""The battery: its resistance from the sag of its voltage, its capacity, and its charge curve."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from codegen.fitting.outing import Outing, quick_part
from codegen.fitting.regression import SENSOR_SD, Prior, Problem, estimate
from codegen.fitting.start import Start
from codegen.fitting.values import Value, within_limits
from codegen.telemetry.channels import Role
from codegen.telemetry.sampling import STEP_S, blurred, correlation, filled
from controller.arrays import Floats
from controller.config.car import Car
from controller.model.vehicle.parameters import Vehicle
from controller.units import J_PER_KWH

LOSS, CAPACITY = "losses.battery_kw", "battery.capacity_kwh"
Curve = tuple[tuple[float, float], ...]

_SAGS = -0.7  # the correlation of quick changes in voltage and current
_RESISTANCE_SD = 0.1  # it varies with temperature and charge
_USUAL_KWH_PER_KG = 0.025  # of the whole car
_BLOCKS = 30
_LEAST_SWING = 0.01  # of the state of charge
_ERRATIC = 0.08  # of that swing: its scatter about the energy drawn
_VOLTAGE_SLOPE = 0.06  # a point of charge holds more energy in a full pack than in an empty one
_CHARGING_LOSS_SD = 0.25  # the loss is fitted in driving, when the voltage is lower
_CURVE_STEP = 0.05
_LEAST_CHARGE_S = 10.0


@dataclass(frozen=True)
class ChargeCurve:
    points: Curve  # state of charge, kW
    seen: tuple[float, float] | None = None  # the states of charge between which it was fitted
    sd_kw: float = 0.0


def fit_loss(outings: Sequence[Outing], start: Start, car: Car) -> Value:
    """At the car's full power, which may differ from the starting car's."""
    pairs = []
    for each in outings:
        if each.run.power_w is not None and (volts := each.run.sensors.get(Role.VOLTAGE)) is not None:
            amps = each.run.sensors.get(Role.CURRENT, each.run.power_w / volts)
            amps = amps * np.sign(correlation(blurred(amps, 2.0), blurred(each.run.power_w, 2.0)))
            quick = [quick_part(values) for values in (volts, amps)]
            pairs.append(np.array([amps, each.run.power_w, *quick])[:, each.racing])
    if pairs:
        table = np.hstack(pairs)
        amps, power_w, sag_v, surge_a = table[:, np.isfinite(table.sum(axis=0))]
        if correlation(sag_v, surge_a) < _SAGS:
            ohms = -float(sag_v @ surge_a / (surge_a @ surge_a))
            loss_kw = ohms * float(amps @ amps / (power_w @ power_w)) * 1e3 * car.max_power_kw**2
            return Value(loss_kw, _RESISTANCE_SD * loss_kw, True, f"from a resistance of {ohms:.3g} ohm")
    kept, scale = start.kept(LOSS), (car.max_power_kw / start.car.max_power_kw) ** 2
    if not start.states(LOSS):
        scale = car.max_power_kw / start.wide["max_power_kw"][0]
        # A loss is assumed only where there is a temperature to explain.
        if not any(Role.BATTERY_TEMP in each.run.sensors for each in outings):
            return Value(0.0, kept.value * scale, False)
    return Value(kept.value * scale, kept.sd * scale, False)


def fit_capacity(
    outings: Sequence[Outing], start: Start, car: Car, loss: Value, warnings: list[str]
) -> Value:
    drawn = [(each, _drawn_kwh(each, car)) for each in outings]
    depth_kwh = max(float(np.ptp(kwh)) for _, kwh in drawn)
    guess_kwh = max(_USUAL_KWH_PER_KG * car.mass_kg, 1.3 * depth_kwh)
    prior = start.prior(CAPACITY, (guess_kwh, guess_kwh))
    blocks = [
        np.array([part.mean(axis=1) for part in np.array_split(np.array([kwh, soc]), _BLOCKS, axis=1)])
        for each, kwh in drawn
        if (soc := each.run.sensors.get(Role.SOC)) is not None and np.ptp(soc) > _LEAST_SWING and np.ptp(kwh)
    ]
    if not blocks:
        return Value(prior.value, prior.sd, False)
    # Each log starts from a charge of its own.
    kwh, soc = np.vstack([each - each.mean(axis=0) for each in blocks]).T
    swing, slope = float(np.ptp(soc)), -float(kwh @ soc / (kwh @ kwh))
    if slope <= 0 or np.std(soc + slope * kwh) > _ERRATIC * swing:
        hint = f"; taken as it is, it would give {1 / slope:.3g} kWh" if slope > 0 else ""
        warnings.append(
            f"the state of charge does not follow the energy drawn, so it tells no capacity{hint}"
        )
        return Value(prior.value, prior.sd, False, "the logged state of charge is erratic")

    def errors(values: dict[str, float]) -> tuple[Floats, Floats]:
        return soc + kwh / values[CAPACITY], np.empty(0)

    free = Prior(within_limits(CAPACITY, 1 / slope), 1 / slope, prior.limits)
    found = estimate(Problem(errors, 0.002), {CAPACITY: free})[CAPACITY]
    sd_kwh = math.hypot(
        found.sd, _VOLTAGE_SLOPE * (1 - swing) * found.value, loss.sd / car.max_power_kw * found.value
    )
    return replace(found, sd=sd_kwh) if sd_kwh < prior.sd else Value(prior.value, prior.sd, False)


def fit_charge_curve(outings: Sequence[Outing], car: Car, capacity_kwh: float, kept: Curve) -> ChargeCurve:
    """Beyond the charges in the logs, the kept curve stands."""
    socs, powers_kw = [np.empty(0)], [np.empty(0)]
    for each in outings:
        soc, power_w = each.run.sensors.get(Role.SOC), each.run.power_w
        if soc is None or power_w is None or not each.charging.any():
            continue
        # The reported charge gives the level, and the energy its course.
        counted = -_drawn_kwh(each, car) / capacity_kwh
        counted += np.median((soc - counted)[each.charging])
        stored_kw = -_chemical_w(each, power_w, car) / 1e3
        # Plugging in and out is no part of the curve.
        steady = (
            each.charging & (stored_kw > 0) & (np.abs(blurred(stored_kw, 1.5) - stored_kw) < 0.15 * stored_kw)
        )
        socs.append(counted[steady].clip(0, 1))
        powers_kw.append(stored_kw[steady])
    soc, power_kw = np.concatenate(socs), np.concatenate(powers_kw)
    if STEP_S * len(soc) < _LEAST_CHARGE_S:
        return ChargeCurve(kept)
    steps = np.floor(soc / _CURVE_STEP)
    groups = [steps == step for step in np.unique(steps) if STEP_S * np.sum(steps == step) > 1]
    points = {
        round(float(soc[each].mean()), 3): float(np.clip(power_kw[each].mean(), 1, 5000)) for each in groups
    }
    low, high = float(soc.min()), float(soc.max())
    scatter_kw = float(np.std(power_kw - np.interp(soc, list(points), list(points.values()))))
    loss_kw = Vehicle.of(car).charging_heat_w(1e3 * power_kw.mean()) / 1e3
    sd_kw = math.hypot(scatter_kw, SENSOR_SD * power_kw.mean(), _CHARGING_LOSS_SD * loss_kw)
    if len(kept) > 1:
        points |= {at: kw for at, kw in kept if not low - _CURVE_STEP < at < high + _CURVE_STEP}
    return ChargeCurve(tuple(sorted(points.items())), (low, high), sd_kw)


def _chemical_w(outing: Outing, power_w: Floats, car: Car) -> Floats:
    """What the cells give up: the power at the terminals, and their own loss."""
    if outing.meters_loss:
        return power_w
    return np.asarray(power_w + Vehicle.of(car).charging_heat_w(1.0) * power_w**2)


def _drawn_kwh(outing: Outing, car: Car) -> Floats:
    if outing.run.power_w is None:
        return np.zeros_like(outing.run.speed_mps)
    return np.asarray(STEP_S * np.cumsum(_chemical_w(outing, filled(outing.run.power_w), car)) / J_PER_KWH)
