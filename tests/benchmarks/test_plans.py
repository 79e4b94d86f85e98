"""The planner against Gurobi and SCIP. Each benchmark times our solves; its extra info holds the contest."""

from itertools import cycle

import pytest

from codegen.benchmark.plans import Formulation, against_peers, long_against_short, plan_cases
from controller.strategy.planner import Planner
from tests.benchmarks.recorded import recording, speed_up
from tests.published import differences_laps, plans_of_a_race

pytestmark = pytest.mark.benchmark(group="plans")
UP_TO_SIX_HOURS = (1, 6, "built_in", "gr_cup", "spa")


def time_ours(benchmark, race):
    planner = Planner(race.setup)
    cases = plan_cases(race, planner)
    turns = cycle(cases)

    def arguments():
        case = next(turns)
        return (case.state, case.previous), {}

    benchmark.pedantic(planner.solve, setup=arguments, rounds=len(cases))


@pytest.mark.parametrize("name", UP_TO_SIX_HOURS)
def test_plan_is_100_times_faster_than_gurobi_on_problem_one(benchmark, name):
    race = recording(name, published=True)
    time_ours(benchmark, race)
    assert speed_up(benchmark, against_peers(race, Formulation.PRINTED, 20), "gurobi") >= 100


@pytest.mark.parametrize("name", [*UP_TO_SIX_HOURS, "le_mans"])
def test_plan_is_faster_than_gurobi_and_scip_on_our_formulation(benchmark, name):
    race = recording(name, published=True)
    time_ours(benchmark, race)
    contest = against_peers(race, Formulation.OURS, 60)
    assert min(speed_up(benchmark, contest, peer) for peer in ("gurobi", "scip")) > 1


@pytest.mark.parametrize(("hour", "day"), [(1, 24), ("gr_cup", "le_mans")])
def test_plan_for_a_day_takes_at_most_three_times_an_hours(benchmark, hour, day):
    time_ours(benchmark, recording(day))
    assert speed_up(benchmark, long_against_short(recording(hour), recording(day)), "long") <= 3


@pytest.mark.parametrize("hours", [1, 6])
def test_every_plan_of_a_race_as_published_equals_a_peers(benchmark, monkeypatch, hours):
    _, setup, cases = plans_of_a_race(monkeypatch, hours, rivals=hours == 1)
    differences = benchmark.pedantic(differences_laps, (setup, cases), rounds=1)
    benchmark.extra_info.update(plans=len(cases), largest_difference_laps=max(differences))
    assert max(differences) <= 1e-4
