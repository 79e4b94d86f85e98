"""Reads the tracks, routes and waypoints of a GPX file."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element, tostring

from codegen.track.limits import LIMIT_MB, MAX_POINTS, MIN_POINTS, check_count
from codegen.track.safe_xml import parse_xml
from codegen.track.shapes import Shape, survey_of_shapes
from codegen.track.survey import Survey
from controller.config.text import read_text
from controller.errors import InputError

if TYPE_CHECKING:
    from gpxpy.gpx import GPXRoutePoint, GPXTrackPoint, GPXWaypoint

_POINTS = ("trkpt", "rtept", "wpt")
_HEIGHT = re.compile(r"\s*[-+]?[0-9]{1,5}(\.[0-9]*)?\s*")
_USED = {"trk", "trkseg", "rte", "name", "time", "ele", *_POINTS}


def read_gpx(path: Path, warnings: list[str]) -> Survey:
    """The tracks or, if there are none, the routes or else the waypoints."""
    import gpxpy
    from gpxpy.gpx import GPXException

    root = parse_xml(read_text(path, LIMIT_MB), path)
    if root.tag != "gpx":
        raise InputError(path, f"is not GPX: it starts with <{root.tag[:40]}>")
    if (count := sum(each.tag in _POINTS for each in root.iter())) > MAX_POINTS:
        check_count(count, path)
    try:
        gpx = gpxpy.parse(tostring(_used(root), "unicode"), version="1.1")
    except (GPXException, ValueError) as error:
        raise InputError(path, f"is not valid GPX: {error!s:.120}") from None
    tracks = [
        _line([point for segment in track.segments for point in segment.points], track.name, f"track {n}")
        for n, track in enumerate(gpx.tracks, 1)
    ]
    routes = [_line(route.points, route.name, f"route {n}") for n, route in enumerate(gpx.routes, 1)]
    marks = [
        Shape("Point", [point.longitude, point.latitude], {"name": point.name}, f"waypoint {n}")
        for n, point in enumerate(gpx.waypoints, 1)
    ]
    loose = [_line(gpx.waypoints, None, "waypoints")] if len(marks) >= MIN_POINTS else []
    for shapes in (tracks, routes, loose):
        if lines := [shape for shape in shapes if len(shape.coordinates) > 1]:
            # Route planners stamp their points too, with times at which nobody drove there.
            lines = lines if shapes is tracks else [replace(shape, times_s=None) for shape in lines]
            return survey_of_shapes(lines + marks, path, warnings)
    raise InputError(path, "holds no track or route")


def _used(element: Element) -> Element:
    """A copy with only what a track needs, so that a fault in the rest does not refuse the file."""
    copy = Element(element.tag, {key: element.attrib[key] for key in ("lat", "lon") if key in element.attrib})
    copy.text = (element.text or "").strip()[:100]
    copy.extend([_used(child) for child in element if _is_used(child)])
    return copy


def _is_used(element: Element) -> bool:
    return element.tag in _USED and (element.tag != "ele" or bool(_HEIGHT.fullmatch(element.text or "")))


def _line(
    points: Sequence["GPXTrackPoint | GPXRoutePoint | GPXWaypoint"], name: str | None, place: str
) -> Shape:
    times_s = [
        point.time.replace(tzinfo=point.time.tzinfo or UTC).timestamp() if point.time else math.nan
        for point in points
    ]
    coordinates = [[point.longitude, point.latitude, point.elevation] for point in points]
    return Shape("LineString", coordinates, {"name": name}, place, times_s)
