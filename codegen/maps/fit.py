"""Fits all the maps of one car on one circuit."""

from collections.abc import Callable

import numpy as np

from codegen.maps.laps import fit_lap_map, front, reference_of, solve_kinds, solve_ladder
from codegen.maps.stints import Stints, fit_error, fit_final_map, fit_stint_map
from codegen.vehicle.lap import LapSolver
from controller.maps.maps import FitErrors, Maps
from controller.maps.reference import Reference
from controller.track.grid import Grid, LapKind
from controller.vehicle.battery import Pack
from controller.vehicle.parameters import Vehicle

_CHECKS = 6


def fit_maps(vehicle: Vehicle, pack: Pack, grid: Grid, progress: Callable[[str], None]) -> Maps:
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
    lap_maps, lap_errors = [], []
    for kind, extra_j, extra_s in ((LapKind.BASE, 0.0, 0.0), (LapKind.IN, arrival_j, pack.connect_s)):
        energy_j, time_s = front(reference, kind)
        lap_map = fit_lap_map((energy_j + extra_j) / pack.peak_power_w, time_s + extra_s)
        mapped_s = [lap_map.lap_s((laps[kind].energy_j + extra_j) / pack.peak_power_w) for laps in checks]
        lap_maps.append(lap_map)
        lap_errors.append(fit_error(np.array(mapped_s), np.array([laps[kind].time_s + extra_s for laps in checks])))

    errors = FitErrors(lap_errors[0], lap_errors[1], stint_error, final_error)
    return Maps(reference, lap_maps[0], lap_maps[1], stint, final, floor_j, arrival_j, errors)


def _dip_j(reference: Reference, kind: LapKind) -> float:
    used_j = reference.table(kind).used_j
    return float(np.max(used_j.max(axis=1) - used_j[:, -1]))
