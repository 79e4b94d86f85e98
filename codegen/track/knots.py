"""Unties the short loops and zigzags that slips of the mouse, joins and spins leave in a line."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from codegen.track.limits import MIN_POINTS
from codegen.track.line import Points, chords, distances_m, turns_rad
from codegen.track.survey import Survey, some_of
from controller.errors import InputError

# A loop under both limits is a knot. Each half of a figure of eight is a good part of its lap.
MAX_KNOT_M = 250.0
MAX_KNOT_SHARE = 0.15
MAX_KNOTS = 50
DOUBLES_BACK_RAD = np.radians(150)
STUB_M = 8.0  # a chord shorter than this, between much longer ones, may point anywhere
_STUB_SHARE = 0.25  # of its neighbours
_STUB_SWING_M = 1.0  # its angle times its shorter neighbour: about how far it would bend the line
_CUTS_TRIED = 12  # on each side of a knot
_SAME_TURNING_RAD = 0.1
_SMOOTH_1PM = 0.004  # a change of curvature between points that is no dent on any track


def without_stubs(survey: Survey, warnings: list[str]) -> Survey:
    """Drops a point that all but repeats its neighbour, such as a closing point that misses the first."""
    chord_m, turn = np.abs(chords(survey.points)), turns_rad(survey.points)
    beside_m, next_turn = np.minimum(np.roll(chord_m, 1), np.roll(chord_m, -1)), np.roll(turn, -1)
    zigzag_rad = (np.abs(turn) + np.abs(next_turn) - np.abs(np.angle(np.exp(1j * (turn + next_turn))))) / 2
    stub = (chord_m < np.minimum(STUB_M, _STUB_SHARE * beside_m)) & (zigzag_rad * beside_m > _STUB_SWING_M)
    stub[:-1] &= beside_m[:-1] > STUB_M  # among close points this is noise, which smoothing removes
    # The later point of each pair goes, but the first point of all marks the finish line.
    dropped = np.append(False, stub[:-1])
    if dropped.any():
        places = some_of([survey.place(index) for index in np.flatnonzero(dropped)])
        warnings.append(f"points that nearly repeat the one before were left out: {places}")
    dropped[-1] |= stub[-1]
    return survey.only(~dropped)


def without_knots(survey: Survey, source: Path, warnings: list[str]) -> Survey:
    places: list[str] = []
    while knot := _widest_knot(survey.points):
        places.append(survey.place(knot[0]))
        if len(places) > MAX_KNOTS or len(survey.points) - knot[1] < MIN_POINTS:
            raise InputError(source, "the line keeps crossing itself; is it in driving order?", places[0])
        survey = survey.only(_untied(survey.points, *knot))
    if places:
        warnings.append(
            f"a knot, where the line loops or doubles back, was removed at {some_of(places)} "
            "(bridges = true in a track file keeps real loops)"
        )
    if (turned_deg := abs(np.degrees(turns_rad(survey.points).sum()))) > 540:
        warnings.append(f"the line turns through {turned_deg:.0f} degrees; look for a loop that is not real")
    return survey


def _widest_knot(points: Points) -> tuple[int, int, float] | None:
    """Its first point, its count of points and its length."""
    along_m = distances_m(points)
    lap_m = float(along_m[-1])
    limit_m = min(MAX_KNOT_M, MAX_KNOT_SHARE * lap_m)
    # One point in each metre is enough, and bounds the work on a dense line.
    kept = np.unique(along_m[:-1].astype(int), return_index=True)[1]
    thinned = points[kept]
    chord, at_m = chords(thinned), along_m[kept]
    doubles_back = np.abs(turns_rad(thinned)) > DOUBLES_BACK_RAD
    knot = None
    for lag in range(1, len(kept) // 2):
        span_m = (np.roll(at_m, -lag) - at_m) % lap_m
        if span_m.min() > limit_m:
            break
        # The chord into a point crosses the chord out of a later one, or the line turns back at both.
        into, out = np.roll(chord, 1), np.roll(chord, -lag)
        between = np.roll(thinned, -lag) - thinned
        crosses = (_cross(into, between) * _cross(into, between + out) < 0) & (
            _cross(out, -between) * _cross(out, -between - into) <= 0
        )
        loop_m = np.where(crosses, span_m + np.abs(between), np.inf)
        loop_m = np.where(doubles_back & np.roll(doubles_back, -lag), 2 * span_m, loop_m)
        if (loop_m <= limit_m).any():
            first = int(np.argmax(loop_m <= limit_m))
            count = (kept[(first + lag) % len(kept)] - kept[first]) % len(points) + 1
            knot = int(kept[first]), int(count), float(loop_m[first])
    return knot


def _curvature_steps_1pm(points: Points) -> NDArray[np.float64]:
    """Along an open line."""
    chord_m = np.abs(np.diff(points))
    return np.asarray(np.abs(np.diff(2 * turns_rad(points)[1:-1] / (chord_m[:-1] + chord_m[1:]))))


def _cross(one: Points, other: Points) -> NDArray[np.float64]:
    """Positive if the other points to the left of the one. Rounding does not make a straight line cross."""
    return np.asarray(np.round(np.imag(np.conj(one) * other), 9))


def _untied(points: Points, first: int, count: int, loop_m: float) -> NDArray[np.bool_]:
    """The points to keep: the cut takes in the fewest neighbours that leave no dent."""
    rest = np.roll(np.arange(len(points)), -first)[count:]  # from after the knot round to before it
    along_m = distances_m(points[rest])[:-1]
    after, before = (
        min(int(np.searchsorted(side_m, 0.75 * loop_m)), len(rest) // 4)
        for side_m in (along_m, along_m[-1] - along_m[::-1])
    )

    def across(cut: tuple[int, int], reach: tuple[int, int]) -> Points:
        """The points on both sides of a cut, out to a reach."""
        return points[np.append(rest[len(rest) - reach[0] : len(rest) - cut[0]], rest[cut[1] : reach[1]])]

    def tried(most: int) -> list[int]:
        return sorted({round(most * step / _CUTS_TRIED) for step in range(_CUTS_TRIED + 1)})

    cuts = sorted(((one, other) for one in tried(before) for other in tried(after)), key=sum)
    turning_rad = [np.abs(turns_rad(across(cut, (before + 2, after + 2)))[1:-1]).sum() for cut in cuts]
    usual_1pm = max(float(np.quantile(_curvature_steps_1pm(points[rest]), 0.9)), _SMOOTH_1PM)
    # A wider cut always turns less, but takes real corners with it. So a smooth join is enough.
    cut = next(
        cut
        for cut, turned_rad in zip(cuts, turning_rad, strict=True)
        if turned_rad <= min(turning_rad) + _SAME_TURNING_RAD
        or _curvature_steps_1pm(across(cut, (cut[0] + 3, cut[1] + 3))).max() <= usual_1pm
    )
    return np.isin(np.arange(len(points)), rest[cut[1] : len(rest) - cut[0]])
