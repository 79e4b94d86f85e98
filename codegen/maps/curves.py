"""Tabulates the generated mini-sector solver."""

from pathlib import Path

import numpy as np

from controller.model.driving import Follower, SectorSolver
from controller.model.library import SolverError
from controller.model.maps.curves import ADDED, PLANNED, PRICE_SHARES, WAKE_GAP_S, TimeEnergyCurves
from controller.model.maps.reference import Reference
from controller.model.track.grid import STAGES, Grid, LapKind
from controller.model.vehicle.parameters import CLEAN_AIR_S, Vehicle

_LEAST_STEP = 0.005  # of the lap time, between a tabulated pace and flat out


def solve_curves(library: Path, vehicle: Vehicle, grid: Grid, reference: Reference) -> TimeEnergyCurves:
    solver, follower = SectorSolver(library, vehicle), Follower(library, vehicle)
    lap_s = reference.table(LapKind.BASE).elapsed_s[:, -1]
    slower = [pace for pace in range(reference.slowest) if lap_s[pace] > (1 + _LEAST_STEP) * lap_s[0]]
    paces = sorted({0, reference.slowest, *slower})
    table, unsolved = np.zeros((len(paces), grid.sectors, 2, len(PRICE_SHARES), ADDED + STAGES + 1)), 0
    for row, sector, air in np.ndindex(table.shape[:3]):
        lap, nodes = reference.profile(LapKind.BASE, paces[row]), grid.nodes(sector)
        road, planned_mps, gap_s = grid.roads[sector], lap.speed_mps[nodes], (CLEAN_AIR_S, WAKE_GAP_S)[air]
        planned = follower.follow(road, planned_mps, float(planned_mps[0]))
        as_planned = follower.follow(road, planned_mps, float(planned_mps[0]), gap_s)
        for outwards in (range(PLANNED, -1, -1), range(PLANNED + 1, len(PRICE_SHARES))):
            run = as_planned
            for drive in outwards:
                price = max(PRICE_SHARES[drive] * reference.price(paces[row]), reference.price(0))
                try:
                    run = solver.solve(road, planned_mps, price, gap_s) if air or drive != PLANNED else run
                except SolverError:  # the drive next to it is no optimum, but the car can drive it
                    unsolved += 1
                heat_j = np.subtract(run.heat_j, planned.heat_j)
                table[row, sector, air, drive] = [*run.added_to(planned, vehicle), *heat_j, *run.speed_mps**2]
    table[..., 0] = np.maximum.accumulate(table[..., 0], axis=-1)
    return TimeEnergyCurves(np.array(paces, float), table, unsolved)
