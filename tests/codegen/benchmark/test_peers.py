from dataclasses import replace

import pytest

from boxlap.bench import record
from codegen.benchmark import plans, sectors
from codegen.benchmark.plans import Formulation
from codegen.benchmark.recording import spread
from controller.model.heat import PerPart
from controller.tactics.policy import paper


@pytest.fixture(scope="module")
def race(scenario):
    """Only the paper's rules ask the solver for a drive that is held behind a car."""
    return record(scenario, paper)


@pytest.mark.parametrize("formulation", Formulation)
def test_peers_find_the_planners_distance(race, formulation):
    pytest.importorskip("gurobipy")
    contest = plans.against_peers(race, formulation, 3)
    assert len(contest.scores) > 1
    assert all(score.unsolved == 0 and score.difference < 1e-4 for score in contest.scores.values())


def test_peers_start_from_the_previous_plan_a_lap_later(race):
    first, second = plans.plan_cases(race, plans.problem_one(race.setup))[:2]
    assert first.start == []
    assert sum(second.start) == sum(stint.laps for stint in first.best.stints[: first.best.stops]) - 1


def test_peers_find_our_cost_in_clean_air_and_behind_a_car(race):
    assert {case.not_before_s > 0 for case in spread(race.sectors, 20)} == {False, True}
    contest = sectors.against_peers(race, 20)
    assert set(contest.scores) == {"ours", "ipopt", "fatrop"}
    assert all(score.unsolved == 0 and score.difference < 0.002 for score in contest.scores.values())


def test_peers_find_our_cost_where_heat_costs_far_more_than_energy(race):
    prices = {"price_s_per_j": 0.8 / 3.6e6, "heat_price": PerPart(battery=40 / 3.6e6)}
    cases = [replace(case, **prices) for case in race.sectors if not case.not_before_s]
    contest = sectors.against_peers(replace(race, sectors=cases), 6)
    assert all(score.unsolved == 0 and score.difference < 0.002 for score in contest.scores.values())
