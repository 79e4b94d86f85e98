from dataclasses import replace

import pytest

from boxlap.race import Race
from controller.config.rules import Charging, Finish, Rules
from controller.model.vehicle.battery import Pack
from tests.races import against, race

FULL = Rules(charge=Charging.FULL)


@pytest.mark.parametrize("finish", Finish)
@pytest.mark.parametrize("minutes", [10, 15, 25, 40, 60, 120, 360])
def test_closed_loop_ends_within_0_2_percent_of_the_first_plan(scenario, minutes, finish):
    alone = against(scenario, duration_s=60.0 * minutes, rules=Rules(finish=finish))
    result = race(replace(alone, live=scenario.live))
    assert result.finished
    assert result.laps == pytest.approx(result.plans[0].laps, rel=0.002)


def test_car_without_energy_for_another_lap_does_not_cross_the_line_before_the_flag(scenario):
    result = race(
        replace(against(scenario, duration_s=200.0, rules=FULL), start_j=0.1 * scenario.pack.capacity_j)
    )
    assert result.plans[0].finish_s < 190
    assert (result.finished, result.standing.laps) == (True, 1)
    assert result.standing.time_s == pytest.approx(200, abs=0.1)


def test_plant_is_not_the_map(scenario):
    alone = against(scenario)
    draggy = replace(alone, vehicle=replace(scenario.vehicle, drag_kg_m=1.05 * scenario.vehicle.drag_kg_m))
    nominal, slower = race(alone), race(draggy)
    assert slower.finished
    assert slower.plans[0].laps == nominal.plans[0].laps
    assert slower.laps < nominal.laps - 0.05


@pytest.mark.parametrize(
    "change", [{"capacity_kwh": 26.0}, {"max_soc": 0.8}, {"charge_curve": ((0, 200),)}], ids=str
)
def test_car_takes_the_flag_with_a_battery_that_is_not_the_planners(scenario, change):
    pack = Pack.of(Race().car.battery.model_copy(update=change))
    result = race(replace(against(scenario, rules=FULL), pack=pack, start_j=pack.max_j))
    assert result.finished
    assert result.stops[0].soc_out == pytest.approx(pack.max_j / pack.capacity_j, abs=0.01)


def test_car_that_runs_out_stops_on_track_and_is_classified_so(scenario):
    result = race(replace(against(scenario), start_j=0.055 * scenario.pack.capacity_j))
    assert result.plans[0].status == "get_home"
    assert (result.finished, result.standing.laps) == (False, 0)
    assert 0 < result.laps < 1
