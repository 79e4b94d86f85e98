from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pytest import approx

from boxlap.planning import CarState, plan_from
from boxlap.race import Overrides, Race
from controller.config.race import Deadlines
from controller.core import Controller
from controller.model.track.grid import STAGES
from controller.runtime.bundle.stored import read_race, save_race
from controller.tactics.policy import paper
from hil.world.simulate import race_to_the_end
from hil.world.world import World
from tests.races import against, flat_out, imbalance_j, race
from tests.shared_data import shared

MOUNT_PANORAMA, LAS_VEGAS = "mount_panorama_3d.csv", "las_vegas_banked.csv"


@cache
def on(track):
    return Race(overrides=Overrides(track=shared(f"tracks/{track}"))).scenario


@pytest.mark.parametrize("track", [MOUNT_PANORAMA, LAS_VEGAS])
def test_race_on_a_real_3d_track_is_finished_with_a_stop(track):
    scenario = on(track)
    result = race(against(scenario, *scenario.timing.entries[::4], grid_position=4, duration_s=1400.0))
    assert result.finished
    assert result.stops


def test_energy_balances_on_top_of_the_mountain():
    world = World(against(on(MOUNT_PANORAMA)))
    circuit = world.scenario.setup.circuit
    heights_m = np.interp(circuit.sector_ends, circuit.places, circuit.height_m)
    for _ in range(heights_m.argmax() + 1):
        world.drive(flat_out(world))
    assert world.plant.balance.potential_j == approx(1350 * 9.81 * heights_m.max())
    assert heights_m.max() > 150
    assert abs(imbalance_j(world.plant.balance)) < 1


def test_consumption_is_learned_on_a_hill_from_every_mini_sector():
    scenario = replace(against(on(MOUNT_PANORAMA), duration_s=700.0), energy_factor=1.08)
    controller = Controller(scenario.setup, paper)
    assert race_to_the_end(World(scenario), controller).finished
    history = controller.memory.history
    assert history.parameters.consumption == approx(1.08, abs=0.005)
    assert all(history.samples.clear_air)


def test_bundle_keeps_the_hill(tmp_path):
    setup = replace(on(MOUNT_PANORAMA).setup, standing_start=True)
    save_race(tmp_path, setup, Deadlines())
    parts, _ = read_race(tmp_path)
    assert np.array_equal(parts["grid"].road.table, setup.grid.road.table)
    assert np.array_equal(parts["circuit"].height_m, setup.circuit.height_m)
    assert parts["standing_start"]


@pytest.fixture(scope="module")
def starts(tmp_path_factory):
    """A rolling and a standing start of the same race."""
    folder = tmp_path_factory.mktemp("starts")
    for word in ("false", "true"):
        (folder / f"{word}.toml").write_text(f'duration = "4m"\n[start]\nstanding = {word}\n')
    return Race(folder / "false.toml"), Race(folder / "true.toml")


def test_first_plan_allows_for_what_a_standing_start_costs(starts):
    alone = against(starts[1].scenario)
    controller = Controller(alone.setup, paper)
    controller.step(World(alone).observe())
    first_lap_s, second_lap_s = np.diff(race(alone).classification[0].lines_s[:3])
    assert controller.memory.target.ends_s == approx(first_lap_s, abs=0.1)
    assert first_lap_s > second_lap_s + 3
    rolling_laps, standing_laps = (plan_from(each, CarState()).laps for each in starts)
    assert rolling_laps - standing_laps == approx(first_lap_s / second_lap_s - 1, rel=0.1)


def test_field_starts_from_rest_and_loses_about_as_much_as_we_do(starts):
    ours_s = []
    for each in starts:
        world = World(against(each.scenario))
        ours_s.append(world.drive(flat_out(world)).time_s)
    rolling, standing = (each.scenario.timetable for each in starts)
    lost_s = standing.times_s[:, 0] - rolling.times_s[:, 0]
    assert not lost_s[:, 0].any()
    assert lost_s[:, standing.marks.index(STAGES)] == approx(ours_s[1] - ours_s[0], rel=0.2)
    assert lost_s[:, -1] == approx(lost_s[:, 1], rel=0.03)
