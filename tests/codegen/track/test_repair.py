import numpy as np
import pytest
from pytest import approx

from controller.errors import InputError
from tests.codegen.track.synthetic import (
    STADIUM,
    STADIUM_M,
    clover,
    csv_text,
    lap_s,
    load,
    load_points,
    noisy,
    points_of,
    turns,
    warned,
)

LAP = clover()


@pytest.fixture(scope="module")
def clean_s(tmp_path_factory):
    return lap_s(load_points(tmp_path_factory.mktemp("clean"), LAP))


def moved(index, by_m):
    points = LAP.copy()
    points[index] *= 1 + by_m / np.abs(points[index])
    return points


REPAIRS = {
    "repeated points were left out: line 3": np.repeat(LAP, 2),
    "holds 3.00 laps": np.tile(LAP, 3),
    "holds 1.50 laps": np.append(LAP, LAP[: len(LAP) // 2]),
    "far off the line were left out: line 102": moved(100, 1.5),
    "far off the line were left out: line 202": moved(200, 5e6),
    "the loop was open": LAP[:-3],
    "beside its start": LAP + np.linspace(0, 2, len(LAP)) * LAP[0] / abs(LAP[0]),
}


@pytest.mark.parametrize("words", REPAIRS)
def test_certain_fault_is_repaired_with_a_warning(tmp_path, clean_s, words):
    circuit = load_points(tmp_path, REPAIRS[words])
    assert lap_s(circuit) == approx(clean_s, rel=0.002)
    assert warned(circuit, words)


@pytest.mark.parametrize(("step_m", "sigma_m"), [(5, 0.3), (2, 0.5), (1, 1.5), (10, 1)])
def test_gps_noise_is_smoothed_away(tmp_path, clean_s, step_m, sigma_m):
    circuit = load_points(tmp_path, noisy(clover(step_m), sigma_m))
    assert lap_s(circuit) == approx(clean_s, rel=0.02)
    assert warned(circuit, "noisy")


def test_jump_in_a_gps_trace_is_not_a_chicane(tmp_path, clean_s):
    points = LAP.copy()
    points[200:] += np.linspace(2, 0, len(LAP) - 200) * 1j * (LAP[201] - LAP[200]) / 5
    assert lap_s(load_points(tmp_path, points)) == approx(clean_s, rel=0.01)


def test_straight_given_only_by_its_ends_stays_straight(tmp_path):
    stadium = load(tmp_path, "t.toml", STADIUM)
    along_m = stadium.places * STADIUM_M
    circuit = load_points(tmp_path, points_of(stadium)[(along_m < 670) | (along_m > 1345)])
    assert lap_s(circuit) == approx(lap_s(stadium), rel=0.002)
    assert circuit.warnings == ()


def test_figure_of_eight_is_one_lap(tmp_path):
    angle = np.linspace(0, 2 * np.pi, 600, endpoint=False)
    circuit = load_points(tmp_path, 500 * np.sin(angle) + 200j * np.sin(2 * angle))
    assert turns(circuit) == approx(0, abs=1e-3)
    assert np.ptp(circuit.x_m) == approx(1000, abs=0.1)
    assert circuit.warnings == ()


def test_a_centre_line_is_not_taken_from_an_outing(tmp_path):
    points = np.concatenate([LAP[0] * np.linspace(1.3, 1.01, 25), LAP, LAP])
    with pytest.raises(InputError, match="more than once"):
        load(tmp_path, "t.csv", csv_text(points, "x,y,width", ",10"))


REFUSALS = {
    "line 401: the loop is open": LAP[:400],
    "line 101: part of the lap is missing": np.delete(LAP, range(100, 190)),
    "driving order": np.random.default_rng(0).permutation(LAP),
    "the limit for noise": noisy(clover(10), 5),
    r"is 2\.\d+ m long.*check the units": LAP / 1000,
    r"is 2\d\d,\d+ m long.*check the units": LAP * 100,
    "is 0 m long": np.zeros(50, complex),
    "radius under 4 m": np.append(np.arange(200), np.arange(200, 0, -1)) * (5 + 0j),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_uncertain_fault_is_refused_naming_the_file(tmp_path, message):
    with pytest.raises(InputError, match=rf"synthetic\.csv: .*{message}"):
        load_points(tmp_path, REFUSALS[message])
