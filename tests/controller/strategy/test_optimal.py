"""The plan is the best that there is, whatever the charge curve."""

from dataclasses import replace

import numpy as np
import pytest

from controller.config.rules import Charging, Finish
from controller.strategy.plan import PlanStatus, Rule
from controller.strategy.planner import Planner
from tests.controller.strategy.cases import (
    HOUR_S,
    SHAPES,
    loss,
    random_battery,
    random_case,
    ruled,
    state,
    with_battery,
    with_rules,
)
from tests.controller.strategy.fine_grid import FineGrid

MOST_LOSS = 2e-4


def cases(setup, shape, count, longest_s):
    """With no margin, which a plan may give up."""
    rng = np.random.default_rng(SHAPES.index(shape))
    for _ in range(count):
        battery = random_battery(rng, shape)
        race, start, by = random_case(with_battery(setup, battery), rng, longest_s)
        yield with_rules(race, margin_s=0), start, by, battery


@pytest.mark.parametrize("shape", SHAPES)
def test_plan_can_be_driven_and_a_fine_grid_has_none_better(setup, shape):
    compared = 0
    for race, start, by, _ in cases(setup, shape, 40, HOUR_S):
        plan, grid = Planner(race).solve(start, None, by), FineGrid(race, start, by, levels=200)
        if plan.runs_dry:
            continue
        assert grid.driven_s(plan) == pytest.approx(plan.finish_s, abs=0.01) or len(plan.stints) == plan.stops
        if (best := grid.best()) and plan.broken == (Rule.PIT_LANE,):
            assert plan.total_laps > best[0] + 1  # the car would have been stranded
        elif best:
            assert plan.status is PlanStatus.OPTIMAL
            assert loss(race, start, plan, *best) <= MOST_LOSS
            compared += 1
    assert compared > 25


@pytest.mark.parametrize("rules", [{}, {"min_stop_time": 200}, {"max_stint_time": 600}], ids=str)
@pytest.mark.parametrize("shape", SHAPES)
def test_fine_grid_has_no_better_plan_for_a_whole_day(setup, shape, rules):
    battery = random_battery(np.random.default_rng(5), shape)
    race = ruled(with_battery(setup, battery), finish=Finish.TIME_LIMIT, margin_s=0, **rules)
    start = state(race, 24 * HOUR_S, 0.9)
    assert (
        loss(race, start, Planner(race).solve(start), *FineGrid(race, start, levels=100).best()) <= MOST_LOSS
    )


def easier(setup, race, battery):
    """The same race with more battery, a stronger charger or a looser rule."""
    curve = battery["charge_curve"]
    for change in (
        {"min_soc": 0.03},
        {"charge_curve": [(soc, 1.05 * power_kw) for soc, power_kw in curve]},
        {"charge_curve": [(soc, max(power_kw, 200)) for soc, power_kw in curve]},
    ):
        yield replace(with_battery(setup, battery | change), rules=race.rules, limits=race.limits)
    rules = race.rules
    yield with_rules(race, charge=Charging.NEEDED)
    yield with_rules(race, min_stops=max(rules.min_stops - 1, 0))
    yield with_rules(race, min_stop_time=0.9 * rules.min_stop_time)
    yield with_rules(race, max_stint_time=rules.max_stint_time and rules.max_stint_time + 30)
    yield with_rules(race, pit_window=None, pit_closed=rules.pit_closed[1:])


@pytest.mark.parametrize("shape", SHAPES)
def test_more_battery_a_stronger_charger_or_a_looser_rule_never_plans_less(setup, shape):
    better = 0
    for race, start, by, battery in cases(setup, shape, 25, 6 * HOUR_S):
        if (plan := Planner(race).solve(start, None, by)).status is not PlanStatus.OPTIMAL:
            continue
        richer = replace(start, energy_j=min(start.energy_j + 1e6, max(race.pack.max_j, start.energy_j)))
        others = [Planner(each).solve(start, None, by) for each in easier(setup, race, battery)]
        for other in [*others, Planner(race).solve(richer, None, by)]:
            lost = loss(race, start, other, plan.total_laps, plan.finish_s)
            assert lost <= MOST_LOSS
            better += lost < -MOST_LOSS
    assert better > 40


def test_plan_is_worse_without_the_cone_program(setup):
    losses = []
    for shape in SHAPES:
        for race, start, by, _ in cases(setup, shape, 60, HOUR_S):
            plan, alone = (Planner(race, cones).solve(start, None, by) for cones in (True, False))
            assert (alone.cone_solves, plan.cone_solves > 0) == (0, plan.stops > 0) or plan.runs_dry
            if plan.status is PlanStatus.OPTIMAL and plan.total_laps:
                losses.append(loss(race, start, alone, plan.total_laps, plan.finish_s))
    assert min(losses) >= -1e-9
    assert sum(each > MOST_LOSS for each in losses) >= 3
