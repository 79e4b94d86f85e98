"""Plans under a series' rules."""

from dataclasses import replace
from itertools import pairwise

import pytest

from controller.config.crew import RaceDriver, Tyres
from controller.config.race import PlannerLimits
from controller.model.ledger import DriverTime
from controller.model.series import first_ledger
from controller.strategy.feasible import refusal
from controller.strategy.plan import PlanStatus, Rule
from controller.strategy.planner import Planner
from tests.controller.strategy.cases import HOUR_S, loss, state
from tests.controller.strategy.series_cases import against_the_search, random_series, series_setup


def drivers(*keys):
    return tuple(RaceDriver(name=f"Driver {number}", **each) for number, each in enumerate(keys))


def test_plans_equal_an_exhaustive_search(setup):
    """tests/benchmarks/test_series_plans.py tries many more."""
    shares = [found for seed in range(25) if (found := against_the_search(*random_series(setup, seed)))]
    assert len(shares) >= 15
    assert max(map(max, shares)) <= 2e-4


@pytest.mark.parametrize("hours", [0.5, 1, 3, 24])
@pytest.mark.parametrize("finish", ["flag", "time_limit"])
def test_rules_that_ask_nothing_give_the_plan_of_the_dynamic_programme(setup, hours, finish):
    start = state(setup, hours * HOUR_S, 0.6)
    plain = Planner(series_setup(setup, finish=finish)).solve(start)
    idle = series_setup(setup, drivers({}, {}), finish=finish, max_stops=5000, driver_change_time=300)
    assert abs(loss(idle, start, Planner(idle).solve(start), plain.total_laps, plain.finish_s)) <= 2e-4


def test_a_race_with_no_stop_spreads_the_battery_evenly(setup):
    race = series_setup(setup, charge="none", laps=15)
    (stint,) = Planner(race).solve(state(race, HOUR_S, 0.9)).stints
    assert 15 * stint.lap_j == pytest.approx(0.9 * race.pack.capacity_j - race.maps.floor_j)


def test_tyres_are_changed_at_even_ages(setup):
    race = series_setup(setup, tyres=Tyres(wear_s=0.2, sets=3), laps=90)
    plan = Planner(race).solve(state(race, 4 * HOUR_S, 0.6))
    done = [
        sum(each.laps for each in plan.stints[: i + 1])
        for i, each in enumerate(plan.stints)
        if each.work.tyres
    ]
    ages = [later - earlier for earlier, later in pairwise([0, *done, 90])]
    assert len(ages) == 3
    assert max(ages) - min(ages) <= max(each.laps for each in plan.stints)


def test_a_day_is_shared_within_every_drivers_limits_and_the_quickest_drives_most(setup):
    limits = {"min_time": "3h", "max_time": "7h", "max_spell": "1h", "min_rest": "1h"}
    race = series_setup(setup, drivers(*({"pace": 1 + k / 100} | limits for k in range(4))))
    plan, lane_s = Planner(race).solve(state(race, 24 * HOUR_S, 0.95)), 0.0
    driven_s, got_out_s, now_s, spell_s = [0.0] * 4, {}, 0.0, 0.0
    for stint in plan.stints:
        time_s, lane_s = stint.laps * stint.lap_time_s + lane_s, stint.lost_s - stint.standing_s
        assert spell_s or now_s - got_out_s.get(stint.driver, -HOUR_S) >= HOUR_S - 30
        driven_s[stint.driver], now_s, spell_s = (
            driven_s[stint.driver] + time_s,
            now_s + time_s,
            spell_s + time_s,
        )
        assert spell_s <= HOUR_S
        if stint.work.driver is not None:
            got_out_s[stint.driver], spell_s = now_s, 0.0
        now_s += stint.standing_s
    assert not plan.broken
    assert 6.7 * HOUR_S < driven_s[0] <= 7 * HOUR_S
    assert 3 * HOUR_S <= driven_s[3] < 3.3 * HOUR_S


def test_a_driver_who_is_over_time_comes_in_at_once_and_the_plan_says_so(setup):
    race = series_setup(setup, drivers({"max_time": "10m"}, {}))
    start = state(race, HOUR_S / 2, 0.9, elapsed_s=700.0, stint_s=700.0, laps_done=6)
    plan = Planner(race).solve(start)
    assert (plan.status, plan.broken) == (PlanStatus.BREAKS_RULES, (Rule.DRIVER_TIME,))
    assert (plan.stints[0].laps, plan.stints[1].driver) == (1, 1)


@pytest.mark.parametrize(
    ("crew", "rules", "broken"),
    [
        (({}, {"min_time": "40m"}), {}, Rule.DRIVER_MIN_TIME),
        (({}, {}), {"driver_change_laps": (2, 3)}, Rule.DRIVER_CHANGE),
        (({}, {}), {"max_stops": 1, "min_stops": 1, "max_stint_time": "20m", "laps": 21}, Rule.MAX_STOPS),
        (({}, {}), {"max_race_kwh": 20, "laps": 21}, Rule.ENERGY_LIMIT),
    ],
)
def test_a_rule_that_can_no_longer_be_kept_is_the_only_one_named(setup, crew, rules, broken):
    race = series_setup(setup, drivers(*crew), **rules)
    ledger = replace(first_ledger(race), drivers=(DriverTime(700), DriverTime()), used_j=20 * 3.6e6)
    start = state(
        race, HOUR_S / 2, 0.9, elapsed_s=900.0, stint_s=100.0, laps_done=6, stops_made=1, ledger=ledger
    )
    plan = Planner(race).solve(start)
    assert plan.broken == (broken,)
    assert plan.total_laps > 12


@pytest.mark.parametrize(
    ("crew", "rules", "keys"),
    [
        ((), {"charge": "none", "min_stop_time": 30}, 'keep to charge = "none"'),
        (
            (),
            {"max_stops": 1, "max_charge_kwh": 1, "max_stint_time": "50m"},
            "max_charge_kwh and max_stops together",
        ),
        ((), {"max_stint_kwh": 5, "max_stops": 2}, "max_stint_kwh and max_stops together"),
        (({"max_time": "20m"},) * 2, {}, "keep to drivers.max_time"),
        (({"min_time": "40m", "max_spell": "50m"},) * 2, {}, "keep to drivers.min_time"),
        (
            ({}, {}),
            {"driver_change_laps": (2, 3), "pit_window": ("20m", "50m")},
            "driver_change_laps and pit_window",
        ),
    ],
)
def test_rules_that_clash_are_refused_by_their_keys(setup, crew, rules, keys):
    assert keys in refusal(series_setup(setup, drivers(*crew), **rules), 0.55 * setup.pack.capacity_j)


def test_a_plan_that_is_out_of_time_still_keeps_the_rules_that_it_can(setup):
    race = series_setup(setup, drivers(*[{"max_spell": "1h"}] * 2), driver_change_laps=(2, 3))
    race = replace(race, limits=PlannerLimits(time_limit_ms=0))
    start = state(race, 6 * HOUR_S, 0.6, elapsed_s=900.0, stint_s=900.0, laps_done=8)
    assert Planner(race).solve(start).broken == (Rule.DRIVER_CHANGE,)
