"""Other batteries, seeded rules and states, and an audit of any plan."""

from dataclasses import replace

import numpy as np
import pytest

from controller.config.car import Battery
from controller.config.race import PlannerLimits
from controller.config.rules import Charging, Finish, Rules
from controller.model.track.grid import LapKind
from controller.model.vehicle.battery import Pack
from controller.strategy.plan import AS_MODELLED, Corrections, RaceState, Rule
from controller.strategy.planner import Planner

KINETIC_J = 2e6
HOUR_S = 3600.0
RULES_DRAWN = (Rule.MAX_STINT_TIME, Rule.MIN_STOPS, Rule.PIT_LANE)  # by `random_case`
SHAPES = ("falling", "rising then falling", "stepped")
BATTERIES = {
    "two-lap battery": {"capacity_kwh": 5, "charge_curve": [(0, 150)]},
    "strong taper": {"capacity_kwh": 12, "charge_curve": [(0, 400), (1, 60)]},
    "power rises before it tapers": {
        "capacity_kwh": 12,
        "charge_curve": [(0, 120), (0.3, 350), (0.5, 350), (1, 40)],
    },
    "large battery": {"capacity_kwh": 90, "charge_curve": [(0, 600), (1, 100)]},
}


def ruled(setup, **rules):
    return replace(setup, rules=Rules(**rules), limits=PlannerLimits(time_limit_ms=60_000))


def planner(setup, **rules):
    return Planner(ruled(setup, **rules))


def state(setup, time_left_s, soc, flag_delay_s=0.0, **more):
    return RaceState(time_left_s, soc * setup.pack.capacity_j, KINETIC_J, flag_delay_s, **more)


def random_battery(rng, shape):
    socs = np.linspace(0, 1, 6)
    falling = np.sort(rng.uniform(60, 400, 6))[::-1]
    curves = {
        "falling": zip(socs, falling, strict=True),
        "rising then falling": zip(socs, falling[[4, 1, 0, 2, 3, 5]], strict=True),
        "stepped": [
            (soc + side * 0.19, power_kw)
            for soc, power_kw in zip(socs[:-1], rng.permutation(falling)[:-1], strict=True)
            for side in (0, 1)
        ],
    }
    return {"capacity_kwh": rng.uniform(8, 25), "charge_curve": [tuple(map(float, x)) for x in curves[shape]]}


def with_battery(setup, battery):
    """Another battery, by its name or its keys, needs only a rescaled budget in the lap maps."""
    keys = BATTERIES[battery] if isinstance(battery, str) else battery
    pack, maps = Pack.of(Battery(connect_s=setup.pack.connect_s, **keys)), setup.maps
    scale = setup.pack.peak_power_w / pack.peak_power_w
    maps = replace(
        maps,
        floor_j=pack.min_j + 4e5,
        base_lap=replace(maps.base_lap, charge_s=scale * maps.base_lap.charge_s),
        in_lap=replace(maps.in_lap, charge_s=scale * maps.in_lap.charge_s),
    )
    return replace(setup, pack=pack, maps=maps)


def random_case(setup, rng, longest_s):
    """A setup with a mix of rules, a state on the track or in the box, and corrections."""

    def maybe(value, otherwise=None, odds=0.4):
        return value if rng.random() < odds else otherwise

    left_s, elapsed_s, stint_s = rng.uniform(30, longest_s), rng.uniform(0, 900), setup.pack.max_j / 7e4
    starts_s = elapsed_s + rng.uniform(0, left_s, 3)
    finish = maybe(Finish.TIME_LIMIT, Finish.FLAG, 0.3)
    rules = ruled(
        setup,
        finish=finish,
        laps=maybe(int(left_s / 130) + 9) if finish is Finish.FLAG else None,
        charge=maybe(Charging.FULL, Charging.NEEDED, 0.2),
        min_stops=maybe(int(rng.integers(1, 6)), 0),
        min_stop_time=maybe(round(rng.uniform(10, 300)), 0),
        max_stint_time=maybe(round(rng.uniform(300, 300 + stint_s))),
        pit_window=maybe(
            (elapsed_s + left_s * rng.uniform(0, 0.3), elapsed_s + left_s * rng.uniform(0.5, 1))
        ),
        pit_closed=maybe([(each, each + rng.uniform(1, min(400, left_s / 8))) for each in starts_s], ()),
        margin_s=maybe(5, 0),
    )
    start = state(
        setup,
        left_s,
        rng.uniform(0.05, 0.95),
        maybe(rng.uniform(0, 100), 0.0),
        elapsed_s=elapsed_s,
        laps_done=int(rng.integers(0, 9)),
        stops_made=int(rng.integers(0, 2)),
        stint_s=rng.uniform(0, 250),
        closed_for_s=maybe(rng.uniform(0, 400), 0.0, 0.2),
    )
    start = maybe(replace(start, kinetic_j=0.0, stood_s=rng.uniform(5, 100)), start, 0.25)
    return rules, start, maybe(Corrections(*rng.uniform(0.85, 1.15, 3), rng.uniform(0, 1e6)), AS_MODELLED)


def with_rules(setup, **changes):
    return replace(setup, rules=setup.rules.model_copy(update=changes))


def loss(race, start, plan, laps, finish_s):
    """The share by which a plan falls short of those laps and that finish. A wait for the flag is no loss."""
    if race.rules.finish is Finish.TIME_LIMIT or plan.total_laps != laps:
        return 1 - plan.total_laps / laps
    waits = race.rules.max_stint_time and laps + start.laps_done < (race.rules.laps or np.inf)
    flag_s = start.time_left_s + start.flag_delay_s if waits else 0
    return max(plan.finish_s, flag_s) / max(finish_s, flag_s) - 1


def rules_broken(setup, start, plan, by=AS_MODELLED, slack_s=0.0):
    """The rules that a plan breaks when driven on the reference laps, and its finish. Checks its charging.

    Those laps differ a little from the maps, so a rule counts as broken only by more than `slack_s`.
    """
    pack, rules, broken = setup.pack, setup.rules, set()
    base, into, out = (setup.maps.reference.table(kind) for kind in (LapKind.BASE, LapKind.IN, LapKind.OUT))
    time_s, level_j, stint_s = 0.0, start.energy_j, start.stint_s
    for index, stint in enumerate(plan.stints):
        stops, from_box = index < plan.stops, index > 0
        if stint.laps:
            used_j, driving_s = (
                (stint.laps * plain + stops * (a - plain) + from_box * (b - plain))[::-1, -1]
                for plain, a, b in (
                    (base.used_j, into.used_j, out.used_j),
                    (base.elapsed_s, into.elapsed_s, out.elapsed_s),
                )
            )
            spent_j = (level_j - stint.end_j) / by.energy
            if stops and not from_box:  # the in-lap starts at the state's speed
                spent_j += start.kinetic_j
                used_j = used_j + setup.vehicle.kinetic_j(into.speed_mps[::-1, 0])
            assert stint.end_j >= setup.maps.floor_j + by.reserve_j - 1
            # Between the paces, the energy's inverse follows the time better than a straight line does.
            lap_s = by.lap_time * np.interp(-1 / spent_j, -1 / used_j, driving_s)
            time_s, stint_s = time_s + lap_s, stint_s * (not from_box) + lap_s
            if not stops and plan.total_laps + start.laps_done < (rules.laps or np.inf):
                stint_s += max(start.time_left_s - time_s, 0)
            if rules.finish is Finish.TIME_LIMIT:
                stint_s -= max(time_s - start.time_left_s, 0)
            if stint_s > (rules.max_stint_time or np.inf) + slack_s:
                broken.add(Rule.MAX_STINT_TIME)
            entries_s = time_s - by.lap_time * setup.lane_s + np.array([-slack_s, 0, slack_s])
            if stops and not any(
                each >= start.closed_for_s and rules.pit_open(start.elapsed_s + each) for each in entries_s
            ):
                broken.add(Rule.PIT_LANE)
        if stops:
            assert stint.leave_j == pytest.approx(
                pack.after_charging_j(stint.end_j, stint.charge_s * by.charging), abs=100
            )
            assert (
                pack.connect_s if stint.laps else start.stood_s
            ) + stint.charge_s >= rules.min_stop_time - 1e-6
            time_s, level_j = time_s + pack.connect_s * bool(stint.laps) + stint.charge_s, stint.leave_j
    if start.stops_made + plan.stops < rules.min_stops:
        broken.add(Rule.MIN_STOPS)
    return broken, time_s
