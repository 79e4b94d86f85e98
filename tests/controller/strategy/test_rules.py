from collections import Counter

import numpy as np
import pytest

from controller.config.car import Battery
from controller.config.race import RaceFile
from controller.config.rules import Finish
from controller.config.schema import validate
from controller.errors import InputError
from controller.model.vehicle.battery import Pack
from controller.strategy.fallback import fallback_plan
from controller.strategy.feasible import refusal
from controller.strategy.plan import Method, PlanStatus, Rule
from controller.strategy.planner import Planner
from tests.controller.strategy.cases import (
    HOUR_S,
    RULES_DRAWN,
    planner,
    random_case,
    ruled,
    rules_broken,
    state,
)


def test_plan_driven_on_the_reference_laps_takes_its_time_and_breaks_only_the_rules_it_names(setup):
    rng, seen = np.random.default_rng(5), Counter()
    for _ in range(300):
        race, start, by = random_case(setup, rng, 2 * HOUR_S)
        plan = Planner(race).solve(start, corrections=by)
        if plan.status is not PlanStatus.GET_HOME:
            broken, finish_s = rules_broken(race, start, plan, by, slack_s=2.0)
            assert broken <= set(plan.broken)
            assert (plan.status is PlanStatus.BREAKS_RULES) == bool(plan.broken)
            assert race.rules.finish is Finish.TIME_LIMIT or finish_s == pytest.approx(
                plan.finish_s, rel=0.002
            )
            seen.update([*broken, plan.method])
    assert set(seen) == {*RULES_DRAWN, *Method}


def test_race_by_laps_ends_after_them_or_after_the_leader(setup):
    ours = planner(setup, laps=30)
    leading, lapped = (ours.solve(state(setup, left_s, 0.5, laps_done=10)) for left_s in (48 * HOUR_S, 2000))
    assert leading.laps == leading.total_laps == 20
    assert 2000 < lapped.finish_s + 150 < leading.finish_s
    assert lapped.total_laps < 20


def test_car_hurries_to_beat_a_closing_pit_lane_and_dawdles_for_an_opening_one(setup):
    def in_lap_j(**rules):
        return planner(setup, margin_s=0, **rules).alternative(state(setup, HOUR_S, 0.3), 1, 1).in_lap_j

    assert in_lap_j(pit_closed=[(0, 120)]) < in_lap_j() < in_lap_j(pit_closed=[(97, 200)])


def test_margin_gives_way_before_a_stop_is_missed(setup):
    plan = planner(setup, pit_window=(0, 97), margin_s=10).solve(state(setup, 2500, 0.25))
    assert (plan.status, plan.stops_this_lap) == (PlanStatus.OPTIMAL, True)


def test_compulsory_stop_is_made_on_the_last_lap_that_allows_it(setup):
    plan = planner(setup, min_stops=1, min_stop_time=60).solve(state(setup, 130, 0.5))
    assert (plan.status, plan.stops_this_lap) == (PlanStatus.OPTIMAL, True)


@pytest.mark.parametrize(
    ("rules", "now", "broken", "first_laps"),
    [
        ({"max_stint_time": 900}, {"stint_s": 880}, Rule.MAX_STINT_TIME, 1),
        ({"max_stint_time": 900}, {"stint_s": 880, "closed_for_s": 200}, Rule.MAX_STINT_TIME, 2),
        ({"min_stops": 3, "pit_window": (0, 150)}, {}, Rule.MIN_STOPS, 1),
        ({}, {"closed_for_s": 1400}, Rule.PIT_LANE, None),
    ],
)
def test_rules_that_can_no_longer_be_met_give_a_plan_that_finishes_and_says_so(
    setup, rules, now, broken, first_laps
):
    plan = planner(setup, **rules).solve(state(setup, 2000, 0.3, **now))
    assert (plan.status, plan.broken) == (PlanStatus.BREAKS_RULES, (broken,))
    assert first_laps in (None, plan.stints[0].laps)
    assert plan.finish_s > 1900


def test_car_that_can_keep_the_rules_by_waiting_in_its_box_does_so(setup):
    plan = planner(setup, max_stint_time=900, pit_window=(0, 300)).solve(state(setup, 2400, 0.3))
    assert plan.status is PlanStatus.OPTIMAL
    assert plan.stints[plan.stops - 1].charge_s > 1000


def test_compulsory_stop_does_not_count_on_a_late_flag(setup):
    for time_left_s in range(150, 500, 10):
        start = state(setup, time_left_s, 0.9, flag_delay_s=95)
        for plan in (
            planner(setup, min_stops=1).solve(start),
            fallback_plan(ruled(setup, min_stops=1), start),
        ):
            assert plan.stints[0].laps * 98 < time_left_s


def test_charger_limit_caps_the_curve():
    battery = Battery(capacity_kwh=30, min_soc=0, max_soc=1, charge_curve=((0, 300), (1, 200)))
    assert Pack.of(battery, charger_kw=100).time_to_full_s(0) == pytest.approx(0.3 * HOUR_S)


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        (
            {"min_stops": 2, "min_stop_time": "2m", "max_stint_time": "25m", "pit_window": ["15m", "45m"]},
            None,
        ),
        ({"laps": 20, "min_stops": 1}, None),
        ({"min_stops": 60}, "keep to min_stops$"),
        (
            {"min_stops": 4, "min_stop_time": "15m", "pit_closed": [[0, 60]]},
            "min_stops and min_stop_time together",
        ),
        ({"max_stint_time": "10m", "pit_window": ["20m", "40m"]}, "max_stint_time and pit_window together"),
        ({"max_stint_time": "25m", "pit_window": ["10m", "20m"]}, "max_stint_time and pit_window together"),
        ({"max_stint_time": 60}, "keep to max_stint_time$"),
        ({"pit_window": ["2h", "3h"]}, "opens at 2:00:00, but the race ends at 1:00:00"),
    ],
)
def test_rules_that_this_car_cannot_meet_are_named_before_the_start(setup, rules, cause):
    found = refusal(ruled(setup, **rules), setup.pack.max_j)
    assert found is None if cause is None else f"{found}$".count(cause)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"pit_window": ["40m", "20m"]}, "rules.pit_window.*not after its start"),
        ({"pit_window": "20m"}, "rules.pit_window.*its start and its end"),
        ({"pit_closed": ["5m", "10m"]}, r"rules.pit_closed\[1\].*its start and its end"),
        ({"pit_window": [True, 60]}, "rules.pit_window.*not a duration"),
        ({"min_stop_time": -5}, "rules.min_stop_time.*not a duration"),
        ({"max_stint_time": 0}, "above zero"),
        ({"laps": 3, "min_stops": 3}, "no room"),
        ({"laps": 30, "finish": "time_limit"}, "ends at the flag"),
        ({"min_stops": 1, "pit_window": [60, 90], "pit_closed": [[0, 120]]}, "covers the whole pit_window"),
    ],
)
def test_faulty_rules_are_refused_with_their_place(rules, message):
    with pytest.raises(InputError, match=message):
        validate({"rules": rules}, RaceFile, "race.toml")
