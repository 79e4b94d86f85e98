"""Reads a track's outline, and the points that mark it, from GeoJSON."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from codegen.track.limits import LIMIT_MB
from codegen.track.shapes import Shape, survey_of_shapes
from codegen.track.survey import Survey
from controller.config.text import read_text
from controller.errors import InputError


def read_geojson(path: Path, warnings: list[str]) -> Survey:
    try:
        shapes = list(_shapes(json.loads(read_text(path, LIMIT_MB)), {}, "", path))
    except json.JSONDecodeError as error:
        raise InputError(path, f"is not valid JSON: {error.msg}", f"line {error.lineno}") from None
    except (RecursionError, ValueError):
        raise InputError(path, "is not GeoJSON: it is nested too deeply or holds an endless number") from None
    return survey_of_shapes(shapes, path, warnings)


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
