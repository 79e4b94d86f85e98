"""Model error and cautions over many drawn races."""

from dataclasses import replace
from statistics import fmean

import pytest

from controller.config.draws import Draws
from controller.tactics.policy import DEFAULT, POLICIES
from hil.montecarlo.cores import Cores
from hil.montecarlo.scores import Gap
from hil.montecarlo.study import Study
from tests.loops import EXACT_CAR, keeping_to_green, lasting, without_reserve
from tests.races import real_scenario

FIRST_SEED = 2001  # the method was developed on lower ones


def raced(scenario, runs):
    study = Study(scenario, {DEFAULT: POLICIES[DEFAULT]}, left_to_win=False)
    trials = sorted(Cores()(study, range(FIRST_SEED, FIRST_SEED + runs)), key=lambda trial: trial.seed)
    return [trial.policies[DEFAULT] for trial in trials]


def paired(benchmark, first, second, runs):
    """The laps by which the first scenario goes further, and the second's mean distance."""
    ones, others = benchmark.pedantic(lambda: (raced(first, runs), raced(second, runs)), rounds=1)
    gap = Gap.of([one.laps - other.laps for one, other in zip(ones, others, strict=True)])
    benchmark.extra_info.update(
        mean_laps=gap.mean_s, ci95_laps=gap.ci95_s, ahead=gap.ahead, behind=gap.behind
    )
    return gap, fmean(other.laps for other in others)


@pytest.mark.parametrize(
    ("minutes", "soc", "errors", "runs"),
    [
        (60, None, {"energy": 1.1}, 1000),
        (60, None, {"charging": 0.8}, 1000),
        (60, None, {"energy": 1.1, "charging": 0.8}, 200),
        (60, None, {"energy": 0.9, "charging": 1.2}, 200),
        (20, None, {"energy": 1.1}, 200),  # no stop
        (15, 0.1, {"energy": 1.1, "charging": 0.8}, 200),  # the first lap is an in-lap
    ],
    ids=str,
)
def test_a_car_that_is_not_the_model_takes_the_flag(benchmark, scenario, minutes, soc, errors, runs):
    """The usual spread of each error comes on top."""
    race = replace(lasting(scenario, minutes, soc), draws=Draws(**errors))
    results = benchmark.pedantic(raced, (race, runs), rounds=1)
    benchmark.extra_info["least_soc"] = min(each.min_soc for each in results)
    assert [FIRST_SEED + run for run, each in enumerate(results) if not each.finished] == []


def test_the_reserve_costs_a_true_model_under_0_3_percent(benchmark, scenario):
    exact = replace(scenario, draws=Draws(**EXACT_CAR))
    # The simulated battery has no floor here, so that a car without a reserve is never stranded.
    bare = replace(without_reserve(exact), pack=replace(exact.pack, min_j=0.0))
    cost, laps = paired(benchmark, bare, exact, 200)
    assert cost.ci95_s[1] < 0.003 * laps


def test_reacting_to_drawn_cautions_gains_distance(benchmark, scenario):
    assert paired(benchmark, scenario, keeping_to_green(scenario), 200)[0].ci95_s[0] > 0


def test_reacting_to_the_yellows_of_the_imsa_race_gains_distance(benchmark):
    race = real_scenario("imsa")
    assert paired(benchmark, race, keeping_to_green(race), 100)[0].ci95_s[0] > 0
