import numpy as np
import pytest

from codegen.telemetry.laps import find_laps
from codegen.telemetry.trace import Trace
from codegen.track.load import load_circuit
from codegen.track.log_points import read_log
from controller.errors import InputError
from controller.links.nmea import Fix, encode_fix
from tests.codegen.track.synthetic import (
    BUILTIN,
    STADIUM,
    clover,
    collection,
    csv_text,
    degrees,
    feature,
    load,
    noisy,
    points_of,
    ring,
    warned,
    write,
)
from tests.shared_data import shared

LAP = clover(step_m=10.0)
LAP_M = np.abs(LAP - np.roll(LAP, 1)).sum()
LAP_S = len(LAP) / 5


def log_text(points, start_s=36_000.0):
    """Synthetic fixes at 5 Hz; NaN is a gap."""
    rows = enumerate(degrees(points))
    return b"".join(encode_fix(Fix(0, start_s + n / 5, lat, lon)) for n, (lon, lat) in rows).decode()


def outing():
    """From a stand in the paddock onto the lap, four times round with gaps and a wild fix, and off again."""
    paddock = np.linspace(0, LAP[0], 120)
    points = np.concatenate([np.zeros(50), paddock, np.tile(LAP, 4), LAP[:-3], paddock[::-1][60:]])
    points[600:607] = points[900:904] = np.nan
    points[700] += 5000
    return noisy(points, 0.05)


def lap_times_s(path):
    survey = read_log(path, [])
    return [lap.time_s for lap in find_laps(Trace.of(survey.points, survey.times_s))]


def position(point):
    longitude, latitude = degrees(point)[0]
    return f"finish_position = {{ latitude_deg = {latitude}, longitude_deg = {longitude} }}\n"


@pytest.mark.parametrize("start_s", [36_000.0, 86_300.0], ids=["by day", "across midnight"])
def test_lap_times_come_from_a_log_that_starts_in_the_paddock(tmp_path, start_s):
    times_s = lap_times_s(write(tmp_path, "laps.nmea", log_text(outing(), start_s)))
    assert times_s == pytest.approx([LAP_S] * 4, abs=0.02)


def test_the_track_is_one_lap_of_the_log(tmp_path):
    circuit = load(tmp_path, "laps.nmea", log_text(outing()))
    assert circuit.length_m == pytest.approx(LAP_M, rel=0.002)
    assert warned(circuit, "the finish line is assumed")


def test_a_stated_position_places_the_finish_line_on_the_log(tmp_path):
    write(tmp_path, "laps.nmea", log_text(outing()))
    circuit = load(tmp_path, "t.toml", 'line = "laps.nmea"\n' + position(LAP[100]))
    finish = circuit.anchor.degrees(circuit.x_m[0], circuit.y_m[0])
    assert finish == pytest.approx(degrees(LAP[100])[0][::-1], abs=3e-5)  # 2 to 3 m
    assert not warned(circuit, "the finish line is assumed")


def test_a_finish_position_off_the_track_is_refused(tmp_path):
    write(tmp_path, "t.csv", csv_text(degrees(LAP), "lon,lat"))
    with pytest.raises(InputError, match=r"t\.toml: finish_position: lies .* m from the track"):
        load(tmp_path, "t.toml", 'line = "t.csv"\n' + position(3000 + 0j))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (log_text(LAP[:200]), "holds no whole lap"),
        (log_text(np.zeros(50, complex)), "holds no whole lap"),
        ("$GPRMC,,V,,,,,,,,,,N*53\n", "has no GPS track"),
    ],
    ids=["part of a lap", "standing", "no fix"],
)
def test_a_log_without_a_lap_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, "laps.nmea", text)


def test_the_kart_log_gives_its_eleven_laps_and_a_track():
    path = shared("nmea/kart_laps.nmea")
    times_s = lap_times_s(path)
    assert len(times_s) == 11
    assert 55.1 <= min(times_s) <= max(times_s) <= 57.0
    assert warned(load_circuit(path), "of 11")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("t.csv", csv_text(degrees(LAP), "lon,lat")),
        ("t.geojson", collection(feature("LineString", ring(LAP), role="racingline"))),
        ("t.nmea", log_text(np.tile(LAP, 3))),
    ],
    ids=["csv", "geojson", "nmea"],
)
def test_gps_positions_fall_on_the_map_of_a_track_given_in_degrees(tmp_path, name, content):
    circuit = load(tmp_path, name, content)
    x_m, y_m = circuit.anchor.metres(*degrees(LAP).T[::-1])
    assert (
        np.abs((x_m + 1j * y_m)[:, None] - points_of(circuit)).min(axis=1).max() < 1.2
    )  # samples are 2 m apart


@pytest.mark.parametrize("shape", [STADIUM, 'line = "t.csv"'], ids=["segments", "metres"])
def test_a_track_in_metres_lies_on_the_earth_only_if_told_where(tmp_path, shape):
    write(tmp_path, "t.csv", csv_text(LAP))
    assert load(tmp_path, "t.toml", shape).anchor is None
    circuit = load(tmp_path, "t.toml", position(0j) + shape)
    latitude, longitude = circuit.anchor.degrees(circuit.x_m, circuit.y_m)
    expected = degrees(points_of(circuit) - points_of(circuit)[0])
    assert np.column_stack([longitude, latitude]) == pytest.approx(expected, abs=2e-6)  # 0.2 m
    assert circuit.anchor.metres(latitude[50], longitude[50]) == pytest.approx(
        (circuit.x_m[50], circuit.y_m[50]), abs=1e-3
    )


def test_built_in_zandvoort_lies_on_the_real_one():
    ours, real = load_circuit(BUILTIN), load_circuit(shared("tracks/zandvoort.geojson"))
    x_m, y_m = real.anchor.metres(*ours.anchor.degrees(ours.x_m, ours.y_m))
    apart_m = np.abs((x_m + 1j * y_m)[:, None] - points_of(real))
    assert apart_m[0, 0] < 15
    assert apart_m.min(axis=1).max() < 100  # its corners are round numbers
