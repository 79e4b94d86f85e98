"""Fits the driver, so that the model's flat-out lap takes this person's time and energy."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from codegen.fitting.values import Value, Values, changed, limits_of
from codegen.vehicle.lap import FLAT_OUT_S_PER_J, Lap, LapSolver
from controller.arrays import Floats
from controller.config.car import Car
from controller.model.track.grid import Grid
from controller.model.vehicle.parameters import Vehicle
from controller.units import GRAVITY_MPS2

GRIP, PEDAL, ENERGY = KEYS = ("driver.grip_share", "driver.pedal_share", "driver.energy_factor")
_GRIPS = {GRIP: "grip", PEDAL: "longitudinal_grip"}
_MOST_SHARE = 1.25  # beyond one, it is the car that has more grip than its corners showed
_PRIOR_SD = np.array([0.5, 1.0, 0.2])  # of the logarithms, about an ideal driver
_TIME_SD, _ENERGY_SD = 0.002, 0.005
_SPEED_SD = 0.04
_CORNERS = 12  # the speeds round a lap are worth about so many independent ones
_LEAST_SD = 0.01
_FIRST_GRIP_SHARE = 0.92
_NUDGE, _MOST_STEP = -0.1, 0.3
_MOST_LAPS = 12
_WORTH_A_LAP = 2.0  # a fall in the sum of squared errors


@dataclass(frozen=True, eq=False)
class UsualLap:
    """The mean of the clean laps."""

    time_s: float
    energy_j: float | None  # at the terminals
    speed_mps: Floats  # at even steps from the line
    meters_loss: bool

    def metered_j(self, lap: Lap) -> float:
        """What the log would show for a lap of the model."""
        return lap.energy_j - (0.0 if self.meters_loss else float(lap.battery_heat_j[-1]))


class FittedDriver(NamedTuple):
    values: Values  # with the car's grips, where the laps need more
    lap: Lap  # of the fitted car and driver
    optimal: Lap  # of the same car with an ideal driver


def fit_driver(car: Car, grid: Grid, usual: UsualLap, known: Values) -> FittedDriver:
    shares, sds, lap = _search(car, grid, usual)
    values = {ENERGY: Value(1.0, 0.1, False, "there is no power to fit it to")}
    for key, share, sd in zip(KEYS, shares.tolist(), sds.tolist(), strict=False):
        values[key] = Value(share, share * math.hypot(sd, _LEAST_SD), True)
    ideal = dict.fromkeys(KEYS, 1.0)
    for key, of_car in _GRIPS.items():
        share, grip = values[key], known[of_car]
        values[key] = Value(min(share.value, 1.0), math.hypot(share.sd, share.value * grip.share_sd), True)
        if share.value > 1:
            ideal[key] = share.value
            values[of_car] = Value(grip.value * share.value, math.hypot(grip.sd, grip.value * share.sd), True)
    return FittedDriver(values, lap, _flat_out(changed(car, ideal), grid, lap))


def _flat_out(car: Car, grid: Grid, near: Lap | None) -> Lap:
    return LapSolver(Vehicle.of(car), grid).at_price(FLAT_OUT_S_PER_J, near=near)


def _search(car: Car, grid: Grid, usual: UsualLap) -> tuple[Floats, Floats, Lap]:
    """The shares, their relative standard deviations, and their lap.

    Gauss-Newton in the logarithms, in a trust region. A lap is dear, so Broyden's rule updates the slopes.
    """
    count = len(KEYS) if usual.energy_j else len(_GRIPS)
    low = np.log([limits_of(key)[0] for key in KEYS])[:count]
    high = np.log([_MOST_SHARE, _MOST_SHARE, limits_of(ENERGY)[1]])[:count]
    wanted_mps = np.interp(grid.places, np.linspace(0, 1, len(usual.speed_mps)), usual.speed_mps)

    def drive(logs: Floats, near: Lap | None) -> tuple[Lap, Floats]:
        shares = dict.fromkeys(KEYS, 1.0) | dict(zip(KEYS, np.exp(logs).tolist(), strict=False))
        lap = _flat_out(changed(car, shares), grid, near)
        energy = usual.metered_j(lap) / usual.energy_j - 1 if usual.energy_j else 0.0
        speeds = np.log(lap.speed_mps / wanted_mps) / _SPEED_SD * math.sqrt(_CORNERS / len(wanted_mps))
        totals = math.log(lap.time_s / usual.time_s) / _TIME_SD, energy / _ENERGY_SD
        return lap, np.concatenate([totals, speeds, logs / _PRIOR_SD[:count]])

    logs = np.log([_FIRST_GRIP_SHARE, _first_pedal_share(car, grid, usual), 1.0])[:count]
    lap, errors = drive(logs, None)
    nudges = _NUDGE * np.eye(count)[: len(_GRIPS)]
    slopes = np.array([(drive(logs + each, lap)[1] - errors) / _NUDGE for each in nudges]).T
    if usual.energy_j:  # the energy factor leaves the speeds alone, so its slopes need no lap
        slopes = np.column_stack([slopes, np.zeros(len(errors))])
        slopes[[1, -1], -1] = lap.drive_j / usual.energy_j / _ENERGY_SD, 1 / _PRIOR_SD[-1]
    reach = _MOST_STEP
    for _ in range(_MOST_LAPS):
        step = lsq_linear(
            slopes, -errors, (np.maximum(low - logs, -reach), np.minimum(high - logs, reach)), "bvls"
        ).x
        if errors @ errors - np.sum((errors + slopes @ step) ** 2) < _WORTH_A_LAP:
            break
        tried, after = drive(logs + step, lap)
        slopes += np.outer(after - errors - slopes @ step, step) / (step @ step)
        if after @ after < errors @ errors:
            logs, lap, errors = logs + step, tried, after
        else:
            reach = np.abs(step).max() / 2
    return np.exp(logs), np.sqrt(np.diag(np.linalg.inv(slopes.T @ slopes))), lap


def _first_pedal_share(car: Car, grid: Grid, usual: UsualLap) -> float:
    """From the hardest braking. A search from full grip would stall, since power sets the limit there."""
    step_m = grid.road.step_m.sum() / len(usual.speed_mps)
    braking_g = -np.quantile(np.gradient(usual.speed_mps**2 / 2, step_m), 0.03) / GRAVITY_MPS2
    return float(np.clip(braking_g / (car.longitudinal_grip or car.grip), 0.15, 1.0))
