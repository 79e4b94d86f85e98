import re

import numpy as np
import pytest
from pytest import approx

from codegen.track.load import load_circuit
from controller.errors import InputError
from tests.codegen.track.synthetic import (
    BUILTIN,
    circle,
    clover,
    collection,
    degrees,
    feature,
    load,
    points_of,
    ring,
    turns,
    warned,
    write,
)

LAP = ring(clover())
OUTLINE = feature("LineString", LAP)
RING = feature("LineString", ring(circle(400)))


def point(at, role, **properties):
    return feature("Point", degrees(at)[0].tolist(), role=role, **properties)


def on_ring(share, role, **properties):
    return point(400 * np.exp(2j * np.pi * share), role, **properties)


@pytest.mark.parametrize(
    "document",
    [
        OUTLINE["geometry"],
        collection(OUTLINE, {"type": "Feature", "properties": None, "geometry": None}),
        {"type": "GeometryCollection", "geometries": [OUTLINE["geometry"]]},
        feature("LineString", LAP[:-1]),
        feature("LineString", [[*position, 31.5] for position in LAP]),
        feature("Polygon", [LAP]),
        feature("MultiPolygon", [[LAP]]),
        feature("MultiLineString", [LAP[:101], LAP[300:], LAP[100:301][::-1]]),
        collection(feature("LineString", LAP[:201]), feature("LineString", LAP[200:])),
        collection(feature("LineString", LAP[:30], name="Pit Lane"), OUTLINE),
        collection(RING, feature("LineString", LAP, role="outline")),
    ],
)
def test_every_form_of_geojson_gives_the_same_lap(tmp_path, document):
    plain = load(tmp_path, "plain.geojson", OUTLINE)
    circuit = load(tmp_path, "t.geojson", document)
    assert circuit.curvature_1pm == approx(plain.curvature_1pm, abs=1e-5)
    assert circuit.warnings == ("the track is assumed 11 m wide (width_m in a track file sets it)",)


def test_finish_and_pit_points_place_the_lap(tmp_path):
    marks = on_ring(0.25, "start_finish"), on_ring(0.15, "pit_entry"), on_ring(0.45, "Pit Exit")
    circuit = load(tmp_path, "t.geojson", collection(RING, *marks))
    assert circuit.y_m[0] == approx(circuit.y_m.max(), abs=0.1)
    assert (circuit.pit_entry, circuit.pit_exit) == approx((0.9, 0.2), abs=1e-3)


def test_point_wins_over_its_marker_with_a_warning(tmp_path):
    circuit = load(tmp_path, "t.geojson", collection(RING, on_ring(0.9, "pit_entry", marker=0.8)))
    assert circuit.pit_entry == approx(0.9, abs=1e-3)
    assert warned(circuit, "its marker says 0.800")


def test_outline_drawn_backwards_is_turned_round_unless_the_track_file_says(tmp_path):
    path = write(tmp_path, "t.geojson", collection(RING, on_ring(0.1, "pit_entry"), on_ring(0.8, "pit_exit")))
    for circuit in (load_circuit(path), load(tmp_path, "t.toml", 'line = "t.geojson"\nreverse = true')):
        assert turns(circuit) == approx(-1, abs=1e-3)
        assert (circuit.pit_entry, circuit.pit_exit) == approx((0.9, 0.2), abs=1e-3)
    assert warned(load_circuit(path), "direction was reversed")
    assert turns(load(tmp_path, "t.toml", 'line = "t.geojson"\nreverse = false')) == approx(1, abs=1e-3)


@pytest.mark.parametrize("late_m", [0, 300, 2000])
def test_corner_markers_find_the_finish_line_of_an_outline_that_starts_elsewhere(tmp_path, late_m):
    outline = np.roll(points_of(load_circuit(BUILTIN)), -late_m // 2)
    apexes_m = {405: "right", 735: "right", 890: "left", 1740: "right", 2320: "right", 2555: "left"}

    def laid_out(share, role, **properties):
        return point(outline[round(share * len(outline))], role, marker=share, **properties)

    marks = [laid_out(at_m / 4259, "corner", direction=side) for at_m, side in apexes_m.items()]
    marks += [laid_out(0, "start_finish"), laid_out(0.93, "pit_entry")]
    circuit = load(tmp_path, "t.geojson", collection(feature("LineString", ring(outline)), *marks))
    tarzan_m = 2 * np.argmin(circuit.curvature_1pm[:300])
    assert tarzan_m == approx(405, abs=40)
    assert circuit.pit_entry == approx(0.93, abs=0.003)
    assert warned(circuit, "corner markers") == bool(late_m)


def test_position_without_a_value_is_left_out(tmp_path):
    circuit = load(tmp_path, "t.geojson", feature("LineString", [*LAP[:9], [None, float("nan")], *LAP[9:]]))
    assert warned(circuit, "left out: point 10")


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ('{"type":\n oops}', "line 2: is not valid JSON"),
        ("[" * 100_000, "nested too deeply"),
        ([1, 2], "is not GeoJSON"),
        ({"type": "Topology"}, "'Topology' is not a GeoJSON type"),
        ({"type": "FeatureCollection"}, 'needs a list of "features"'),
        (on_ring(0, "start_finish"), "no LineString or Polygon"),
        (feature("LineString", [*LAP[:5], [6.0], *LAP[5:]]), "point 6: expected [longitude, latitude]"),
        (feature("LineString", LAP[:1]), "a line needs a list"),
        (collection(OUTLINE, RING), "feature 1: is a whole lap"),
        (feature("MultiLineString", [LAP[:100], LAP[200:400]]), "does not join"),
        (collection(RING, point(0j, "start_finish")), "start_finish point: lies 400 m from the track"),
        (collection(RING, on_ring(0.5, "pit_entry")), "pit_entry: must be"),
        (collection(RING, on_ring(0.9, "pit_entry"), on_ring(0.8, "pit_entry")), "a second pit_entry"),
        (feature("LineString", (np.array(LAP) * 1e5).tolist()), "give WGS 84 degrees"),
    ],
    ids=lambda each: str(each)[:22],
)
def test_wrong_geojson_is_refused_with_the_place_and_cause(tmp_path, document, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(tmp_path, "t.geojson", document)
