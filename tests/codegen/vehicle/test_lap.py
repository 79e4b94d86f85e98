import math
from dataclasses import replace

import numpy as np
import pytest

from codegen.track.load import load_circuit
from codegen.vehicle.lap import BudgetError, LapSolver
from controller.config.car import Car
from controller.config.schema import load_toml
from controller.model.track.grid import Grid, LapKind, Road
from controller.model.vehicle.parameters import Vehicle
from controller.units import J_PER_KWH
from tests.shared_data import shared


def circle(radius_m, stages=40):
    road = Road(np.full(stages, 2 * math.pi * radius_m / stages), np.full(stages, 1 / radius_m))
    return Grid(np.linspace(0, 1, stages + 1), road, stages - 5, 5, 16.0)


def test_circle_is_driven_where_cornering_and_drag_fill_the_friction_ellipse(setup):
    car = replace(setup.vehicle, rolling_resistance=0.0)
    lateral = car.mass_kg / 50 / car.lateral_grip
    per_speed_squared = math.hypot(lateral, car.drag_kg_m / car.longitudinal_grip) - car.downforce_kg_m
    speed_mps = math.sqrt(car.mass_kg * 9.81 / per_speed_squared)
    assert LapSolver(car, circle(50)).fastest().time_s == pytest.approx(100 * math.pi / speed_mps, rel=1e-4)


def test_wide_circle_is_driven_where_power_meets_drag(setup):
    car = replace(setup.vehicle, rolling_resistance=0.0, top_speed_mps=130.0)
    lap = LapSolver(car, circle(3000)).fastest()
    assert lap.speed_mps == pytest.approx((car.max_power_w / car.drag_kg_m) ** (1 / 3), rel=1e-3)


def test_energy_at_top_speed_counts_every_loss(setup):
    car = replace(setup.vehicle, top_speed_mps=50.0)
    force_n = 0.57 * 50**2 + 0.012 * (1350 * 9.81 + 1.8 * 50**2)
    drawn_w = force_n * 50 / (0.95 * 0.98)
    battery_w = drawn_w + 10e3 * (force_n * 0.34 / 4500) ** 2 + 12e3 * (drawn_w / 324e3) ** 2 + 2e3
    lap = LapSolver(car, circle(1000)).fastest()
    assert lap.energy_j == pytest.approx(battery_w * 2000 * math.pi / 50, rel=1e-4)


def test_in_lap_keeps_the_pit_limit_and_stops_in_the_box(setup):
    speed_mps = setup.maps.reference.profile(LapKind.IN, 0).speed_mps
    assert speed_mps[setup.grid.pit_entry_node :].max() == pytest.approx(60 / 3.6, rel=1e-4)
    assert speed_mps[-1] == pytest.approx(2.0, rel=1e-3)


def test_budget_below_any_lap_is_refused_with_the_least(setup):
    with pytest.raises(BudgetError, match=r"at least 0\.\d\d kWh"):
        LapSolver(setup.vehicle, circle(500)).fastest(0.01 * J_PER_KWH)


@pytest.fixture(scope="module")
def point_mass():
    return Vehicle.of(load_toml(shared("reference/point_mass.toml"), Car))


def test_point_mass_matches_the_published_simulator_at_zandvoort(point_mass):
    lap = LapSolver(point_mass, Grid.of(load_circuit(shared("tracks/zandvoort_raceline.csv")))).fastest()
    assert lap.time_s == pytest.approx(103.49, rel=0.01)
    assert lap.drive_j / J_PER_KWH == pytest.approx(4.29, rel=0.03)


def flat_out_by_two_passes_s(car, circuit):
    """The textbook method, on the circuit's own fine steps."""
    step_m, curvature = circuit.length_m / len(circuit.places), np.abs(np.tile(circuit.curvature_1pm, 3))
    aero = car.downforce_kg_m / car.mass_kg
    v2 = np.minimum(car.lateral_grip * 9.81 / np.maximum(curvature - car.lateral_grip * aero, 1e-9), 1e4)

    def grip_and_drag(k):
        load = 9.81 + aero * v2[k]
        spare = math.sqrt(max((car.lateral_grip * load) ** 2 - (curvature[k] * v2[k]) ** 2, 0))
        return spare, car.drag_kg_m / car.mass_kg * v2[k] + car.rolling_resistance * load

    for k in range(len(v2) - 1):
        grip, drag = grip_and_drag(k)
        push = min(grip, car.max_power_w / car.mass_kg / math.sqrt(v2[k]))
        v2[k + 1] = min(v2[k + 1], v2[k] + 2 * step_m * (push - drag))
    for k in range(len(v2) - 1, 0, -1):
        v2[k - 1] = min(v2[k - 1], v2[k] + 2 * step_m * sum(grip_and_drag(k)))
    return float(np.sum(step_m / np.sqrt(v2.reshape(3, -1)[1])))


@pytest.mark.parametrize("track", ["spa_raceline.csv", "indianapolis.geojson", "lemans.geojson"])
def test_point_mass_matches_a_forward_backward_pass(point_mass, track):
    circuit = load_circuit(shared(f"tracks/{track}"))
    lap = LapSolver(point_mass, Grid.of(circuit)).fastest()
    assert lap.time_s == pytest.approx(flat_out_by_two_passes_s(point_mass, circuit), rel=0.01)
