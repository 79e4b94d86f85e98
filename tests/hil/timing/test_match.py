from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from codegen.track.load import load_circuit
from controller.model.track.circuit import Circuit
from hil.timing.load import load_timing
from hil.timing.match import circuit_warnings
from tests.hil.timing.synthetic import al_kamel, load, plain, race
from tests.shared_data import shared


def ring(length_m, speed_mps=40.0, loops=()):
    """At an even speed, so a share of the lap is the same share of its time."""
    angle = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    radius_m = length_m / (2 * np.pi)
    x_m, y_m, even = radius_m * np.cos(angle), radius_m * np.sin(angle), np.ones(200)
    return Circuit(
        "Ring", length_m, x_m, y_m, even / radius_m, even * speed_mps, (0.5, 1.0), 0.9, 0.1, 16, loops
    )


@pytest.mark.parametrize("sections", [False, True])
def test_race_fits_a_ring_of_its_length_pace_and_sectors(tmp_path, sections):
    timing = load(tmp_path, al_kamel(race(), sections=sections))
    assert circuit_warnings(timing, ring(3950, loops=(0.3, 0.75, 1.0))) == []


def test_length_from_average_speeds_tells_similar_circuits_apart(tmp_path):
    timing = replace(load(tmp_path, al_kamel(race())), lap_length_m=4000)
    (warning,) = circuit_warnings(timing, ring(4300))
    assert warning.endswith("from Ring: its average speeds give a lap of 4,000 m, and the track is 4,300 m")


@pytest.mark.parametrize(("length_m", "speed_kmh"), [(10_000, 357), (2000, 71)])
def test_implausible_average_speed_is_named(tmp_path, length_m, speed_kmh):
    (warning,) = circuit_warnings(load(tmp_path, plain(race())), ring(length_m))
    assert f"would average {speed_kmh} km/h" in warning


def test_sectors_that_end_elsewhere_are_named(tmp_path):
    (warning,) = circuit_warnings(load(tmp_path, al_kamel(race())), ring(4000, loops=(0.3, 0.6, 1.0)))
    assert "its sectors end at 30%, 75% of the lap time, and the track's at 30%, 60%" in warning


@cache
def real_timing(name):
    return load_timing(shared(f"timing/{name}.csv"))


@cache
def real_circuit(name):
    return load_circuit(shared(f"tracks/{name}"))


@pytest.mark.parametrize(
    ("name", "right", "loops", "wrong"),
    [
        ("indianapolis_2023_imsa", "indianapolis.geojson", (), "zandvoort_raceline.csv"),
        ("indianapolis_2025_grcup", "indianapolis.geojson", (), "zandvoort_raceline.csv"),
        ("spa_2019_wec", "spa_raceline.csv", (2254 / 7004, 5079 / 7004, 1.0), "indianapolis.geojson"),
        ("lemans_2019_wec", "lemans.geojson", (), "spa_raceline.csv"),
        ("zandvoort_2024_f1", "zandvoort_raceline.csv", (0.35, 0.7, 1.0), "spa_raceline.csv"),
    ],
)
def test_real_race_fits_its_own_track_and_not_another(name, right, loops, wrong):
    circuit = real_circuit(right)
    assert (
        circuit_warnings(real_timing(name), replace(circuit, timing_loops=loops or circuit.timing_loops))
        == []
    )
    assert circuit_warnings(real_timing(name), real_circuit(wrong))
