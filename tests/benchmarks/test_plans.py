"""The planner against Gurobi and SCIP. Each benchmark times our solves; its extra info holds the contest."""

from itertools import cycle

import pytest

from codegen.benchmark.plans import Formulation, against_peers, long_against_short, plan_cases, problem_one
from controller.strategy.planner import Planner
from tests.benchmarks.recorded import recording, speed_up

pytestmark = pytest.mark.benchmark(group="plans")
UP_TO_SIX_HOURS = (1, 6, "built_in", "gr_cup", "spa")


def time_ours(benchmark, race, make_planner):
    planner = make_planner(race.setup)
    cases = plan_cases(race, planner)
    turns = cycle(cases)

    def arguments():
        case = next(turns)
        return (case.state, case.previous), {}

    benchmark.pedantic(planner.solve, setup=arguments, rounds=len(cases))


@pytest.mark.parametrize("name", UP_TO_SIX_HOURS)
def test_plan_is_100_times_faster_than_gurobi_on_problem_one(benchmark, name):
    time_ours(benchmark, recording(name), problem_one)
    assert speed_up(benchmark, against_peers(recording(name), Formulation.PRINTED, 20), "gurobi") >= 100


@pytest.mark.parametrize("name", [*UP_TO_SIX_HOURS, "le_mans"])
def test_plan_is_faster_than_gurobi_and_scip_on_our_formulation(benchmark, name):
    time_ours(benchmark, recording(name), problem_one)
    contest = against_peers(recording(name), Formulation.OURS, 60)
    assert min(speed_up(benchmark, contest, peer) for peer in ("gurobi", "scip")) > 1


@pytest.mark.parametrize(("hour", "day"), [(1, 24), ("gr_cup", "le_mans")])
def test_plan_for_a_day_takes_at_most_three_times_an_hours(benchmark, hour, day):
    time_ours(benchmark, recording(day), Planner)
    assert speed_up(benchmark, long_against_short(recording(hour), recording(day)), "long") <= 3
