import numpy as np
import pytest

from controller.model.decision import Source
from controller.model.driving import SectorSolver
from controller.model.library import SolverError
from controller.model.track.grid import LapKind
from controller.tactics import options
from controller.tactics.drive_solver import DriveSolver
from controller.tactics.options import Encounter
from controller.tactics.paper import PaperPenalties
from controller.units import J_PER_KWH
from tests.controller.tactics.ipopt_reference import Reference

PRICES_S_PER_KWH = (0.02, 3, 11, 30)
LEADS_S = (-0.3, 0.05, 0.6, 2.5)


@pytest.mark.parametrize("sector", range(9))
def test_penalties_are_within_10_ms_of_multi_start_ipopt(setup, sector, record_property):
    paper = PaperPenalties(setup, Source.SOLVER)
    solver = DriveSolver(SectorSolver(setup.library, setup.vehicle), setup.maps.reference.price(0))
    reference, laps = Reference(setup, sector), setup.maps.reference
    errors_s = {}
    for price_s_per_kwh in PRICES_S_PER_KWH:
        pace = laps.pace_at_price(price_s_per_kwh / J_PER_KWH)
        planned_mps = laps.profile(LapKind.BASE, pace).speed_mps[setup.grid.nodes(sector)]
        road, _ = paper.roads(solver, sector, pace, planned_mps, np.inf)
        ends_mps, price = road.planned.speed_mps, road.limits.price_s_per_j
        planned = reference.planned(ends_mps, price)
        starts = [planned[0], reference.planned(ends_mps, price / 20)[0]]
        for lead_s in LEADS_S:
            encounter, case = Encounter("1", 0.9, lead_s, (0, 0, 0)), (price_s_per_kwh, lead_s)
            expected_s = reference.attempt_s(ends_mps, price, starts, planned, lead_s, attack=True)
            errors_s["overtake", case] = options.overtake(road, encounter).penalty_s - expected_s
            behind = options.stay_behind(road, encounter, buffer_s=0.0)
            expected_s = reference.following_s(behind.target_mps, price, planned, 0.7, lead_s + 0.5)
            errors_s["stay_behind", case] = behind.penalty_s - expected_s
            if lead_s > 0:
                expected_s = reference.attempt_s(ends_mps, price, starts, planned, -lead_s, attack=False)
                errors_s["block", case] = (
                    options.block(road, Encounter("1", 0.3, -lead_s, ())).penalty_s - expected_s
                )
    record_property("worst_ms", 1e3 * max(map(abs, errors_s.values())))
    assert {case: error_s for case, error_s in errors_s.items() if abs(error_s) > 0.010} == {}


def test_at_least_99_percent_of_solves_converge(setup, record_property):
    rng, solver, laps = (
        np.random.default_rng(0),
        SectorSolver(setup.library, setup.vehicle),
        setup.maps.reference,
    )
    failures = 0
    for _ in range(600):
        pace, nodes = rng.uniform(0, laps.slowest), setup.grid.nodes(int(rng.integers(9)))
        lap = laps.profile(LapKind.BASE, pace)
        pushing = (max(laps.price(pace) * rng.random() ** 2, laps.price(0)),)
        following = (laps.price(pace), rng.uniform(0.3, 2), lap.time_s(nodes) + rng.exponential(1.5))
        try:
            solver.solve(
                setup.grid.road[nodes], lap.speed_mps[nodes], *(pushing if rng.random() < 0.5 else following)
            )
        except SolverError:
            failures += 1
    record_property("failures", failures)
    assert failures <= 6
