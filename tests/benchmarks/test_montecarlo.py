"""The Monte Carlo's speed on two cores, and the simulator's cost as a race grows."""

import time
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from controller.tactics.policy import POLICIES
from hil.montecarlo.compare import compare
from hil.montecarlo.cores import Cores
from hil.montecarlo.study import Study
from hil.world.sensor_model import SensorModel
from hil.world.synthetic import synthetic_field
from hil.world.world import World
from tests.races import against, flat_out


@pytest.mark.parametrize("name", POLICIES)
def test_thousand_one_hour_races_take_under_three_minutes_on_two_cores(benchmark, scenario, name):
    study, started_s = Study(scenario, {name: POLICIES[name]}, left_to_win=False), time.perf_counter()
    compared = benchmark.pedantic(compare, (study, range(1000), Cores(2)), rounds=1)
    assert time.perf_counter() - started_s < 180
    assert compared.policies[name].finished == 1000


def steps_s(scenario, duration_s, cars):
    """The simulator's own time for each mini-sector, with a battery that never runs down, race after race."""
    field = synthetic_field(scenario.setup.circuit, duration_s, cars, seed=1).entries
    race = replace(against(scenario, *field, duration_s=duration_s), live=scenario.live)
    while True:
        world = World(race)
        sensors = SensorModel(world, scenario.live)
        while not world.over:
            world.plant.energy_j, orders = 0.5 * race.pack.capacity_j, flat_out(world)
            started_s = time.process_time()
            sensors.observe()
            sensors.drive(orders)
            yield time.process_time() - started_s


def test_step_costs_little_more_in_a_day_with_twice_the_field(benchmark, scenario):
    """The two take turns, since a computer's speed drifts."""
    turns = zip(steps_s(scenario, 3600.0, 31), steps_s(scenario, 24 * 3600.0, 62), strict=True)
    hour_s, day_s = benchmark.pedantic(lambda: np.mean(list(islice(turns, 7500)), axis=0), rounds=1)
    benchmark.extra_info.update(hour_step_us=1e6 * hour_s, day_step_us=1e6 * day_s)
    print(f"\n{1e6 * hour_s:.0f} us a step in the hour, {1e6 * day_s:.0f} us in the day")
    assert day_s < 1.5 * hour_s
