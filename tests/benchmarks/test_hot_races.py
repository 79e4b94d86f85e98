"""Hot cars over long races, and with less cooling than their files say."""

from dataclasses import replace

import pytest

from controller.model.decision import Source
from controller.tactics.policy import lookahead
from hil.montecarlo.draw import draw
from tests.cars import HOT, hot, over_k
from tests.loops import alone, watch


@pytest.mark.parametrize("hours", [1, 6, 24])
def test_a_hot_car_keeps_its_limit_and_goes_further_than_one_that_ignores_heat(scenario, hours, benchmark):
    """Its derating starts at the limit, so only the controller that ignores heat meets it."""
    battery = replace(HOT["battery"].battery, derate_c=(50.0, 60.0), derate_share=(1.0, 0.3))
    thermal, race = HOT["battery"]._replace(battery=battery), alone(scenario, 60 * hours)
    planned, _ = benchmark.pedantic(watch, (hot(race, thermal),))
    ignoring, _ = watch(hot(race, thermal, told=False))
    benchmark.extra_info.update(
        laps=planned.laps,
        over_k=over_k(planned, thermal),
        ignoring_laps=ignoring.laps,
        ignoring_over_k=over_k(ignoring, thermal),
    )
    assert planned.finished
    assert abs(over_k(planned, thermal)) < 0.3
    assert planned.laps > ignoring.laps


def test_with_a_fifth_less_cooling_the_car_takes_the_flag_in_200_runs(scenario, benchmark):
    race = hot(scenario, HOT["derated"], cooling=0.8)

    def study():
        return [draw(race, seed).race(lookahead, Source.TABLES) for seed in range(6001, 6201)]

    results = benchmark.pedantic(study)
    benchmark.extra_info.update(most_over_k=max(over_k(each, HOT["derated"]) for each in results))
    assert all(each.finished for each in results)
