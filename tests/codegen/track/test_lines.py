import numpy as np
import pytest
from pytest import approx
from scipy.optimize import lsq_linear
from scipy.spatial import KDTree

from codegen.track.cyclic_qp import minimise_in_bounds
from codegen.track.speed import typical_speed_mps
from tests.codegen.track.synthetic import (
    STADIUM,
    circle,
    clover,
    csv_text,
    lap_s,
    load,
    load_points,
    points_of,
)


def load_centre(folder, points, width_m=12):
    return load(folder, "centre.csv", csv_text(points, "x_m,y_m,width_m", f",{width_m}"))


def test_unevenly_spaced_circle_has_its_exact_length_and_curvature(tmp_path):
    steps = np.random.default_rng(1).uniform(1, 6, 90)
    circuit = load_points(tmp_path, 100 * np.exp(2j * np.pi * np.cumsum(steps) / steps.sum()))
    assert circuit.length_m == approx(200 * np.pi, rel=1e-5)
    assert circuit.curvature_1pm == approx(0.01, rel=1e-3)
    assert np.abs(points_of(circuit)) == approx(100, abs=0.01)
    assert np.abs(np.diff(points_of(circuit))) == approx(2, abs=0.01)


def test_ellipse_keeps_the_curvature_of_its_tightest_point(tmp_path):
    unit = circle(1, 300)
    circuit = load_points(tmp_path, 300 * unit.real + 80j * unit.imag)
    assert circuit.curvature_1pm.max() == approx(300 / 80**2, rel=0.005)


def test_stadium_as_points_laps_like_its_table(tmp_path):
    stadium = load(tmp_path, "t.toml", STADIUM)
    assert lap_s(load_points(tmp_path, points_of(stadium))) == approx(lap_s(stadium), rel=0.002)


@pytest.mark.parametrize("reader", [load_points, load_centre])
@pytest.mark.parametrize("seed", range(4))
def test_lap_is_alike_however_the_points_are_placed_or_sampled(tmp_path, reader, seed):
    random = np.random.default_rng(seed)
    points = clover(seed=seed)
    expected_s = lap_s(reader(tmp_path, points))
    elsewhere = points * np.exp(1j * random.uniform(0, 6)) + complex(*random.uniform(-1e5, 1e5, 2))
    for same in (elsewhere, np.conj(points)):
        assert lap_s(reader(tmp_path, same)) == approx(expected_s, rel=1e-4)
    for alike in (np.roll(points, random.integers(500)), clover(1.5, seed), clover(8, seed)):
        assert lap_s(reader(tmp_path, alike)) == approx(expected_s, rel=0.003)


def test_loading_twice_gives_the_same_bits(tmp_path):
    first, second = (load_centre(tmp_path, clover()) for _ in range(2))
    assert np.array_equal(first.curvature_1pm, second.curvature_1pm)


@pytest.mark.parametrize("width_m", [6, 12, 20])
def test_racing_line_uses_the_width_and_stays_on_the_track(tmp_path, width_m):
    centre, line = clover(0.1), points_of(load_centre(tmp_path, clover(), width_m))
    off_m, _ = KDTree(np.column_stack([centre.real, centre.imag])).query(
        np.column_stack([line.real, line.imag])
    )
    assert width_m / 2 - 1 < off_m.max() < width_m / 2


def test_square_corners_open_to_near_the_widest_arc_that_fits(tmp_path):
    side = np.arange(-200, 200, 10) - 200j
    circuit = load_centre(tmp_path, np.concatenate([side * 1j**n for n in range(4)]), 11.5)
    # From outside to apex to outside, with 10 m of room. Easing in and out tightens the apex.
    widest_m = 10 / (1 - np.cos(np.pi / 4))
    assert 0.6 * widest_m < 1 / circuit.curvature_1pm.max() < 1.3 * widest_m


@pytest.mark.parametrize("count", [9, 40])
def test_bounded_solver_agrees_with_scipy(count):
    random = np.random.default_rng(count)
    matrix = sum(np.roll(np.diag(random.normal(size=count)), n, axis=1) for n in (-1, 0, 1))
    target, bound = random.normal(size=count), np.full(count, 0.5)
    hessian = matrix.T @ matrix
    bands = np.array([np.diag(np.roll(hessian, -n, axis=1)) for n in range(3)])
    x = minimise_in_bounds(bands, -matrix.T @ target, -bound, bound)
    assert x == approx(lsq_linear(matrix, target, (-0.5, 0.5), method="bvls").x, abs=1e-5)


def test_typical_speed_on_a_circle_balances_grip_weight_and_downforce():
    # m v^2 / r = grip (m g + lift v^2), with the figures in the manual.
    expected = np.sqrt(1.48 * 1350 * 9.81 / (1350 / 60 - 1.48 * 0.6 * 2.8))
    assert typical_speed_mps(np.full(200, 1 / 60), 2.0) == approx(expected)
