"""Reads a track's outline, and the points that mark it, from GeoJSON."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from codegen.track.geodesy import Plane
from codegen.track.limits import LIMIT_MB, check_count
from codegen.track.line import distances_m
from codegen.track.survey import Landmark, Landmarks, Survey, some_of
from controller.arrays import Floats
from controller.config.text import read_text
from controller.config.track import LineKind
from controller.errors import InputError

MAX_PIECES = 1000
JOIN_DEG = 3e-4  # pieces whose ends are this close, about 30 m, continue each other

_OUTLINE_ROLES = {"outline", "track", "circuit", "centreline", "centerline", "racingline", "raceline"}
_POINT_ROLES = {
    **dict.fromkeys(("startfinish", "startfinishline", "finish", "finishline"), "finish"),
    **dict.fromkeys(("pitentry", "pitin", "pitlaneentry", "pitentrance"), "pit_entry"),
    **dict.fromkeys(("pitexit", "pitout", "pitlaneexit"), "pit_exit"),
    "corner": "corner",
}


@dataclass(frozen=True)
class Shape:
    """One point, line or ring, with the properties of the feature that holds it."""

    type: str
    coordinates: Any
    properties: dict[str, Any]
    place: str

    @property
    def role(self) -> str:
        label = self.properties.get("role") or self.properties.get("name") or ""
        return re.sub("[^a-z]", "", str(label).lower())


def read_geojson(path: Path, warnings: list[str]) -> Survey:
    try:
        shapes = list(_shapes(json.loads(read_text(path, LIMIT_MB)), {}, "", path))
    except json.JSONDecodeError as error:
        raise InputError(path, f"is not valid JSON: {error.msg}", f"line {error.lineno}") from None
    except (RecursionError, ValueError):
        raise InputError(path, "is not GeoJSON: it is nested too deeply or holds an endless number") from None
    lines = _outline_shapes(shapes, path, warnings)
    degrees = _join([_positions(shape, path, warnings) for shape in lines], lines, path)
    check_count(len(degrees), path)
    plane = Plane.under(degrees, path, warnings)
    kind = LineKind.RACING if lines[0].role in ("racingline", "raceline") else LineKind.CENTRE
    landmarks = _landmarks(shapes, plane, path)
    numbers = np.arange(1, len(degrees) + 1)
    return Survey(plane.points(degrees), numbers, "point", kind, None, landmarks, plane.anchor)


def _shapes(node: Any, properties: dict[str, Any], place: str, path: Path) -> Iterator[Shape]:
    if not isinstance(node, dict) or not isinstance(node.get("type"), str):
        raise InputError(path, 'is not GeoJSON: expected an object with a "type"', place)
    kind = node["type"]
    if kind == "FeatureCollection":
        for number, feature in enumerate(_members(node, "features", place, path), 1):
            yield from _shapes(feature, {}, f"feature {number}", path)
    elif kind == "Feature":
        own = node.get("properties")
        if node.get("geometry") is not None:
            yield from _shapes(node["geometry"], own if isinstance(own, dict) else {}, place, path)
    elif kind == "GeometryCollection":
        for geometry in _members(node, "geometries", place, path):
            yield from _shapes(geometry, properties, place, path)
    elif kind in ("MultiLineString", "MultiPolygon", "MultiPoint"):
        for part in _members(node, "coordinates", place, path):
            yield from _shapes({"type": kind[5:], "coordinates": part}, properties, place, path)
    elif kind in ("Point", "LineString", "Polygon"):
        yield Shape(kind, _members(node, "coordinates", place, path), properties, place)
    else:
        raise InputError(path, f"{kind[:40]!r} is not a GeoJSON type", place)


def _members(node: dict[str, Any], key: str, place: str, path: Path) -> list[Any]:
    members = node.get(key)
    if not isinstance(members, list):
        raise InputError(path, f'a {node["type"]} needs a list of "{key}"', place)
    return members


def _outline_shapes(shapes: list[Shape], path: Path, warnings: list[str]) -> list[Shape]:
    """The lines with the outline's role or, failing that, all but the pit lane."""
    lines = [shape for shape in shapes if shape.type != "Point" and shape.coordinates]
    pit_lane = re.compile(r"\b(pit|pits|pit_?lane|pit_?road)\b", re.IGNORECASE)
    chosen = [shape for shape in lines if shape.role in _OUTLINE_ROLES] or [
        shape
        for shape in lines
        if not any(pit_lane.search(str(shape.properties.get(key))) for key in ("role", "name", "raceway"))
        and shape.role not in _POINT_ROLES
    ]
    if not chosen:
        raise InputError(path, "holds no LineString or Polygon to take as the track")
    if len(chosen) > MAX_PIECES:
        raise InputError(path, f"holds {len(chosen):,} lines; the limit is {MAX_PIECES:,}")
    if any(shape.type == "Polygon" and len(shape.coordinates) > 1 for shape in chosen):
        warnings.append("the polygon has holes; its outer ring was taken as the middle of the track")
    return chosen


def _positions(shape: Shape, path: Path, warnings: list[str]) -> Floats:
    """Longitude and latitude of a line's points. Altitudes are not used."""
    positions = shape.coordinates[0] if shape.type == "Polygon" else shape.coordinates
    if not isinstance(positions, list) or len(positions) < 2:
        raise InputError(path, "a line needs a list of at least two positions", shape.place)
    prefix = f"{shape.place}, " if shape.place else ""
    degrees = np.array([_position(each, f"{prefix}point {n}", path) for n, each in enumerate(positions, 1)])
    missing = np.isnan(degrees).any(axis=1)
    if missing.all():
        raise InputError(path, "the line has no position with two numbers", shape.place)
    if missing.any():
        places = some_of([f"point {index + 1}" for index in np.flatnonzero(missing)])
        warnings.append(f"positions with a missing value were left out: {prefix}{places}")
    return np.asarray(degrees[~missing])


def _position(position: Any, place: str, path: Path) -> tuple[float, float]:
    """NaN stands for a missing value."""
    if isinstance(position, list) and len(position) >= 2 and bool not in map(type, position):
        try:
            first, second = (np.nan if value is None else float(value) for value in position[:2])
        except (TypeError, ValueError, OverflowError):
            pass
        else:
            if not (abs(first) > 1e11 or abs(second) > 1e11):
                return first, second
    raise InputError(path, f"expected [longitude, latitude], not {position!r:.60}", place)


def _join(pieces: list[Floats], shapes: list[Shape], path: Path) -> Floats:
    """One line from pieces in any order and direction. The first sets the start and the direction."""
    advice = 'keep one layout, or give its features the property "role": "outline"'
    ends = np.array([[complex(*piece[0]), complex(*piece[-1])] for piece in pieces])
    for piece, shape, (start, end) in zip(pieces, shapes, ends, strict=True):
        is_loop = abs(end - start) < JOIN_DEG < distances_m(piece @ np.array([1, 1j]))[-1] / 10
        if is_loop and len(pieces) > 1:
            raise InputError(path, f"is a whole lap, but the file has other lines too; {advice}", shape.place)
    chain, unused = [pieces[0]], list(range(1, len(pieces)))
    while unused:
        gaps = np.abs(ends[unused] - complex(*chain[-1][-1]))
        nearest, side = np.unravel_index(np.argmin(gaps), gaps.shape)
        if gaps[nearest, side] > JOIN_DEG:
            raise InputError(path, f"does not join the other lines; {advice}", shapes[unused[0]].place)
        piece = pieces[unused.pop(nearest)][:: -1 if side else 1]
        chain.append(piece if gaps[nearest, side] else piece[1:])
    return np.concatenate(chain)


def _landmarks(shapes: list[Shape], plane: Plane, path: Path) -> Landmarks:
    single: dict[str, Landmark] = {}
    corners = []
    for shape in shapes:
        role = _POINT_ROLES.get(shape.role)
        if shape.type != "Point" or role is None:
            continue
        position = np.array([_position(shape.coordinates, shape.place, path)])
        if np.isnan(position).any():
            raise InputError(path, "the point has no coordinates", shape.place)
        side = {"left": 1, "right": -1}.get(str(shape.properties.get("direction")).lower(), 0)
        landmark = Landmark(complex(plane.points(position)[0]), _marker(shape), side)
        if role == "corner":
            corners.append(landmark)
        elif single.setdefault(role, landmark) != landmark:
            raise InputError(path, f"is a second {role} point; keep one", shape.place)
    return Landmarks(**single, corners=tuple(corners))


def _marker(shape: Shape) -> float | None:
    try:
        marker = float(shape.properties["marker"])
    except (KeyError, TypeError, ValueError, OverflowError):
        return None
    return marker if 0 <= marker <= 1 else None
