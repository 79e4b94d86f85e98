"""The parts of the vehicle model, each against a closed form."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from codegen.vehicle.lap import LapSolver
from codegen.vehicle.model import Setting
from controller.config.car import Car
from controller.config.schema import validate
from controller.errors import InputError
from controller.model.driving import Follower
from controller.model.library import SolverError
from controller.model.track.grid import Grid, LapKind, Road
from controller.model.vehicle.parameters import Vehicle

G = 9.81
PLAIN = {
    "mass_kg": 1000,
    "max_power_kw": 3000,
    "max_regen_kw": 3000,
    "efficiency": 0.9,
    "drag_area_m2": 1.0,
    "downforce_area_m2": 0,
    "rolling_resistance": 0,
    "grip": 1.0,
}


def car_with(**keys):
    return Vehicle.of(validate(PLAIN | keys, Car, "car.toml"))


def in_a_vacuum(**keys):
    return replace(car_with(**keys), drag_kg_m=0.0)


def road(length_m=500.0, curvature_1pm=0.0, gradient=0.0, banking_deg=0.0):
    each = (length_m / 50, curvature_1pm, gradient, math.radians(banking_deg))
    return Road(*(np.full(50, value) for value in each))


def grid_of(lap):
    return Grid(np.linspace(0, 1, 51), lap, 45, 5, 16.0)


def circle_mps(car, radius_m, banking_deg=0.0):
    lap = road(2 * math.pi * abs(radius_m), 1 / radius_m, banking_deg=banking_deg)
    return 2 * math.pi * abs(radius_m) / LapSolver(car, grid_of(lap)).fastest().time_s


@pytest.fixture
def drive(setup):
    def follow(car, on, target_mps, entry_mps=None, **options):
        target_mps = np.broadcast_to(target_mps, 51)
        return Follower(setup.library, car).follow(on, target_mps, entry_mps or target_mps[0], **options)

    return follow


def test_hill_costs_its_potential_energy_and_gives_it_back_through_the_motor(drive):
    car, rise_j = in_a_vacuum(rolling_resistance=0.01), 1000 * G * 50
    rolling_j = 0.01 * 1000 * G * math.sqrt(500**2 - 50**2)
    assert drive(car, road(gradient=0.1), 20.0).energy_j == approx((rise_j + rolling_j) / 0.9)
    assert drive(car, road(gradient=-0.1), 20.0).energy_j == approx((rolling_j - rise_j) * 0.9)


def test_hill_is_climbed_where_power_meets_weight(drive):
    run = drive(in_a_vacuum(max_power_kw=20), road(2000.0, gradient=0.1), 80.0, 20.0)
    assert run.speed_mps[-1] == approx(20e3 / (1000 * G * 0.1), rel=1e-3)


def test_lap_over_a_hill_loses_only_in_the_powertrain():
    lap = replace(road(2000.0), gradient=np.repeat([0.05, -0.05], 25))
    best = LapSolver(in_a_vacuum(top_speed_kmh=72), grid_of(lap)).fastest()
    assert best.energy_j == approx(1000 * G * 50 * (1 / 0.9 - 0.9), rel=2e-3)


@pytest.mark.parametrize(("radius_m", "banking_deg"), [(100, 20), (-100, -20), (100, -10)])
def test_banked_circle_is_driven_at_the_textbook_speed(drive, radius_m, banking_deg):
    tan = math.tan(math.radians(banking_deg)) * np.sign(radius_m)
    expected_mps = math.sqrt(G * 100 * (1 + tan) / (1 - tan))
    assert circle_mps(in_a_vacuum(), radius_m, banking_deg) == approx(expected_mps, rel=1e-4)
    run = drive(in_a_vacuum(), road(500.0, 1 / radius_m, banking_deg=banking_deg), 90.0, 20.0)
    assert run.speed_mps[30] == approx(expected_mps, rel=1e-3)


def test_lift_lowers_the_cornering_speed_and_never_takes_the_car_off_the_road():
    car = in_a_vacuum(downforce_area_m2=-2.0)
    assert circle_mps(car, 100) == approx(math.sqrt(1000 * G / (1000 / 100 + 1.2)), rel=1e-4)
    assert 1.2 * car.top_speed_mps**2 < 1000 * G


AXLES = {"front_weight_share": 0.4, "cg_height_m": 0.5, "wheelbase_m": 2.5}


@pytest.mark.parametrize(
    ("wheels", "driving_g", "regenerating_g"),
    [
        ("all", 1.0, 0.9),
        ("rear", 0.6 / (1 - 0.2), 0.6 / (1 + 0.2)),
        ("front", 0.4 / (1 + 0.2), 0.4 / (1 - 0.2)),
    ],
)
def test_only_the_driven_axle_drives_and_regenerates(drive, wheels, driving_g, regenerating_g):
    car = in_a_vacuum(drive=wheels, **AXLES)
    assert drive(car, road(100.0), 90.0, 10.0).speed_mps[-1] ** 2 == approx(
        100 + 200 * G * driving_g, rel=1e-4
    )
    braking = drive(car, road(100.0), np.sqrt(np.linspace(2500, 2500 - 200 * G * 0.9, 51)))
    assert braking.energy_j == approx(-0.9 * 1000 * G * regenerating_g * 100)
    assert braking.brake_j == approx(1000 * G * (0.9 - regenerating_g) * 100, abs=1)


def test_optimal_lap_asks_no_more_of_the_driven_axle_than_it_has():
    on_the_level = {"drive": "rear", "front_weight_share": 0.7, "rolling_resistance": 0.1}
    expected_mps = math.sqrt(G * 50 * math.sqrt(1 - (0.1 / 0.3) ** 2))
    assert circle_mps(in_a_vacuum(**on_the_level), 50) == approx(expected_mps, rel=1e-4)


LOSSY = {
    "max_power_kw": 200,
    "max_regen_kw": 200,
    "aux_power_kw": 2,
    "max_wheel_torque_nm": 3000,
    "wheel_radius_m": 0.3,
    "losses": {"inverter_efficiency": 0.96, "motor_kw": 10, "battery_kw": 8},
}


def test_battery_limit_holds_at_the_terminals_both_ways(setup):
    follower = Follower(setup.library, car_with(max_battery_kw=80, **LOSSY))

    def terminals_w(target_mps):
        lap = follower.profile(road(300.0), target_mps)
        return np.diff(lap.used_j - lap.battery_heat_j) / np.diff(lap.elapsed_s)

    assert terminals_w(np.append(25.0, np.full(50, 90.0))) == approx(80e3, rel=2e-3)
    assert terminals_w(np.sqrt(np.linspace(5000, 1000, 51))) == approx(-80e3, rel=0.02)


def test_top_speed_is_where_the_battery_limit_meets_drag():
    expected_mps = (0.9 * (80e3 - 2e3) / 0.6) ** (1 / 3)
    assert circle_mps(car_with(max_battery_kw=80, aux_power_kw=2), 2000) == approx(expected_mps, rel=1e-3)


def test_cornering_loss_grows_with_the_square_of_lateral_acceleration(drive):
    run = drive(in_a_vacuum(cornering_loss=0.05), road(500.0, 1 / 100), 20.0)
    assert run.road_j == approx(0.05 * (20**2 / 100 / G) ** 2 * 1000 * G * 500)


def test_driver_uses_part_of_the_grip_and_more_energy(drive):
    car = in_a_vacuum(driver={"grip_share": 0.64, "pedal_share": 0.5, "energy_factor": 1.2})
    assert circle_mps(car, 100) == approx(0.8 * math.sqrt(G * 100), rel=1e-4)
    run = drive(car, road(100.0), 90.0, 10.0)
    assert run.speed_mps[-1] ** 2 == approx(100 + 100 * G, rel=1e-4)
    assert run.energy_j == approx(1.2 * 1000 * 0.5 * G * 100 / 0.9, rel=1e-4)


@pytest.mark.parametrize("gradient", [0.0, -0.2])
def test_heat_is_the_loss_of_each_part(drive, gradient):
    force_n = 0.6 * 40**2 + 1000 * G * gradient
    wheel_w = abs(force_n) * 40
    motor_w, battery_w = (wheel_w / 0.9, wheel_w / 0.864) if force_n > 0 else (wheel_w * 0.9, wheel_w * 0.864)
    run, car = drive(car_with(**LOSSY), road(gradient=gradient), 40.0), car_with(**LOSSY)
    assert run.motor_heat_j == approx(12.5 * (abs(motor_w - wheel_w) + 10e3 * (force_n / 10e3) ** 2))
    assert run.battery_heat_j == approx(12.5 * 8e3 * (battery_w / 200e3) ** 2)
    assert run.battery_heat_j == approx(12.5 * car.charging_heat_w(battery_w))


def test_reference_laps_carry_the_heat_of_driving_them(setup):
    follower = Follower(setup.library, setup.vehicle)
    for kind in LapKind:
        lap = setup.maps.reference.profile(kind, 12)
        driven = follower.profile(setup.grid.road, lap.speed_mps)
        assert lap.battery_heat_j[50::50] == approx(driven.battery_heat_j[50::50], rel=0.01)
        assert lap.motor_heat_j[50::50] == approx(driven.motor_heat_j[50::50], rel=0.01)


def test_derating_limits_driving_and_regenerating(drive):
    car = in_a_vacuum(max_power_kw=200, max_regen_kw=100)
    driving = drive(car, road(), 130.0, 30.0, power_share=0.4)
    assert driving.energy_j / driving.time_s == approx(80e3 / 0.9, rel=1e-3)
    braking = drive(car, road(), np.sqrt(np.linspace(5000, 1000, 51)), power_share=0.4)
    assert braking.energy_j / braking.time_s == approx(-40e3 * 0.9, rel=1e-3)
    assert drive(car_with(max_power_kw=200), road(), 30.0, 10.0, power_share=0.0).speed_mps.min() > 9
    with pytest.raises(SolverError, match="bad_input"):
        drive(car, road(), 30.0, power_share=1.5)


WHOLE = {**LOSSY, **AXLES, "drive": "rear", "cornering_loss": 0.08, "driver": {"energy_factor": 1.1}}
ROADS = st.tuples(st.floats(-0.05, 0.05), st.floats(-0.2, 0.2), st.floats(-25, 25))


@settings(max_examples=40)
@given(ROADS, st.lists(st.floats(0, 90), min_size=51, max_size=51), st.floats(2, 60))
def test_energy_balances_on_any_road(setup, shape, target_mps, entry_mps):
    run = Follower(setup.library, car_with(**WHOLE)).follow(
        road(200.0, *shape), np.array(target_mps), entry_mps
    )
    stored_j = 500 * (run.speed_mps[-1] ** 2 - entry_mps**2) + 1000 * G * 200 * shape[1]
    assert run.energy_j == approx(stored_j + run.road_j + run.brake_j + run.powertrain_j + run.aux_j, abs=1)


@settings(max_examples=40)
@given(ROADS, st.floats(0.05, 0.5), st.floats(0.05, 0.5))
def test_end_of_a_stage_is_the_inverse_of_its_force(shape, start, end):
    setting = Setting(car_with(**WHOLE), 3.0, shape[0], 1.0, shape[1], math.radians(shape[2]))
    assert setting.end(start, setting.force_g(start, end)) == approx(end)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"drive": "both"}, "'front', 'rear' or 'all'"),
        ({"cg_height_m": 1.2}, "at most 0.33 times wheelbase_m"),
        ({"max_battery_kw": 3, "aux_power_kw": 2}, "twice aux_power_kw"),
        ({"driver": {"grip_share": 85}}, "driver.grip_share"),
    ],
)
def test_car_that_makes_no_sense_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        car_with(**keys)
