from dataclasses import replace

import numpy as np
import pytest
from pydantic import TypeAdapter

from codegen.benchmark.mip import Scip
from codegen.benchmark.plans import problem_one
from codegen.benchmark.problem_one import state_problem_one
from controller.config.race import PlannerLimits
from controller.config.rules import Charging, Finish
from controller.model.library import SolverError
from controller.strategy.plan import Corrections, Method, PlanStatus
from controller.strategy.planner import Planner
from tests.controller.strategy.cases import (
    HOUR_S,
    KINETIC_J,
    planner,
    random_case,
    ruled,
    state,
    with_battery,
)
from tests.controller.strategy.fine_grid import FineGrid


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


@pytest.mark.parametrize("cones", [True, False])
@pytest.mark.parametrize(
    ("time_left_s", "soc"), [(900, 0.6), (2000, 0.95), (3600, 0.95), (2600, 0.4), (500, 0.9)]
)
def test_price_of_energy_is_what_one_more_joule_wins(setup, time_left_s, soc, cones):
    ours, start = Planner(ruled(setup, laps=time_left_s // 125), cones), state(setup, 2 * HOUR_S, soc)
    poorer, richer = (ours.solve(replace(start, energy_j=start.energy_j + each)) for each in (-5e5, 5e5))
    # The lap map is straight between its knots, where its slope steps by up to 15 %.
    assert ours.solve(start).price_s_per_j == pytest.approx(
        (poorer.finish_s - richer.finish_s) / 1e6, rel=0.1, abs=1e-9
    )


@pytest.mark.parametrize("limits", [{"node_limit": 1}, {"time_limit_ms": 0}], ids=str)
@pytest.mark.parametrize("finish", Finish)
def test_search_cut_short_gives_a_sound_plan_within_its_gap(setup, finish, limits):
    rng, race, cut_short = np.random.default_rng(2), ruled(setup, finish=finish, min_stops=2), 0
    for _ in range(25):
        start = state(setup, 0.5 * 48 ** rng.random() * HOUR_S, rng.uniform(0.2, 0.95))
        plan = Planner(replace(race, limits=PlannerLimits(**limits))).solve(start)
        best = Planner(race).solve(start)
        assert plan.nodes <= 1
        assert plan.stops >= 2
        assert FineGrid(race, start).driven_s(plan) == pytest.approx(plan.finish_s, abs=0.01)
        assert 0.99 * best.laps <= plan.laps
        assert best.laps <= plan.laps + plan.gap_laps + 1e-4
        cut_short += plan.status is PlanStatus.LIMIT
    assert cut_short > 5


def test_plan_does_not_depend_on_earlier_solves(setup):
    rng = np.random.default_rng(7)
    cases = [random_case(setup, rng, 3 * HOUR_S) for _ in range(40)]

    def plans(order):
        return [replace(Planner(race).solve(start, None, by), solve_ms=0) for race, start, by in order]

    assert plans(cases) == plans(cases[::-1])[::-1]


def test_targets_of_a_stint_add_up_to_its_energy_and_its_stop(setup):
    by = Corrections(energy=1.1, lap_time=1.05)
    stop, final = planner(setup, min_stop_time=400).solve(state(setup, 1800, 0.4), None, by).stints
    assert stop.standing_s == pytest.approx(stop.charge_s + setup.pack.connect_s) == 400
    assert final.standing_s == 0
    assert final.lap_j * final.laps == pytest.approx(
        stop.leave_j - final.end_j, rel=0.03
    )  # but for the out-lap
    budget_s = final.lap_j / by.energy / setup.pack.peak_power_w
    assert final.lap_time_s == pytest.approx(by.lap_time * setup.maps.base_lap.lap_s(budget_s))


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
    needed, full = (planner(setup, charge=charge).solve(start) for charge in ("needed", "full"))
    assert needed.stops == 1
    assert needed.stints[0].leave_j < 0.7 * setup.pack.max_j
    assert needed.stints[1].end_j == pytest.approx(setup.maps.floor_j)
    assert needed.laps > full.laps + 0.5


def test_stops_keep_to_the_fast_part_of_a_tapering_curve(setup):
    start = state(setup, 6 * HOUR_S, 0.95)
    needed, full = (planner(setup, charge=charge).solve(start) for charge in ("needed", "full"))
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


def test_sweep_in_a_stored_log_is_read_as_the_dynamic_programme():
    assert TypeAdapter(Method).validate_python("sweep") is Method.DYNAMIC_PROGRAMME
