"""Small seeded races with mixes of the series' rules, and the planner against an exhaustive search."""

import math
from dataclasses import replace

import numpy as np

from controller.config.crew import RaceDriver, Tyres
from controller.model.heat import ThermalParts
from controller.strategy.planner import Planner
from tests.controller.strategy.cases import ruled, state, with_battery
from tests.controller.strategy.exhaustive import MOST_STOPS, Exhaustive, Schedule

LAP_S, LAP_KWH = 125.0, 2.0  # roughly, with the stops


def series_setup(setup, drivers=(), tyres=None, **rules):
    race = replace(ruled(setup, **rules), drivers=drivers, tyres=tyres)
    if race.rules.plugs_in:
        return race
    in_lap = replace(race.maps.in_lap, time_s=race.maps.in_lap.time_s - race.pack.connect_s)
    return replace(race, pack=replace(race.pack, connect_s=0.0), maps=replace(race.maps, in_lap=in_lap))


def random_series(setup, seed):
    """A setup, the state at its start, and whether its charger has a constant power."""
    rng = np.random.default_rng(seed)

    def maybe(value, otherwise=None, odds=0.3):
        return value if rng.random() < odds else otherwise

    def seconds(low, high):
        return round(rng.uniform(low, high))

    laps, charge = (
        int(rng.integers(6, 12)),
        rng.choice(["needed", "needed", "needed", "full", "none", "swap", "swap"]),
    )
    race_s, needed, swaps = laps * LAP_S, charge == "needed", charge == "swap"
    power_kw = rng.uniform(30, 90) if swaps else rng.uniform(150, 400)
    curve = maybe([(0, power_kw), (0.6, power_kw), (1, power_kw / 3)], [(0, power_kw)])
    capacity_kwh = LAP_KWH * laps * (rng.uniform(0.8, 1.3) if charge == "none" else rng.uniform(0.45, 0.9))
    drivers = tuple(
        RaceDriver(
            name=name,
            pace=round(rng.uniform(0.98, 1.06), 3),
            min_time=maybe(seconds(0.1 * race_s, 0.35 * race_s), 0),
            max_time=maybe(seconds(0.45 * race_s, 0.8 * race_s)),
            max_spell=maybe(seconds(0.35 * race_s, 0.6 * race_s)),
            min_rest=maybe(seconds(100, 0.4 * race_s), 0),
        )
        for name in "ABC"[: rng.choice([0, 2, 2, 3])]
    )
    tyres = Tyres(
        wear_s=rng.uniform(0.2, 3),
        cold_s=rng.uniform(0, 3),
        sets=maybe(2),
        change_time=seconds(5, 60),
        change_while_charging=maybe(False, True, 0.5),
        start_laps=maybe(4, 0),
    )
    first, opens_s, closed_s = (
        int(rng.integers(1, laps - 1)),
        seconds(0.2 * race_s, 0.6 * race_s),
        seconds(0, race_s),
    )
    change = [{"driver_change_laps": (first, first + 1)}, {"driver_change_window": (opens_s, opens_s + 200)}]
    min_stops = maybe(int(rng.integers(1, 3)), 0, 0.2)
    rules = {
        "laps": maybe(laps, None, 0.7),
        "charge": charge,
        "margin_s": 0,
        "min_stops": min_stops,
        "max_stops": maybe(max(min_stops, int(rng.integers(1, 3))), MOST_STOPS),
        "min_stop_time": maybe(seconds(20, 150), 0),
        "max_stint_time": maybe(seconds(0.4 * race_s, 0.7 * race_s), None, 0.2),
        "pit_window": maybe(
            (seconds(0.1 * race_s, 0.35 * race_s), seconds(0.5 * race_s, 0.9 * race_s)), None, 0.2
        ),
        "pit_closed": maybe([(closed_s, closed_s + seconds(30, 300))], (), 0.2),
        "max_charge_kwh": maybe(rng.uniform(0.15, 0.6) * capacity_kwh) if needed else None,
        "max_charge_time": maybe(seconds(20, 100), None, 0.2) if needed else None,
        "max_stint_kwh": maybe(rng.uniform(0.6, 0.9) * capacity_kwh, None, 0.2),
        "max_race_kwh": maybe(rng.uniform(0.7, 1.1) * LAP_KWH * laps, None, 0.2),
        "swap_time": seconds(15, 70) if swaps else None,
        "packs": maybe(2, None, 0.5) if swaps else None,
        "driver_change_time": seconds(0, 70),
        "driver_change_while_charging": maybe(False, True, 0.5),
        **(maybe(change[rng.integers(2)], {}, 0.4) if drivers else {}),
    }
    battery = with_battery(
        replace(setup, thermal=ThermalParts()), {"capacity_kwh": capacity_kwh, "charge_curve": curve}
    )
    race = series_setup(battery, drivers, maybe(tyres, None, 0.4), **rules)
    return race, state(race, 3 * race_s if rules["laps"] else race_s, 0.95), len(curve) == 1


def schedule_of(plan):
    stops = plan.stints[: plan.stops]
    return Schedule(
        tuple(int(each.laps) for each in plan.stints),
        tuple(each.driver or 0 for each in plan.stints),
        tuple(each.work.tyres for each in stops),
        tuple(each.work.swap for each in stops),
    )


def against_the_search(race, start, is_exact):
    """The share of the race's time by which the plan is slower than the best, and by which it is quicker than
    its own schedule allows. None if both find the race impossible, or if it ends in a wait for the flag."""
    plan, search = Planner(race).solve(start), Exhaustive(race, start)
    laps, timed = int(plan.total_laps), not race.rules.laps
    if plan.broken or plan.runs_dry or laps < (race.rules.laps or 0):
        return None if timed or search.quickest_s(race.rules.laps) == math.inf else (math.inf, 0.0)
    if timed and plan.finish_s < start.time_left_s:
        return None
    quicker = search.time_s(schedule_of(plan)) / plan.finish_s - 1 if is_exact else 0.0
    slower = plan.finish_s / min(search.quickest_s(laps, plan.finish_s), plan.finish_s) - 1
    if timed:  # a lap more must start before the flag, and cannot be quicker than the quickest
        latest_s = start.time_left_s + min(search.paces) * race.maps.base_lap.time_s[-1]
        slower = max(slower, latest_s / min(search.quickest_s(laps + 1, latest_s), latest_s) - 1)
    return slower, quicker
