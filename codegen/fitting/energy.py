"""Fits what the car's energy goes into, so that the model at the logged speed draws the logged power."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import minimum_filter1d

from codegen.fitting.follow import Follower
from codegen.fitting.outing import Mask, Outing
from codegen.fitting.regression import Prior, Problem, estimate
from codegen.fitting.start import Start
from codegen.fitting.values import AT_LEAST, Values, changed
from codegen.telemetry.sampling import STEP_S, filled
from controller.arrays import Floats
from controller.config.car import Car

KEYS = (
    *("mass_kg", "efficiency", "drag_area_m2", "rolling_resistance", "cornering_loss"),
    *("aux_power_kw", "max_regen_kw"),
)
LEAST_DRIVEN_S = 20.0
_STRETCHES = 40
_STRETCH_S = 2.0  # without laps
_MOST_LAPS = 24  # of a log: more add time, and tell no more
_MOST_STEPS = 30_000
_TOTAL_SD = 0.005  # the energy of whole laps matters most
_LEAST_NOISE = 0.01  # of the mean power
_STAMP_MPS3, _STAMP_STEPS = 15.0, 7
_LAG, _LAG_SD_S = "lag", 0.15  # of the power behind the speed
_STANDING_SD = 0.1  # pumps and fans may work harder on the track


def has_power(outing: Outing) -> bool:
    return STEP_S * int(_taught(outing).sum()) >= LEAST_DRIVEN_S


def fit_energy(outings: Sequence[Outing], start: Start, car: Car) -> Values:
    """The errors are means over stretches of the track. The model errs alike on every lap, so more laps
    of a stretch are not taken for more evidence."""
    masks = [_taught(each) for each in outings]

    def taught(of: Callable[[Outing], Floats]) -> Floats:
        return np.concatenate([of(each)[mask] for each, mask in zip(outings, masks, strict=True)])

    follower, measured_w = Follower(outings, masks), taught(_power_w)
    rising_w_s = taught(lambda each: np.gradient(filled(_power_w(each)), STEP_S))
    labels = taught(lambda each: _STRETCHES * outings.index(each) + _stretches(each))
    gentle, stretch = taught(_gentle), np.unique(labels, return_inverse=True)[1]
    counts = np.bincount(stretch, gentle) + 1
    usual_w, standing_w = float(np.abs(measured_w).mean()), _standing_w(outings)

    def errors(values: dict[str, float]) -> tuple[Floats, Floats]:
        model_w = follower.terminals_w(changed(car, {key: values[key] for key in priors}))
        over = (model_w - measured_w) / usual_w
        known = [over.mean() / _TOTAL_SD]
        if standing_w is not None:
            sd_w = _STANDING_SD * abs(standing_w) + _TOTAL_SD * usual_w
            known.append((1e3 * values["aux_power_kw"] - standing_w) / sd_w)
        over = gentle * (over - values[_LAG] * rising_w_s / usual_w)
        return np.bincount(stretch, over) / np.sqrt(counts * counts.mean()), np.array(known)

    priors = {key: start.prior(key) for key in (*KEYS, *(["losses.motor_kw"] if car.losses.motor_kw else []))}
    values = estimate(Problem(errors, _LEAST_NOISE), priors | {_LAG: Prior(0.0, _LAG_SD_S)})
    del values[_LAG]
    if not (start.given or values["max_regen_kw"].fitted):
        values["max_regen_kw"] = replace(values["max_regen_kw"], fitted=True, note=AT_LEAST)
    if not values["efficiency"].fitted and values["mass_kg"].fitted:
        note = "the logs tell only mass over efficiency, so this rests on the efficiency that was kept"
        values["mass_kg"] = replace(values["mass_kg"], note=values["mass_kg"].note or note)
    return values


def _power_w(outing: Outing) -> Floats:
    power_w = outing.run.power_w
    return np.full_like(outing.run.speed_mps, np.nan) if power_w is None else power_w


def _taught(outing: Outing) -> Mask:
    laps = [lap for lap in outing.clean if lap not in outing.held_out]
    mask = outing.during(laps[:: len(laps) // _MOST_LAPS + 1]) if laps else outing.racing
    mask = mask & np.isfinite(_power_w(outing))
    return np.asarray(mask & (np.cumsum(mask) <= _MOST_STEPS))


def _stretches(outing: Outing) -> Floats:
    if outing.clean:
        return np.floor(_STRETCHES * outing.place)
    return np.asarray(np.floor(outing.run.times_s / _STRETCH_S) % _STRETCHES)


def _gentle(outing: Outing) -> Floats:
    """Zero round a stamp on the brakes, which the smoothed speed spreads over the time before it."""
    jerk_mps3 = np.gradient(np.gradient(filled(outing.run.speed_mps), STEP_S), STEP_S)
    return np.asarray(minimum_filter1d(jerk_mps3 > -_STAMP_MPS3, _STAMP_STEPS), float)


def _standing_w(outings: Sequence[Outing]) -> float | None:
    idle_w = np.concatenate([_power_w(each)[each.standing & ~each.charging] for each in outings])
    idle_w = idle_w[np.isfinite(idle_w)]
    return float(np.median(idle_w)) if STEP_S * len(idle_w) > 3 else None
