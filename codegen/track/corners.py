"""A lap's corners: as the track file states them, or else found in the line's curvature."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from codegen.track.line import Line
from controller.arrays import Floats
from controller.config.track import TrackFile
from controller.errors import InputError
from controller.model.track.circuit import Corner

_LEAST_TURN_RAD = np.radians(22)  # less is a kink
_WIDEST_RADIUS = 0.1  # of the lap's length; a wider bend is part of a straight
_WIDEST_RADIUS_M = 500.0
_SMOOTHING = 0.005  # of the lap's length
_DIP = 0.4  # a bend is two corners if its curvature falls below this share of that on both sides


def corners_of(track: TrackFile, line: Line, lap_m: float, source: Path) -> tuple[Corner, ...]:
    """In driving order. `lap_m` is the length that the file's places in metres count on."""
    for number, each in enumerate(track.corners, start=1):
        if each.apex_m > lap_m:
            cause = f"{each.apex_m:g} is not on the lap of {lap_m:.0f} m"
            raise InputError(source, cause, f"corners[{number}].apex_m")
    named = sorted((each.apex_m / lap_m % 1.0, each.name) for each in track.corners)
    named = named or [(apex, _segment_name(track, apex)) for apex in _apexes(line)]
    return tuple(
        Corner(name.strip() or f"Turn {number}", apex) for number, (apex, name) in enumerate(named, start=1)
    )


def _segment_name(track: TrackFile, place: float) -> str:
    if not track.segments:
        return ""
    ends_m = np.cumsum([each.distance_m for each in track.segments])
    along_m = ends_m[-1] * (1 - place if track.reverse else place)
    return track.segments[int(np.searchsorted(ends_m, along_m))].name


def _apexes(line: Line) -> list[float]:
    count = len(line.points)
    reach = round(_SMOOTHING * count / 2)
    curvature = np.mean([np.roll(line.curvature_1pm, shift) for shift in range(-reach, reach + 1)], axis=0)
    bend = np.abs(curvature)
    side = np.sign(curvature) * (bend > 1 / min(_WIDEST_RADIUS * line.length_m, _WIDEST_RADIUS_M))
    first = int(np.argmin(bend))  # so that a corner across the finish line stays whole
    side, bend = np.roll(side, -first), np.roll(bend, -first)
    runs = np.split(np.arange(count), np.flatnonzero(np.diff(side)) + 1)
    turns = [turn for run in runs if side[run[0]] for turn in _split_at_dips(run, bend)]
    # The weights pick the tightest part, and the middle of a plain arc.
    return sorted(
        (float(np.average(turn, weights=bend[turn] ** 4)) + first) / count % 1.0
        for turn in turns
        if bend[turn].sum() * line.step_m >= _LEAST_TURN_RAD
    )


def _split_at_dips(run: NDArray[np.int_], bend: Floats) -> Iterator[NDArray[np.int_]]:
    here = bend[run]
    depth = here / np.minimum(np.maximum.accumulate(here), np.maximum.accumulate(here[::-1])[::-1])
    if depth.min() >= _DIP:
        yield run
        return
    for part in np.split(run, [int(np.argmin(depth))]):
        yield from _split_at_dips(part, bend)
