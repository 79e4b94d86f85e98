"""Plans for a car that heat holds back."""

import math
from dataclasses import replace

import numpy as np
import pytest

from controller.config.rules import Finish
from controller.model.heat import PerPart
from controller.model.library import SolverError
from controller.strategy.fallback import fallback_plan
from controller.strategy.plan import AS_MODELLED, Corrections, PlanStatus
from controller.strategy.planner import Planner
from tests.controller.strategy.cases import HOUR_S, loss, random_case, ruled, state
from tests.controller.strategy.hot_cars import (
    BATTERY,
    KINDS,
    MOTOR,
    hot,
    race_by_laps,
    random_parts,
    simulated,
)
from tests.controller.strategy.hot_grid import HotGrid

MOST_LOSS = 1e-3
MOST_OVER_K = 0.3


def plan_of(race, temperature_c=None, hours=1, by=AS_MODELLED, **more):
    start = state(race, hours * HOUR_S, more.pop("soc", 0.95), temperature_c=temperature_c, **more)
    return start, Planner(race).solve(start, None, by)


def most_over_k(race, start, plan, by=AS_MODELLED, first_stint=0):
    peaks_c, _ = simulated(race, start, plan, by)
    limits_c = [
        part.max_c - margin_k if part else math.inf
        for part, margin_k in zip(race.thermal, by.margin_k, strict=True)
    ]
    return np.max(np.subtract(peaks_c[first_stint:], limits_c))


@pytest.fixture
def timed(setup):
    return ruled(setup, finish=Finish.TIME_LIMIT)


@pytest.mark.parametrize("seed", range(6))
def test_fine_grid_has_no_better_plan_with_heat(setup, seed):
    race, start = race_by_laps(setup, seed, 17)
    plan, best_s = Planner(race).solve(start), HotGrid(race, start, 40, 36).finish_s(race.rules.laps)
    assert plan.total_laps == race.rules.laps
    assert -5 * MOST_LOSS < plan.finish_s / best_s - 1 <= MOST_LOSS
    assert plan.stints[0].phases


def test_plan_and_fallback_keep_the_limits_at_every_node_under_any_rules(setup):
    at_a_limit = 0
    for seed in range(36):
        rng = np.random.default_rng(seed)
        race, start, by = random_case(setup, rng, HOUR_S)
        race = hot(race, *random_parts(rng, KINDS[seed % 3], seed % 2))
        by = replace(by, cooling=PerPart(*rng.uniform(0.8, 1.2, 2)), margin_k=PerPart(*rng.uniform(0, 1, 2)))
        for plan in (Planner(race).solve(start, None, by), fallback_plan(race, start, by)):
            over_k = most_over_k(race, start, plan, by)
            assert over_k <= MOST_OVER_K
            at_a_limit += over_k > -MOST_OVER_K
            planned_j = [each.leave_j for each in plan.stints[: plan.stops]]
            assert simulated(race, start, plan, by)[1] == pytest.approx(planned_j, abs=3e5)
    assert at_a_limit > 30


@pytest.mark.parametrize("hours", [1, 6, 24])
def test_each_stints_peaks_are_those_of_its_laps_and_its_stop(setup, hours):
    race = hot(setup, BATTERY, replace(MOTOR, cooling_w_k=55))
    start, plan = plan_of(race, hours=hours)
    peaks_c, _ = simulated(race, start, plan)
    above_k = np.subtract([(each.peak_battery_c, each.peak_motor_c) for each in plan.stints], peaks_c)
    assert above_k.min() > -MOST_OVER_K
    assert above_k.max() < 1  # a rising temperature peaks a little before the lap ends
    assert abs(most_over_k(race, start, plan)) < MOST_OVER_K


@pytest.mark.parametrize("hours", [0.2, 1, 24])
def test_limit_that_never_binds_gives_the_plan_without_heat(setup, hours):
    _, cold = plan_of(setup, hours=hours)
    _, plan = plan_of(hot(setup, replace(BATTERY, max_c=120), replace(MOTOR, max_c=400)), hours=hours)
    stints = tuple(replace(each, peak_battery_c=None, peak_motor_c=None) for each in plan.stints)
    assert replace(plan, stints=stints, solve_ms=0) == replace(cold, solve_ms=0)
    assert plan.stints[0].peak_motor_c > 100


def test_published_planner_knows_no_heat(setup):
    published = replace(setup, as_published=True)
    assert plan_of(hot(published, BATTERY, MOTOR))[1].stints == plan_of(published)[1].stints


@pytest.mark.parametrize("seed", range(12))
def test_more_cooling_or_a_higher_limit_never_plans_less(timed, seed):
    rng = np.random.default_rng(seed)
    race = hot(timed, *random_parts(rng, KINDS[seed % 3], seed % 2))
    start, plan = plan_of(race, hours=(1, 1, 1, 6)[seed % 4])
    higher = hot(race, *(part and replace(part, max_c=part.max_c + 1) for part in race.thermal))
    cooled = Planner(race).solve(start, None, Corrections(cooling=PerPart(1.1, 1.1)))
    for other in (Planner(higher).solve(start), cooled):
        assert loss(race, start, other, plan.laps, plan.finish_s) <= MOST_LOSS
    assert cooled.laps > plan.laps


@pytest.mark.parametrize(
    ("index", "part", "now_c"), [(0, BATTERY, 48), (1, MOTOR, 115)], ids=["battery", "motor"]
)
def test_price_of_heat_is_what_a_warmer_start_costs(setup, index, part, now_c):
    race = hot(ruled(setup, laps=9), *(part if each == index else None for each in range(2)))
    step_k = (part.max_c - now_c) / 4
    cooler, plan, warmer = (
        plan_of(race, PerPart(each, each))[1] for each in now_c + step_k * np.arange(-1, 2)
    )
    slope = (warmer.finish_s - cooler.finish_s) / (2 * step_k * part.capacity_j_k)
    assert plan.heat_price[index] == pytest.approx(slope, rel=0.2)
    assert plan.heat_price[1 - index] == 0


def test_cold_motor_starts_above_the_pace_that_it_can_hold(timed):
    race = hot(timed, motor=replace(MOTOR, cooling_w_k=45))
    (_, cold), (_, warm) = (plan_of(race, PerPart(0, motor_c)) for motor_c in (40, 147))
    assert cold.base_lap_j == pytest.approx(cold.stints[0].phases[0].lap_j)
    assert cold.base_lap_j > 1.1 * warm.base_lap_j
    assert warm.base_lap_j == pytest.approx(warm.stints[0].phases[-1].lap_j, rel=0.03)


def test_battery_at_its_limit_charges_on_the_power_that_its_cooling_takes(timed):
    race = hot(timed, replace(BATTERY, capacity_j_k=40e3))
    _, plan = plan_of(race, PerPart(BATTERY.max_c - 0.5, 0), soc=0.07, stood_s=5.0)
    cooling_w = BATTERY.cooling_w_k * (BATTERY.max_c - BATTERY.coolant_c)
    stop = plan.stints[0]
    room_w = 0.5 * race.thermal.battery.capacity_j_k / stop.charge_s
    assert 0.95 * cooling_w < race.vehicle.charging_heat_w(stop.charge_w) < cooling_w + room_w


def test_derated_charger_takes_longer_and_derated_car_is_slower(setup):
    def halved(part):
        return replace(part, max_c=250, derate_c=(0.0,), derate_share=(0.5,))

    stop = plan_of(hot(setup, halved(BATTERY)))[1].stints[0]
    curve_s = setup.pack.time_to_full_s(stop.end_j) - setup.pack.time_to_full_s(stop.leave_j)
    assert stop.charge_s == pytest.approx(2 * curve_s, rel=1e-3)
    sprint = hot(ruled(setup, laps=3), motor=halved(MOTOR))
    start, plan = plan_of(sprint)
    assert plan.finish_s == pytest.approx(3 * HotGrid(sprint, start).flat_out_s(0.5), rel=0.005)


@pytest.mark.parametrize("in_box", [None, 5.0])
def test_car_over_its_limits_cools_first_and_then_keeps_them(timed, in_box):
    race = hot(timed, BATTERY, MOTOR)
    start, plan = plan_of(race, PerPart(60, 175), soc=0.6, stood_s=in_box)
    assert plan.status is PlanStatus.OPTIMAL
    first = 1 if in_box else 0
    cooling = plan.stints[first].phases[0]
    assert cooling.laps <= 2  # with no heat at all, the battery takes 210 s to cool
    assert cooling.lap_j < 0.9 * plan.stints[first].phases[1].lap_j
    assert most_over_k(race, start, plan, first_stint=first + 1) <= MOST_OVER_K
    assert plan.laps > 0.93 * plan_of(race, PerPart(54, 145), soc=0.6, stood_s=in_box)[1].laps


def test_part_without_cooling_spreads_its_room_over_the_race(timed):
    race = hot(timed, replace(BATTERY, capacity_j_k=300e3, cooling_w_k=0))
    start, plan = plan_of(race)
    assert abs(most_over_k(race, start, plan)) < MOST_OVER_K
    laps_j = [phase.lap_j for stint in plan.stints for phase in stint.phases]
    assert max(laps_j) < 1.25 * min(laps_j)


def test_car_that_no_pace_keeps_cool_finishes_at_the_slowest(timed):
    race = hot(timed, motor=replace(MOTOR, cooling_w_k=2, start_c=140))
    _, plan = plan_of(race)
    assert plan.stints[0].peak_motor_c > MOTOR.max_c + 10
    assert plan.stints[0].lap_time_s == pytest.approx(race.maps.base_lap.time_s[0])
    assert plan.finish_s == pytest.approx(HOUR_S)


def test_plan_with_heat_is_worse_without_the_cone_program(timed):
    race = hot(timed, BATTERY, MOTOR)
    start, plan = plan_of(race)
    assert fallback_plan(race, start).laps < (1 - MOST_LOSS) * plan.laps


def test_temperature_that_is_no_number_is_refused(setup):
    with pytest.raises(SolverError, match="bad_input"):
        plan_of(hot(setup, BATTERY), PerPart(math.nan, 0))
