import re

import numpy as np
import pytest
from pytest import approx

from controller.errors import InputError
from tests.codegen.track.synthetic import (
    circle,
    clover,
    csv_text,
    degrees,
    load,
    points_of,
    turns,
    warned,
)

RING = circle(300)
RING_M = 600 * np.pi


@pytest.mark.parametrize(
    "text",
    [
        csv_text(RING, "# x_m,y_m"),
        csv_text(RING, "Synthetic ring\n\nX (m),Y (m)"),
        csv_text(RING, "x;y").replace(",", ";").replace(".", ","),
        csv_text(RING, "Easting,Northing,z", ",12.5"),
        csv_text(RING / 0.3048, "x_ft,y_ft"),
        csv_text(RING / 1000, "x,y\nkm,km"),
        csv_text(1j * np.conj(RING), "posY,posX"),
        csv_text(RING + 5e5 + 58e5j),
        csv_text(np.append(RING, RING[0])),
        csv_text(degrees(RING), "Longitude,Latitude"),
        csv_text(degrees(RING)[:, ::-1], "GPS Lat (deg),GPS Lon (deg)"),
        csv_text(degrees(RING, -38.5, 145.2), "lon,lat"),
        csv_text(degrees(RING, 26.0, 50.5), "lon,lat"),
    ],
    ids=lambda text: text[:22],
)
def test_usual_spellings_give_the_same_ring_without_a_warning(tmp_path, text):
    circuit = load(tmp_path, "ring.csv", text)
    assert circuit.length_m == approx(RING_M, rel=1e-4)
    assert circuit.curvature_1pm == approx(1 / 300, rel=0.02)
    assert circuit.warnings == ()


@pytest.mark.parametrize(
    ("text", "words"),
    [(csv_text(RING, ""), "no header"), (csv_text(degrees(RING), "X,Y"), "read as longitude and latitude")],
    ids=["headerless", "degrees as x and y"],
)
def test_what_is_inferred_about_the_columns_is_reported(tmp_path, text, words):
    circuit = load(tmp_path, "ring.csv", text)
    assert circuit.length_m == approx(RING_M, rel=1e-4)
    assert warned(circuit, words)


@pytest.mark.parametrize("where", [(52.4, 4.5), (39.8, -86.2), (34.8, 136.5), (-23.7, -46.7), (45.6, 9.3)])
def test_swapped_latitude_and_longitude_are_swapped_back(tmp_path, where):
    circuit = load(tmp_path, "ring.csv", csv_text(degrees(RING, *where), "lat,lon"))
    assert circuit.length_m == approx(RING_M, rel=1e-4)
    assert turns(circuit) == approx(1, abs=1e-3)
    assert warned(circuit, "swapped")


def test_right_and_left_widths_are_told_apart(tmp_path):
    circuit = load(tmp_path, "ring.csv", csv_text(RING, "x_m,y_m,w_tr_right_m,w_tr_left_m", ",9,1"))
    radius_m = np.abs(points_of(circuit))
    assert radius_m.min() > 299 and radius_m.max() < 309


def test_rows_without_a_value_are_left_out_and_named(tmp_path):
    points = clover()
    points[[10, 40]] = np.nan
    circuit = load(tmp_path, "t.csv", csv_text(points))
    assert circuit.length_m == approx(5 * len(points), rel=1e-3)
    assert warned(circuit, "line 12, line 42")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (csv_text(RING, "speed,time"), "line 1: no header names the columns"),
        (csv_text(RING, "", ",3"), "no header names the columns"),
        (csv_text(RING, "x,y,x_m", ",3"), "'x_m' repeats"),
        (csv_text(RING) + "1.5,oops\n", "line 202: 'oops' is not a finite number"),
        (csv_text(RING) + "1e200,0\n", "line 202: 1e+200 is too large"),
        (csv_text(RING[::40]), "has 5 usable points"),
        (csv_text(RING, "x,y,width"), "column 3: has no width values"),
        ("x_m,y_m\n", "has 0 usable points"),
        (csv_text(RING, "x,y,w_left", ",5"), "not to the other side"),
        (csv_text(RING, "x,y,w_left,w_right", ",-2,9"), "line 2: the track reaches -2 m left"),
        (csv_text(RING, "x,y,width", ",1200"), "from 3 to 60 m"),
        (csv_text(RING + 5e5, "lon,lat"), "is not the longitude and latitude"),
        ("x,y\n" + "1,2\n" * 201_000, "limit of 200,000 points"),
    ],
    ids=lambda text: text[:22],
)
def test_wrong_table_is_refused_with_the_place_and_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(tmp_path, "t.csv", text)
