"""A synthetic car of known values, simulated apart from Boxlap's vehicle model, and its noisy log."""

import math
from functools import cache

import numpy as np

from codegen.fitting.outing import Outing
from codegen.fitting.values import changed
from codegen.telemetry.log import Channel, Log
from codegen.telemetry.run import run_of
from controller.config.car import Car

G, AIR = 9.81, 1.2
TRUE = {
    "mass_kg": 900.0,
    "efficiency": 0.9,
    "drag_area_m2": 1.1,
    "downforce_area_m2": 2.0,
    "rolling_resistance": 0.014,
    "cornering_loss": 0.025,
    "aux_power_kw": 1.5,
    "max_regen_kw": 60.0,
    "max_power_kw": 150.0,
    "grip": 1.3,
    "longitudinal_grip": 1.15,
    "losses.battery_kw": 0.2 * (150e3 / 550) ** 2 / 1e3,  # 0.2 ohm, at about 550 V under load
    "battery.capacity_kwh": 16.0,
    "battery.thermal.heat_capacity_kj_k": 120.0,
    "battery.thermal.cooling_w_k": 180.0,
    "battery.thermal.coolant_c": 24.0,
    "motor.thermal.heat_capacity_kj_k": 25.0,
    "motor.thermal.cooling_w_k": 150.0,
    "motor.thermal.coolant_c": 30.0,
}
CHARGE_CURVE = ((0.0, 120.0), (0.6, 120.0), (1.0, 30.0))
LAPS, STEP_M, STEP_S = 7, 1.0, 0.05
# How far the starting car is drawn from the truth: as far as the fit takes a team's figures to be off.
_START_SD = {"mass_kg": 0.02, "efficiency": 0.04, "battery.capacity_kwh": 0.1, "max_power_kw": 0.1}
_UNITS = {
    **{"Speed": "km/h", "Yaw rate": "deg/s", "Pack voltage": "V", "Pack current": "A", "SOC": "%"},
    **{"Battery temp": "C", "Motor temp": "C", "Latitude": "deg", "Longitude": "deg", "Altitude": "m"},
}


@cache
def lap_points():
    """A lap of 2.1 km with slow and fast corners, at even steps."""
    angle = np.linspace(0, 2 * np.pi, 20_000)
    radius = 260 * (1 + 0.28 * np.cos(2 * angle) + 0.2 * np.sin(3 * angle + 1) + 0.07 * np.cos(5 * angle))
    points = radius * np.exp(1j * angle)
    along = np.append(0, np.cumsum(np.abs(np.diff(points))))
    return np.interp(np.linspace(0, along[-1], round(along[-1] / STEP_M), endpoint=False), along, points)


def _speeds(curvature, slope, car, grip_share):
    """Flat out from rest to rest: a pass forwards under power, and one backwards on the brakes."""
    mass, grip = car["mass_kg"], grip_share * car["grip"]
    press = AIR / 2 * car["downforce_area_m2"] / mass
    squared = (grip * G / np.maximum(np.abs(curvature) - grip * press, 1e-5)).tolist()
    squared[0] = squared[-1] = 0.25
    for way, order in ((1, range(len(squared) - 1)), (-1, range(len(squared) - 1, 0, -1))):
        for here in order:
            v2, bend = squared[here], curvature[here]
            load = G + press * v2
            spare = car["longitudinal_grip"] * math.sqrt(max(load**2 - (v2 * bend / grip) ** 2, 0))
            if way > 0:
                spare = min(spare, 1e3 * car["max_power_kw"] / (mass * math.sqrt(v2)))
            gain = spare - way * _resistance_n(v2, bend, slope[here], car) / mass
            squared[here + way] = min(squared[here + way], v2 + 2 * STEP_M * gain)
    return np.array(squared)


def _resistance_n(v2, bend, slope, car):
    weight_n = car["mass_kg"] * G
    rolling_n = car["rolling_resistance"] * (weight_n + AIR / 2 * car["downforce_area_m2"] * v2)
    scrub_n = car["cornering_loss"] * weight_n * (v2 * bend / G) ** 2
    return AIR / 2 * car["drag_area_m2"] * v2 + rolling_n + scrub_n + weight_n * slope


@cache
def truth(grip_share=1.0, hill_m=0.0, start_c=26.0):
    """Exact channels: the car stands, drives seven laps, stands, and charges."""
    car, lap = TRUE, lap_points()
    chord = np.roll(lap, -1) - lap
    height = hill_m / 2 * np.sin(2 * np.pi * np.arange(len(lap)) / len(lap))
    laps = np.arange(round((LAPS + 0.5) * len(lap))) % len(lap)
    bend, slope = np.angle(chord / np.roll(chord, 1))[laps] / STEP_M, np.gradient(height, STEP_M)[laps]
    v2 = _speeds(bend, slope, car, grip_share)
    speed = np.sqrt(v2)
    force_n = car["mass_kg"] * np.gradient(v2, STEP_M) / 2 + _resistance_n(v2, bend, slope, car)
    wheels_w = np.maximum(force_n * speed, -1e3 * car["max_regen_kw"])
    at_s = 10 + np.append(0, np.cumsum(2 * STEP_M / (speed[1:] + speed[:-1])))
    times_s = np.arange(0, at_s[-1] + 330, STEP_S)
    speed, wheels_w, yaw = (np.interp(times_s, at_s, each, 0, 0) for each in (speed, wheels_w, bend * speed))
    motors_w = np.where(wheels_w > 0, wheels_w / car["efficiency"], wheels_w * car["efficiency"])
    points = np.interp(times_s, at_s, lap[laps])
    channels = {
        "Speed": 3.6 * speed,
        "Yaw rate": np.degrees(yaw),
        "Latitude": 52 + points.imag / 111_267,
        "Longitude": 5 + points.real / 68_678,
        "Altitude": np.interp(times_s, at_s, 100 + height[laps]),
    }
    charging = (times_s > at_s[-1] + 20) & (times_s < times_s[-1] - 20)
    return times_s, channels | _battery_and_heat(motors_w, motors_w - wheels_w, charging, start_c)


def _battery_and_heat(motors_w, motor_loss_w, charging, start_c):
    car, soc, rows = TRUE, 0.92, []
    parts_c = {"battery": start_c, "motor": 32.0}
    for drive_w, loss_w, plugged in zip(motors_w.tolist(), motor_loss_w.tolist(), charging, strict=True):
        open_v, power_w = 590 + 20 * soc, drive_w + 1e3 * car["aux_power_kw"]
        if plugged:
            amps = -1e3 * np.interp(soc, *zip(*CHARGE_CURVE, strict=True)) / open_v
        else:
            amps = (open_v - math.sqrt(open_v**2 - 4 * 0.2 * power_w)) / (2 * 0.2)
        rows.append((open_v - 0.2 * amps, amps, 100 * soc, *parts_c.values()))
        soc -= STEP_S * open_v * amps / (3.6e6 * car["battery.capacity_kwh"])
        for part, heat_w in (("battery", 0.2 * amps**2), ("motor", loss_w)):
            shed_w = car[f"{part}.thermal.cooling_w_k"] * (parts_c[part] - car[f"{part}.thermal.coolant_c"])
            parts_c[part] += STEP_S * (heat_w - shed_w) / (1e3 * car[f"{part}.thermal.heat_capacity_kj_k"])
    names = "Pack voltage", "Pack current", "SOC", "Battery temp", "Motor temp"
    return dict(zip(names, np.array(rows).T, strict=True))


def noisy(seed, without=(), **changes):
    """With white noise, sensors whose scales are a little off, and coarse readings."""
    random, (times_s, exact) = np.random.default_rng(seed), truth(**changes)
    white = {"Speed": 0.4, "Yaw rate": 1.0, "Pack voltage": 0.5, "Pack current": 2.0, "Altitude": 0.5}
    white |= {"Latitude": 4e-6, "Longitude": 6e-6, "SOC": 0.05, "Battery temp": 0.05, "Motor temp": 0.3}
    channels = {name: each + white[name] * random.standard_normal(len(each)) for name, each in exact.items()}
    for name, sd in (("Speed", 0.004), ("Pack current", 0.008), ("Yaw rate", 0.01)):
        channels[name] *= 1 + sd * random.standard_normal()
    for name, step in (("SOC", 0.5), ("Battery temp", 0.5), ("Motor temp", 0.1)):
        channels[name] = step * np.round(channels[name] / step)
    return times_s, {name: each for name, each in channels.items() if name not in without}


def outing(seed, **options):
    times_s, channels = noisy(seed, **options)
    named = tuple(Channel(name, _UNITS[name], each) for name, each in channels.items())
    return Outing.of(run_of(Log("synthetic", named, times_s, np.arange(len(times_s))), {}))


def write_csv(path, seed=0, every=2, until_s=np.inf, **options):
    times_s, channels = noisy(seed, **options)
    header = ",".join(["Time (s)", *(f"{name} ({_UNITS[name]})" for name in channels)])
    formats = ["%.2f", *("%.7f" if _UNITS[name] == "deg" else "%.2f" for name in channels)]
    table = np.column_stack([times_s, *channels.values()])[times_s < until_s][::every]
    np.savetxt(path, table, formats, ",", header=header, comments="")
    return path


def true_car():
    thermal = {"heat_capacity_kj_k": 1, "cooling_w_k": 1, "coolant_c": 20, "max_c": 150}
    shell = {key: value for key, value in TRUE.items() if "." not in key} | {
        "losses": {"battery_kw": 1},
        "battery": {"capacity_kwh": 1, "charge_curve": [[0, 100], [1, 50]], "thermal": thermal},
        "motor": {"thermal": thermal},
    }
    return changed(Car.model_validate(shell), TRUE)


def starting_car(seed):
    random = np.random.default_rng([seed, 1])
    drawn = {
        key: value * (1 + _START_SD.get(key, 0.15) * random.standard_normal()) for key, value in TRUE.items()
    }
    return changed(true_car(), drawn | {"efficiency": min(drawn["efficiency"], 0.99)})


def scores(physics):
    """How far each value is from the truth, in its own standard deviations."""
    return {key: (physics.values[key].value - value) / physics.values[key].sd for key, value in TRUE.items()}
