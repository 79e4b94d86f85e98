from dataclasses import replace

import numpy as np
import pytest

from codegen.benchmark.mip import Scip
from codegen.benchmark.plans import problem_one
from codegen.benchmark.problem_one import state_problem_one
from controller.config.race import PlannerLimits
from controller.config.rules import Charging, Finish
from controller.model.library import SolverError
from controller.strategy.plan import Corrections, PlanStatus
from controller.strategy.planner import Planner
from tests.controller.strategy.cases import BATTERIES, HOUR_S, KINETIC_J, planner, ruled, state, with_battery
from tests.controller.strategy.enumeration import Enumeration


def assert_equals_enumeration(setup, finish, cases, seed):
    rng = np.random.default_rng(seed)
    for times_s, socs, count in cases:
        for _ in range(count):
            race = ruled(
                setup, finish=finish, charge=Charging.FULL if rng.random() < 0.3 else Charging.NEEDED
            )
            start = state(
                setup, rng.uniform(*times_s), rng.uniform(*socs), rng.choice([0, rng.uniform(0, 100)])
            )
            plan, best = Planner(race).solve(start), Enumeration(race, start).best()
            if best is None:
                assert plan.status is PlanStatus.GET_HOME, start
                continue
            assert (plan.status, plan.total_laps) == (PlanStatus.OPTIMAL, pytest.approx(best[0], abs=1e-4)), (
                start
            )
            assert finish is Finish.TIME_LIMIT or plan.finish_s == pytest.approx(best[1], abs=0.002), start


@pytest.mark.parametrize("finish", Finish)
def test_distance_equals_exhaustive_enumeration(setup, finish):
    any_soc = (0.05, 0.95)
    cases = [
        ((0, 2 * HOUR_S), (0.0, 0.14), 5),  # empty battery
        ((-30, 30), any_soc, 10),  # last seconds
        ((100, 1500), any_soc, 10),  # last stint
        ((0.5 * HOUR_S, HOUR_S), any_soc, 5),
        ((5 * HOUR_S, 6 * HOUR_S), any_soc, 2),
        ((23 * HOUR_S, 24 * HOUR_S), any_soc, 2),
    ]
    assert_equals_enumeration(setup, finish, cases, seed=0)


@pytest.mark.parametrize("finish", Finish)
@pytest.mark.parametrize("battery", BATTERIES)
def test_distance_equals_enumeration_with_other_batteries(setup, finish, battery):
    cases = [((60, 2 * HOUR_S), (0.05, 0.95), 8), ((5 * HOUR_S, 24 * HOUR_S), (0.05, 0.95), 3)]
    if battery == "large battery":  # the enumeration grows with the square of a stint's laps
        cases = [((HOUR_S, 2 * HOUR_S), (0.1, 0.3), 1), ((5 * HOUR_S, 24 * HOUR_S), (0.1, 0.3), 1)]
    assert_equals_enumeration(with_battery(setup, battery), finish, cases, seed=1)


@pytest.mark.parametrize(("time_left_s", "soc"), [(3600, 0.95), (3600, 0.2), (3100, 0.7), (2500, 0.25)])
def test_distance_equals_scip_on_problem_one_as_printed(setup, time_left_s, soc):
    start = state(setup, time_left_s, soc)
    scip = Scip(time_limit_s=600)
    state_problem_one(scip, setup.maps, setup.pack, start, laps=18, stints=2)
    expected = scip.solve()
    assert problem_one(setup).solve(start).laps == pytest.approx(expected, abs=1e-4)


def test_empty_battery_gets_a_plan_that_crawls_home_and_races_on(setup):
    plan = planner(setup).solve(state(setup, HOUR_S, 0.0))
    assert (plan.status, plan.stops_this_lap) == (PlanStatus.GET_HOME, True)
    assert plan.in_lap_j + setup.maps.arrival_j == pytest.approx(
        setup.maps.in_lap.charge_s[0] * setup.pack.peak_power_w
    )
    assert plan.laps > 20


def test_stop_that_cannot_end_before_the_flag_is_no_plan(setup):
    assert planner(setup).alternative(state(setup, 110, 0.3), 1, 1) is None


def test_car_keeps_energy_to_take_the_flag(setup):
    start = state(setup, 30, 0.1)
    to_flag, to_limit = (planner(setup, finish=finish).solve(start) for finish in Finish)
    assert to_flag.total_laps == 1
    assert to_flag.base_lap_j <= start.energy_j - setup.pack.min_j < to_limit.base_lap_j


def test_late_flag_adds_a_lap_to_plan_for(setup):
    ours = planner(setup)
    assert [ours.solve(state(setup, 150, 0.9, delay_s)).total_laps for delay_s in (0, 90)] == [2, 3]


def test_charge_time_follows_the_taper_at_the_actual_state(setup):
    plan = planner(setup, charge=Charging.FULL).alternative(state(setup, HOUR_S, 0.95), 1, 1)
    arrival_soc = 0.95 - (plan.in_lap_j - KINETIC_J) / setup.pack.capacity_j
    # Above 80 % the power falls by 780 kW for each unit of charge, so the time is a logarithm.
    power_kw = [256 - 780 * (soc - 0.8) for soc in (arrival_soc, 0.95)]
    assert plan.stints[0].charge_s == pytest.approx(
        29.2 * 3600 / 780 * np.log(power_kw[0] / power_kw[1]), abs=0.1
    )


@pytest.mark.parametrize(
    ("time_left_s", "soc"), [(900, 0.6), (2000, 0.95), (3600, 0.95), (2600, 0.4), (500, 0.9)]
)
def test_price_of_energy_is_what_one_more_joule_wins(setup, time_left_s, soc):
    ours, start = planner(setup), state(setup, time_left_s, soc)
    plan, richer = ours.solve(start), ours.solve(replace(start, energy_j=start.energy_j + 100))
    assert plan.price_s_per_j == pytest.approx((plan.finish_s - richer.finish_s) / 100, rel=1e-3, abs=1e-12)


@pytest.mark.parametrize("finish", Finish)
def test_search_cut_short_gives_a_plan_within_its_proven_gap(setup, finish):
    rng, cut_short = np.random.default_rng(2), 0
    for _ in range(25):
        start = state(setup, rng.uniform(0.6, 24) * HOUR_S, rng.uniform(0.2, 0.95))
        limit = int(rng.integers(1, 4))
        plan, best = (
            Planner(replace(ruled(setup, finish=finish), limits=PlannerLimits(node_limit=limit))).solve(
                start
            ),
            planner(setup, finish=finish).solve(start),
        )
        assert plan.nodes <= limit
        assert plan.total_laps <= best.total_laps + 1e-5
        assert best.laps <= plan.laps + plan.gap_laps + 1e-4
        cut_short += plan.status is PlanStatus.LIMIT
    assert cut_short > 5


def test_search_without_time_keeps_the_previous_plan(setup):
    first = planner(setup).solve(state(setup, 6 * HOUR_S, 0.95))
    lap_s = setup.maps.base_lap.lap_s(first.base_lap_j / setup.pack.peak_power_w)
    later = state(setup, 6 * HOUR_S - lap_s, 0.95 - first.base_lap_j / setup.pack.capacity_j)
    hurried = Planner(replace(setup, limits=PlannerLimits(time_limit_ms=0)))
    plan = hurried.solve(later, previous=first)
    assert plan.status is PlanStatus.LIMIT
    assert plan.laps == pytest.approx(first.laps - 1, abs=1e-6)


def test_stints_between_stops_are_whole_laps_that_add_up(setup):
    plan = planner(setup).solve(state(setup, 24 * HOUR_S, 0.95))
    middle = {stint.laps for stint in plan.stints[1:-1]}
    assert max(middle) - min(middle) <= 1
    assert all(isinstance(stint.laps, int) for stint in plan.stints)
    assert plan.total_laps - 1 <= plan.laps <= plan.total_laps


def test_state_that_is_not_a_number_is_refused_and_does_no_harm(setup):
    ours = planner(setup)
    before = ours.solve(state(setup, HOUR_S, 0.9))
    with pytest.raises(SolverError):
        ours.solve(state(setup, HOUR_S, np.nan))
    assert ours.solve(state(setup, HOUR_S, 0.9)).laps == before.laps


def test_last_stop_charges_only_what_the_rest_needs(setup):
    start = state(setup, 800, 0.15)
    needed, full = (planner(setup, charge=charge).solve(start) for charge in Charging)
    assert needed.stops == 1
    assert needed.stints[0].leave_j < 0.7 * setup.pack.max_j
    assert needed.stints[1].end_j == pytest.approx(setup.maps.floor_j)
    assert needed.laps > full.laps + 0.5


def test_stops_keep_to_the_fast_part_of_a_tapering_curve(setup):
    start = state(setup, 6 * HOUR_S, 0.95)
    needed, full = (planner(setup, charge=charge).solve(start) for charge in Charging)
    assert all(0.55 < each.leave_j / setup.pack.capacity_j < 0.85 for each in needed.stints[:-1])
    assert all(each.leave_j == pytest.approx(setup.pack.max_j) for each in full.stints[:-1])
    assert needed.laps > full.laps + 2


@pytest.mark.parametrize("rules", [{}, {"min_stop_time": 280}, {"charge": "full"}], ids=str)
def test_plan_from_the_box_goes_on_with_the_plan_that_led_there(setup, rules):
    ours, pack = planner(setup, **rules), setup.pack
    first = ours.alternative(state(setup, 1500, 0.2), 1, 1)
    stop = first.stints[0]
    box_s = setup.maps.in_lap.lap_s((first.in_lap_j + setup.maps.arrival_j) / pack.peak_power_w)
    for charged_s in (0, 60, stop.charge_s):
        soc = pack.after_charging_j(stop.end_j, charged_s) / pack.capacity_j
        later = ours.solve(state(setup, 1500 - box_s - charged_s, soc, stood_s=pack.connect_s + charged_s))
        assert (later.stints[0].laps, later.stops) == (0, first.stops)
        assert later.stints[0].charge_s == pytest.approx(stop.charge_s - charged_s, abs=1e-3)
        assert later.finish_s == pytest.approx(first.finish_s - box_s - charged_s, abs=1e-3)


def test_car_in_its_box_after_the_flag_charges_for_one_lap(setup):
    plan = planner(setup).solve(state(setup, -20, 0.06, stood_s=5))
    assert (plan.status, [each.laps for each in plan.stints]) == (PlanStatus.OPTIMAL, [0, 1])
    assert 10 < plan.stints[0].charge_s < 45


def test_alternatives_stop_where_asked_and_the_best_of_them_is_the_plan(setup):
    ours, start = planner(setup), state(setup, HOUR_S, 0.6)
    forced = {laps: plan for laps in range(1, 30) if (plan := ours.alternative(start, laps, laps))}
    assert [plan.stints[0].laps for plan in forced.values()] == list(range(1, len(forced) + 1))
    for earliest in (1, 10, len(forced)):
        best = max((plan.total_laps, -plan.finish_s) for laps, plan in forced.items() if laps >= earliest)
        plan = ours.alternative(start, earliest) if earliest > 1 else ours.solve(start)
        assert (plan.total_laps, -plan.finish_s) == pytest.approx(best, abs=0.002)


def test_car_that_is_slower_in_everything_runs_the_same_race_in_more_time(setup):
    ours = planner(replace(setup, pack=replace(setup.pack, connect_s=0.0)))
    plain = ours.solve(state(setup, HOUR_S, 0.7))
    slow = ours.solve(state(setup, 1.25 * HOUR_S, 0.7), corrections=Corrections(lap_time=1.25, charging=0.8))
    assert (slow.total_laps, slow.finish_s) == pytest.approx((plain.total_laps, 1.25 * plain.finish_s))


def test_thirsty_car_with_a_reserve_gets_budgets_in_the_models_energy(setup):
    start = state(setup, 900, 0.6)
    plan = planner(setup).solve(start, corrections=Corrections(energy=1.1, reserve_j=1e6))
    assert plan.stops == 0
    assert 1.1 * plan.base_lap_j * plan.total_laps == pytest.approx(start.energy_j - setup.maps.floor_j - 1e6)


def test_plan_with_hundreds_of_stops_lists_them_all(setup):
    small = with_battery(setup, "two-lap battery")
    plan = planner(small).solve(state(small, 48 * HOUR_S, 0.9))
    assert len(plan.stints) == plan.stops + 1 > 300
    assert plan.total_laps - 1 <= plan.laps <= plan.total_laps
