import numpy as np
import pytest
from pytest import approx

from tests.codegen.track.synthetic import clover, csv_text, lap_s, load, load_points, turns, warned, write

BEND = 300 + 100 * np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, 11))
OVAL = np.concatenate([[-100j], BEND, -BEND])  # its straights are given by their ends
LAP = clover(step_m=15.0)


def knotted(points, index, radius_m, side):
    ahead = (points[index + 1] - points[index]) / abs(points[index + 1] - points[index])
    angle = np.linspace(0, 2 * np.pi, 10)[1:-1]
    loop = radius_m * (np.sin(angle) + 1j * side * (1 - np.cos(angle))) + angle / 2
    return np.insert(points, index + 1, points[index] + ahead * loop)


@pytest.mark.parametrize(
    "miss", [0.5 + 0.03j, 0.8 - 0.5j, -0.4 + 0.4j, 0.02, 2j, 6 + 1j, 40, [3, 20]], ids=str
)
@pytest.mark.parametrize("start_m", [0, 280])
def test_a_closing_point_that_misses_the_first_does_not_bend_the_line(tmp_path, miss, start_m):
    points = np.append(start_m - 100j, OVAL[1:])
    overshoot = np.minimum(np.real(miss), 299 - start_m) + 1j * np.imag(miss)
    circuit = load_points(tmp_path, np.append(points, points[0] + overshoot))
    clean = load_points(tmp_path, np.append(points, points[0]))
    assert circuit.length_m == approx(clean.length_m, abs=1)
    assert lap_s(circuit) == approx(lap_s(clean), rel=0.002)


@pytest.mark.parametrize("seed", range(10))
def test_a_knot_anywhere_is_removed_with_a_warning(tmp_path, seed):
    rng = np.random.default_rng(seed)
    points = knotted(LAP, rng.integers(len(LAP) - 1), rng.uniform(5, 25), rng.choice([-1, 1]))
    circuit = load_points(tmp_path, points)
    assert turns(circuit) == approx(1, abs=0.01)
    assert lap_s(circuit) == approx(lap_s(load_points(tmp_path, LAP)), rel=0.01)
    assert warned(circuit, "knot")


def test_a_stretch_drawn_twice_is_removed(tmp_path):
    circuit = load_points(tmp_path, np.concatenate([LAP[:60], LAP[56:] + 0.2]))
    assert lap_s(circuit) == approx(lap_s(load_points(tmp_path, LAP)), rel=0.01)


def test_a_loop_over_a_bridge_can_be_kept(tmp_path):
    write(tmp_path, "t.csv", csv_text(knotted(LAP, 50, 25, 1)))
    assert turns(load(tmp_path, "t.toml", 'line = "t.csv"\nbridges = true')) == approx(2, abs=0.02)


def test_the_direction_is_told_and_can_be_reversed(tmp_path):
    write(tmp_path, "t.csv", csv_text(LAP[::-1]))
    assert load(tmp_path, "t.toml", 'line = "t.csv"').direction == "clockwise"
    assert load(tmp_path, "t.toml", 'line = "t.csv"\nreverse = true').direction == "anticlockwise"
