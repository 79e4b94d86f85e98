from collections import Counter

import numpy as np
import pytest

from controller.strategy.fallback import fallback_plan
from controller.strategy.plan import Corrections, PlanStatus, Rule
from controller.strategy.planner import Planner
from tests.controller.strategy.cases import HOUR_S, RULES_DRAWN, random_case, ruled, rules_broken, state


def test_fallback_breaks_only_the_rules_that_it_names_and_stays_close_to_the_solver(setup):
    rng, seen, behind, needless = np.random.default_rng(6), Counter(), [], 0
    for _ in range(200):
        race, start, by = random_case(setup, rng, 2 * HOUR_S)
        plan, best = fallback_plan(race, start, by), Planner(race).solve(start, corrections=by)
        assert (plan.status, plan.runs_dry, plan.cone_solves) == (PlanStatus.FALLBACK, best.runs_dry, 0)
        if not plan.runs_dry:
            assert rules_broken(race, start, plan, by, slack_s=3.0)[0] <= set(plan.broken)
            needless += bool(plan.broken) and not best.broken
            seen.update(plan.broken)
        if best.status is PlanStatus.OPTIMAL:
            behind.append(best.laps - plan.laps)
    assert set(seen) == set(RULES_DRAWN)
    assert needless == 0
    assert np.mean(behind) < 0.01


@pytest.mark.parametrize("hours", [1, 24])
def test_fallback_is_within_a_tenth_of_a_percent_of_the_solver(setup, hours):
    start = state(setup, hours * HOUR_S + 60, 0.95)
    assert fallback_plan(setup, start).laps == pytest.approx(Planner(setup).solve(start).laps, rel=0.001)


def test_overlong_stint_ends_at_once(setup):
    plan = fallback_plan(ruled(setup, max_stint_time=900), state(setup, 2000, 0.8, stint_s=880))
    assert (plan.broken, plan.stops_this_lap) == ((Rule.MAX_STINT_TIME,), True)


@pytest.mark.parametrize("time_left_s", [50, HOUR_S])
def test_empty_battery_heads_for_the_pits(setup, time_left_s):
    plan = fallback_plan(setup, state(setup, time_left_s, 0.0))
    assert (plan.runs_dry, plan.stops_this_lap) == (True, True)


def test_car_in_its_box_that_no_charge_can_carry_a_lap_charges_full(setup):
    start, by = state(setup, HOUR_S, 0.2, stood_s=5), Corrections(reserve_j=setup.pack.max_j)
    for plan in (fallback_plan(setup, start, by), Planner(setup).solve(start, corrections=by)):
        assert (plan.runs_dry, plan.stints[0].laps) == (True, 0)
        assert plan.stints[0].leave_j == pytest.approx(setup.pack.max_j)


@pytest.mark.parametrize("stood_s", [None, 5])
def test_state_that_the_planner_refuses_gives_the_way_home_and_a_full_charge(setup, stood_s):
    plan = fallback_plan(setup, state(setup, np.nan, 0.3, stood_s=stood_s))
    first = plan.stints[0]
    assert (plan.status, plan.runs_dry, first.laps) == (PlanStatus.FALLBACK, True, stood_s is None)
    assert setup.pack.after_charging_j(first.end_j, first.charge_s) == pytest.approx(setup.pack.max_j)
