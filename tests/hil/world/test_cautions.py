from dataclasses import replace

import numpy as np
import pytest

from controller.config.cautions import Caution, Cautions
from hil.timing.model import Flag
from hil.world.periods import Origin, Period, flagged_periods
from hil.world.scenario import Driving
from hil.world.sensor_model import SensorModel
from hil.world.traffic import Cause
from hil.world.world import World
from tests.races import against, driven, flagged, flat_out, real_scenario, rival

ON_TRACK = set(Cause) - {Cause.PIT, Cause.RETIRED}


def laps_within(standing, start_s, end_s):
    lines_s = np.array(standing.lines_s)
    return np.diff(lines_s[(start_s < lines_s) & (lines_s < end_s)])


def test_every_car_keeps_to_the_speed_limit_under_yellow_whatever_ours_is_told(scenario):
    race = against(scenario, rival("1", [100.0] * 12), rival("2", [115.0] * 12), duration_s=700.0)
    result = driven(race, Period(Caution.YELLOW, 150.0, 650.0))
    for standing in result.classification:
        laps_s = laps_within(standing, 170, 650)
        assert laps_s.size
        assert laps_s == pytest.approx(scenario.setup.circuit.length_m / (80 / 3.6), rel=0.005)


def test_yellow_lap_takes_the_energy_of_steady_driving(scenario):
    result = driven(against(scenario, duration_s=500.0), Period(Caution.YELLOW, 10.0, 900.0))
    car, speed_mps, length_m = scenario.vehicle, 80 / 3.6, scenario.setup.circuit.length_m
    load_n = car.mass_kg * 9.81 + car.downforce_kg_m * speed_mps**2
    road_n = car.drag_kg_m * speed_mps**2 + car.rolling_resistance * load_n
    socs = [each.soc for each in result.trace if each.laps in (1, 2)]
    assert (socs[0] - socs[1]) * scenario.pack.capacity_j == pytest.approx(
        length_m * (road_n / car.efficiency + car.aux_power_w / speed_mps), rel=0.05
    )


@pytest.mark.parametrize("caution", Caution)
def test_nobody_passes_on_track_under_a_caution(scenario, caution):
    race = against(scenario, *scenario.timing.entries, grid_position=20, duration_s=800.0)
    result = driven(race, Period(caution, 200.0, 700.0))
    assert [each for each in result.passes if each.cause in ON_TRACK and each.time_s < 200]
    assert not [each for each in result.passes if each.cause in ON_TRACK and 230 < each.time_s < 700]
    crossings = [(time_s, each.car) for each in result.classification for time_s in each.lines_s]
    order = [car for time_s, car in sorted(crossings, key=lambda each: each[0]) if 260 < time_s < 700]
    assert order[32:] == order[: max(len(order) - 32, 0)]


def test_field_closes_up_behind_the_safety_car_and_so_do_we(scenario):
    field = rival("1", [70.0] * 20), rival("2", [104.0] * 15)
    result = driven(against(scenario, *field, duration_s=900.0), Period(Caution.SAFETY_CAR, 110.0, 950.0))
    last_s = {each.car: max(t for t in each.lines_s if t < 950) for each in result.classification}
    assert [last_s[car] - last_s["1"] for car in (None, "2")] == pytest.approx([0.6, 0.8], abs=0.25)
    assert laps_within(result.classification[0], 110, 950) == pytest.approx(
        scenario.setup.circuit.length_m / (110 / 3.6)
    )


def test_safety_car_holds_us_when_we_lead(scenario):
    race = against(scenario, rival("1", [130.0] * 9), duration_s=500.0)
    result = driven(race, Period(Caution.SAFETY_CAR, 100.0, 600.0))
    assert laps_within(result.standing, 120, 600) == pytest.approx(
        scenario.setup.circuit.length_m / (110 / 3.6), rel=0.005
    )


@pytest.mark.parametrize("stops", [(), (2,)])
def test_red_flag_holds_every_car_at_the_line_or_in_its_box(scenario, stops):
    race = against(scenario, rival("1", [100.0] * 9), duration_s=800.0)
    result = driven(race, Period(Caution.RED, 120.0, 700.0), stops=stops)
    assert not [each for each in result.trace if each.time_s < 700 and each.laps > 2]
    assert [each.lines_s[2] for each in result.classification if each.car] == pytest.approx([700], abs=2)
    assert [stop.soc_out for stop in result.stops] == pytest.approx([0.95] * len(stops))


def test_stop_loses_less_distance_under_yellow(scenario):
    race, yellow = against(scenario, duration_s=480.0), Period(Caution.YELLOW, 100.0, 490.0)
    green_laps, yellow_laps = (
        driven(race, *periods).laps - driven(race, *periods, stops=(2,), charge_s=60).laps
        for periods in ((), (yellow,))
    )
    assert 0.2 < yellow_laps < 0.55 * green_laps


def test_recorded_caution_is_driven_at_the_pace_of_the_recorded_cars(scenario):
    field = [
        flagged(rival(str(n), [80.0 + 20 * n, 80.0, 150.0, 150.0, 150.0, 80.0, 80.0]), 160, 655)
        for n in range(3)
    ]
    result = driven(against(scenario, *field, grid_position=2, duration_s=680.0))
    assert laps_within(result.standing, 160, 650) == pytest.approx([150, 150], abs=1)
    assert not [each for each in result.passes if 230 < each.time_s < 650]


def test_periods_lie_between_the_crossings_that_show_them():
    field = [flagged(rival(str(n), [100.0 + 4 * n] + [100.0] * 5), 202, 402) for n in range(3)]
    assert flagged_periods(field) == [Period(Caution.YELLOW, 202.0, 402.0, origin=Origin.FLAGGED)]
    assert (
        flagged_periods([flagged(field[0], 0, 0), flagged(field[1], 203, 205), flagged(field[2], 0, 0)]) == []
    )
    assert flagged_periods([rival("1", [100.0] * 3)]) == []


def test_recorded_red_flag_ends_a_slow_lap_before_the_next_crossing():
    red, behind = flagged_periods(
        [flagged(rival("1", [100.0, 100.0, 1000.0, 100.0, 100.0]), 150, 250, Flag.RED)]
    )
    assert (red.caution, red.start_s, red.end_s) == (Caution.RED, 195, 1065)
    assert (behind.caution, behind.start_s, behind.end_s) == (Caution.SAFETY_CAR, 1065, 1195)


def test_imsa_race_has_its_two_cautions():
    periods = flagged_periods(real_scenario("imsa").timing.entries)
    assert [(each.start_s, each.end_s) for each in periods] == [
        pytest.approx(each, abs=6) for each in ((92, 556), (2520, 3854))
    ]


def test_controller_hears_of_a_flag_only_once_it_is_out(scenario):
    race = against(scenario, duration_s=200.0, cautions=Cautions(pit_closed_s=30))
    world = World(replace(race, periods=(Period(Caution.YELLOW, 50.0, 120.0),)))
    sensors, told = SensorModel(world, scenario.live), []
    while not world.over:
        observation = sensors.observe()
        told.append((observation.reported_until_s, world.time_s, observation.caution, observation.pit_closed))
        sensors.drive(flat_out(world))
    assert {each[2:] for each in told} == {(None, False), (Caution.YELLOW, True), (Caution.YELLOW, False)}
    assert all(caution is None for _, now_s, caution, _ in told if now_s < 52)
    assert all(caution for known_s, now_s, caution, _ in told if known_s > 50 and now_s < 122)
    assert not any(closed for known_s, _, _, closed in told if known_s > 80)


def test_car_that_must_save_is_not_dragged_along(scenario):
    world = World(replace(against(scenario), periods=(Period(Caution.SAFETY_CAR, 0.0, 600.0),)))
    world.drive(flat_out(world))
    slow = flat_out(world)._replace(target_mps=np.full(51, 15.0), must_save=True)
    assert world.drive(slow).speed_mps[-1] == pytest.approx(15)


def test_car_that_waits_for_the_flag_lets_the_leader_by(scenario):
    race = against(scenario, rival("7", [70.0] * 20), duration_s=640.0)
    world = World(replace(race, periods=(Period(Caution.SAFETY_CAR, 350, 2000),)))
    while world.time_s < 500 or world.sector:
        world.drive(flat_out(world))
    lap = world.lap
    while world.lap == lap:
        world.drive(flat_out(world)._replace(wait_for_flag=True))
    assert world.over
    assert world.time_s > world.flag_s() - 1e-6 > 640


def test_sparing_orders_stand_in_the_mini_sector_where_the_flag_falls(scenario):
    world = World(replace(against(scenario, duration_s=600.0), periods=(Period(Caution.YELLOW, 25, 200),)))
    while world.sector < 2:
        world.drive(flat_out(world))
    sparing = Driving(np.minimum(flat_out(world).target_mps, world.plant.speed_mps))
    start_s, run = world.time_s, world.drive(sparing)
    assert start_s < 25 < world.time_s
    assert (run.speed_mps <= sparing.target_mps + 1e-6).all()
