"""The plans of a closed-loop race as published, and how far each is from a general solver's."""

import math
from functools import partial

import numpy as np
import pytest

from boxlap.bench import alone
from boxlap.race import Overrides, Race
from codegen.benchmark.counts_problem import most_current_laps
from codegen.benchmark.mip import Gurobi, Scip
from codegen.benchmark.plans import Formulation, PlanCase, stated
from controller.strategy.planner import Planner
from controller.tactics.policy import paper
from hil.world.simulate import simulate


def plans_of_a_race(monkeypatch, hours, rivals=True):
    """Each case holds a state on the track, and the plan that the controller got."""
    race = Race(overrides=Overrides(duration_s=3600.0 * hours, as_published=True))
    scenario = race.scenario if rivals else alone(race.scenario, hours)
    solve, cases = Planner.solve, {}

    def noted(planner, state, previous=None, *more, **named):
        plan = solve(planner, state, previous, *more, **named)
        if state.stood_s is None:
            cases[state] = PlanCase(state, previous, plan)
        return plan

    with monkeypatch.context() as patch:
        patch.setattr(Planner, "solve", noted)
        result = simulate(scenario, paper)
    return result, scenario.setup, list(cases.values())


def differences_laps(setup, cases):
    """Problem 1 forces a stop, so the optimum is the better of it and of driving on without one."""
    pytest.importorskip("gurobipy")
    pytest.importorskip("pyscipopt")
    return [
        abs(case.best.laps - np.fmax(_printed_laps(setup, case), _laps_without_a_stop(setup, case.state)))
        for case in cases
    ]


def _printed_laps(setup, case):
    """NaN if no stop fits, or if Gurobi ends without a proof."""
    if most_current_laps(setup.maps, setup.pack, case.state) < 1:
        return math.nan
    return stated(partial(Gurobi, time_limit_s=600), Formulation.PRINTED, setup, case)()


def _laps_without_a_stop(setup, state):
    mip, lap_map = Scip(), setup.maps.base_lap
    laps = mip.real()
    charge_s = mip.real(high=max(state.energy_j - setup.maps.floor_j, 0) / setup.pack.peak_power_w)
    slopes = np.append(np.diff(lap_map.time_s) / np.diff(lap_map.charge_s), 0)
    for slope, intercept_s in zip(slopes, lap_map.time_s - slopes * lap_map.charge_s, strict=True):
        mip.require(float(slope) * charge_s + float(intercept_s) * laps <= max(state.time_left_s, 0))
    mip.require(charge_s >= float(lap_map.charge_s[0]) * laps)
    mip.maximise(laps)
    return mip.solve()
