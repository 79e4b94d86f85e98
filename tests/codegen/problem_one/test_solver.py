"""The C solver of Problem 1, against a search that tries every length of every stint."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from controller.config.race import PlannerLimits
from controller.config.rules import Finish, Rules
from controller.model.library import SolverError
from controller.strategy.plan import Corrections, PlanStatus, Rule
from controller.strategy.planner import Planner
from tests.controller.strategy.cases import HOUR_S, state


def published(setup, finish=Finish.TIME_LIMIT, limits=None, **rules):
    limits = limits or PlannerLimits(time_limit_ms=60_000)
    return Planner(replace(setup, rules=Rules(finish=finish, **rules), limits=limits, as_published=True))


def current_stints_s(setup, start):
    """By laps, with the stop. The best split of the budget has one of the maps at a knot."""
    maps, pack, base, in_lap = setup.maps, setup.pack, setup.maps.base_lap, setup.maps.in_lap
    if start.stood_s is not None:
        return {0: float(pack.time_to_full_s(start.energy_j))}
    available_s, least_s = (start.energy_j + start.kinetic_j - maps.floor_j) / pack.peak_power_w, {}
    for others in range(max(math.floor((available_s - in_lap.charge_s[0]) / base.charge_s[0]) + 1, 0)):
        base_s = np.append(base.charge_s, (available_s - in_lap.charge_s) / max(others, 1))[:, None]
        in_s = np.append(in_lap.charge_s, available_s - others * base.charge_s)
        used_s = others * base_s + in_s
        driving_s = others * np.interp(base_s, base.charge_s, base.time_s, left=1e9)
        driving_s = driving_s + np.interp(in_s, in_lap.charge_s, in_lap.time_s, left=1e9)
        total_s = driving_s + maps.stint.full_charge_s - available_s + used_s
        least_s[others + 1] = total_s[used_s <= available_s + 1e-9].min()
    return least_s


def middle_stints_s(stint, most_laps):
    """The least time for each number of laps, in stints of any lengths."""
    least_s = np.append(0.0, np.full(most_laps + stint.most_laps, np.inf))
    for laps in range(stint.least_laps, stint.most_laps + 1):
        stint_s = minimize_scalar(
            lambda charge_s, laps=laps: stint.driving_s(laps, charge_s) + charge_s,
            bounds=(1, stint.full_charge_s),
            options={"xatol": 1e-9},
        ).fun
        for total in range(laps, len(least_s)):
            least_s[total] = min(least_s[total], least_s[total - laps] + stint_s)
    return least_s


def ready_times_s(setup, start, stop_after=range(1000)):
    """The soonest that the car leaves its last stop, by the laps driven until then."""
    middle_s, ready_s = middle_stints_s(setup.maps.stint, int(start.time_left_s / 90)), {}
    for current, current_s in current_stints_s(setup, start).items():
        for laps, time_s in enumerate(middle_s + current_s if current in stop_after else (), start=current):
            ready_s[laps] = min(ready_s.get(laps, np.inf), time_s)
    return ready_s


def most_laps(setup, start, stop_after=range(1000)):
    final, best = setup.maps.final_stint, None
    for laps, ready_s in ready_times_s(setup, start, stop_after).items():
        if (left_s := start.time_left_s - ready_s) >= final.driving_s(0):
            more = final.most_laps
            if final.driving_s(more) > left_s:
                more = brentq(lambda more, left_s=left_s: final.driving_s(more) - left_s, 0, more)
            best = max(best or 0, laps + more)
    return best


def seeded_states(setup, count, hours, seed):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        start = state(setup, HOUR_S * rng.uniform(*hours), rng.uniform(0.12, 0.95))
        yield replace(start, kinetic_j=0.0, stood_s=9.0) if rng.random() < 0.2 else start


@pytest.mark.parametrize("hours", [(0.9, 1.5), (2, 6), (20, 24)])
def test_distance_equals_exhaustive_search(setup, hours):
    ours = published(setup)
    for start in seeded_states(setup, 15, hours, seed=0):
        plan = ours.solve(start)
        assert plan.status is PlanStatus.OPTIMAL, start
        assert plan.laps == pytest.approx(most_laps(setup, start), abs=2e-5), start


def test_at_the_flag_it_takes_the_most_whole_laps_and_then_the_soonest_finish(setup):
    ours, final, base = published(setup, Finish.FLAG), setup.maps.final_stint, setup.maps.base_lap
    for start in seeded_states(setup, 20, (0.9, 8), seed=1):
        laps, sooner_s = max(
            (laps + more, -ready_s - final.driving_s(more))
            for laps, ready_s in ready_times_s(setup, start).items()
            for more in range(1, final.most_laps + 1)
            if ready_s + final.driving_s(more) - base.lap_s(final.charge_s / more) <= start.time_left_s
        )
        plan = ours.solve(start)
        assert (plan.total_laps, plan.finish_s) == pytest.approx((laps, -sooner_s), abs=0.002), start


def test_forced_stop_is_the_best_plan_with_that_stop(setup):
    ours, start = published(setup), state(setup, 2 * HOUR_S, 0.6)
    for earliest, latest in [(1, 1), (3, 5), (12, 14), (40, 40)]:
        plan = ours.alternative(start, earliest, latest)
        assert (plan and plan.laps) == pytest.approx(
            most_laps(setup, start, range(earliest, latest + 1)), abs=2e-5
        )


def test_nodes_branch_and_a_search_cut_short_keeps_within_its_gap(setup):
    ours, hurried, cut_short = published(setup), published(setup, limits=PlannerLimits(node_limit=1)), []
    for start in seeded_states(setup, 40, (1, 24), seed=2):
        best, plan = ours.solve(start), hurried.solve(start)
        assert plan.nodes <= 1
        assert plan.laps - 1e-5 <= best.laps <= plan.laps + plan.gap_laps + 1e-5
        if plan.status is PlanStatus.LIMIT:
            cut_short.append(best.laps - plan.laps)
    assert len(cut_short) > 20
    assert max(cut_short) > 0.01


def test_search_without_time_keeps_the_previous_plan(setup):
    first = published(setup).solve(state(setup, 6 * HOUR_S, 0.95))
    lap_s = setup.maps.base_lap.lap_s(first.base_lap_j / setup.pack.peak_power_w)
    later = state(setup, 6 * HOUR_S - lap_s, 0.95 - first.base_lap_j / setup.pack.capacity_j)
    plan = published(setup, limits=PlannerLimits(time_limit_ms=0)).solve(later, previous=first)
    assert (plan.status, plan.nodes) == (PlanStatus.LIMIT, 0)
    assert plan.laps == pytest.approx(first.laps - 1, abs=1e-6)


def test_stops_fill_the_battery_and_stints_are_whole_laps(setup):
    plan, pack = published(setup).solve(state(setup, 24 * HOUR_S, 0.95)), setup.pack
    assert plan.total_laps == pytest.approx(plan.laps)
    assert np.ptp([stint.laps for stint in plan.stints[1:-1]]) <= 1
    for stint in plan.stints[:-1]:
        assert stint.leave_j == pytest.approx(pack.max_j)
        assert stint.charge_s == pytest.approx(pack.time_to_full_s(stint.end_j))
        assert stint.end_j >= setup.maps.floor_j


def test_last_stint_has_no_stop_and_ends_empty_at_the_time_limit(setup):
    start = state(setup, 700, 0.6)
    plan = published(setup).solve(start)
    lap_s = setup.maps.base_lap.lap_s(plan.base_lap_j / setup.pack.peak_power_w)
    assert (plan.stops, plan.laps * lap_s) == (0, pytest.approx(700))
    assert plan.laps * plan.base_lap_j == pytest.approx(start.energy_j - setup.maps.floor_j)


@pytest.mark.parametrize(("time_left_s", "soc"), [(700, 0.6), (2000, 0.95), (3600, 0.95), (2600, 0.4)])
def test_price_of_energy_is_the_time_that_one_more_joule_wins(setup, time_left_s, soc):
    ours, start = published(setup), state(setup, time_left_s, soc)
    plan = ours.solve(start)
    richer = ours.solve(replace(start, energy_j=start.energy_j + 100))
    longer = ours.solve(replace(start, time_left_s=time_left_s + 100 * plan.price_s_per_j))
    assert richer.laps - plan.laps == pytest.approx(longer.laps - plan.laps, rel=1e-3)


def test_empty_battery_crawls_home_and_races_on(setup):
    plan = published(setup).solve(state(setup, HOUR_S, 0.0))
    slowest_j = setup.maps.in_lap.charge_s[0] * setup.pack.peak_power_w - setup.maps.arrival_j
    assert (plan.status, plan.stops_this_lap) == (PlanStatus.GET_HOME, True)
    assert plan.in_lap_j == pytest.approx(slowest_j)
    assert plan.laps > 20


def test_closed_pit_lane_puts_the_stop_off_unless_that_strands_the_car(setup):
    ours, start = published(setup), state(setup, HOUR_S, 0.3)
    soon = ours.solve(start).stints[0].laps
    later = ours.solve(replace(start, closed_for_s=115.0 * (soon + 1)))
    assert (later.status, later.stints[0].laps > soon) == (PlanStatus.OPTIMAL, True)
    anyway = ours.solve(replace(start, closed_for_s=3000))
    assert (anyway.broken, anyway.stints[0].laps) == ((Rule.PIT_LANE,), soon)


def test_compulsory_stops_are_made_as_far_as_there_is_time(setup):
    start = state(setup, HOUR_S, 0.95)
    three, nine = (published(setup, min_stops=stops).solve(start) for stops in (3, 9))
    assert (three.status, three.stops) == (PlanStatus.OPTIMAL, 3)
    assert (nine.broken, nine.stops) == ((Rule.MIN_STOPS,), 4)


def test_corrections_do_not_enter_the_plan(setup):
    ours, start = published(setup), state(setup, HOUR_S, 0.7)
    assert ours.solve(start, corrections=Corrections(1.1, 1.1, 0.9, 1e6)).laps == ours.solve(start).laps


def test_what_it_cannot_state_is_refused(setup):
    with pytest.raises(SolverError):
        published(setup, min_stop_time=60).solve(state(setup, HOUR_S, 0.9))
    with pytest.raises(SolverError):
        published(setup).solve(state(setup, HOUR_S, np.nan))
