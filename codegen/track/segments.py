"""The line that a table of corners and straights describes."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from codegen.track.limits import check_length
from codegen.track.line import Line, samples
from codegen.track.relief import Relief
from controller.arrays import Floats
from controller.config.track import Segment
from controller.errors import InputError

MAX_HEADING_GAP_DEG = 20.0
MAX_GAP = 0.10  # of the lap, between the table's end and its start
QUIET_GAP = 0.01  # what round numbers explain
MAX_HEIGHT_GAP = 0.1  # of all the climbing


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


def relief_of_segments(segments: Sequence[Segment], line: Line, source: Path) -> Relief:
    """Each has an even gradient and banking. What rounding leaves of the height is spread over the lap."""
    along_m = line.step_m * np.arange(len(line.points))
    ends_m = np.cumsum([0.0, *(segment.distance_m for segment in segments)])
    ends_height_m = np.cumsum([0.0, *(segment.rise_m for segment in segments)])
    climb_m, gap_m = sum(max(segment.rise_m, 0.0) for segment in segments), ends_height_m[-1]
    if abs(gap_m) > MAX_HEIGHT_GAP * climb_m:
        side = "above" if gap_m > 0 else "below"
        cause = f"the lap ends {abs(gap_m):g} m {side} its start; rise_m must add up to 0"
        raise InputError(source, cause, "segments")
    height_m = np.interp(along_m, ends_m, ends_height_m - gap_m * ends_m / ends_m[-1])
    inside = sum(segment.turn_rad for segment in segments)
    leans_rad = [
        math.copysign(1, each.turn_rad or inside) * math.radians(each.banking_deg) for each in segments
    ]
    # Like the curvature, it is the mean over the step around each sample.
    areas = np.append(0.0, np.cumsum(np.diff(ends_m) * leans_rad))
    area = np.interp(along_m + line.step_m / 2, ends_m, areas)
    banking_rad = np.diff(area, prepend=area[-1] - areas[-1]) / line.step_m
    return Relief(height_m if climb_m else None, banking_rad if any(leans_rad) else None)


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
