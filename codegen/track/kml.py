"""Reads the lines, rings, recorded tracks and points of a KML file, plain or zipped as KMZ."""

import io
import math
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

from codegen.telemetry.cells import seconds_in
from codegen.track.limits import LIMIT_MB, MAX_POINTS, check_count
from codegen.track.safe_xml import parse_xml
from codegen.track.shapes import Shape, survey_of_shapes
from codegen.track.survey import Survey
from controller.config.text import decode, read_bytes
from controller.errors import InputError


def read_kml(path: Path, warnings: list[str]) -> Survey:
    data = read_bytes(path, LIMIT_MB)
    root = parse_xml(decode(_unzipped(data, path) if data.startswith(b"PK") else data, path), path)
    shapes = [
        shape
        for number, placemark in enumerate(root.iter("Placemark"), 1)
        for shape in _shapes(placemark, placemark.findtext("name", ""), f"placemark {number}", path)
    ]
    if not shapes and root.find(".//NetworkLink") is not None:
        raise InputError(path, "only links to another file; export the map with its data")
    return survey_of_shapes(shapes, path, warnings)


def _unzipped(data: bytes, path: Path) -> bytes:
    """The main document: doc.kml, or else the first that is nearest the top of the archive."""
    limit = int(LIMIT_MB * 1e6)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [each for each in archive.infolist() if each.filename.lower().endswith(".kml")]
            if not members:
                raise InputError(path, "holds no .kml file")
            main = min(members, key=lambda each: (each.filename != "doc.kml", each.filename.count("/")))
            # Only these two methods unpack a piece at a time, and KMZ allows no others.
            if main.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(path, "is packed by a method that KMZ does not allow")
            if main.file_size > limit:
                raise InputError(path, f"unpacks to more than the limit of {LIMIT_MB} MB")
            with archive.open(main) as member:
                return member.read(limit)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError) as error:
        raise InputError(path, f"is not a readable KMZ archive ({error!s:.80})") from None


def _shapes(parent: Element, name: str, place: str, path: Path) -> Iterator[Shape]:
    properties = {"name": name}
    for element in parent:
        if element.tag == "MultiGeometry":
            yield from _shapes(element, name, place, path)
        elif element.tag in ("LineString", "LinearRing"):
            yield Shape("LineString", _positions(element, path), properties, place)
        elif element.tag == "Point" and (positions := _positions(element, path)):
            yield Shape("Point", positions[0], properties, place)
        elif element.tag == "Polygon":
            rings = (element.findall(f"{side}BoundaryIs/LinearRing") for side in ("outer", "inner"))
            coordinates = [_positions(ring, path) for side in rings for ring in side]
            yield Shape("Polygon", coordinates, properties, place)
        elif element.tag in ("Track", "MultiTrack"):
            # An empty coordinate stands for a moment without a fix.
            fixes = [
                (each.text or "").replace(",", " ").split() or ["nan"] * 2 for each in element.iter("coord")
            ]
            times_s = [_time_s(each.text or "") for each in element.iter("when")]
            yield Shape(
                "LineString", fixes, properties, place, times_s if len(times_s) == len(fixes) else None
            )


def _positions(element: Element, path: Path) -> list[list[str]]:
    """Blanks part the positions, but hand-written files also have them beside the commas."""
    text = re.sub(r" ?, ?", ",", " ".join(element.findtext("coordinates", "").split()))
    if text.count(" ") >= MAX_POINTS:
        check_count(text.count(" ") + 1, path)
    return [position.split(",") for position in text.split()]


def _time_s(text: str) -> float:
    try:
        return seconds_in(text.strip())
    except ValueError:
        return math.nan
