"""The plant's heat, against closed forms and a fine integration."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from controller.config.cautions import Caution
from controller.config.race import Deadlines
from controller.config.rules import Finish, Rules
from controller.model.heat import ThermalParts
from hil.world.periods import Period
from hil.world.sensor_model import SensorModel
from hil.world.world import World
from tests.races import WARM, against, flat_out, imbalance_j

DERATE = {"derate_c": (35.0, 45.0), "derate_share": (1.0, 0.2)}
UNCOOLED = ThermalParts(*(replace(part, cooling_w_k=0.0) for part in WARM))


def world_with(scenario, thermal, rules=None, **changes):
    alone = against(scenario, rules=rules or Rules())
    return World(replace(alone, thermal=thermal, start_j=0.4 * scenario.pack.capacity_j, **changes))


def lap(world, box=False):
    return [world.drive(flat_out(world, box)) for _ in range(world.scenario.setup.grid.sectors)]


def boxed(scenario, thermal, rules=None):
    world = world_with(scenario, thermal, rules)
    lap(world, box=True)
    return world


def test_without_cooling_each_part_holds_all_its_loss(scenario):
    world = world_with(scenario, UNCOOLED)
    runs = lap(world)
    battery_c, motor_c = world.plant.temperatures
    assert 2e5 * (battery_c - 30) == pytest.approx(sum(run.battery_heat_j for run in runs))
    assert 3e4 * (motor_c - 40) == pytest.approx(sum(run.motor_heat_j for run in runs))
    assert battery_c > 31
    assert (world.result().max_battery_c, world.result().max_motor_c) == pytest.approx((battery_c, motor_c))


def test_the_peak_between_two_mini_sectors_ends_is_kept(scenario):
    quick = replace(WARM.motor, capacity_j_k=3e3)
    world = world_with(scenario, ThermalParts(motor=quick))
    motor_c, peak_c = 40.0, 40.0
    for run in lap(world):  # by Euler's method
        times_s = np.linspace(0, run.time_s, 2001)
        for heat_j in np.diff(np.interp(times_s, run.elapsed_s, run.heat_by_node_j[1])).tolist():
            motor_c += (heat_j - 100 * (motor_c - 40) * times_s[1]) / 3e3
            peak_c = max(peak_c, motor_c)
    result = world.result()
    assert (result.trace[-1].motor_c, result.max_motor_c) == pytest.approx((motor_c, peak_c), abs=0.05)
    assert result.max_motor_c > max(each.motor_c for each in result.trace) + 1


def test_a_car_that_uses_more_energy_makes_more_heat(scenario):
    usual, thirsty = (world_with(scenario, UNCOOLED, energy_factor=factor) for factor in (1.0, 1.1))
    lap(usual), lap(thirsty)
    rises_k = [np.subtract(each.plant.temperatures, (30, 40)) for each in (usual, thirsty)]
    assert rises_k[1] == pytest.approx(1.1 * rises_k[0])


def test_heat_without_a_derate_changes_nothing_else(scenario):
    worlds = [boxed(scenario, each) for each in (ThermalParts(), WARM)]
    for world in worlds:
        world.charge(1000.0, then_leave=False)
        world.charge(7.0, then_leave=True)
        lap(world)
    cold, warm = (each.result() for each in worlds)
    assert warm.trace[-1][:4] == pytest.approx(cold.trace[-1][:4])
    assert (cold.peaks, cold.max_battery_c, worlds[0].observe().motor_c) == ((), None, None)


@pytest.mark.parametrize("part", ThermalParts._fields)
def test_a_hot_part_limits_the_power(scenario, part):
    hot = replace(getattr(WARM, part), start_c=50.0, **DERATE)
    world = world_with(scenario, ThermalParts(**{part: hot}))
    most_w = max((np.diff(run.used_j) / np.diff(run.elapsed_s)).max() for run in lap(world))
    assert 0.2 * 324e3 < most_w < 0.2 * 324e3 / 0.85  # the battery also gives the losses


@pytest.mark.parametrize("power_w", [None, 150e3])
def test_a_derated_charge_agrees_with_a_fine_integration(scenario, power_w):
    world = boxed(scenario, WARM._replace(battery=replace(WARM.battery, **DERATE)))
    plant, capacity_j = world.plant, scenario.pack.capacity_j

    def rates(_, state):
        curve_w = 1e3 * np.interp(state[0] / capacity_j, (0.6, 0.8, 1.0), (322, 256, 100))
        taken_w = min(curve_w * np.interp(state[1], (35, 45), (1, 0.2)), power_w or math.inf)
        return taken_w, (scenario.vehicle.charging_heat_w(taken_w) - 200 * (state[1] - 25)) / 2e5

    start = plant.energy_j, plant.temperatures.battery_c
    energy_j, battery_c = solve_ivp(rates, (0, 240), start, rtol=1e-8).y[:, -1]
    world.charge(240.0, True, power_w)
    assert plant.energy_j - start[0] == pytest.approx(energy_j - start[0], rel=3e-3)
    assert plant.temperatures.battery_c == pytest.approx(battery_c, abs=0.03)
    assert abs(imbalance_j(plant.balance)) < 1


@pytest.mark.parametrize("thermal", [ThermalParts(), WARM])
def test_a_capped_charge_fills_in_the_time_that_its_power_takes(scenario, thermal):
    world = boxed(scenario, thermal)
    room_j = scenario.pack.max_j - world.plant.energy_j
    world.charge(3000.0, False, 100e3)
    assert world.result().stops[0].charge_s == pytest.approx(room_j / 100e3)
    assert world.observe().full


@pytest.mark.parametrize(("full", "power_w"), [(False, 0.0), (True, None)])
def test_a_car_that_takes_no_charge_stands_and_cools(scenario, full, power_w):
    world = boxed(scenario, WARM)
    if full:
        world.charge(1000.0, then_leave=False)
    before = world.observe()
    world.charge(300.0, False, power_w)
    after = world.observe()
    assert (after.time_s - before.time_s, after.energy_j) == pytest.approx((300, before.energy_j))
    assert after.battery_c - 25 == pytest.approx((before.battery_c - 25) * math.exp(-0.3))
    assert after.motor_c - 40 == pytest.approx((before.motor_c - 40) * math.exp(-1))
    assert world.result().max_battery_c >= before.battery_c


def test_the_cap_holds_while_the_rules_keep_the_car_in_its_box(scenario):
    world = boxed(scenario, WARM, Rules(min_stop_time=105))
    before_j = world.plant.energy_j
    world.charge(10.0, True, 50e3)
    assert world.plant.energy_j - before_j == pytest.approx(50e3 * 100)


def test_a_slow_charge_ends_at_the_time_limit(scenario):
    world = boxed(scenario, WARM, Rules(finish=Finish.TIME_LIMIT))
    world.charge(9000.0, False, 1e3)
    assert (world.over, world.time_s) == (True, pytest.approx(3600))


def test_a_car_cools_while_it_stands_under_a_red_flag(scenario):
    world = world_with(scenario, WARM, periods=(Period(Caution.RED, 85.0, 1000.0),))
    lap(world)
    before, after = world.result().trace[-2:]
    assert after.time_s >= 1000
    cooled_k = (before.motor_c - 40) * math.exp(-(after.time_s - before.time_s) / 300)
    assert after.motor_c - 40 == pytest.approx(cooled_k, rel=0.15)


def test_a_live_feed_reads_the_temperatures_when_the_question_is_asked(scenario):
    world = world_with(scenario, UNCOOLED)
    sensors = SensorModel(world, Deadlines())
    assert sensors.observe().battery_c == 30
    sensors.drive(flat_out(world))
    seen, truth = sensors.observe(), world.observe()
    assert 30 < seen.battery_c < truth.battery_c == world.plant.temperatures.battery_c
    assert 40 < seen.motor_c < truth.motor_c
