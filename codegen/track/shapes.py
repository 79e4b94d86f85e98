"""Picks the track, and the points that mark it, from the shapes of a GeoJSON, KML or GPX file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from codegen.track.geodesy import Plane
from codegen.track.limits import check_count
from codegen.track.line import distances_m
from codegen.track.relief import Levels
from codegen.track.survey import Landmark, Landmarks, Survey, some_of
from controller.arrays import Floats
from controller.config.track import LineKind
from controller.errors import InputError

MAX_PIECES = 1000
MAX_RATE_HZ = 200  # no receiver is quicker
JOIN_DEG = 3e-4  # pieces whose ends are this close, about 30 m, continue each other

_OUTLINE_ROLES = {"outline", "track", "circuit", "centreline", "centerline", "racingline", "raceline"}
_LAP_ROLES = {"lap", "outlap", "inlap"}
_POINT_ROLES = {
    **dict.fromkeys(("startfinish", "startfinishline", "startline", "finish", "finishline", "sf"), "finish"),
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
    times_s: Sequence[float] | None = None  # of a line's points; NaN where one has none

    @property
    def is_recorded(self) -> bool:
        """Drawing programs may stamp every point with the moment of saving."""
        times_s = np.asarray(self.times_s or (), float)
        known_s = times_s[np.isfinite(times_s)]
        return len(known_s) > len(times_s) / 2 and bool(np.ptp(known_s) > len(known_s) / MAX_RATE_HZ)

    @property
    def role(self) -> str:
        label = self.properties.get("role") or self.properties.get("name") or ""
        return re.sub("[^a-z]", "", str(label).lower())


def survey_of_shapes(shapes: list[Shape], path: Path, warnings: list[str]) -> Survey:
    """A line with times was driven. Any other is an outline, unless it is named as a racing line or a lap."""
    lines = _outline_shapes(shapes, path, warnings)
    recorded = [shape for shape in lines if shape.is_recorded]
    laps = [shape for shape in lines if shape.role in _LAP_ROLES]
    times_s = None
    if recorded:
        degrees, times_s = _recording(recorded, path, warnings)
    elif len(laps) > 1:
        degrees = np.concatenate([_positions(shape, path, warnings) for shape in laps])
    else:
        degrees = _join([_positions(shape, path, warnings) for shape in lines], lines, path)
    check_count(len(degrees), path)
    degrees, height_m = degrees[:, :2], degrees[:, 2]
    plane = Plane.under(degrees, path, warnings)
    driven = recorded or len(laps) > 1 or lines[0].role in ("racingline", "raceline")
    kind = LineKind.RACING if driven else LineKind.CENTRE
    landmarks = _landmarks(shapes, plane, path)
    points, numbers = plane.points(degrees), np.arange(1, len(degrees) + 1)
    levels = Levels(points, height_m)
    return Survey(points, numbers, "point", kind, None, landmarks, plane.anchor, times_s, levels=levels)


def _recording(shapes: list[Shape], path: Path, warnings: list[str]) -> tuple[Floats, Floats]:
    """The positions of all the lines in order of time, and their times."""
    degrees = np.concatenate([_all_positions(shape, path) for shape in shapes])
    times_s = np.concatenate([np.asarray(shape.times_s, float) for shape in shapes])
    rows = np.flatnonzero(np.isfinite(times_s) & np.isfinite(degrees[:, :2]).all(axis=1))
    if len(rows) < len(times_s):
        warnings.append(f"points without a time or a position were left out: {len(times_s) - len(rows):,}")
    rows = rows[np.argsort(times_s[rows], kind="stable")]
    return degrees[rows], times_s[rows]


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


def _all_positions(shape: Shape, path: Path) -> Floats:
    """Longitude, latitude and height of a line's points."""
    positions = shape.coordinates[0] if shape.type == "Polygon" else shape.coordinates
    if not isinstance(positions, list) or len(positions) < 2:
        raise InputError(path, "a line needs a list of at least two positions", shape.place)
    prefix = f"{shape.place}, " if shape.place else ""
    numbered = enumerate(positions, 1)
    return np.array([(*_position(each, f"{prefix}point {n}", path), _height_m(each)) for n, each in numbered])


def _height_m(position: list[Any]) -> float:
    try:
        return float(position[2])
    except (IndexError, TypeError, ValueError, OverflowError):
        return np.nan


def _positions(shape: Shape, path: Path, warnings: list[str]) -> Floats:
    """Those that have a longitude and a latitude."""
    degrees = _all_positions(shape, path)
    prefix = f"{shape.place}, " if shape.place else ""
    missing = np.isnan(degrees[:, :2]).any(axis=1)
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
    advice = 'keep one layout, or name its lines "outline" (in GeoJSON, "role": "outline")'
    ends = np.array([[complex(*piece[0, :2]), complex(*piece[-1, :2])] for piece in pieces])
    for piece, shape, (start, end) in zip(pieces, shapes, ends, strict=True):
        is_loop = abs(end - start) < JOIN_DEG < distances_m(piece[:, :2] @ np.array([1, 1j]))[-1] / 10
        if is_loop and len(pieces) > 1:
            raise InputError(path, f"is a whole lap, but the file has other lines too; {advice}", shape.place)
    chain, unused = [pieces[0]], list(range(1, len(pieces)))
    while unused:
        gaps = np.abs(ends[unused] - complex(*chain[-1][-1, :2]))
        nearest, side = np.unravel_index(np.argmin(gaps), gaps.shape)
        if gaps[nearest, side] > JOIN_DEG:
            raise InputError(path, f"does not join the other lines; {advice}", shapes[unused[0]].place)
        piece = pieces[unused.pop(nearest)][:: -1 if side else 1]
        chain.append(piece if gaps[nearest, side] else piece[1:])
    return np.concatenate(chain)


def _landmarks(shapes: list[Shape], plane: Plane, path: Path) -> Landmarks:
    single: dict[str, Landmark] = {}
    corners = []
    has_point = any(shape.type == "Point" and _POINT_ROLES.get(shape.role) == "finish" for shape in shapes)
    for shape in shapes:
        role = _POINT_ROLES.get(shape.role)
        if role and shape.type == "Point":
            position = np.array([_position(shape.coordinates, shape.place, path)])
        elif (
            role == "finish" and shape.type == "LineString" and len(shape.coordinates) == 2 and not has_point
        ):
            position = _all_positions(shape, path)[:, :2].mean(axis=0, keepdims=True)
        else:
            continue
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
