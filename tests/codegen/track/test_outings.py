import contextlib

import numpy as np
import pytest
from pytest import approx

from codegen.track.load import load_circuit
from controller.errors import InputError
from tests.codegen.telemetry.synthetic import RECORDINGS, outing, racechrono_3
from tests.codegen.track.synthetic import csv_text, degrees, lap_s, load, load_points, points_of, warned
from tests.shared_data import shared

RUN = outing(laps=2)


def off_road_m(circuit, road):
    """From each point of the line to the true road."""
    x_m, y_m = circuit.anchor.metres(*degrees(road).T[::-1])
    return np.abs(points_of(circuit)[::10, None] - (x_m + 1j * y_m))


@pytest.mark.parametrize("name", RECORDINGS)
def test_an_outing_gives_the_road_from_the_finish_line_that_it_marks(tmp_path, name):
    circuit = load(tmp_path, name, RECORDINGS[name](RUN))
    apart_m = off_road_m(circuit, RUN.road)
    assert circuit.length_m == approx(RUN.lap_m, rel=0.001)
    assert apart_m.min(axis=1).max() < 0.6
    assert apart_m[0, 0] < 9  # a lap number changes at the first fix past the line, and they are 8 m apart
    assert circuit.direction == "anticlockwise"
    assert not warned(circuit, "assumed")


@pytest.mark.parametrize("seed", range(8))
def test_any_outing_laps_like_its_road(tmp_path, seed):
    rng = np.random.default_rng(seed)
    run = outing(rng.integers(2, 6), seed, rng.choice([2, 5, 10, 25]), rng.uniform(0, 0.8))
    timed = seed % 2
    circuit = load(
        tmp_path, "a.csv", racechrono_3(run) if timed else csv_text(degrees(run.points), "lon,lat")
    )
    assert circuit.length_m == approx(run.lap_m, rel=0.002)
    assert lap_s(circuit) == approx(lap_s(load_points(tmp_path, run.road[::10])), rel=0.02)


def test_the_mean_is_nearer_the_road_than_any_lap(tmp_path):
    run = outing(laps=4, wander_m=2.5)
    circuit = load(tmp_path, "a.csv", racechrono_3(run))
    assert off_road_m(circuit, run.road).min(axis=1).max() < 0.5
    assert warned(circuit, "the mean of 4 of 4")


def test_a_lap_through_the_pit_lane_is_left_out(tmp_path):
    run = outing(laps=4)
    rows = np.flatnonzero(run.laps == 2)[100:160]
    run.points[rows] *= 1 + 20 * np.hanning(60) / np.abs(run.points[rows])
    circuit = load(tmp_path, "a.csv", racechrono_3(run))
    assert off_road_m(circuit, run.road).min(axis=1).max() < 0.5
    assert warned(circuit, "left out: off the line (1)")


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path, name):
    run = outing(laps=1, rate_hz=1)
    text, rng = RECORDINGS[name](run), np.random.default_rng(0)
    for _ in range(4):
        start = int(len(text) * rng.random() ** 3)
        junk = rng.choice(["", "\n", '"', ",", "9e99", "<", "-", ":"])
        with contextlib.suppress(InputError):
            circuit = load(
                tmp_path, name, text[:start] + junk + text[start + rng.choice([0, 3, 40, 10**6]) :]
            )
            assert circuit.length_m == approx(run.lap_m, rel=0.02)


@pytest.mark.parametrize(
    ("name", "length_m", "direction"),
    [
        ("telemetry/racechrono_tianma.csv", 2006, "anticlockwise"),  # by the logger's odometer
        ("telemetry/fsae_michigan_2025.csv", 1005, "anticlockwise"),  # by the car's wheel speed
        ("tracks/pocono.gpx", 4059, "anticlockwise"),
        ("tracks/suzuka.geojson", 5812, "clockwise"),
    ],
)
def test_real_files_give_their_circuit(name, length_m, direction):
    circuit = load_circuit(shared(name))
    assert circuit.length_m == approx(length_m, rel=0.015)
    assert circuit.direction == direction
    assert circuit.is_figure_of_eight == ("suzuka" in name)
    assert not warned(circuit, "knot")


def test_a_real_vbo_outing_starts_between_the_ends_of_its_line():
    circuit = load_circuit(shared("telemetry/racebox_lignano.vbo"))
    latitude, longitude = circuit.anchor.degrees(circuit.x_m[0], circuit.y_m[0])
    assert 2743.95983 < 60 * latitude < 2743.96882
    assert 60 * longitude == approx(784.3975, abs=0.002)  # 2.6 m
    assert warned(circuit, "a stop (2)")


def test_half_a_lap_is_refused():
    with pytest.raises(InputError, match=r"holds no whole lap: .* in 25 s"):
        load_circuit(shared("telemetry/aim_half_lap.csv"))
