"""Power, top speed and grip. A log shows a limit only where the car runs against it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.signal import find_peaks

from codegen.fitting.follow import Flows, Follower
from codegen.fitting.outing import PLACE_M, Outing
from codegen.fitting.regression import SENSOR_SD, Prior, Problem, estimate
from codegen.fitting.start import Start
from codegen.fitting.values import AT_LEAST, Value, Values, changed
from codegen.telemetry.sampling import blurred
from codegen.vehicle.model import Setting, kinetic
from controller.arrays import Floats
from controller.config.car import Car
from controller.model.vehicle.parameters import CLEAN_AIR_S, Vehicle
from controller.units import GRAVITY_MPS2, MPS_PER_KMH

NOT_REACHED = "the logs do not reach it"
_TOP = 0.995  # a quantile, which noise moves less than it does the highest value
_APEX_M = 10.0  # from the slowest place
_LEAST_APEXES = 3
_GRIP_SD, _BRAKING_SD = 0.03, 0.06
_NEAR_LIMIT = 0.8  # a driver who uses less of the starting car's grip has not shown that the car has less
_EVEN = 0.04  # but corners that all take the same share, within this, are at a limit


def fit_power(outings: Sequence[Outing], start: Start, car: Car, known: Values) -> Values:
    """`known` holds the fitted efficiency, if the outings have power."""
    flows = Follower(outings, [each.racing for each in outings]).flows(car)
    speed_mps = np.concatenate([each.run.speed_mps[each.racing] for each in outings])
    measured = [blurred(w, 0.15)[each.racing] for each in outings if (w := each.run.power_w) is not None]
    lapping = all(each.clean for each in outings)
    if len(measured) < len(outings):
        values = {"max_power_kw": start.kept("max_power_kw")}
        if not start.given:
            hard_w = flows.wheels_w[flows.wheels_w >= np.quantile(flows.wheels_w, 0.95) / 2]
            top_kw = float(np.quantile(hard_w, 0.6)) / 1e3
            note = "what the logged acceleration takes at the assumed mass"
            values["max_power_kw"] = Value(top_kw, top_kw, False, note)
        return values | _top_speed(speed_mps, flows.wheels_w, start, lapping)
    vehicle, terminals_w = Vehicle.of(car), np.nan_to_num(np.concatenate(measured))
    wheels_w = (terminals_w - vehicle.aux_power_w - flows.load_loss_w) * vehicle.efficiency
    values = _top_speed(speed_mps, wheels_w, start, lapping)
    if car.max_battery_kw:
        if np.quantile(terminals_w, _TOP) > 0.85e3 * car.max_battery_kw:
            battery = _limit("max_battery_kw", terminals_w / 1e3, SENSOR_SD, start)
            return values | {"max_battery_kw": battery, "max_power_kw": start.kept("max_power_kw")}
        values["max_battery_kw"] = start.kept("max_battery_kw", NOT_REACHED)
    share_sd = math.hypot(known["efficiency"].share_sd, SENSOR_SD)
    return values | {"max_power_kw": _limit("max_power_kw", wheels_w / 1e3, share_sd, start)}


def _plateau(values: Floats, width: float, least_share: float) -> float | None:
    """The level near their top at which the values dwell, if there is one."""
    near = values[values > (1 - width) * np.quantile(values, _TOP)]
    return float(np.median(near)) if len(near) > least_share * len(values) else None


def _limit(key: str, values: Floats, share_sd: float, start: Start) -> Value:
    if level := _plateau(values, 0.05, 0.04):
        return Value(level, share_sd * level, True)
    top, kept = float(np.quantile(values, _TOP)), start.kept(key, NOT_REACHED)
    return kept if start.states(key) and kept.value >= top else Value(top, 0.2 * top, True, AT_LEAST)


def _top_speed(speed_mps: Floats, wheels_w: Floats, start: Start, lapping: bool) -> Values:
    """A limiter holds the speed with power to spare; at full power it is drag, and on the road a habit."""
    key, level_mps = "top_speed_kmh", _plateau(speed_mps, 0.035, 0.08)
    if level_mps and lapping:
        steady = np.abs(speed_mps / level_mps - 1) < 0.01
        if steady.mean() > 0.05 and np.median(wheels_w[steady]) < 0.7 * np.quantile(wheels_w, _TOP):
            return {key: Value(level_mps / MPS_PER_KMH, SENSOR_SD * level_mps / MPS_PER_KMH, True)}
    top_kmh = float(np.quantile(speed_mps, _TOP)) / MPS_PER_KMH
    if top_kmh > start.car.top_speed_kmh:
        return {key: Value(top_kmh, 0.1 * top_kmh, True, AT_LEAST)}
    return {key: start.kept(key, NOT_REACHED)} if start.states(key) else {}


def fit_grip(outing: Outing, start: Start, car: Car, mass: Value) -> Values:
    """The car's grip is what its best corners show. How much of it is usual belongs to the driver."""
    kept = {key: start.kept(key) for key in ("grip", "downforce_area_m2", "longitudinal_grip")}
    if start.given and not start.states("longitudinal_grip"):
        kept["longitudinal_grip"] = kept["grip"]
    speed_mps, lateral_g = _apexes(outing)
    if speed_mps.shape[1] < _LEAST_APEXES:
        return kept

    def used(values: dict[str, float]) -> Floats:
        setting = Setting(Vehicle.of(changed(car, values)), 1.0, 0.0, CLEAN_AIR_S)
        return np.asarray(lateral_g / np.array(setting.load_g(kinetic(speed_mps))))

    def errors(values: dict[str, float]) -> tuple[Floats, Floats]:
        return np.median(used(values), axis=0) / values["grip"] - 1, np.empty(0)

    downforce = start.prior("downforce_area_m2")
    # Lift is not inferred: slow corners often flatter a yaw sensor.
    pressing = (min(downforce.value, 0.0), downforce.limits[1])
    downforce = replace(
        downforce, limits=pressing, wide=downforce.wide and replace(downforce.wide, limits=pressing)
    )
    priors = {"grip": Prior(1.2, 2.0, (0.05, 5.0)), "downforce_area_m2": downforce}
    usual, area = estimate(Problem(errors, _GRIP_SD), priors).values()
    if area.fitted and not (mass.fitted or start.given):
        area = replace(area, fitted=False, note="what the corners show at the assumed mass")
    area = replace(area, sd=math.hypot(area.sd, area.value * mass.share_sd))
    corners = used({"downforce_area_m2": area.value})
    best = float(np.quantile(corners, 0.8))
    grip = Value(best, math.hypot(usual.sd, _GRIP_SD * best), True)
    if start.given and best < _NEAR_LIMIT * car.grip and corners.std() > _EVEN * best:
        grip = replace(kept["grip"], note=NOT_REACHED)
    if not start.states("longitudinal_grip"):
        kept["longitudinal_grip"] = Value(grip.value, 0.2 * grip.value, False)
    flows = Follower([outing], [outing.racing]).flows(changed(car, {"downforce_area_m2": area.value}))
    braking = _braking_grip(flows, grip, kept["longitudinal_grip"])
    return {"grip": grip, "downforce_area_m2": area, "longitudinal_grip": braking}


def _apexes(outing: Outing) -> tuple[Floats, Floats]:
    """Speed and lateral acceleration, with a row for each lap and a column for each corner that slows it."""
    if not outing.clean:
        return np.empty((0, 0)), np.empty((0, 0))
    speed_mps = outing.by_place(outing.run.speed_mps)
    lateral_g = np.abs(outing.by_place(outing.run.curvature_1pm)) * speed_mps**2 / GRAVITY_MPS2
    lateral_g = maximum_filter1d(np.nan_to_num(lateral_g), round(_APEX_M / PLACE_M) | 1, axis=1, mode="wrap")
    usual_mps, usual_g = np.median(speed_mps, axis=0), np.median(lateral_g, axis=0)
    places = find_peaks(-usual_mps, prominence=0.03 * usual_mps.mean())[0]
    places = places[usual_g[places] > 0.5 * usual_g[places].max(initial=0)]
    return speed_mps[:, places], lateral_g[:, places]


def _braking_grip(flows: Flows, grip: Value, kept: Value) -> Value:
    cornering = flows.lateral_g / (grip.value * flows.load_g)
    braking = (flows.force_g < 0) & (cornering < 0.6)
    if braking.sum() < 20:
        return kept
    used = -flows.force_g[braking] / (flows.load_g[braking] * np.sqrt(1 - cornering[braking] ** 2))
    hard = float(np.median(used[used > 0.8 * np.quantile(used, 0.97)]))
    if hard < _NEAR_LIMIT * min(kept.value, grip.value):
        return replace(kept, note=NOT_REACHED)
    return Value(hard, hard * math.hypot(_BRAKING_SD, grip.share_sd), True)
