from functools import cache

import numpy as np
import pytest
from pytest import approx

from codegen.track.load import load_circuit
from tests.codegen.track.synthetic import BUILTIN, HEAVY_CAR, LIGHT_CAR, lap_s, warned
from tests.shared_data import shared


@cache
def real(name):
    return load_circuit(shared(f"tracks/{name}"))


def test_racing_line_matches_the_reference_run():
    circuit = real("zandvoort_raceline.csv")
    trace = np.loadtxt(shared("reference/point_mass_zandvoort.csv"), delimiter=",")
    curvature = np.interp(trace[:, 0], circuit.places * circuit.length_m, circuit.curvature_1pm)
    assert np.sqrt(np.mean((curvature - trace[:, 1]) ** 2)) < 0.03 * np.std(trace[:, 1])
    assert lap_s(circuit) == approx(103.49, rel=0.005)
    assert circuit.typical_lap_s == approx(98, abs=1)


@pytest.mark.parametrize(("name", "length_m"), [("zandvoort_raceline.csv", 4244), ("spa_raceline.csv", 6938)])
def test_racing_line_is_kept_without_repair(name, length_m):
    assert real(name).length_m == approx(length_m, abs=2)
    assert real(name).warnings == ()


@pytest.mark.parametrize("car", [LIGHT_CAR, HEAVY_CAR], ids=["light", "heavy"])
def test_other_descriptions_of_zandvoort_lap_like_its_racing_line(car):
    expected_s = lap_s(real("zandvoort_raceline.csv"), car)
    assert lap_s(load_circuit(BUILTIN), car) == approx(expected_s, rel=0.02)
    assert lap_s(real("zandvoort_centreline.csv"), car) == approx(expected_s, rel=0.005)
    assert lap_s(real("zandvoort.geojson"), car) == approx(expected_s, rel=0.02)


def test_zandvoort_outline_is_moved_to_start_where_the_racing_line_does():
    outline, driven = real("zandvoort.geojson"), real("zandvoort_raceline.csv")
    assert outline.sector_ends == approx(driven.sector_ends, abs=0.015)
    assert warned(outline, "corner markers")


@pytest.mark.parametrize(
    ("name", "outline_m", "pit_lane"),
    [("indianapolis.geojson", 3911, (0.833, 0.107)), ("lemans.geojson", 13_613, (0.99, 0.03))],
)
def test_outline_becomes_a_slightly_shorter_line_with_its_pit_lane(name, outline_m, pit_lane):
    circuit = real(name)
    assert 0.98 * outline_m < circuit.length_m < outline_m
    assert (circuit.pit_entry, circuit.pit_exit) == approx(pit_lane, abs=0.002)
    assert np.abs(circuit.curvature_1pm).max() < 1 / 15
    assert circuit.sectors == 9


def test_indianapolis_keeps_the_finish_line_that_it_gives():
    assert not warned(real("indianapolis.geojson"), "corner markers")
