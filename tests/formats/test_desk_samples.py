"""Files that an earlier Boxlap wrote at a desk. Every later one must open them, and keep their keys."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from boxlap.race import Race
from controller.model.calibration import apply_calibration
from controller.model.maps.stored import load_maps, save_maps
from hil.montecarlo.store import Store
from tests.commands import boxlap

DESK = Path(__file__).with_name("desk-1")


def test_race_car_and_track_files_open():
    race = Race(DESK / "race.toml")
    assert (race.duration_s, race.file.draws.energy_sd, race.file.cautions.yellow_kmh) == (3600, 0.02, 80)
    assert (race.car.mass_kg, race.pack.capacity_j, race.circuit.sectors) == (
        1350,
        pytest.approx(29.2 * 3.6e6),
        9,
    )


def test_calibration_opens_for_its_track():
    circuit, odds = apply_calibration(DESK / "calibration.toml", Race(DESK / "race.toml").circuit)
    assert (circuit.sectors, len(odds.log_odds), odds.log_odds_per_s) == (9, 9, 1.8)


def test_maps_open():
    maps = load_maps(DESK / "maps.npz")
    assert maps.base_lap.time_s[-1] == pytest.approx(97.6, abs=0.1)
    assert maps.curves.paces[0] == 0


def test_maps_of_format_1_keep_every_number_and_have_no_heat():
    maps = load_maps(DESK / "maps.npz")
    with np.load(DESK / "maps.npz") as stored:
        assert np.array_equal(maps.curves.table[..., :2], stored["fronts.table"])
        assert np.array_equal(maps.reference.used_j, stored["reference.used_j"])
        assert maps.final_stint.most_laps == stored["final_stint.most_laps"]
    assert maps.curves.table.shape[-1] == 4
    assert not (maps.curves.table[..., 2:].any() or maps.reference.motor_heat_j.any())


def test_maps_of_format_2_open_and_are_written_with_the_same_keys(setup, tmp_path):
    sample = DESK.with_name("maps-2.npz")
    maps = load_maps(sample)
    assert maps.base_lap.time_s[-1] == pytest.approx(97.6, abs=0.1)
    assert maps.reference.battery_heat_j[0, 0, -1] > 0
    save_maps(setup.maps, tmp_path / "maps.npz")
    with np.load(sample) as old, np.load(tmp_path / "maps.npz") as new:
        assert set(old) == set(new)


def test_runs_of_a_study_open(tmp_path):
    store = Store(tmp_path, json.loads((DESK / "runs.jsonl").read_text())["study"])
    shutil.copy(DESK / "runs.jsonl", store.path)
    assert store.runs()[0].policies["lookahead"].finished


def keys(value, path=""):
    """Those that a script could rely on. Options and positions are keyed by what happened in the race."""
    if isinstance(value, list):
        return {key for each in value for key in keys(each, path)}
    if not isinstance(value, dict) or path.endswith(("options", "penalties_s", "positions")):
        return {path}
    return {path} | {key for name, each in value.items() for key in keys(each, f"{path}.{name}")}


@pytest.mark.parametrize(
    ("command", "files"),
    [
        (("simulate", "--duration", "10m"), {"simulate": "result", "report": "report"}),
        (("compare", "--duration", "5m", "--runs", 1), {"compare": "result"}),
    ],
)
def test_results_keep_every_key(command, files, tmp_path):
    assert boxlap(*command, "--out", tmp_path).returncode == 0
    for sample, written in files.items():
        old, new = (
            json.loads(path.read_text()) for path in (DESK / f"{sample}.json", tmp_path / f"{written}.json")
        )
        assert keys(old) - keys(new) == set()
