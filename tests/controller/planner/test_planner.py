from dataclasses import replace

import numpy as np
import pytest

from codegen.benchmark.mip import Scip
from codegen.benchmark.problem_one import state_problem_one
from codegen.maps.stints import Stints, fit_final_map, fit_stint_map
from controller.files.car import Battery
from controller.files.race import PlannerLimits
from controller.files.rules import Finish
from controller.planner.plan import PlanStatus, RaceState
from controller.planner.planner import Planner
from controller.solvers.library import SolverError
from controller.vehicle.battery import Pack
from tests.controller.planner.enumeration import Enumeration

KINETIC_J = 2e6
HOUR_S = 3600.0


def planner(setup, finish=Finish.FLAG, **limits):
    return Planner(
        setup.library, setup.maps, setup.pack, finish, PlannerLimits(time_limit_ms=60_000, **limits)
    )


def state(setup, time_left_s, soc, flag_delay_s=0.0):
    return RaceState(time_left_s, soc * setup.pack.capacity_j, KINETIC_J, flag_delay_s)


def with_battery(setup, **battery):
    """Another battery needs new stint maps, but only a rescaled budget in the lap maps."""
    pack, maps = Pack.of(Battery(connect_s=5, **battery)), setup.maps
    stints = Stints.of(maps.reference, pack, pack.min_j + 4e5, maps.arrival_j)
    scale, best = setup.pack.peak_power_w / pack.peak_power_w, stints.best_laps()
    maps = replace(
        maps,
        floor_j=stints.floor_j,
        stint=fit_stint_map(stints, best)[0],
        final_stint=fit_final_map(stints, best)[0],
        base_lap=replace(maps.base_lap, charge_s=scale * maps.base_lap.charge_s),
        in_lap=replace(maps.in_lap, charge_s=scale * maps.in_lap.charge_s),
    )
    return replace(setup, pack=pack, maps=maps)


def assert_equals_enumeration(setup, finish, cases, seed):
    rng, ours, enumeration = (
        np.random.default_rng(seed),
        planner(setup, finish),
        Enumeration(setup.maps, setup.pack),
    )
    for times_s, socs, count in cases:
        for _ in range(count):
            start = state(
                setup, rng.uniform(*times_s), rng.uniform(*socs), rng.choice([0, rng.uniform(0, 100)])
            )
            forced = rng.random() < 0.15
            plan, laps = ours.solve(start, force_stop=forced), enumeration.laps(start, finish, forced)
            if laps is None:
                assert plan.status is PlanStatus.GET_HOME, start
            else:
                assert (plan.status, plan.laps) == (PlanStatus.OPTIMAL, pytest.approx(laps, abs=1e-4)), start


@pytest.mark.parametrize("finish", Finish)
def test_distance_equals_exhaustive_enumeration(setup, finish):
    any_soc = (0.05, 0.95)
    cases = [
        ((0, 2 * HOUR_S), (0.0, 0.14), 25),  # empty battery
        ((0.1, 30), any_soc, 15),  # last seconds
        ((100, 1500), any_soc, 30),  # last stint
        ((0.5 * HOUR_S, HOUR_S), any_soc, 40),
        ((5 * HOUR_S, 6 * HOUR_S), any_soc, 25),
        ((23 * HOUR_S, 24 * HOUR_S), any_soc, 25),
    ]
    assert_equals_enumeration(setup, finish, cases, seed=0)


@pytest.mark.parametrize("finish", Finish)
@pytest.mark.parametrize(
    "battery",
    [
        {"capacity_kwh": 5, "charge_curve": [(0, 150)]},
        {"capacity_kwh": 12, "charge_curve": [(0, 200), (0.3, 350), (0.5, 350), (1, 40)]},
        {"capacity_kwh": 90, "charge_curve": [(0, 600), (1, 100)]},
    ],
    ids=["two-lap battery", "power rises before it tapers", "large battery"],
)
def test_distance_equals_enumeration_with_other_batteries(setup, finish, battery):
    cases = [((60, 2 * HOUR_S), (0.05, 0.95), 15), ((5 * HOUR_S, 24 * HOUR_S), (0.05, 0.95), 6)]
    assert_equals_enumeration(with_battery(setup, **battery), finish, cases, seed=1)


@pytest.mark.parametrize(("time_left_s", "soc"), [(3600, 0.95), (3600, 0.2), (3100, 0.7), (2500, 0.25)])
def test_distance_equals_scip_on_problem_one_as_printed(setup, time_left_s, soc):
    start = state(setup, time_left_s, soc)
    scip = Scip(time_limit_s=600)
    state_problem_one(scip, setup.maps, setup.pack, start, laps=18, stints=2)
    expected = scip.solve()
    assert planner(setup, Finish.TIME_LIMIT).solve(start).laps == pytest.approx(expected, abs=1e-4)


def test_empty_battery_gets_a_plan_that_crawls_home_and_races_on(setup):
    plan = planner(setup).solve(state(setup, HOUR_S, 0.0))
    assert (plan.status, plan.stops_this_lap) == (PlanStatus.GET_HOME, True)
    assert plan.in_lap_j + setup.maps.arrival_j == pytest.approx(
        setup.maps.in_lap.charge_s[0] * setup.pack.peak_power_w
    )
    assert plan.laps > 20


def test_stop_that_cannot_end_before_the_flag_is_no_plan(setup):
    assert planner(setup).solve(state(setup, 150, 0.3), force_stop=True).status is PlanStatus.GET_HOME


def test_car_keeps_energy_to_take_the_flag(setup):
    start = state(setup, 30, 0.1)
    to_flag, to_limit = (planner(setup, finish).solve(start) for finish in Finish)
    assert to_flag.total_laps == 1
    assert to_flag.base_lap_j <= start.energy_j - setup.pack.min_j < to_limit.base_lap_j


def test_late_flag_adds_a_lap_to_plan_for(setup):
    ours = planner(setup)
    assert [ours.solve(state(setup, 150, 0.9, delay_s)).total_laps for delay_s in (0, 90)] == [2, 3]


def test_charge_time_follows_the_taper_at_the_actual_state(setup):
    plan = planner(setup).solve(state(setup, HOUR_S, 0.95), force_stop=True)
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
            planner(setup, finish, node_limit=limit).solve(start),
            planner(setup, finish).solve(start),
        )
        assert plan.nodes <= limit
        assert plan.total_laps <= best.total_laps + 1e-5
        assert best.laps <= plan.laps + plan.gap_laps + 1e-4
        cut_short += plan.status is PlanStatus.LIMIT
    assert cut_short > 10


def test_search_without_time_keeps_the_previous_plan(setup):
    first = planner(setup).solve(state(setup, 6 * HOUR_S, 0.95))
    lap_s = setup.maps.base_lap.lap_s(first.base_lap_j / setup.pack.peak_power_w)
    later = state(setup, 6 * HOUR_S - lap_s, 0.95 - first.base_lap_j / setup.pack.capacity_j)
    hurried = Planner(setup.library, setup.maps, setup.pack, Finish.FLAG, PlannerLimits(time_limit_ms=0))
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
