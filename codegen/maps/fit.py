"""Fits all the maps of one car on one circuit."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from codegen.maps.curves import solve_curves
from codegen.maps.laps import fit_lap_map, front, reference_of, solve_kinds, solve_ladder
from codegen.maps.stints import Stints, fit_error, fit_final_map, fit_stint_map
from codegen.vehicle.lap import LapSolver
from controller.arrays import Floats
from controller.model.maps.fits import LapMap
from controller.model.maps.maps import FitError, FitErrors, Maps
from controller.model.maps.reference import Reference
from controller.model.track.grid import Grid, LapKind
from controller.model.vehicle.battery import Pack
from controller.model.vehicle.parameters import Vehicle

_CHECKS = 6


def fit_maps(
    library: Path, vehicle: Vehicle, pack: Pack, grid: Grid, progress: Callable[[str], None]
) -> Maps:
    progress("Solving minimum-time laps")
    solver = LapSolver(vehicle, grid)
    ladder = solve_ladder(solver)
    reference = reference_of(ladder)

    progress("Fitting the maps")
    base_dip_j = max(_dip_j(reference, LapKind.BASE), _dip_j(reference, LapKind.OUT))
    floor_j = pack.min_j + pack.reserve_j + base_dip_j
    arrival_j = max(_dip_j(reference, LapKind.IN) - base_dip_j, 0.0)
    stints = Stints.of(reference, pack, floor_j, arrival_j)
    best_laps = stints.best_laps()
    stint, stint_error = fit_stint_map(stints, best_laps)
    final, final_error = fit_final_map(stints, best_laps)

    # The lap maps are judged on fresh laps, at prices between the rungs.
    rungs = np.unique(np.linspace(1, reference.slowest - 1, _CHECKS).round().astype(int))
    checks = [solve_kinds(solver, reference.price(rung + 0.5), ladder[rung]) for rung in rungs]

    def lap_map(
        kind: LapKind, added_j: Callable[[Floats], Floats], added_s: float
    ) -> tuple[LapMap, FitError]:
        """`added_j` gives what the budget holds beside the lap's own energy, from the speed at the line."""
        energy_j, time_s = front(reference, kind, added_j(reference.table(kind).speed_mps[:, 0]))
        fitted = fit_lap_map(energy_j / pack.peak_power_w, time_s + added_s)
        used_j, true_s, line_mps = np.array(
            [(c[kind].energy_j, c[kind].time_s, c[kind].speed_mps[0]) for c in checks]
        ).T
        mapped_s = np.array([fitted.lap_s(each) for each in (used_j + added_j(line_mps)) / pack.peak_power_w])
        return fitted, fit_error(mapped_s, true_s + added_s)

    base_lap, base_error = lap_map(LapKind.BASE, np.zeros_like, 0.0)
    in_lap, in_error = lap_map(LapKind.IN, lambda mps: arrival_j + vehicle.kinetic_j(mps), pack.connect_s)
    errors = FitErrors(base_error, in_error, stint_error, final_error)
    curves = solve_curves(library, vehicle, grid, reference)
    return Maps(reference, curves, base_lap, in_lap, stint, final, floor_j, arrival_j, errors)


def _dip_j(reference: Reference, kind: LapKind) -> float:
    used_j = reference.table(kind).used_j
    return float(np.max(used_j.max(axis=1) - used_j[:, -1]))
