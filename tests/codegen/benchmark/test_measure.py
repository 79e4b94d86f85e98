import math

import pytest

from codegen.benchmark.budget import Budget
from codegen.benchmark.measure import OURS, Contest, MissingPeerError, Score, Spread, contest
from codegen.benchmark.recording import spread
from controller.model.decision import Action, Decision, Interaction, Source


def answering(optimum):
    return lambda: lambda: optimum


def absent():
    raise MissingPeerError("too large for the licence")


def test_peer_with_another_answer_does_not_agree():
    problems = [
        {OURS: answering(1.0), "near": answering(1.05), "far": answering(each)} for each in (1.0, 0.5)
    ]
    result = contest(problems, tolerance=0.1)
    assert (result.agrees("near"), result.agrees("far")) == (True, False)
    assert result.scores["far"].difference == 0.5


def test_problem_that_a_peer_gives_up_on_is_counted_and_not_compared():
    result = contest([{OURS: answering(1.0), "peer": answering(each)} for each in (math.nan, 1.0)], 0.1)
    assert (result.scores["peer"].unsolved, result.scores["peer"].difference) == (1, 0.0)


def test_peer_that_goes_missing_half_way_has_no_score():
    result = contest([{OURS: answering(1.0), "peer": each} for each in (answering(1.0), absent)], 0.1)
    assert result.missing == {"peer": "too large for the licence"}
    assert result.speed_up("peer") is None
    assert result.scores[OURS].time_ms.count == 2


def test_speed_up_is_the_ratio_of_median_times():
    times_ms = {OURS: [1, 2, 90], "peer": [5, 10, 12]}
    scores = {name: Score(Spread.of(each), 0, 0.0) for name, each in times_ms.items()}
    assert Contest(scores, {}, 0.0).speed_up("peer") == 5


@pytest.mark.parametrize(("size", "count", "picked"), [(9, 3, [1, 4, 7]), (2, 5, [0, 1]), (0, 5, [])])
def test_cases_are_spread_over_the_whole_race(size, count, picked):
    assert spread(range(size), count) == picked


def test_pit_exits_are_kept_apart_from_the_mini_sectors():
    def decision(sector, interaction, solve_ms, budget_ms):
        return Decision(
            0.0, 1, sector, interaction, "7", 0.0, (), Action.OVERTAKE, Source.SOLVER, solve_ms, budget_ms
        )

    on_track = [decision(0, Interaction.ATTACK, 10, 1e4), decision(2, Interaction.DEFEND, 30, 1e4)]
    budget = Budget.of([*on_track, decision(0, Interaction.PIT_EXIT, 10, 200)], sectors=3)
    assert (budget.on_track.share.mean, budget.on_track.share.worst) == pytest.approx((0.002, 0.003))
    assert [each and each.time_ms.worst for each in budget.mini_sectors] == [10, None, 30]
    assert budget.pit_exits.share.worst == 0.05
