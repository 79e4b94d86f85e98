import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.model.driving import Follower, SectorSolver
from controller.model.library import SolverError
from controller.model.track.grid import LapKind, Road

STRAIGHT = Road(np.full(50, 10.0), np.zeros(50))


def test_slipstream_cuts_drag_by_the_gap(setup):
    car = replace(setup.vehicle, rolling_resistance=0.0)
    run = Follower(setup.library, car).follow(STRAIGHT, np.full(51, 50.0), 50.0, gap_s=1.0)
    assert run.road_j == pytest.approx(0.57 * 50**2 * 500 * (1 - 0.35 / math.e))


def test_dirty_air_cuts_the_cornering_speed(setup):
    follower, bend = Follower(setup.library, setup.vehicle), Road(np.full(50, 5.0), np.full(50, 0.01))
    clean, dirty = (
        follower.follow(bend, np.full(51, 80.0), 30.0, gap_s).speed_mps[25] for gap_s in (1e3, 0.0)
    )
    expected = math.sqrt((1350 / 155 - 1.8) / (1350 / 155 - 1.8 * 0.75))
    assert dirty / clean == pytest.approx(expected, abs=0.003)


def test_torque_limits_the_launch(setup):
    car = replace(setup.vehicle, drag_kg_m=0.0, rolling_resistance=0.0, max_force_n=2700.0)
    run = Follower(setup.library, car).follow(STRAIGHT, np.full(51, 80.0), 2.0)
    assert run.speed_mps[-1] == pytest.approx(math.sqrt(4 + 2 * 2.0 * 500), rel=1e-4)


def test_full_battery_takes_no_regeneration(setup):
    follower, slowing = Follower(setup.library, setup.vehicle), np.linspace(70.0, 20.0, 51)
    assert follower.follow(STRAIGHT, slowing, 70.0).used_j.min() < -1e6
    assert follower.follow(STRAIGHT, slowing, 70.0, room_j=2e5).used_j.min() >= -2e5


@settings(max_examples=40)
@given(st.lists(st.floats(0, 120), min_size=51, max_size=51), st.floats(2, 90), st.integers(0, 8))
def test_any_target_is_driven_within_grip_and_the_books_balance(setup, target_mps, entry_mps, sector):
    car, road = setup.vehicle, setup.grid.road[setup.grid.nodes(sector)]
    run = Follower(setup.library, car).follow(road, np.array(target_mps), entry_mps)
    middle = (run.speed_mps[1:] ** 2 + run.speed_mps[:-1] ** 2) / 2
    grip = car.lateral_grip * (9.81 + car.downforce_kg_m / car.mass_kg * middle)
    assert np.all(np.abs(road.curvature_1pm) * middle <= 1.001 * grip)
    kinetic_j = car.mass_kg / 2 * (run.speed_mps[-1] ** 2 - entry_mps**2)
    assert run.energy_j == pytest.approx(
        kinetic_j + run.road_j + run.brake_j + run.powertrain_j + run.aux_j, abs=1
    )


def test_failed_solve_is_refused_quietly_and_leaves_no_trace(setup, capfd):
    solver, nodes = SectorSolver(setup.library, setup.vehicle), setup.grid.nodes(2)
    road, guess = setup.grid.road[nodes], setup.maps.reference.profile(LapKind.BASE, 10).speed_mps[nodes]
    before = solver.solve(road, guess, 1e-6)
    for bad in ((guess * np.nan, 1e-6), (guess, np.nan), (guess, 1e-6, -1e3)):
        with pytest.raises(SolverError):
            solver.solve(road, *bad)
    assert np.array_equal(solver.solve(road, guess, 1e-6).speed_mps, before.speed_mps)
    assert capfd.readouterr().out == ""
