"""The line that a table of corners and straights describes."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from codegen.track.limits import check_length
from codegen.track.line import Line, samples
from controller.arrays import Floats
from controller.config.track import Segment
from controller.errors import InputError

MAX_HEADING_GAP_DEG = 20.0
MAX_GAP = 0.10  # of the lap, between the table's end and its start
QUIET_GAP = 0.01  # what round numbers explain


def line_of_segments(
    segments: Sequence[Segment], start_heading_deg: float, source: Path, warnings: list[str]
) -> Line:
    """Curvature is exactly as stated. Only the map is bent to close the gap that rounding leaves."""
    length_m = sum(segment.distance_m for segment in segments)
    check_length(length_m, source, "segments")
    turn_deg = math.degrees(sum(segment.turn_rad for segment in segments))
    if abs(math.remainder(turn_deg, 360)) > MAX_HEADING_GAP_DEG or abs(turn_deg) > 540:
        raise InputError(
            source,
            f"the corners add up to {abs(turn_deg):.0f} degrees {'left' if turn_deg > 0 else 'right'}; "
            "a lap turns through 360, or 0 for a figure of eight",
            "segments",
        )
    count = samples(length_m)
    step_m = length_m / count
    heading = _heading_rad(segments, (np.arange(count) + 0.5) * step_m)
    curvature = np.diff(heading, prepend=heading[-1] - math.radians(turn_deg)) / step_m
    path = np.cumsum(step_m * np.exp(1j * (heading + math.radians(90 - start_heading_deg))))
    gap_m = abs(path[-1])
    if gap_m > MAX_GAP * length_m:
        cause = f"the lap ends {gap_m:.0f} m from its start; check the lengths and the angles"
        raise InputError(source, cause, "segments")
    if gap_m > QUIET_GAP * length_m:
        warnings.append(f"the segments end {gap_m:.0f} m from their start; the map was bent to close")
    return Line(np.roll(path - path[-1] * np.arange(1, count + 1) / count, 1), curvature, length_m)


def _heading_rad(segments: Sequence[Segment], along_m: Floats) -> Floats:
    """The integral of curvature, which is a trapezium over each corner."""
    heading = np.zeros_like(along_m)
    start_m = 0.0
    for segment in segments:
        inside_m = np.clip(along_m - start_m, 0.0, segment.distance_m)
        ease_m, until_exit_m = segment.ease_m, segment.distance_m - segment.ease_m
        area_m = _ramp_area_m(inside_m, ease_m) - _ramp_area_m(inside_m - until_exit_m, ease_m)
        heading += segment.turn_rad * area_m / until_exit_m
        start_m += segment.distance_m
    return heading


def _ramp_area_m(along_m: Floats, ramp_m: float) -> Floats:
    """The integral of a function that rises from 0 to 1 over a ramp and then stays there."""
    on_ramp = np.clip(along_m, 0.0, ramp_m) ** 2 / (2 * ramp_m) if ramp_m else 0.0
    return np.asarray(on_ramp + np.maximum(along_m - ramp_m, 0.0))
