from dataclasses import replace

import numpy as np
import pytest

from boxlap.output import offline_views
from codegen.maps.curves import solve_curves
from codegen.maps.stints import Stints, fit_final_map
from codegen.vehicle.lap import LapSolver
from controller.errors import BoxlapError, InputError
from controller.model.driving import Follower, SectorSolver
from controller.model.library import SolverError
from controller.model.maps.stored import load_maps, save_maps
from controller.model.track.grid import LapKind


def test_base_lap_map_is_within_0_012_percent_on_budgets_that_were_not_fitted(setup):
    lap_map, power_w = setup.maps.base_lap, setup.pack.peak_power_w
    solver, lap, errors_s = LapSolver(setup.vehicle, setup.grid), None, []
    for charge_s in np.sort(np.random.default_rng(0).uniform(*lap_map.charge_s[[0, -1]], 16)):
        lap = solver.on_budget(charge_s * power_w, lap)
        errors_s.append(lap_map.lap_s(charge_s) - lap.time_s)
    assert np.sqrt(np.mean(np.square(errors_s))) <= 0.012e-2 * lap_map.time_s[0]


@pytest.mark.parametrize("name", ["base_lap", "in_lap"])
def test_lap_map_has_fifty_convex_pieces(setup, name):
    lap_map = getattr(setup.maps, name)
    slopes = np.append(np.diff(lap_map.time_s) / np.diff(lap_map.charge_s), 0.0)
    assert len(slopes) == 50
    assert np.all(np.diff(slopes) > 0)


@pytest.mark.parametrize("laps", [9, 12, 15])
def test_stint_map_matches_a_stint_driven_by_the_vehicle_model(setup, laps):
    reference = setup.maps.reference
    lap_j = (setup.pack.max_j - setup.maps.floor_j - setup.maps.arrival_j) / laps
    pace = max(setup.usual_pace, reference.pace_within(reference.table(LapKind.BASE).used_j[:, -1], lap_j))
    follower, speed_mps, time_s, used_j = (
        Follower(setup.library, setup.vehicle),
        2.0,
        setup.pack.connect_s,
        0.0,
    )
    for kind in [LapKind.OUT, *[LapKind.BASE] * (laps - 2), LapKind.IN]:
        run = follower.follow(setup.grid.road, reference.profile(kind, pace).speed_mps, speed_mps)
        speed_mps, time_s, used_j = run.speed_mps[-1], time_s + run.time_s, used_j + run.energy_j
    charge_s = float(setup.pack.time_to_full_s(setup.pack.max_j - used_j))
    assert setup.maps.stint.driving_s(laps, charge_s) == pytest.approx(time_s, rel=0.002)


def test_battery_too_small_for_a_lap_is_refused(setup):
    tiny = replace(setup.pack, max_j=setup.maps.floor_j + 1e6)
    with pytest.raises(BoxlapError, match="do not last one lap"):
        Stints.of(setup.maps.reference, tiny, setup.maps.floor_j, setup.maps.arrival_j)


def test_maps_come_back_from_their_file(setup, tmp_path):
    save_maps(setup.maps, tmp_path / "maps.npz")
    loaded = load_maps(tmp_path / "maps.npz")
    assert (loaded.final_stint, loaded.errors) == (setup.maps.final_stint, setup.maps.errors)
    assert np.array_equal(loaded.reference.used_j, setup.maps.reference.used_j)


def test_damaged_or_newer_maps_are_refused(setup, tmp_path):
    path = tmp_path / "maps.npz"
    save_maps(setup.maps, path)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match="damaged"):
        load_maps(path)
    np.savez(path, format=3)
    with pytest.raises(InputError, match="has format 3"):
        load_maps(path)


def test_final_stint_map_never_flatters_a_stint_by_what_a_stop_loses(setup):
    large = replace(setup.pack, max_j=8 * setup.pack.max_j, connect_s=0.0)
    stints = Stints.of(setup.maps.reference, large, setup.maps.floor_j, setup.maps.arrival_j)
    final, _ = fit_final_map(stints, 120)
    for laps in range(1, final.most_laps + 1):
        energy_j, time_s = stints.final(laps)
        true_s = np.interp(stints.final_budget_j, energy_j[::-1], time_s[::-1])
        assert final.driving_s(laps) > true_s - 10  # a stop at Zandvoort loses about 20 s


def test_drives_that_the_solver_fails_on_are_counted_and_reported(setup, monkeypatch):
    def fail(*arguments):
        raise SolverError("failed")

    monkeypatch.setattr(SectorSolver, "solve", fail)
    curves = solve_curves(setup.library, setup.vehicle, setup.grid, setup.maps.reference)
    assert setup.maps.curves.unsolved == 0
    assert curves.unsolved == len(curves.paces) * 9 * 15  # the planned drive in clean air needs no solve
    assert not curves.table[:, :, 0, :, :2].any()
    *_, warning = offline_views.build(replace(setup, maps=replace(setup.maps, curves=curves)))
    assert f"failed on {curves.unsolved} of" in warning
