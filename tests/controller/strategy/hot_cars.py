"""Seeded hot cars, and a plan's temperatures from the reference laps, node by node."""

import math
from dataclasses import replace

import numpy as np

from controller.model.heat import PerPart, ThermalMass, ThermalParts
from controller.model.track.grid import LapKind
from controller.strategy.plan import AS_MODELLED, Phase
from tests.controller.strategy.cases import HOUR_S, ruled, state

BATTERY = ThermalMass(150e3, 130, 25, 30, 55)
MOTOR = ThermalMass(15e3, 65, 40, 40, 150)
KINDS = ("battery", "motor", "both")


def hot(setup, battery=None, motor=None):
    return replace(setup, thermal=ThermalParts(battery, motor))


def random_parts(rng, kind, derates):
    def part(usual, capacities, coolings):
        start_c = usual.max_c - (usual.max_c - usual.coolant_c) * rng.uniform(0.05, 0.8)
        knee_c = usual.max_c - (usual.max_c - usual.coolant_c) * rng.uniform(0.05, 0.25)
        return replace(
            usual,
            capacity_j_k=rng.uniform(*capacities),
            cooling_w_k=rng.uniform(*coolings),
            start_c=start_c,
            derate_c=(knee_c, 2 * usual.max_c - knee_c) if derates else (),
            derate_share=(1.0, rng.uniform(0.1, 0.5)) if derates else (),
        )

    battery, motor = part(BATTERY, (60e3, 300e3), (60, 170)), part(MOTOR, (12e3, 50e3), (40, 70))
    return battery if kind != "motor" else None, motor if kind != "battery" else None


def race_by_laps(setup, seed, most_laps):
    """Each six seeds in a row give every kind of hot car, with and without derating."""
    rng = np.random.default_rng(seed)
    race = ruled(setup, laps=int(rng.integers(10, most_laps + 1)))
    race = hot(race, *random_parts(rng, KINDS[seed % 3], seed % 2))
    return race, state(race, 2 * HOUR_S, rng.uniform(0.4, 0.95))


def simulated(setup, start, plan, by=AS_MODELLED):
    """The peaks of each stint and its stop, and the levels at which the stops end."""
    now_c = np.array(start.temperature_c or setup.thermal.start_c, float)
    peaks_c, leaves_j = [], []
    for index, stint in enumerate(plan.stints):
        stops = index < plan.stops
        courses = [now_c[None]]
        for lap, share in _laps(setup, stint, index > 0, stops, by):
            courses.append(_driven_c(setup, lap, courses[-1][-1], by)[: math.ceil(share * len(lap.used_j))])
        if stops:
            course, leave_j = _stood_c(setup, stint, courses[-1][-1], by)
            courses.append(course)
            leaves_j.append(leave_j)
        now_c = courses[-1][-1]
        peaks_c.append(PerPart(*np.vstack(courses).max(axis=0)))
    return peaks_c, leaves_j


def _laps(setup, stint, from_box, stops, by):
    reference, count = setup.maps.reference, math.ceil(stint.laps)
    phases = stint.phases or (Phase(stint.laps, stint.lap_j),)
    budgets_j = [each.lap_j / by.energy for each in phases for _ in range(math.ceil(each.laps))]
    for lap, budget_j in enumerate(budgets_j[:count]):
        pace = reference.pace_within(reference.table(LapKind.BASE).used_j[:, -1], budget_j)
        kind = LapKind.of(from_box and lap == 0, stops and lap == count - 1)
        yield reference.profile(kind, pace), min(stint.laps - lap, 1)


def _driven_c(setup, lap, start_c, by):
    """The heat of each stage comes in at its middle, and fades from there."""
    time_s, course = by.lap_time * lap.elapsed_s, np.zeros((len(lap.elapsed_s), 2))
    for i, (part, heat_j) in enumerate(
        zip(setup.thermal, (lap.battery_heat_j, lap.motor_heat_j), strict=True)
    ):
        if part:
            rate = by.cooling[i] * part.cooling_w_k / part.capacity_j_k
            added_k = by.energy * np.diff(heat_j) / part.capacity_j_k
            held_k = np.cumsum(np.r_[0, added_k * np.exp(rate * (time_s[1:] + time_s[:-1]) / 2)])
            course[:, i] = part.coolant_c + (start_c[i] - part.coolant_c + held_k) * np.exp(-rate * time_s)
    return course


def _stood_c(setup, stint, start_c, by, steps=100):
    pack, parts, level_j = setup.pack, setup.thermal, stint.end_j
    course = [parts.after_c(start_c, (0, 0), stint.standing_s - stint.charge_s, by.cooling)]
    step_s = max(stint.charge_s / steps, 1e-9)
    for _ in range(steps):
        share = parts.battery.power_share(course[-1].battery) if parts.battery else 1
        added_j = pack.after_charging_j(level_j, step_s * by.charging * share) - level_j
        added_j = min(max(added_j, 0), (stint.charge_w or math.inf) * step_s)
        heat_j = setup.vehicle.charging_heat_w(added_j / step_s) * step_s
        course.append(parts.after_c(course[-1], (heat_j, 0), step_s, by.cooling))
        level_j += added_j
    return np.array(course), level_j
