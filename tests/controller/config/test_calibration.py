import re
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from controller.errors import InputError
from controller.model.calibration import apply_calibration
from controller.model.track.circuit import Circuit

SYNTHETIC = """
format = 1
sector_ends = [0.25, 0.6, 1]
log_odds = [0, -1.5, -3]
log_odds_per_s = 2

[track]
name = "Oblong"
length_m = 3600
shape_m = [300, 600, 900, 1200, 1237, 1342, 1082, 849, 671, 600, 300]
"""


def oblong(shift=0, way=1):
    """A synthetic lap of 1,200 m by 600 m, from one corner and along a long side first."""
    along_m = (way * np.arange(0, 3600, 10) + shift) % 3600
    points = np.interp(along_m, [0, 1200, 1800, 3000, 3600], [0, 1200, 1200 + 600j, 600j, 0])
    speed = np.full(360, 40.0)
    return Circuit(
        "Ours", 3600.0, points.real, points.imag, 0 * speed, speed, (0.3, 0.7, 1.0), 0.95, 0.05, 16.0
    )


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "calibration.toml"
    path.write_text(SYNTHETIC)
    return path


def test_file_gives_the_circuit_its_mini_sectors_and_odds(path):
    circuit, odds = apply_calibration(path, oblong())
    assert circuit.sector_ends == (0.25, 0.6, 1.0)
    assert (odds.overtake(0, 0.0), odds.overtake(1, 0.75), odds.overtake(2, 1.5)) == approx((0.5, 0.5, 0.5))


def test_same_track_on_other_axes_and_a_shorter_line_is_accepted(path):
    ours = oblong()
    turned = replace(ours, x_m=500 - 0.98 * ours.y_m, y_m=0.98 * ours.x_m, length_m=0.98 * 3600)
    assert apply_calibration(path, turned)[0].sector_ends == (0.25, 0.6, 1.0)


@pytest.mark.parametrize(
    ("circuit", "cause"),
    [
        (replace(oblong(), length_m=4000.0), "is 4,000 m long, not 3,600 m"),
        (oblong(way=-1), "runs the other way round"),
        (oblong(shift=400), "has another shape, or its finish line in another place"),
    ],
)
def test_file_made_for_another_track_is_refused(path, circuit, cause):
    with pytest.raises(InputError, match=rf"calibration\.toml: was made for Oblong.*\(Ours\) {cause}"):
        apply_calibration(path, circuit)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "format: this Boxlap reads format 1"),
        ("-1.5, -3]", "-1.5]", "log_odds: has 2 values, but sector_ends makes 3"),
        ("-1.5", "nan", "log_odds[2]: should be a finite number"),
        ("-1.5", "true", "log_odds[2]: should be a valid number"),
        ("-1.5", "-150", "log_odds[2]: should be greater than or equal to -20"),
        ("per_s = 2", "per_s = -2", "log_odds_per_s: should be greater than or equal to 0"),
        ("log_odds_per_s", "log_odds_per_sec", "did you mean log_odds_per_s?"),
        ("0.25, 0.6", "0.6, 0.25", "sector_ends: must rise"),
        ("0.25, 0.6", "0.25, 0.94", "to leave room for the pit entry"),
        ("600, 300]", "600]", "track.shape_m"),
    ],
)
def test_mistaken_edit_is_refused_with_its_key_and_cause(path, old, new, message):
    path.write_text(SYNTHETIC.replace(old, new))
    with pytest.raises(InputError, match=re.escape(message)):
        apply_calibration(path, oblong())
