"""Heights and banking, from each kind of track file."""

import numpy as np
import pytest
from pytest import approx

from codegen.track.load import load_circuit
from controller.errors import InputError
from controller.model.track.grid import Grid
from tests.codegen.track.synthetic import clover, collection, degrees, feature, load, points_of, warned, write
from tests.shared_data import shared

HILLY = """
segments = [
    { length_m = 500, rise_m = 25 },
    { left_deg = 180, radius_m = 50, banking_deg = 12 },
    { length_m = 700, rise_m = -25, banking_deg = 3 },
    { left_deg = 180, radius_m = 50, banking_deg = -4 },
    { length_m = 200 },
]
"""
LAP = clover()


def hill_m(points):
    return 100 + 0.04 * points.real + 0.02 * points.imag


def error_m(circuit, points=LAP):
    """The circuit's own points may be on another map, but both start at the same place."""
    on_our_map = points_of(circuit) - points_of(circuit).mean() + points.mean()
    return np.abs(circuit.height_m - hill_m(on_our_map) + hill_m(on_our_map[0])).max()


def table(header, *columns):
    return "\n".join([header, *(",".join(f"{each:.8f}" for each in row) for row in np.column_stack(columns))])


def at(circuit, name, along_m):
    road = Grid.of(circuit).road
    return getattr(road, name)[np.searchsorted(np.cumsum(road.step_m), along_m)]


def test_segments_give_their_gradient_and_banking(tmp_path):
    circuit = load(tmp_path, "track.toml", HILLY)
    places_m = [250, 580, 1000, 1440, 1650]
    assert np.tan(np.arcsin(at(circuit, "gradient", places_m))) == approx([0.05, 0, -25 / 700, 0, 0])
    assert np.degrees(at(circuit, "banking_rad", places_m)) == approx([0, 12, 3, -4, 0])
    assert Grid.of(circuit).road.height_m[-1] == approx(0, abs=1e-9)


def test_reversed_track_climbs_where_it_fell_and_still_leans_into_its_corners(tmp_path):
    circuit = load(tmp_path, "track.toml", "reverse = true" + HILLY)
    assert at(circuit, "gradient", 700) == approx(25 / 700, rel=1e-3)
    assert np.degrees(at(circuit, "banking_rad", 1135)) == approx(-12)
    assert at(circuit, "curvature_1pm", 1135) < 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HILLY.replace("-25", "-5"), "ends 20 m above its start"),
        (HILLY.replace("rise_m = 25", "rise_m = 250"), "the steepest is 30%"),
        ("heights = true" + HILLY, "no meaning with segments"),
    ],
)
def test_segments_that_make_no_sense_are_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, "track.toml", text)


@pytest.mark.parametrize("keys", ["", "reverse = true", "finish_line_m = 900"])
def test_heights_of_a_3d_line_stay_with_their_places(tmp_path, keys):
    write(tmp_path, "line.csv", table("x_m,y_m,Z (ft)", LAP.real, LAP.imag, hill_m(LAP) / 0.3048))
    circuit = load(tmp_path, "track.toml", f'line = "line.csv"\n{keys}')
    assert error_m(circuit) < 0.15
    assert not circuit.warnings


def test_figure_of_eight_keeps_its_bridge(tmp_path):
    angle = np.linspace(0, 2 * np.pi, 600, endpoint=False)
    columns = 400 * np.sin(angle), 150 * np.sin(2 * angle), 4 * np.cos(angle)
    circuit = load(tmp_path, "eight.csv", table("x,y,z", *columns))
    assert np.interp([0.25, 0.5, 0.75], circuit.places, circuit.height_m) == approx([-4, -8, -4], abs=0.1)


def gpx(positions):
    points = "".join(f'<trkpt lon="{x}" lat="{y}"><ele>{z}</ele></trkpt>' for x, y, z in positions)
    return f'<gpx version="1.1"><trk><name>racing line</name><trkseg>{points}</trkseg></trk></gpx>'


def kml(positions):
    line = " ".join(f"{x},{y},{z}" for x, y, z in positions)
    shape = f"<LineString><coordinates>{line}</coordinates></LineString>"
    return f"<kml><Placemark><name>racing line</name>{shape}</Placemark></kml>"


def geojson(positions):
    return collection(feature("LineString", positions, name="racing line"))


def positions_at(height_m):
    return np.column_stack([degrees(LAP), height_m]).tolist()


@pytest.mark.parametrize("writer", [gpx, kml, geojson])
def test_maps_give_their_heights_and_none_for_zeros(tmp_path, writer):
    name = f"track.{writer.__name__}"
    circuit = load(tmp_path, name, writer(positions_at(hill_m(LAP).round())))
    assert error_m(circuit) < 1.0
    assert warned(circuit, "heights = false")
    assert load(tmp_path, "off.toml", f'line = "{name}"\nheights = false').height_m is None
    for level in (positions_at(0 * LAP.real), [[x, y, "?"] for x, y in degrees(LAP).tolist()]):
        circuit = load(tmp_path, name, writer(level))
        assert (circuit.height_m, circuit.warnings) == (None, ())


def log_of(height_of, laps=4):
    points = np.tile(LAP, laps)
    times_s = 0.2 * np.arange(len(points))
    noise_m = np.random.default_rng(0).normal(0, 0.7, len(points))
    return table(
        "time,longitude,latitude,altitude", times_s, degrees(points), height_of(points, times_s) + noise_m
    )


def test_log_gives_the_hill_through_noise_and_drift(tmp_path):
    assert error_m(load(tmp_path, "log.csv", log_of(lambda points, s: hill_m(points) + s / 60))) < 1.2


def test_wandering_heights_are_used_only_when_asked_for(tmp_path):
    circuit = load(tmp_path, "log.csv", log_of(lambda _, s: 100 + 15 * np.sin(s / 25) + 9 * np.sin(s / 11)))
    assert circuit.height_m is None
    assert warned(circuit, "taken as level")
    assert np.ptp(load(tmp_path, "on.toml", 'line = "log.csv"\nheights = true').height_m) > 5


def test_heights_that_are_asked_for_must_be_there_and_not_too_steep(tmp_path):
    for header, cause in (("x,y,speed", "has no heights"), ("x,y,z", "check their unit")):
        write(tmp_path, "line.csv", table(header, LAP.real, LAP.imag, 100 * hill_m(LAP)))
        with pytest.raises(InputError, match=cause):
            load(tmp_path, "on.toml", 'line = "line.csv"\nheights = true')
    assert warned(load_circuit(tmp_path / "line.csv"), "the limit is 30%")


@pytest.mark.parametrize("spelling", [np.negative, np.positive, np.abs])
def test_banking_leans_into_the_corners_whatever_its_sign_in_the_file(tmp_path, spelling):
    level = load(tmp_path, "level.csv", table("x,y", LAP.real, LAP.imag))
    banking_deg = 8 * np.tanh(100 * level.curvature_1pm)
    circuit = load(
        tmp_path, "line.csv", table("x,y,banking_deg", level.x_m, level.y_m, spelling(banking_deg))
    )
    corners = np.abs(level.curvature_1pm) > 1 / 150
    assert np.degrees(circuit.banking_rad[corners]) == approx(banking_deg[corners], abs=0.5)
    assert load(tmp_path, "off.toml", 'line = "line.csv"\nbanking = false').banking_rad is None


def test_mount_panorama_keeps_its_surveyed_height_and_banking():
    path = shared("tracks/mount_panorama_3d.csv")
    circuit, survey = load_circuit(path), np.genfromtxt(path, delimiter=",", names=True)
    nearest = np.abs(points_of(circuit)[::10, None] - survey["x_m"] - 1j * survey["y_m"]).argmin(axis=1)
    assert circuit.height_m[::10] == approx(survey["z_m"][nearest] - survey["z_m"][0], abs=0.3)
    assert circuit.banking_rad[::10] == approx(-survey["phi_rad"][nearest], abs=np.radians(1))


def test_las_vegas_leans_to_the_left_by_6_to_20_degrees():
    banking_deg = np.degrees(load_circuit(shared("tracks/las_vegas_banked.csv")).banking_rad)
    assert (banking_deg.min(), banking_deg.max()) == approx((6, 20), abs=0.1)
