"""The mini-sector solver with heat, derating and the whole car, against IPOPT."""

from dataclasses import replace

import casadi as ca
import numpy as np
import pytest

from codegen.vehicle.model import LIMITS, Setting, Stage, kinetic
from controller.model.driving import Follower, SectorSolver
from controller.model.heat import PerPart
from controller.model.library import SolverError
from controller.model.maps.curves import PLANNED, PRICE_SHARES
from controller.model.track.grid import STAGES, LapKind

PACE = 12


def planned(setup, sector, pace=PACE):
    reference = setup.maps.reference
    speed_mps = reference.profile(LapKind.BASE, pace).speed_mps[setup.grid.nodes(sector)]
    return setup.grid.roads[sector], speed_mps, reference.price(pace)


def least_cost_s(car, road, ends_mps, prices, power_share):
    nodes, forces = ca.SX.sym("kinetic", STAGES + 1), ca.SX.sym("forces", STAGES, 3)
    step_m, curvature, gradient, banking = map(ca.DM, road.table)
    setting = Setting(car, step_m, curvature, 1000.0, gradient, banking, power_share)
    stage = Stage(setting, nodes[:-1], nodes[1:], *ca.horzsplit(forces))
    priced_j = ca.horzcat(stage.battery_j, stage.battery_heat_j, stage.motor_heat_j)
    motion_g = setting.force_g(stage.start, stage.end) - forces @ ca.DM([1, -1, -1])
    problem = {
        "x": ca.vertcat(nodes, ca.vec(forces)),
        "f": ca.sum1(stage.time_s + priced_j @ ca.DM(prices)),
        "g": ca.vertcat(motion_g, stage.excess_g),
    }
    low, high = np.full(STAGES + 1, kinetic(2.0)), np.full(STAGES + 1, kinetic(car.top_speed_mps))
    low[[0, -1]] = high[[0, -1]] = kinetic(ends_mps)
    solver = ca.nlpsol(
        "sector", "ipopt", problem, {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
    )
    torque_g = car.max_force_n / (car.mass_kg * 9.81)
    result = solver(
        x0=np.r_[np.full(STAGES + 1, kinetic(25.0)), np.full(3 * STAGES, 0.05)],
        lbx=np.r_[low, np.zeros(3 * STAGES)],
        ubx=np.r_[high, np.repeat([torque_g, torque_g, np.inf], STAGES)],
        lbg=np.repeat([0, *[-np.inf] * LIMITS], STAGES),
        ubg=0,
    )
    assert solver.stats()["success"]
    return float(result["f"])


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize(
    ("sector", "heat_shares", "power_share"), [(2, (10, 0), 1.0), (5, (0, 10), 0.7), (8, (4, 4), 0.35)]
)
def test_solve_costs_what_ipopt_finds(setup, whole, sector, heat_shares, power_share):
    (road, guess_mps, price), car = planned(setup, sector), setup.vehicle
    if whole:
        car = replace(car, driven_share=0.55, load_transfer=0.12, cornering_loss=0.03, max_battery_w=3e5)
        wave = np.sin(np.linspace(0, 7, STAGES))
        road = replace(road, gradient=0.08 * wave, banking_rad=5 * road.curvature_1pm)
    heat_price = PerPart(*(price * share for share in heat_shares))
    solver = SectorSolver(setup.library, car)
    run = solver.solve(road, guess_mps, price, heat_price=heat_price, power_share=power_share)
    cost_s = run.time_s + price * run.energy_j + np.dot(heat_price, run.heat_j)
    best_s = least_cost_s(car, road, run.speed_mps[[0, -1]], [price, *heat_price], power_share)
    assert cost_s == pytest.approx(best_s, abs=0.002)


def test_price_of_each_parts_heat_cools_that_part(setup):
    solver, (road, guess_mps, price) = SectorSolver(setup.library, setup.vehicle), planned(setup, 2)
    free, battery, motor = (
        solver.solve(road, guess_mps, price, heat_price=each)
        for each in (PerPart(), PerPart(battery=20 * price), PerPart(motor=20 * price))
    )
    assert battery.battery_heat_j < 0.9 * free.battery_heat_j
    assert motor.motor_heat_j < 0.9 * free.motor_heat_j
    with pytest.raises(SolverError, match="bad_input"):
        solver.solve(road, guess_mps, price, heat_price=PerPart(-price))


@pytest.mark.parametrize("power_share", [0.9, 0.5, 0.2, 0.0])
def test_derated_solve_converges_from_the_reference_and_ends_as_fast_as_the_car_can(setup, power_share):
    solver, follower = SectorSolver(setup.library, setup.vehicle), Follower(setup.library, setup.vehicle)
    for sector, pace in np.ndindex(setup.grid.sectors, 3):
        road, guess_mps, price = planned(setup, sector, 7 * pace)
        run = solver.solve(road, guess_mps, price, power_share=power_share)
        followed = follower.follow(road, guess_mps, guess_mps[0], power_share=power_share)
        assert run.speed_mps[-1] == pytest.approx(followed.speed_mps[-1], abs=0.8)
        assert run.energy_j < 1.15 * max(power_share, 0.03) * setup.vehicle.max_power_w * run.time_s


def test_curves_hold_the_heat_that_a_drive_adds(setup):
    solver, (road, guess_mps, price) = SectorSolver(setup.library, setup.vehicle), planned(setup, 2)
    usual, pushed = (solver.solve(road, guess_mps, PRICE_SHARES[each] * price) for each in (PLANNED, 1))
    added_j = np.subtract(pushed.heat_j, usual.heat_j)
    assert setup.maps.curves.drive(PACE, 2, 0.0, 1).heat_j == pytest.approx(added_j, rel=0.02)
    assert setup.maps.curves.heat_at(PACE)[2, 0, 1] == pytest.approx(added_j, rel=0.02)
