import zipfile

import numpy as np
import pytest
from pytest import approx

from codegen.track.load import load_circuit
from controller.errors import InputError
from tests.codegen.track.synthetic import clover, feature, load, points_of, ring

RING = ring(clover(step_m=25.0))


def points(tag, positions=RING, inside=""):
    return "".join(f'<{tag} lat="{lat}" lon="{lon}">{inside}</{tag}>' for lon, lat in positions)


def gpx(body):
    return f'\n<?xml version="1.0"?><gpx version="1.0" xmlns="http://www.topografix.com/GPX/1/0">{body}</gpx>'


def line(tag="LineString", positions=RING, comma=","):
    text = " ".join(f"{lon}{comma}{lat}{comma}0" for lon, lat in positions)
    return f"<{tag}><coordinates>{text}</coordinates></{tag}>"


def kml(**placemarks):
    body = "".join(f"<Placemark><name>{name}</name>{each}</Placemark>" for name, each in placemarks.items())
    return f'<kml xmlns="http://earth.google.com/kml/2.1"><Folder>{body}</Folder></kml>'


def kmz(folder, text):
    with zipfile.ZipFile(folder / "t.kmz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("files/other.kml", "<kml/>")
        archive.writestr("doc.kml", text)
    return folder / "t.kmz"


SAVED = "<time>2030-03-17T10:00:00Z</time><ele>high</ele><x:note/>"
OUTLINES = {
    "route.gpx": gpx(f"<rte>{points('rtept')}</rte>"),
    "waypoints.gpx": gpx(points("wpt")),
    "segments.gpx": gpx(
        f"<trk><trkseg>{points('trkpt', RING[:40])}</trkseg>"
        f"<trkseg>{points('trkpt', RING[40:])}</trkseg></trk>"
    ),
    "stamped_on_saving.gpx": gpx(f"<trk><trkseg>{points('trkpt', inside=SAVED)}</trkseg></trk>"),
    "with_pit_lane.kml": kml(Pits=line(positions=RING[:5]), Circuit=line()),
    "ring.kml": kml(Circuit=line("LinearRing", comma=" , ")),
    "polygon.kml": kml(Circuit=f"<Polygon><outerBoundaryIs>{line('LinearRing')}</outerBoundaryIs></Polygon>"),
    "pieces.kml": kml(
        Circuit=f"<MultiGeometry>{line(positions=RING[:41])}{line(positions=RING[:39:-1])}</MultiGeometry>"
    ),
}


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return points_of(load(tmp_path_factory.mktemp("outline"), "t.geojson", feature("LineString", RING)))


@pytest.mark.parametrize("name", OUTLINES)
def test_an_outline_gives_the_line_that_it_does_in_geojson(tmp_path, expected, name):
    assert points_of(load(tmp_path, name, OUTLINES[name])) == approx(expected, abs=1e-6)


def test_a_kmz_is_unpacked_within_the_limit(tmp_path, expected):
    assert np.array_equal(points_of(load_circuit(kmz(tmp_path, kml(Circuit=line())))), expected)
    with pytest.raises(InputError, match="unpacks to more than the limit of 20 MB"):
        load_circuit(kmz(tmp_path, " " * 20_000_001))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("t.gpx", '<!DOCTYPE gpx [<!ENTITY a "b">]><gpx>&a;</gpx>', "line 1: has a DOCTYPE"),
        ("t.kml", '<!DOCTYPE kml SYSTEM "absent.dtd"><kml/>', "line 1: has a DOCTYPE"),
        ("t.kml", "<a>" * 101, "nested 100 deep"),
        ("t.gpx", OUTLINES["route.gpx"][:500], "line 2: is not valid XML"),
        ("t.gpx", gpx(""), "holds no track or route"),
        ("t.gpx", gpx(points("wpt", [("east", 1)])), "is not valid GPX"),
        ("t.gpx", "<html/>", "is not GPX"),
        ("t.kml", "<kml><NetworkLink/></kml>", "only links to another file"),
        ("t.kml", kml(Circuit=line(positions=[(1, 2)] * 200_001)), "200,001 usable points"),
        ("t.kml", kml(Long=line(), Short=line()), "keep one layout"),
        ("t.kmz", "PK, and no more", "not a readable KMZ"),
    ],
    ids=lambda text: text[:20],
)
def test_a_wrong_file_is_refused_with_the_cause(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, name, text)
