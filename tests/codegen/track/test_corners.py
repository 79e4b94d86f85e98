"""Corners, on tracks whose apexes follow from their tables."""

import math

import pytest

from codegen.track.load import load_circuit
from controller.errors import InputError

STADIUM = """segments = [
    { name = "Straight", length_m = 400 }, { name = "Hairpin", right_deg = 180, radius_m = 50 },
    { length_m = 400 }, { right_deg = 90, radius_m = 25 }, { length_m = 50 },
    { right_deg = 90, radius_m = 25 },
]"""
QUARTER_M = math.pi * 25 / 2
APEXES_M = [400 + 2 * QUARTER_M, 800 + 4.5 * QUARTER_M, 850 + 5.5 * QUARTER_M]
LAP_M = 850 + 6 * QUARTER_M


def corners(tmp_path, text):
    (tmp_path / "track.toml").write_text(text)
    circuit = load_circuit(tmp_path / "track.toml")
    return [each.name for each in circuit.corners], [each.apex * circuit.length_m for each in circuit.corners]


def test_corners_take_their_segments_names_or_else_their_numbers(tmp_path):
    names, apexes_m = corners(tmp_path, STADIUM)
    assert names == ["Hairpin", "Turn 2", "Turn 3"]
    assert apexes_m == pytest.approx(APEXES_M, abs=3)


def test_a_reversed_lap_meets_its_corners_in_the_other_order(tmp_path):
    names, apexes_m = corners(tmp_path, f"reverse = true\n{STADIUM}")
    assert names == ["Turn 1", "Turn 2", "Hairpin"]
    assert apexes_m == pytest.approx([LAP_M - each for each in APEXES_M[::-1]], abs=3)


def test_stated_corners_replace_those_that_are_found(tmp_path):
    stated = 'corners = [{ apex_m = 1000 }, { name = "Bus stop", apex_m = 480 }]'
    names, apexes_m = corners(tmp_path, f"{stated}\n{STADIUM}")
    assert (names, apexes_m) == (["Bus stop", "Turn 2"], pytest.approx([480, 1000]))


def test_a_corner_beyond_the_lap_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"corners\[1\]\.apex_m.*4800 is not on the lap of 1086 m"):
        corners(tmp_path, f"corners = [{{ apex_m = 4800 }}]\n{STADIUM}")
