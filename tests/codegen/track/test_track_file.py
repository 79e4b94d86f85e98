import math
import re

import numpy as np
import pytest
from pytest import approx

from codegen.track.load import load_circuit
from controller.errors import InputError
from tests.codegen.track.synthetic import (
    BUILTIN,
    STADIUM,
    STADIUM_M,
    circle,
    clover,
    csv_text,
    load,
    points_of,
    turns,
    warned,
    write,
)


def test_stadium_has_its_closed_form_length_curvature_and_size(tmp_path):
    circuit = load(tmp_path, "stadium.toml", STADIUM)
    assert circuit.name == "stadium"
    assert circuit.length_m == approx(STADIUM_M)
    at = np.interp(np.array([250, 580, 1000, 1430]) / STADIUM_M, circuit.places, circuit.curvature_1pm)
    assert at == approx([0, 1 / 50, 0, 1 / 50])
    assert (np.ptp(circuit.x_m), np.ptp(circuit.y_m)) == approx((100, 800), abs=0.1)
    assert circuit.warnings == ()


def test_corner_with_length_and_radius_eases_to_that_radius(tmp_path):
    circuit = load(tmp_path, "t.toml", STADIUM.replace("radius_m = 50", "radius_m = 50, length_m = 217"))
    ease_m = 217 - 50 * math.pi
    assert circuit.curvature_1pm.max() == approx(1 / 50)
    assert np.abs(np.diff(circuit.curvature_1pm)).max() == approx(2 / 50 / ease_m, rel=0.01)
    assert turns(circuit) == approx(1)


def test_defaults_are_a_60_kmh_lane_200_m_each_side_of_the_line(tmp_path):
    circuit = load(tmp_path, "t.toml", "segments = [{ right_deg = 360, length_m = 4000 }]")
    assert (circuit.pit_entry, circuit.pit_exit, circuit.pit_speed_mps) == approx((0.95, 0.05, 60 / 3.6))
    assert circuit.timing_loops == ()


def test_places_in_metres_count_on_the_stated_length(tmp_path):
    keys = "length_m = 1750\nsector_ends_m = [350, 875, 1750]\ntiming_loops_m = [700]\npit_entry_m = 1575\n"
    circuit = load(tmp_path, "t.toml", keys + "pit_exit = 0.2\npit_speed_kmh = 72\n" + STADIUM)
    assert circuit.sector_ends == approx((0.2, 0.5, 1))
    assert circuit.timing_loops == approx((0.4, 1))
    assert (circuit.pit_entry, circuit.pit_exit, circuit.pit_speed_mps) == approx((0.9, 0.2, 20))


def test_reverse_keeps_the_finish_line_and_turns_the_other_way(tmp_path):
    circuit = load(tmp_path, "t.toml", "reverse = true" + STADIUM)
    first_corner_m = circuit.places[np.argmax(circuit.curvature_1pm < -0.01)] * circuit.length_m
    assert first_corner_m == approx(200, abs=3)
    assert turns(circuit) == approx(-1)


def test_table_that_nearly_closes_is_closed_with_a_warning(tmp_path):
    circuit = load(tmp_path, "t.toml", STADIUM.replace("700", "750"))
    assert warned(circuit, "end 50 m from their start")
    assert abs(points_of(circuit)[-1] - points_of(circuit)[0]) < 2.2


def test_line_is_found_beside_the_track_file_and_can_start_elsewhere(tmp_path):
    (tmp_path / "maps").mkdir()
    write(tmp_path / "maps", "ring.csv", csv_text(circle(200)))
    circuit = load(tmp_path, "t.toml", "line = 'maps\\ring.csv'\nfinish_line_m = 314")
    assert points_of(circuit)[0] == approx(200j, abs=1.5)


def test_track_file_says_whether_points_are_driven_or_a_centre_line(tmp_path):
    write(tmp_path, "c.csv", csv_text(clover(), "x_m,y_m,width_m", ",10"))
    racing, own, wide = (
        load(tmp_path, "t.toml", f'line = "c.csv"\n{keys}')
        for keys in ('line_kind = "racing"', "", "width_m = 20")
    )
    assert racing.length_m == approx(5 * len(clover()), rel=1e-3)
    assert np.sum(racing.curvature_1pm**2) > np.sum(own.curvature_1pm**2) > np.sum(wide.curvature_1pm**2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('name = "x"', "either segments"),
        ('line = "a.csv"' + STADIUM, "either segments"),
        ('line = "absent.csv"', "absent.csv: cannot be read"),
        ('line = "t.toml"', "line: must name a .csv, .geojson"),
        ('line = "a.csv"\nline_kind = "racing"\nwidth_m = 9', "width_m has no meaning"),
        ("width_m = 12" + STADIUM, "width_m has no meaning"),
        ("pit_sped_kmh = 60" + STADIUM, "did you mean pit_speed_kmh"),
        ("pit_exit = 0.1\npit_exit_m = 90" + STADIUM, "not both"),
        ("pit_exit = 0.31" + STADIUM, "pit_exit: must be"),
        ("pit_exit = 0" + STADIUM, "pit_exit: must be"),
        ("pit_entry = 0.69" + STADIUM, "pit_entry: must be"),
        ("pit_entry = 1" + STADIUM, "pit_entry: must be"),
        ("sector_ends_m = [300, 900, 2500]" + STADIUM, "2500 is not on the lap"),
        ("timing_loops = [0.6, 0.3]" + STADIUM, "timing_loops: must rise"),
        ("length_m = 2000" + STADIUM, "is 2000 but the lap is 1714 m"),
        (STADIUM.replace("180", "150"), "add up to 300 degrees left"),
        (STADIUM.replace("700", "1100"), "ends 400 m from its start"),
        (STADIUM.replace("radius_m = 50", "radius_m = 50, length_m = 99"), "from 157 to 314"),
        (STADIUM.replace("left_deg = 180, ", ""), "segments[2]: a corner needs left_deg"),
        (STADIUM.replace("left_deg", "right_deg = 9, left_deg"), "not both"),
        (STADIUM.replace(", radius_m = 50", ""), "length_m or radius_m"),
        (STADIUM.replace("500", "nan"), "segments[1].length_m"),
        ("segments = [{ left_deg = 360, radius_m = 20 }]", "outside the limits"),
    ],
)
def test_wrong_track_file_is_refused_with_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(tmp_path, "t.toml", text)


def test_unknown_kind_of_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="not a kind of track file"):
        load(tmp_path, "track.dxf", "0")


def test_builtin_zandvoort_is_a_closed_clockwise_lap_with_the_published_figures():
    circuit = load_circuit(BUILTIN)
    assert circuit.length_m == 4259
    assert circuit.sector_ends == (0.0845, 0.1597, 0.3522, 0.4780, 0.5323, 0.6574, 0.7420, 0.8171, 1)
    assert turns(circuit) == approx(-1)
    heading = np.cumsum(circuit.curvature_1pm) * 4259 / len(circuit.places)
    assert abs(np.mean(np.exp(1j * heading))) * 4259 < 5
    assert circuit.typical_lap_s == approx(98, rel=0.02)
    assert circuit.warnings == ()


def test_keys_that_the_builtin_file_shows_commented_out_work(tmp_path):
    text = re.sub(r"^# (\w+ = )", r"\1", BUILTIN.read_text(encoding="utf-8"), flags=re.MULTILINE)
    built = load_circuit(BUILTIN)
    write(tmp_path, "track.csv", csv_text(points_of(built)))
    circuit = load(tmp_path, "t.toml", text[: text.index("start_heading_deg = ")])
    assert circuit.timing_loops == (0.35, 0.70, 1)
    assert turns(circuit) == approx(1, abs=1e-3)
