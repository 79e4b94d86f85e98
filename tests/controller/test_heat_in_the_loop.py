"""Hot cars in whole races. The plant has a heat model of its own. tests/benchmarks has the long races."""

from dataclasses import replace

import pytest

from controller.config.cautions import Caution
from controller.estimation.temperature import Heating, TemperatureEstimator
from controller.model.decision import Source
from controller.model.messages import Observation
from hil.world.gain import gain_s
from hil.world.periods import Period
from tests.cars import HOT, hot, over_k
from tests.loops import alone, lasting, watch


@pytest.fixture(scope="module")
def one_stop(scenario):
    return alone(scenario, 35)


@pytest.mark.parametrize("name", ["battery", "motor"])
@pytest.mark.parametrize("cooling", [1.0, 0.8])
def test_the_car_runs_up_to_its_limit_and_learns_its_cooling(one_stop, name, cooling):
    result, steps = watch(hot(one_stop, HOT[name], cooling))
    assert result.finished
    assert -1 < over_k(result, HOT[name]) < 0.3
    assert getattr(steps[-1].memory.history.parameters.cooling, name) == pytest.approx(cooling, abs=0.03)


def test_planning_for_heat_goes_further_than_being_derated(one_stop):
    (planned, _), (ignoring, _) = (watch(hot(one_stop, HOT["derated"], told=told)) for told in (True, False))
    assert planned.laps == pytest.approx(planned.plans[0].laps, rel=0.005)
    assert planned.laps > ignoring.laps + 0.1


def test_on_a_derated_car_the_live_solve_beats_the_tables(scenario):
    """At the temperature of the start, this motor gives 60 % of its power."""
    motor = replace(HOT["motor"].motor, max_c=250.0, derate_c=(0.0, 1.0), derate_share=(0.6, 0.6))
    race = hot(alone(scenario, 10, soc=0.45), HOT["motor"]._replace(motor=motor))
    (solved, _), (tabulated, _) = (watch(race, source=source) for source in (Source.SOLVER, Source.TABLES))
    assert gain_s(solved, tabulated) > 0.5


@pytest.mark.parametrize("name", ["battery", "motor"])
def test_a_sensor_that_fails_is_replaced_by_the_model_as_learned(one_stop, name):
    def failing(observation):
        return replace(observation, battery_c=None, motor_c=None) if observation.time_s > 700 else observation

    result, _ = watch(hot(one_stop, HOT[name], cooling=0.8), sense=failing)
    assert result.finished
    assert -5 < over_k(result, HOT[name]) < 0.3


@pytest.mark.parametrize("source", [Source.TABLES, Source.FALLBACK])
def test_the_limits_hold_in_traffic_and_through_a_stop_under_yellow(scenario, source):
    race = replace(lasting(scenario, 25, soc=0.4), periods=(Period(Caution.YELLOW, 300, 750),))
    result, _ = watch(hot(race, HOT["battery"], cooling=0.8), source=source)
    assert result.finished and result.stops
    assert over_k(result, HOT["battery"]) < 0.3


def test_a_motor_that_is_too_hot_at_the_slowest_pace_is_slowed_further(scenario):
    result, _ = watch(hot(alone(scenario, 12), HOT["motor"], cooling=0.2))
    assert result.finished
    assert over_k(result, HOT["motor"]) < 2


def test_a_warm_battery_charges_as_hard_as_it_may_through_a_red_flag(scenario):
    race = replace(alone(scenario, 35, soc=0.25), periods=(Period(Caution.RED, 150, 600),))
    result, _ = watch(hot(race, HOT["battery"]))
    assert result.stops[0].soc_out > 0.75
    assert over_k(result, HOT["battery"]) < 0.3


def test_the_heat_of_a_stop_that_the_controller_missed_is_counted(scenario):
    setup = hot(scenario, HOT["battery"]).setup
    estimator, energy_j = TemperatureEstimator(setup), 0.1 * setup.pack.capacity_j
    before = estimator.update(Observation(500.0, 5, 8, 50.0, energy_j, battery_c=40.0), None, None, 1.0)
    in_lap = Heating(44, (0.0, 30.0), (0.0, 0.0), (0.0, 0.0))
    leaving = Observation(730.0, 6, 0, 2.0, energy_j + 300e3 * 200, from_box=True)
    heat_j = 12e3 * (300 / 324) ** 2 * 200
    expected_c = HOT["battery"].battery.after_c(40.0, heat_j, 230.0)
    assert estimator.update(leaving, before, in_lap, 1.0).temperature_c.battery == pytest.approx(expected_c)
